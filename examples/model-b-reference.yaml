# The most accurate method, on a recalibrated Model B.
kind: aggregate_risk
label: Model B, risk aversion 2
model:
  preset: model-b
  preferences:
    discount_factor: 0.985
    risk_aversion: 2
method:
  name: generalized_moments

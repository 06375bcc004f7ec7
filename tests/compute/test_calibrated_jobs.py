"""`calibrate` in the kinds that report no steady state. Each is held to a `stationary` job with the
same targets, and to the same job run on the model that it found."""

import pytest

import bewley

RATE = {"parameter": "preferences.discount_factor", "target": "interest_rate", "value": 0.015}
SHORT = {"simulation": {"periods": 600}}
JOBS = {
    "aggregate_risk": {"model": "model-b", **SHORT},
    "simulation": {"simulators": ["lottery"], **SHORT},
    "monte_carlo": {
        "model": "cozzi",
        "change": {"government": {"replacement_rate": 0.25}},
        "sample_sizes": [1000],
        "replications": 9,
    },
}


@pytest.fixture(scope="module")
def jobs():
    return {kind: bewley.run({"kind": kind, **x, "calibrate": RATE}) for kind, x in JOBS.items()}


@pytest.mark.parametrize("kind", JOBS)
def test_the_job_is_that_of_its_calibrated_model(jobs, kind):
    job = jobs[kind]
    model = job.calibrated_model
    steady = bewley.run({"kind": "stationary", "model": model})
    assert steady.result["interest_rate"] == pytest.approx(RATE["value"], abs=1e-7)
    again = bewley.run({"kind": kind, **JOBS[kind], "model": model})
    assert {**job.result, "calibrated_values": None, "calibrated_model": None} == again.result
    beta = model["preferences"]["discount_factor"]
    assert job.result["calibrated_values"] == {RATE["parameter"]: beta}
    table = job.table("calibration")
    (shown,) = table.get("value", table.get("before"))[
        table["parameter"] == "Discount factor, calibrated"
    ]
    assert float(shown) == pytest.approx(beta, abs=1e-7)


def test_a_stored_solution_brings_its_calibrated_model(jobs):
    fields = {"kind": "simulation", **JOBS["simulation"], "job": jobs["aggregate_risk"]}
    limit = {"parameter": "market.depreciation", "target": "interest_rate", "value": 0.01}
    with pytest.raises(bewley.Refused, match="calibrate: A stored solution"):
        bewley.run({**fields, "calibrate": limit})
    wage = {"parameter": "market.productivity", "target": "wage", "value": 1}
    solved = bewley.run({"kind": "aggregate_risk", **SHORT, "calibrate": wage})
    means = bewley.run({**fields, "job": solved}).result["simulators"]["lottery"]
    assert means["mean_capital"] == pytest.approx(solved.result["mean_capital"], rel=0.01)


def test_a_reform_shows_the_calibrated_value_on_both_sides():
    change = {"government": {"capital_tax": 0.1}}
    job = bewley.run({"kind": "reform", "model": "aiyagari", "change": change, "calibrate": RATE})
    table = job.table("calibration")
    row = table["parameter"] == "Discount factor, calibrated"
    beta = job.calibrated_model["preferences"]["discount_factor"]
    assert table["before"][row] == table["after"][row] == [f"{beta:.8g}"]
    compared = bewley.run({"kind": "comparison", "jobs": [job, job]})
    assert not [x for x in compared.table("statistics")["statistic"] if "calibrated_model" in x]

"""The columns of the suite's files, in their bare order, with other names people give them."""

from compute.files.tables.layouts import Column, Layout

AGGREGATE_STATE = Column(
    "aggregate_state",
    (
        "aggregate_shock",
        "aggregate_shocks",
        "agg_state",
        "agg_shock",
        "agg_switch",
        "agshock",
        "state",
        "z",
    ),
    holds="integers",
    fallbacks=("productivity", "isgood"),
    states="aggregate",
)
EMPLOYMENT = Column(
    "employment",
    (
        "employment_state",
        "employment_status",
        "individual_state",
        "individual_shock",
        "individual_shocks",
        "idiosyncratic_shock",
        "ind_switch",
        "epsilon",
        "eps",
        "idshock",
    ),
    holds="integers",
    fallbacks=("e", "employed", "isemployed"),
    states="employment",
)
CAPITAL = Column("capital", ("k", "individual_capital", "assets"))

_NEXT_STATE = Column(
    "next_aggregate_state", ("next_state", "z'", "z_next"), holds="integers", states="aggregate"
)
NEXT_CAPITAL = Column("next_capital", ("k'", "kp", "k_next", "capital_next", "savings"))
_CONSUMPTION = Column("consumption", ("c", "individual_consumption"), looks_ahead=True)
AGGREGATE_CAPITAL = Column("aggregate_capital", ("K", "mean_capital", "k_agg", "k_bar", "km"))
_NEXT_AGGREGATE_CAPITAL = Column(
    "next_aggregate_capital", ("K'", "Kp", "K_next", "next_mean_capital")
)
MEANS = (Column("mean_unemployed", ("k_u",)), Column("mean_employed", ("k_e",)))


def _plain(*names: str) -> tuple[Column, ...]:
    return tuple(map(Column, names))


POLICY_IN_CAPITAL = Layout((AGGREGATE_STATE, EMPLOYMENT, AGGREGATE_CAPITAL, CAPITAL, NEXT_CAPITAL))
POLICY_IN_MEANS = Layout((AGGREGATE_STATE, EMPLOYMENT, *MEANS, CAPITAL, NEXT_CAPITAL))

INTERCEPT, SLOPE = Column("intercept", ("constant",)), Column("slope")
LAW_COEFFICIENTS = Layout((AGGREGATE_STATE, INTERCEPT, SLOPE))
LAW_COEFFICIENTS_BY_MOVE = Layout((AGGREGATE_STATE, _NEXT_STATE, INTERCEPT, SLOPE))
LAW_IN_CAPITAL_BY_MOVE = Layout(
    (AGGREGATE_STATE, _NEXT_STATE, AGGREGATE_CAPITAL, _NEXT_AGGREGATE_CAPITAL)
)
LAW_IN_CAPITAL = Layout((AGGREGATE_STATE, AGGREGATE_CAPITAL, _NEXT_AGGREGATE_CAPITAL))
LAW_IN_MEANS = Layout(
    (AGGREGATE_STATE, _NEXT_STATE, *MEANS, *_plain("next_mean_unemployed", "next_mean_employed"))
)

_NO_RISK_SAVINGS = _plain("unemployed_bad", "employed_bad", "unemployed_good", "employed_good")
_PRICES = (Column("rental_rate", ("r", "rental")), Column("wage", ("w", "wage_rate")))
_PERCENTILES = _plain("p5_unemployed", "p10_unemployed", "p5_employed", "p10_employed")
_BY_GROUP = _plain("simulated_unemployed", "simulated_employed", "law_unemployed", "law_employed")
_ACCURACY = [
    Layout((AGGREGATE_STATE, *_BY_GROUP)),
    Layout((AGGREGATE_STATE, *_plain("simulated_capital", "law_capital"))),
]

SUBMISSION_LAYOUTS: dict[str, list[Layout]] = {
    "policy": [POLICY_IN_CAPITAL, POLICY_IN_MEANS],
    "law": [
        LAW_COEFFICIENTS,
        LAW_IN_MEANS,
        LAW_IN_CAPITAL,
        LAW_COEFFICIENTS_BY_MOVE,
        LAW_IN_CAPITAL_BY_MOVE,
    ],
    "no_risk_policy": [Layout((CAPITAL, *_NO_RISK_SAVINGS))],
    "no_risk_path": [Layout((EMPLOYMENT, CAPITAL, _CONSUMPTION))],
    "time_series": [
        Layout(
            (AGGREGATE_STATE, EMPLOYMENT, CAPITAL, _CONSUMPTION, *MEANS, *_PRICES, *_PERCENTILES)
        )
    ],
    "accuracy_random": _ACCURACY,
    "accuracy_peculiar": _ACCURACY,
}

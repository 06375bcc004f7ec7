"""The columns of submissions and datasets, in their default order, with the names people use."""

from dataclasses import replace

from compute.files.economy_shape import MODEL_B, EconomyShape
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
    fallbacks=("productivity", "isgood", "theta", "zeta"),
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
        "varepsilon",
        "eps",
        "idshock",
    ),
    holds="integers",
    fallbacks=("e", "employed", "isemployed"),
    states="employment",
)
INCOME_STATE = Column(
    "income_state",
    ("idiosyncratic_state",),
    holds="integers",
    fallbacks=("s", "y", "income", "skill", "eta"),
    states="income",
)
PATIENCE = Column("patience", ("beta", "discount_factor"), holds="integers", states="patience")
CAPITAL = Column("capital", ("k", "individual_capital", "assets"))
NEXT_CAPITAL = Column(
    "next_capital", ("k'", "kp", "k_next", "capital_next", "savings", "next_assets")
)
AGGREGATE_CAPITAL = Column("aggregate_capital", ("K", "mean_capital", "k_agg", "k_bar", "km"))
GROUP_MEANS = (Column("mean_unemployed", ("k_u",)), Column("mean_employed", ("k_e",)))
ASSETS = Column("assets", ("a", "k", "b", "capital", "wealth"))
NEXT_ASSETS = Column(
    "next_assets",
    ("a'", "ap", "a_next", "assets_next", "b'", "next_capital", *NEXT_CAPITAL.aliases),
)
INTERCEPT = Column("intercept", ("constant",))
SLOPE = Column("slope")

_NEXT_STATE = Column(
    "next_aggregate_state", ("next_state", "z'", "z_next"), holds="integers", states="aggregate"
)
_NEXT_AGGREGATE_CAPITAL = Column(
    "next_aggregate_capital", ("K'", "Kp", "K_next", "next_mean_capital")
)
_CONSUMPTION = Column("consumption", ("c", "individual_consumption"), may_end_early=True)


def _columns(*names: str) -> tuple[Column, ...]:
    return tuple(map(Column, names))


_NEXT_GROUP_MEANS = _columns("next_mean_unemployed", "next_mean_employed")
_NO_RISK_SAVINGS = _columns("unemployed_bad", "employed_bad", "unemployed_good", "employed_good")
_HOUSEHOLD = (EMPLOYMENT, CAPITAL, _CONSUMPTION)
_PRICES = (Column("rental_rate", ("r", "rental")), Column("wage", ("w", "wage_rate")))
_PERCENTILES = _columns("p5_unemployed", "p10_unemployed", "p5_employed", "p10_employed")
_BY_GROUP = _columns("simulated_unemployed", "simulated_employed", "law_unemployed", "law_employed")
_ACCURACY = [
    Layout((AGGREGATE_STATE, *_BY_GROUP)),
    Layout((AGGREGATE_STATE, *_columns("simulated_capital", "law_capital"))),
]
_SUITE_REPORTS = {
    "no_risk_policy": [Layout((CAPITAL, *_NO_RISK_SAVINGS), arguments=1)],
    "no_risk_path": [Layout(_HOUSEHOLD)],
    "time_series": [Layout((AGGREGATE_STATE, *_HOUSEHOLD, *GROUP_MEANS, *_PRICES, *_PERCENTILES))],
    "accuracy_random": _ACCURACY,
    "accuracy_peculiar": _ACCURACY,
}


def submission_layouts(economy: EconomyShape) -> dict[str, list[Layout]]:
    """The files that a submission for this economy may have, and the layouts of each."""
    if economy.is_steady_state:
        state = _joint_state(economy)
        state = replace(state, fallbacks=(*state.fallbacks, "z", "state", "productivity"))
        return {"policy": [_function_of([state, ASSETS], NEXT_ASSETS)]}
    layouts = {"policy": _policy_layouts(economy), "law": _law_layouts(economy)}
    return layouts | _SUITE_REPORTS if economy.has_suite_states else layouts


def state_columns(economy: EconomyShape) -> dict[str, Column]:
    """The column of each variable that has several states, with the economy's levels."""
    columns = [
        replace(AGGREGATE_STATE, levels=economy.productivity),
        EMPLOYMENT,
        replace(INCOME_STATE, levels=economy.income),
        replace(PATIENCE, levels=economy.discount_factors),
    ]
    return {column.name: column for column in columns if column.name in economy.state_counts}


def _joint_state(economy: EconomyShape) -> Column:
    """One column that counts every idiosyncratic state, under any name for one."""
    names = (*INCOME_STATE.fallbacks, "e", "employment", "epsilon", "varepsilon", "eps")
    column = replace(INCOME_STATE, fallbacks=names)
    if len(economy.idiosyncratic_counts) != 1:
        return column
    only = state_columns(economy)[next(iter(economy.idiosyncratic_counts))]
    return replace(column, states=only.states, levels=only.levels)


def _policy_layouts(economy: EconomyShape) -> list[Layout]:
    """Our own table's layout, the same without `employment` if that is constant, and the joint."""
    aggregate, *idiosyncratic = state_columns(economy).values()
    choices = [idiosyncratic]
    if not economy.has_unemployment:
        choices.insert(0, [EMPLOYMENT, *idiosyncratic])
    if idiosyncratic and idiosyncratic != [EMPLOYMENT]:
        choices.append([_joint_state(economy)])
    arguments = [[aggregate, *states, AGGREGATE_CAPITAL, CAPITAL] for states in choices]
    if economy.has_unemployment:
        arguments.append([aggregate, *idiosyncratic, *GROUP_MEANS, CAPITAL])
    return [_function_of(columns, NEXT_CAPITAL) for columns in arguments]


def _law_layouts(economy: EconomyShape) -> list[Layout]:
    today = replace(AGGREGATE_STATE, levels=economy.productivity)
    tomorrow = replace(_NEXT_STATE, levels=economy.productivity)
    in_group_means = _function_of([today, tomorrow, *GROUP_MEANS], *_NEXT_GROUP_MEANS)
    return [
        _function_of([today], INTERCEPT, SLOPE),
        *([in_group_means] if economy.has_unemployment else []),
        _function_of([today, AGGREGATE_CAPITAL], _NEXT_AGGREGATE_CAPITAL),
        _function_of([today, tomorrow], INTERCEPT, SLOPE),
        _function_of([today, tomorrow, AGGREGATE_CAPITAL], _NEXT_AGGREGATE_CAPITAL),
    ]


def _function_of(arguments: list[Column], *values: Column) -> Layout:
    return Layout((*arguments, *values), arguments=len(arguments))


SUBMISSION_LAYOUTS = submission_layouts(MODEL_B)
POLICY_IN_CAPITAL, POLICY_IN_MEANS = SUBMISSION_LAYOUTS["policy"]

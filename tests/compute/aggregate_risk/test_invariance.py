"""Two statements of one economy give one result. What is expected follows from the model alone."""

import re

import numpy as np
import pytest

from compute.kinds import run_job
from compute.results.result import Table
from compute.store import MemoryStore
from compute.summaries.base import numbers_in
from tests.compute.aggregate_risk.support import model_b, run, slow

BRIEF = {"periods": 300}
CAPITAL_SHARE = 0.36
SEEDS = [0, *(pytest.param(seed, marks=slow) for seed in (1, 2))]
# Bins have a round width, so only a power of ten leaves the grids in proportion.
UNIT = 10

IN_GOODS = re.compile(
    r"(^|[._])capital(_after_burn_in)?$|consumption$|output$|investment$|net_saving|binding_limit"
    r"|aggregate_range|step$|x_range|mean_(un)?employed|[._]p\d+[._]|no_risk_policy"
    r"|moments\..*\.0$|business_cycle\.(.*\.)?sd$"
)
PURE_NUMBERS = re.compile(r"corr|_pct$|^(law_of_motion|time_series|series)\.\d\.x_range")
# Logs of capital shift, utility is not in goods, and residuals are rounding.
NOT_PROPORTIONAL = re.compile(
    r"intercept|log_capital|law_exact|rule_axes|value\.value|residual$|differences\.\d\.x_range"
)


def random_model(seed):
    """GHH hours, earnings risk, unemployment, debt, taxes and borrowing, all at once."""
    random = np.random.default_rng(seed)
    return {
        "preferences": {"discount_factor": 0.95, "risk_aversion": random.uniform(1, 3)},
        "market": {"capital_share": CAPITAL_SHARE, "depreciation": 0.08, "productivity": 1},
        "income": {
            "type": "markov",
            "levels": np.sort(random.uniform([0.4, 0.8, 1.4], [0.7, 1.2, 2])).tolist(),
            "transition": (0.7 * np.eye(3) + 0.3 * random.dirichlet([5] * 3, 3)).tolist(),
        },
        "labor": {"hours": random.uniform(0.5, 2)},
        "labor_supply": {"type": "ghh", "frisch": random.uniform(0.3, 0.8), "disutility": 1},
        "government": {
            "replacement_rate": random.uniform(0.05, 0.1),
            "debt_share": random.uniform(0, 0.5),
            "spending_share": random.uniform(0, 0.1),
            "capital_tax": random.uniform(0, 0.2),
            "balanced_by": "labor_tax",
        },
        "borrowing_limit": random.uniform(0, 0.1),
        "shocks": {
            "type": "markov",
            "productivity": [0.98, 1.02],
            "transition": [[0.8, 0.2], [0.1, 0.9]],
            "unemployment_rate": [0.08, 0.05],
            "unemployment_duration": [1.5, 1.2],
        },
    }


def changed(model, **sections):
    return model | {
        name: model.get(name, {}) | change if isinstance(change, dict) else change
        for name, change in sections.items()
    }


def numbers_of(result):
    """Every number of the summary, the tables and the figures' axes, by name."""
    found = numbers_in(result.summary.model_dump())
    for name, table in result.tables.items():
        if name == "distribution":
            # How many rows the far tail has is a matter of rounding.
            table = table.select(slice(200))
        numeric = {key: c for key, c in table.columns.items() if c.dtype.kind in "fi"}
        found |= {f"{name}.{key}": column for key, column in numeric.items()}
    for name, figure in result.figures.items():
        ranges = {number: panel.x_range for number, panel in enumerate(figure.panels)}
        found |= {f"{name}.{number}.x_range": span for number, span in ranges.items() if span}
    return {name: np.array(value, float) for name, value in found.items()}


def assert_in_other_units(result, rescaled, also_scaled=None):
    """Goods are UNIT times as many, as is whatever matches `also_scaled`. The rest is unchanged."""
    before, after = numbers_of(result), numbers_of(rescaled)
    assert before.keys() == after.keys()
    for name, values in before.items():
        if NOT_PROPORTIONAL.search(name):
            continue
        is_scaled = IN_GOODS.search(name) or (also_scaled and re.search(also_scaled, name))
        power = bool(is_scaled and not PURE_NUMBERS.search(name)) - ("density" in name)
        size = np.nan_to_num(np.abs(values)).max()
        np.testing.assert_allclose(
            after[name] / UNIT**power, values, rtol=0, atol=1e-4 * size + 1e-9, err_msg=name
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_units_of_goods_and_of_hours_change_nothing_else(seed):
    model = random_model(seed)
    larger = changed(
        model, labor_supply={"disutility": UNIT}, borrowing_limit=UNIT * model["borrowing_limit"]
    )
    more_goods = changed(larger, market={"productivity": UNIT ** (1 - CAPITAL_SHARE)})
    more_hours = changed(
        larger,
        labor={"hours": UNIT * model["labor"]["hours"]},
        government={"replacement_rate": UNIT * model["government"]["replacement_rate"]},
    )
    result, _ = run(model=model, simulation=BRIEF)
    assert_in_other_units(result, run(model=more_goods, simulation=BRIEF)[0])
    assert_in_other_units(result, run(model=more_hours, simulation=BRIEF)[0], "hours")


@pytest.mark.parametrize("kind", ["suite", "simulation"])
def test_the_unit_of_hours_only_scales_the_suite_and_the_simulators(kind):
    def solved(unit):
        model = model_b(
            labor={"hours": unit, "home_income": 0.05 * unit},
            government={"replacement_rate": 0.05 * unit},
        )
        more = {"reference_capital": 40 * unit} if kind == "suite" else {}
        return run(kind=kind, model=model, simulation=BRIEF | {"agents": 1000}, **more)[0]

    assert_in_other_units(solved(1), solved(UNIT))


def test_the_mean_of_productivity_may_stand_in_the_market_or_in_the_shocks():
    moved = model_b(
        market={"productivity": 0.5}, shocks={"productivity": {"bad": 1.98, "good": 2.02}}
    )
    one, other = (
        numbers_of(run(kind="suite", model=model, simulation=BRIEF)[0])
        for model in (model_b(), moved)
    )
    for name, values in one.items():
        np.testing.assert_allclose(other[name], values, rtol=1e-6, atol=1e-9, err_msg=name)


def assert_same_economy(result, other):
    """To the accuracy at which the law's iteration stops."""
    one, two = result.summary, other.summary
    assert two.mean_capital == pytest.approx(one.mean_capital, rel=1e-4)
    assert two.sd_capital == pytest.approx(one.sd_capital, rel=1e-3)
    for state in ("bad", "good"):
        slopes = [getattr(summary.law_of_motion, state).slope for summary in (one, two)]
        assert slopes[1] == pytest.approx(slopes[0], abs=1e-4)
    assert two.wealth.model_dump() == pytest.approx(one.wealth.model_dump(), abs=1e-4)
    for cost in ("cost_of_cycles_pct", "cost_unemployed_pct", "cost_by_wealth_pct"):
        assert getattr(two.welfare, cost) == pytest.approx(getattr(one.welfare, cost), abs=1e-3)


def choices_by_state(result):
    """[z, group, income state, type, point, (savings, consumption, hours)]"""
    table = result.tables["policy_at_mean"]
    types = table["patience"].max() if "patience" in table else 1
    choices = np.column_stack([table[name] for name in ("next_capital", "consumption", "hours")])
    return choices.reshape(2, 2, 3, types, -1, 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_relabelled_states_and_a_duplicated_type_change_nothing(seed):
    model, order = random_model(seed), [2, 0, 1]
    shocks = np.random.default_rng(seed).integers(1, 3, 60).repeat(5)
    income, chain = model["income"], model["shocks"]
    relabelled = changed(
        model,
        income={
            "levels": np.array(income["levels"])[order].tolist(),
            "transition": np.array(income["transition"])[np.ix_(order, order)].tolist(),
        },
        shocks={name: np.flip(values).tolist() for name, values in chain.items() if name != "type"},
    )
    duplicated = changed(model, patience={"offsets": [0, 0], "shares": [0.3, 0.7]})

    def solved(model, states):
        dataset = {"aggregate_shocks": Table({"aggregate_state": states})}
        return run(MemoryStore(datasets={"mine": dataset}), model=model, dataset="mine")[0]

    result = solved(model, shocks)
    choices = choices_by_state(result)
    for other, expected in (
        (solved(relabelled, 3 - shocks), choices[::-1, :, order]),
        (solved(duplicated, shocks), choices.repeat(2, axis=3)),
    ):
        assert_same_economy(result, other)
        np.testing.assert_allclose(choices_by_state(other), expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_with_next_to_no_shocks_the_tables_are_the_stationary_jobs(seed):
    """The stationary solver is the second method. Productivity has a mean other than 1."""
    tiny = {"productivity": [1.3, 1.30001], "unemployment_rate": [0.06] * 2}
    model = changed(random_model(seed), shocks=tiny | {"unemployment_duration": [1.4] * 2})
    result, _ = run(model=model, simulation=BRIEF)
    stationary = run_job({"kind": "stationary", "model": model})
    summary, steady = result.summary, stationary.summary
    assert summary.mean_capital == pytest.approx(steady.capital, rel=3e-4)
    assert summary.binding_limit == pytest.approx(steady.binding_limit)
    assert summary.wealth.gini == pytest.approx(steady.wealth_gini, abs=1e-3)
    assert summary.wealth.top_1_share == pytest.approx(steady.top_1_share, abs=1e-3)
    assert summary.wealth.top_10_share == pytest.approx(steady.top_10_share, abs=1e-3)
    assert summary.wealth.share_in_debt == pytest.approx(steady.share_in_debt, abs=1e-3)
    assert summary.welfare.cost_of_cycles_pct == pytest.approx(0, abs=5e-4)

    policy = stationary.tables["policy"]
    # Utility has no natural zero. Its margin is worth about 0.01% of consumption for ever.
    for name, column, their_column, margin in [
        ("policy_at_mean", "next_capital", "next_assets", 1e-3),
        ("policy_at_mean", "net_saving", "net_saving", 1e-3),
        ("policy_at_mean", "consumption", "consumption", 1e-3),
        ("policy_at_mean", "hours", "hours", 1e-3),
        ("value", "value", "value", 1e-4 / (1 - 0.95)),
    ]:
        table = result.tables[name]
        states = 3 * (table["employment"] - 1) + table["income_state"]
        is_compared = (table["capital"] > 0.5) & (table["capital"] < 3 * steady.capital)
        for state in range(1, 7):
            ours = table.select(is_compared & (states == state))
            theirs = policy.select(policy["income_state"] == state)
            expected = np.interp(ours["capital"], theirs["assets"], theirs[their_column])
            assert ours[column] == pytest.approx(expected, rel=1e-3, abs=margin), (column, state)


def test_the_suites_aggregates_clear_the_goods_market():
    """Consumption comes from the households' budgets, and output from the firm."""
    model = model_b(labor={"home_income": 0.2, "unemployed_hours": 0.1})
    tables = run(kind="suite", model=model, simulation=BRIEF)[0].tables
    aggregates = tables["aggregates"]
    unemployment = np.where(tables["time_series"]["aggregate_state"] == 1, 0.1, 0.04)
    uses = aggregates["consumption"] + aggregates["investment"]
    assert uses == pytest.approx(aggregates["output"] + 0.2 * unemployment, rel=1e-12)

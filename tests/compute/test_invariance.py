"""What must not change a result, in random economies. Each expected value is another job's."""

import copy
from functools import cache

import numpy as np
import pytest

from benchmarks.random_life_cycles import random_life_cycle
from tests.compute.combinations import combined_economy, solved, with_government

REFORM = {"government": {"capital_tax": 0.35}}
UNIT_FREE = (
    "interest_rate",
    "hours",
    "wealth_gini",
    "consumption_gini",
    "top_10_share",
    "mean_mpc",
)


@cache
def reformed(seed):
    return solved("transition", combined_economy(seed), change=REFORM)


def assert_same_transition(result, expected, unit=1.0):
    for side in ("before", "after"):
        found = getattr(result.summary, side)
        wanted = getattr(expected.summary, side)
        for name in UNIT_FREE:
            assert getattr(found, name) == pytest.approx(getattr(wanted, name), abs=2e-4), name
    for name in ("consumption", "output", "assets"):
        path = result.tables["path"][name][:20] / unit
        assert path == pytest.approx(expected.tables["path"][name][:20], rel=1e-4), name
    found = result.summary.welfare
    wanted = expected.summary.welfare
    for name, value in wanted:
        if name != "mean_gain_by_type_pct":
            assert getattr(found, name) == pytest.approx(value, abs=2e-3), name


def in_other_units(model, unit):
    """Every amount of goods times `unit`. The labor tax takes up what progressivity makes of it."""
    model = copy.deepcopy(model)
    market = model["market"]
    market["productivity"] *= unit ** (1 - market.get("capital_share", 0))
    model["borrowing_limit"] *= unit
    for name in ("transfer", "debt"):
        model["government"][name] *= unit
    hours = model.get("labor_supply", {})
    if "disutility" in hours:
        curvature = model["preferences"]["risk_aversion"] * (hours["type"] == "separable")
        hours["disutility"] *= unit ** (1 - curvature)
    return model


@pytest.mark.parametrize("seed", range(4))
def test_the_unit_of_goods_changes_nothing_else(seed):
    unit = (250, 0.004)[seed // 2 % 2]
    result = solved("transition", in_other_units(combined_economy(seed), unit), change=REFORM)
    assert_same_transition(result, reformed(seed), unit)


@pytest.mark.parametrize("seed", range(2, 6))
def test_relabelled_states_and_a_duplicated_type_change_nothing(seed):
    model = combined_economy(seed)
    income = model["income"]
    income["levels"].reverse()
    income["transition"] = np.flip(income["transition"]).tolist()
    patience = model.get("patience", {"offsets": [0], "shares": [1]})
    *others, last = patience["shares"]
    model["patience"] = {
        "offsets": [0, *patience["offsets"]],
        "shares": [0.25 * last, *others, 0.75 * last],
    }
    result = solved("transition", model, change=REFORM)
    assert_same_transition(result, reformed(seed))
    welfare = reformed(seed).summary.welfare
    by_type = welfare.mean_gain_by_type_pct or [welfare.mean_gain_pct]
    expected = [by_type[-1], *by_type]
    assert result.summary.welfare.mean_gain_by_type_pct == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_reform_that_restates_the_budget_gains_nothing_for_any_group(seed):
    """The other instrument balances it, and shares and levels of output trade places."""
    model = combined_economy(seed)
    before = solved("stationary", model).summary
    government = {
        "balanced_by": "transfer",
        "labor_tax": before.government.labor_tax,
        "spending": before.government.spending,
        "debt_share": before.government.debt / before.output,
    }
    reform = solved("reform", model, change={"government": government})
    assert reform.summary.after.interest_rate == pytest.approx(before.interest_rate, abs=1e-6)
    welfare = reform.summary.welfare
    groups = [welfare.all, welfare.newborn, welfare.employed, welfare.unemployed, *welfare.types]
    gains = [group.consumption_equivalent_pct for group in groups if group]
    counts = {"life_cycle": 1, "shocks": 2, "patience": 2}
    assert len(gains) == 1 + sum(counts[part] for part in counts.keys() & model.keys())
    assert np.abs([*gains, *reform.tables["welfare"]["consumption_equivalent_pct"]]).max() < 1e-3

    path = solved("transition", model, change={"government": government})
    households = path.tables["welfare"]
    assert np.abs(households["gain_pct"][households["mass"] > 1e-9]).max() < 1e-3
    assert path.tables["path"]["consumption"] == pytest.approx(before.consumption, rel=1e-5)
    assert path.summary.welfare.share_gaining == 0


@pytest.mark.parametrize("seed", [6, 7, 15, 25])
def test_nobody_votes_for_no_change(seed):
    """In these draws the solver's noise is a gain of about 1e-8."""
    welfare = solved("transition", random_life_cycle(seed, most_ages=10), change={}).summary.welfare
    assert welfare.share_gaining == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_tiny_shocks_transition_is_the_linear_response(seed):
    """The path is a `transition` job's, given in levels. A central difference cancels its bend."""
    model = combined_economy(seed)
    shocks = ["capital_tax", "productivity", "spending", "pension_rate"][: 3 + seed % 2]
    shock = shocks[seed // 2 % len(shocks)]
    deviations = 1e-3 * np.array([0.5, 1, -0.5])
    linear = solved("impulse_response", model, shocks={shock: {"path": deviations.tolist()}})
    steady = linear.summary.steady_state
    field = "spending_share" if shock == "spending" else shock
    level = {**model["market"], **model["government"]}[field]
    step = deviations * (level if shock == "productivity" else 1)
    up, down = (
        solved("transition", model, paths={field: levels.tolist()}).tables["path"]
        for levels in (level + step, level - step)
    )
    units = {"consumption": steady.consumption, "output": steady.output, "interest_rate": 1}
    responses = np.array([linear.tables["responses"][f"{name}_pct"][:15] for name in units])
    paths = np.array([50 * (up[name][:15] - down[name][:15]) / units[name] for name in units])
    assert responses == pytest.approx(paths, abs=5e-3 * np.abs(paths).max())


@pytest.mark.parametrize("seed", range(8, 16))
def test_households_at_an_equilibriums_prices_are_those_of_the_equilibrium(seed):
    """At fixed prices, with the taxes given and the transfer left to balance the budget."""
    model = with_government(combined_economy(seed), debt=0, replacement_rate=None)
    model.pop("shocks", None)
    model["market"] = {"capital_share": 0.33, "depreciation": 0.2}
    closed = solved("stationary", model).summary
    model["market"] = {
        "type": "fixed_prices",
        "interest_rate": closed.interest_rate,
        "wage": closed.wage,
    }
    model = with_government(
        model,
        balanced_by="transfer",
        labor_tax=closed.government.labor_tax,
        spending=closed.government.spending,
        spending_share=None,
        transfer=None,
    )
    opened = solved("stationary", model).summary
    for name in (*UNIT_FREE, "assets", "consumption", "equivalent_consumption"):
        assert getattr(opened, name) == pytest.approx(getattr(closed, name), rel=1e-3), name
    assert opened.government.transfer == pytest.approx(closed.government.transfer, abs=1e-5)

"""Each reported number of a random economy, worked out again from the job's own tables."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.compute.combinations import combined_economy, solved, with_government
from tests.compute.figure_checks import check_figures, lines_of
from tests.compute.impulse.support import hank


def gini(values, masses):
    order = np.argsort(values)
    held = (values * masses)[order]
    return 1 - masses[order] @ (2 * np.cumsum(held) - held) / held.sum()


def share_of_poorest(fraction, values, masses):
    order = np.argsort(values)
    held = np.cumsum((values * masses)[order])
    return np.interp(fraction, np.cumsum(masses[order]), held) / held[-1]


def period_utility(model, consumption, hours):
    """As docs/model.md defines it."""
    labor = model.get("labor_supply", {"type": "fixed"})
    power = 1 - model["preferences"]["risk_aversion"]
    bundle = consumption
    disutility = 0
    if labor["type"] == "cobb_douglas":
        share = labor["consumption_share"]
        bundle = consumption**share * (1 - hours) ** (1 - share)
    elif labor["type"] != "fixed":
        exponent = 1 + 1 / labor["frisch"]
        disutility = labor["disutility"] * hours**exponent / exponent
    if labor["type"] == "ghh":
        return ((consumption - disutility) ** power - 1) / power
    return (bundle**power - 1) / power - disutility


@pytest.mark.parametrize("seed", range(16, 24))
def test_a_steady_states_statistics_follow_from_its_tables(seed):
    result = solved("stationary", combined_economy(seed))
    summary = result.summary
    policy = result.tables["policy"]
    mass = result.tables["distribution"]["mass"]
    assets = policy["assets"]
    expected = {
        "consumption": mass @ policy["consumption"],
        "mean_mpc": mass @ policy["mpc"],
        "mean_value": mass @ policy["value"],
        "wealth_gini": gini(assets, mass),
        "consumption_gini": gini(policy["consumption"], mass),
        "top_10_share": 1 - share_of_poorest(0.9, assets, mass),
        "bottom_50_share": share_of_poorest(0.5, assets, mass),
    }
    if "hours" in policy:
        expected["hours"] = mass @ policy["hours"]
    for name, value in expected.items():
        assert getattr(summary, name) == pytest.approx(value, rel=1e-3, abs=2e-4), name
    growth = combined_economy(seed).get("life_cycle", {}).get("population_growth", 0)
    assert summary.assets == pytest.approx(mass @ policy["next_assets"] / (1 + growth), rel=1e-3)
    for number, of_type in enumerate(summary.types, start=1):
        own = mass * (policy["patience"] == number)
        assert of_type.share == pytest.approx(own.sum())
        assert of_type.consumption == pytest.approx(own @ policy["consumption"] / own.sum(), 1e-3)
    if "by_age" in result.tables:
        by_age = np.bincount(policy["age"] - 1, mass * policy["consumption"])
        table = result.tables["by_age"]
        assert table["share"] * table["consumption"] == pytest.approx(by_age, rel=1e-3)


def test_benefits_are_taxed_as_progressively_as_earnings():
    """docs/stationary.md: a benefit of φ w e leaves (1 − τ)(φ w e)^(1-p)."""
    skills = np.array([0.5, 2])
    income = {"type": "markov", "levels": skills.tolist(), "transition": [[0.8, 0.2], [0.3, 0.7]]}
    model = {
        "preset": "model-b",
        "preferences": {"discount_factor": 0.9},
        "income": income,
        "labor": {"hours": 1},
        "government": {"progressivity": 0.3, "labor_tax": 0.1, "replacement_rate": 0.4},
    }
    result = solved("stationary", model)
    table = result.tables["income"]
    received = table["net_income"][table["endowment"] == 0] - result.summary.government.transfer
    assert received == pytest.approx(0.9 * (0.4 * result.summary.wage * skills) ** 0.7)


@pytest.mark.parametrize("seed", [1, 3, 5, 7])
def test_a_gain_is_the_rise_in_consumption_that_is_worth_the_path(seed):
    """Utility is summed over every history of the last three ages, from the tables of policies."""
    model = combined_economy(seed)
    survival = [*model["life_cycle"]["survival"], 0]
    ages = len(survival)
    change = {"government": {"pension_rate": 0.4}}
    path = solved("transition", model, change=change, distribution_periods=[0, 1, 2])
    steady = solved("stationary", model)
    income = steady.tables["income"]
    states = range(1, len(income) + 1)
    betas = income.columns.get("discount_factor", [model["preferences"]["discount_factor"]] * 4)
    policies = path.tables["policies"]
    on_path = [policies.select(policies["period"] == period) for period in range(3)]

    def value(tables, age, state, assets, gain=0.0):
        table, *later = tables
        rows = (table["age"] == age) & (table["income_state"] == state)

        def chosen(name):
            return np.interp(assets, table["assets"][rows], table[name][rows])

        hours = chosen("hours") if "hours" in table else None
        total = period_utility(model, (1 + gain) * chosen("consumption"), hours)
        for following in states if age < ages else ():
            if chance := income[f"to_state_{following}"][state - 1]:
                weight = betas[state - 1] * survival[age - 1] * chance
                total += weight * value(later, age + 1, following, chosen("next_assets"), gain)
        return total

    welfare = path.tables["welfare"]
    for age, state in ((ages - 2, states[0]), (ages - 2, states[-1]), (ages - 1, states[-1])):
        rows = (welfare["age"] == age) & (welfare["income_state"] == state)
        commonest = (welfare["mass"] * rows).argmax()
        household = (age, state, welfare["assets"][commonest])
        target = value(on_path, *household)
        assert on_path[0]["value"][commonest] == pytest.approx(target, rel=1e-4, abs=1e-4)

        def shortfall(gain, household=household, target=target):
            return value([steady.tables["policy"]] * 3, *household, gain) - target

        gain = brentq(shortfall, -0.3, 2, xtol=1e-6)
        assert welfare["gain_pct"][commonest] == pytest.approx(100 * gain, abs=0.01)

    summary = path.summary.welfare
    assert summary.mean_gain_pct == pytest.approx(welfare["mass"] @ welfare["gain_pct"], abs=0.01)
    gaining = welfare["mass"] @ (welfare["gain_pct"] > 0)
    assert summary.share_gaining == pytest.approx(gaining, abs=5e-3)
    by_age = path.tables["welfare_by_age"]
    assert summary.share_gaining == pytest.approx(by_age["share"] @ by_age["share_gaining"])


@pytest.mark.parametrize("market", ["production", "bond"])
@pytest.mark.parametrize("seed", [0, 4])
def test_households_jacobians_are_per_unit_before_tax(seed, market):
    """The channels come from the budget's formulas, and the Jacobians' inputs from closed forms."""
    model = combined_economy(seed)
    model.pop("shocks", None)
    model["market"] = {"type": "bond"}
    if market == "production":
        model["market"] = {"capital_share": 0.33, "depreciation": 0.2}
    model = with_government(
        model,
        capital_tax=0.3,
        progressivity=0.2,
        labor_tax=0.2,
        debt=0.5,
        balanced_by="transfer",
        transfer=None,
        replacement_rate=None,
    )
    result = solved("impulse_response", model, shocks={"productivity": {"size": 0.01}})
    steady = result.summary.steady_state
    for channel, cause, unit in (
        ("interest", "interest_rate", 1),
        ("earnings", "wage", steady.wage),
    ):
        jacobian = result.tables["jacobians"][f"consumption_by_{cause}"].reshape(50, 50)
        prices = result.tables["responses"][f"{cause}_pct"][:50] * unit
        part = result.tables["consumption_channels"][f"from_{channel}_pct"][:10]
        expected = (jacobian @ prices)[:10] / steady.consumption
        assert part == pytest.approx(expected, abs=1e-3 * np.abs(expected).max()), channel
        assert np.abs(part).max() > 1e-3


@pytest.mark.parametrize("model", [*map(combined_economy, (8, 9, 10, 11)), hank()])
def test_after_a_small_shock_every_line_returns_to_the_old_level_that_it_draws(model):
    result = solved("transition", model, paths={"capital_tax": [0.25]})
    check_figures(result.figures, result.tables, result.summary.model_dump())
    lines = [line for name in ("path", "inequality") for line in lines_of(result.figures[name])]
    assert len(lines) > 5
    for line in lines:
        last = result.tables["path"][line.y][-1]
        assert line.before == pytest.approx(last, rel=1e-3, abs=1e-5), line.y

import numpy as np
import pytest

from benchmarks.plain_life_cycle import PlainLives, steady_state_miss, terms_of
from benchmarks.random_life_cycles import random_life_cycle
from compute.errors import InvalidInput, NoSolution
from compute.kinds import parse_job, run_job
from compute.specs.model import Model
from tests.compute.life_cycle.economies import (
    NO_RISK,
    PENSION_CUT,
    SHORT,
    diamond,
    diamond_factor,
    solve,
)
from tests.compute.stationary.jobs import LEISURE, fixed_prices, run
from tests.settings import EVERYTHING


def test_the_preset_and_a_pension_cut_give_the_reference_values():
    """From a separate plain solver on fine grids, with its tolerances."""
    result = solve("reform", change=PENSION_CUT)
    for when, (rate, capital, gini, at_21, at_46) in {
        "before": (0.050618, 10.4834, 0.66209, 7.7292, 25.5570),
        "after": (0.043834, 11.5729, 0.64870, 8.1368, 29.8179),
    }.items():
        steady, by_age = getattr(result.summary, when), result.tables[f"by_age_{when}"]
        assert steady.interest_rate == pytest.approx(rate, abs=1e-5)
        assert steady.capital == pytest.approx(capital, abs=0.002)
        assert steady.wealth_gini == pytest.approx(gini, abs=5e-4)
        assert steady.labor == pytest.approx(1.658644, abs=1e-6)
        assert steady.life_cycle.share_retired == pytest.approx(0.147917, abs=1e-6)
        assert by_age["age"].tolist() == list(range(1, 61))
        assert by_age["assets"][20] == pytest.approx(at_21, abs=0.003)
        assert by_age["assets"][45] == pytest.approx(at_46, abs=0.005)
        assert by_age["share"] @ by_age["consumption"] == pytest.approx(steady.consumption)
        assert steady.consumption + 0.07 * steady.capital == pytest.approx(steady.output, rel=1e-7)
    assert result.summary.welfare.newborn.consumption_equivalent_pct == pytest.approx(
        4.7028, abs=0.005
    )


@pytest.mark.parametrize(
    ("beta", "growth", "pension_rate"), [(0.5, 0.3, 0), (0.4, -0.2, 0.3), (1.5, 1, 0.05)]
)
def test_two_ages_have_diamonds_closed_form(beta, growth, pension_rate):
    """In the last, β is above 1, and the interest rate above 1/β − 1 and below growth."""
    steady = solve("stationary", diamond(beta, growth, pension_rate)).summary
    factor = diamond_factor(beta, growth, pension_rate, pension_rate)
    assert 1 + steady.interest_rate == pytest.approx(0.3 / factor, rel=2e-6)
    assert steady.capital / steady.labor == pytest.approx(factor ** (1 / 0.7), rel=2e-6)
    # The young have nothing, and the old all have the same.
    assert steady.wealth_gini == pytest.approx((1 + growth) / (2 + growth), abs=1e-3)
    assert (beta < 1) or 1 / beta - 1 < steady.interest_rate < growth


def test_debt_beyond_what_the_young_can_save_has_no_steady_state():
    """With a labor tax τ = (R − 1) b/(1 − α) and R = α/k, the young hold k + b times output:

    k + b = β (1 − α − (α/k − 1) b)/(1 + β),

    a quadratic in k whose roots are real only up to b = 0.1336 at β = 1 and α = 0.3.
    """
    debt = {"balanced_by": "labor_tax", "debt_share": 0.14}
    with pytest.raises(NoSolution, match=r"save less .* government\.debt_share"):
        solve("stationary", diamond(1, 0, 0, **debt))
    result, warnings = run(
        "stationary",
        "life-cycle",
        diamond(1, 0, 0, **debt | {"debt_share": 0.08}),
        supply_and_demand=True,
    )
    roots = np.roots([1, 0.08 / 2 - 0.35, 0.15 * 0.08])
    assert result.summary.equilibrium_rates == pytest.approx(sorted(0.3 / roots - 1), rel=1e-5)
    assert "several_equilibria" in warnings


def test_without_risk_consumption_follows_the_euler_equation_and_spends_lifetime_income():
    efficiency, gross = np.linspace(0.2, 3, 8), 1.1
    model = {
        "preferences": {"discount_factor": 1.02, "risk_aversion": 3},
        "income": NO_RISK,
        "life_cycle": {"efficiency": efficiency.tolist(), "survival": [0.97] * 11},
        "market": fixed_prices(gross - 1),
        "borrowing_limit": "natural",
    }
    result = solve("stationary", model)
    steady, by_age, prices = result.summary, result.tables["by_age"], gross ** -np.arange(12.0)
    earnings = (1 - steady.government.pension_tax) * efficiency
    income = np.append(earnings, [steady.government.pension] * 4) + steady.life_cycle.bequest
    shape = (1.02 * 0.97 * gross) ** (np.arange(12) / 3)
    assert by_age["consumption"] == pytest.approx(
        shape * (prices @ income) / (prices @ shape), rel=1e-5
    )
    assert by_age["assets"].min() < -1
    policy = result.tables["policy"]
    assert policy["next_assets"][policy["age"] == 12] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(3, 60) if EVERYTHING else range(3, 12))
def test_random_economies_agree_with_a_second_method(seed):
    model = random_life_cycle(seed, most_ages=40)
    steady = run_job({"kind": "stationary", "model": model}).summary
    assert steady_state_miss(Model.model_validate(model), steady, points=600) < 3e-4
    assert abs(steady.diagnostics.goods_residual) < 1e-6
    assert abs(steady.diagnostics.budget_residual) < 1e-6


@pytest.mark.parametrize(
    "hours",
    [LEISURE, *({"type": kind, "frisch": 0.5, "disutility": 2} for kind in ("separable", "ghh"))],
)
def test_a_newborns_gain_with_hours_and_types_agrees_with_a_second_method(hours):
    types = {"offsets": [-0.05, 0.1], "shares": [0.5, 0.5]}
    model = {**SHORT, "labor_supply": hours, "patience": types}
    summary = solve("reform", model, change=PENSION_CUT).summary
    top = summary.after.diagnostics.grid_maximum
    plain = PlainLives(Model.model_validate({"preset": "life-cycle", **model}), top)
    lives = (plain.live([terms_of(end)] * 12) for end in (summary.before, summary.after))
    gain = summary.welfare.newborn.consumption_equivalent_pct
    assert gain == pytest.approx(100 * plain.gain(*lives), abs=0.005)


def test_calibration_can_take_the_discount_factor_above_one():
    """Diamond's K/Y is `diamond_factor`."""
    goal = {"parameter": "preferences.discount_factor", "target": "capital_output_ratio"}
    goal["value"] = diamond_factor(1.2, 0.1, 0.1, 0.1)
    found = solve("stationary", diamond(0.8, 0.1, 0.1), calibrate=goal, numerics={"points": 40})
    assert found.summary.calibrated_value == pytest.approx(1.2, rel=1e-5)


def test_a_sweep_varies_the_pension():
    job = {"kind": "stationary", "model": {"preset": "life-cycle", **diamond(0.5, 0, 0)}}
    vary = {"model.government.pension_rate": [0.1, 0.3, 1.5]}
    rows = run_job({"kind": "sweep", "job": job, "vary": vary}).tables["results"]
    rates = [0.3 / diamond_factor(0.5, 0, theta, theta) - 1 for theta in (0.1, 0.3)]
    assert rows["interest_rate"][:2] == pytest.approx(rates, rel=1e-5)
    assert rows["status"][2] == "failed"


def test_a_longer_life_is_not_priced_in_consumption():
    longer = {"life_cycle": {"survival": [0.99] * 12}}
    result, warnings = run("reform", "life-cycle", SHORT, change=longer)
    assert result.summary.after.life_cycle.ages == 13
    assert result.summary.welfare is None
    assert "welfare_undefined" in warnings


def test_more_young_households_are_no_gain_in_themselves():
    """At fixed prices with no pension and no bequests, growth leaves every life as it was."""
    model = {**SHORT, "market": fixed_prices(0.2), "government": {"pension_rate": 0}}
    model["life_cycle"] = {"efficiency": [1, 2, 1], "survival": [1, 1]}
    welfare = solve("reform", model, change={"life_cycle": {"population_growth": 0.5}})
    assert welfare.summary.welfare.all.consumption_equivalent_pct == pytest.approx(0, abs=1e-4)


def _job(kind="stationary", fields=None, preset="life-cycle", **model):
    return {"kind": kind, "model": {"preset": preset, **model}, **(fields or {})}


@pytest.mark.parametrize(
    ("job", "field"),
    [
        (_job(life_cycle={"efficiency": [1] * 61}), "model.life_cycle.efficiency"),
        (_job(life_cycle={"survival": [1] * 43}), "model.life_cycle.efficiency"),
        (_job(life_cycle={"efficiency": []}), "model.life_cycle.efficiency"),
        (_job(life_cycle={"efficiency": [0, 0]}), "model.life_cycle.efficiency"),
        (_job(life_cycle={"survival": [1] * 400}), "model.life_cycle.survival"),
        (_job(life_cycle={"survival": [1] * 58 + [0]}), "model.life_cycle.survival.58"),
        (_job(life_cycle={"survival": [1.01] + [1] * 58}), "model.life_cycle.survival.0"),
        (_job(life_cycle={"survival": [1e-9] * 59}), "model.life_cycle.survival"),
        (_job(government={"pension_rate": 5.8}), "model.government.pension_rate"),
        (_job(government={"pension_rate": 3, "labor_tax": 0.5}), "model.government.pension_rate"),
        (_job(**diamond(0.5, 0, 1)), "model.government.pension_rate"),
        (_job(life_cycle=None), "model.government.pension_rate"),
        (_job(market={"type": "bond"}), "model.market.type"),
        (
            _job(borrowing_limit="natural", labor_supply={"type": "separable", "frisch": 1}),
            "model.borrowing_limit",
        ),
        (_job(fields={"numerics": {"points": 2000}}, income={"states": 40}), "numerics.points"),
        (_job("transition", {"paths": {"pension_rate": [0.4, 6]}}), "paths.pension_rate.1"),
        (_job("transition", {"paths": {"pension_rate": [0.4]}}, "huggett"), "paths.pension_rate.0"),
        (
            _job("transition", {"change": {"life_cycle": {"survival": [1] * 50}}}),
            "change.life_cycle.survival",
        ),
        (_job("transition", {"initial_distribution": {"assets": [1]}}), "initial_distribution"),
        (
            _job("reform", {"change": {"life_cycle": SHORT["life_cycle"]}}, "aiyagari"),
            "change.life_cycle",
        ),
        (
            _job("aggregate_risk", None, "model-b", life_cycle=SHORT["life_cycle"]),
            "model.life_cycle",
        ),
        (_job("aggregate_risk"), "model.life_cycle"),
    ],
)
def test_bad_input_is_refused_by_its_field(job, field):
    with pytest.raises(InvalidInput) as refused:
        parse_job(job)
    assert refused.value.errors[0].field == field

import numpy as np
import pytest

from benchmarks.reference_economies import MODELS
from compute.context import Context
from compute.dynamics.transitions.solver import Recording, solve_to_the_end
from compute.errors import InvalidInput, NoSolution
from compute.summaries.base import numbers_in
from tests.compute.engine import core_of, experiment_of, jacobian_column_both_ways
from tests.compute.stationary.jobs import CAPITAL_TAX, LEISURE, fixed_prices, run
from tests.settings import costly


@pytest.mark.parametrize("preset", ["aiyagari", "huggett", "cozzi"])
def test_a_reform_that_changes_nothing(preset):
    result, warnings = run("transition", preset, change={"government": {"capital_tax": 0}})
    assert list(warnings) == ["nothing_changes"]
    for column in ("capital", "interest_rate", "consumption"):
        assert np.ptp(result.tables["path"][column]) < 1e-7
    assert list(numbers_in(result.summary.welfare.model_dump()).values()) == pytest.approx(
        [0] * 4, abs=1e-8
    )
    assert run("reform", preset, change={})[0].summary.welfare.all.utility_change_pct == 0


def test_an_announced_change_moves_consumption_at_once():
    result, _ = run("transition", change=CAPITAL_TAX, paths={"capital_tax": [0] * 10})
    path, before = result.tables["path"], result.summary.before
    assert path["capital_tax"][[9, 10]].tolist() == [0, 0.2]
    assert path["capital"][0] == pytest.approx(before.assets)
    assert path["consumption"][0] > 1.002 * before.consumption


def test_a_short_horizon_is_lengthened():
    short, warnings = run("transition", change=CAPITAL_TAX, periods=15)
    long, _ = run("transition", change=CAPITAL_TAX, periods=400)
    assert "horizon_lengthened" in warnings
    assert len(long.tables["path"]) == 400
    assert short.tables["path"]["capital"][-1] == pytest.approx(
        short.summary.after.assets, rel=1e-4
    )
    assert short.tables["path"]["capital"][:50] == pytest.approx(
        long.tables["path"]["capital"][:50], rel=1e-5
    )


def test_full_depreciation_and_little_risk_give_brock_and_mirmans_path():
    """With log utility and δ = 1, K′ = αβY whatever productivity does."""
    model = {
        "preferences": {"discount_factor": 0.9, "risk_aversion": 1},
        "income": {"unconditional_sd": 0.005, "persistence": 0.5},
        "market": {"depreciation": 1},
    }
    path = run("transition", model=model, paths={"productivity": [1.2, 0.9, 1.1]})[0].tables["path"]
    assert path["next_capital"] == pytest.approx(0.36 * 0.9 * path["output"], rel=2e-4)


@pytest.mark.parametrize(
    ("preset", "model", "news"),
    [
        ("aiyagari", {}, {"change": {"market": {"productivity": 3}}}),
        ("aiyagari", {}, {"change": {"income": {"persistence": 0.6}}}),
        ("aiyagari", {}, {"paths": {"spending_share": [0.05] * 8}}),
        ("aiyagari", {"market": fixed_prices(0.01)}, {"change": CAPITAL_TAX}),
        (
            "cozzi",
            {"preferences": {"discount_factor": 0.9}},
            {"change": {"income": {"job_finding": 0.5}}},
        ),
        (
            "huggett",
            {},
            {
                "change": {"borrowing_limit": 1.5},
                "paths": {"borrowing_limit": [1.9, 1.8, 1.7, 1.6]},
            },
        ),
        ("huggett", {"borrowing_limit": 0}, {"change": {"borrowing_limit": 1}}),
    ],
)
def test_goods_markets_clear_and_the_end_is_reached(preset, model, news):
    """Only the asset market is imposed, so Walras's law checks all the accounting."""
    result, warnings = run("transition", preset, model, **news)
    path, after = result.tables["path"], result.summary.after
    assert not warnings
    uses = path["consumption"] + path["investment"] + path["spending"]
    assert uses == pytest.approx(path["output"], rel=1e-6)
    assert path["consumption"][-1] == pytest.approx(after.consumption, rel=1e-4)
    assert path["interest_rate"][-1] == pytest.approx(after.interest_rate, abs=2e-5)


@costly
def test_households_keep_clear_of_debt_they_could_not_service():
    """The rate spikes as a recession ends, so the natural limit binds before it."""
    result, _ = run(
        "transition", "huggett", paths={"productivity": [0.95] * 4}, estimate_grid_error=True
    )
    path = result.tables["path"]
    assert path["binding_limit"][2] == pytest.approx(0.095 + 2 * path["bond_price"][3])
    assert path["binding_limit"][2] < 2
    assert path["consumption"] == pytest.approx(path["output"], rel=1e-6)
    assert abs(result.summary.grid_error.mean_gain_pct) < 1e-4


def test_a_path_between_natural_limits():
    """Each period's limit is what the lowest income can repay in the next."""
    model = {"borrowing_limit": "natural", "income": {"states": 3, "method": "rouwenhorst"}}
    result, _ = run("transition", model=model, change={"market": {"productivity": 1.02}})
    path, lowest = result.tables["path"], run("stationary", model=model)[0].tables["income"]
    repayable = (lowest["endowment"][0] * path["wage"] + path["binding_limit"]) / (
        1 + path["interest_rate"]
    )
    assert path["binding_limit"][:-1] == pytest.approx(repayable[1:])
    assert path["consumption"] + path["investment"] == pytest.approx(path["output"], rel=1e-6)


def test_a_sudden_tightening_that_debtors_cannot_meet():
    with pytest.raises(NoSolution, match="In period 0"):
        run("transition", "huggett", change={"borrowing_limit": 1})


def test_a_small_windfall_is_worth_its_marginal_utility():
    """By the envelope theorem, dV = u′(c) dy, and dV = g (1 - γ) V on the pure power scale."""
    model = {"market": fixed_prices(0.01)}
    old = run("stationary", model=model)[0].tables
    gains = run("transition", model=model, paths={"wage": [1.00001]})[0].tables["welfare"]
    policy = old["policy"]
    windfall = 1e-5 * old["income"]["endowment"][policy["income_state"] - 1]
    expected = policy["consumption"] ** -3 * windfall / (1 / 0.04 - 2 * policy["value"])
    assert gains["assets"] == pytest.approx(policy["assets"])
    assert gains["mass"] @ gains["gain_pct"] == pytest.approx(
        100 * gains["mass"] @ expected, rel=1e-3
    )


@pytest.mark.parametrize(
    "model",
    [
        {"preset": "aiyagari", **CAPITAL_TAX},
        {"preset": "huggett", **CAPITAL_TAX},
        {"preset": "huggett", "government": {"debt_share": 0.5}, "labor_supply": LEISURE},
        {**MODELS["hours"], "government": {"progressivity": 0.1, "debt_share": 0.4}},
    ],
)
def test_the_jacobian_matches_finite_differences(model):
    problem, stage = core_of(model, 30)
    for variable, date in ((0, 0), (0, 12), (-1, 10)):
        column, slopes = jacobian_column_both_ways(problem, stage, variable, date)
        assert slopes == pytest.approx(column, abs=5e-6, rel=1e-5)


@pytest.mark.parametrize(
    ("news", "field"),
    [
        ({"paths": {"wage": [1]}}, "paths.wage"),
        ({"paths": {"transfer": [1]}}, "paths.transfer"),
        ({"paths": {"productivity": [1, -1]}}, "paths.productivity.1"),
        ({"change": {"income": {"states": 5}}}, "change.income"),
        ({"change": {"market": {"type": "bond"}}}, "change.market.type"),
    ],
)
def test_refusals_name_the_field(news, field):
    with pytest.raises(InvalidInput) as raised:
        run("transition", **news)
    assert raised.value.errors[0].field == field


def test_a_slump_in_which_debtors_cannot_roll_over_fails_and_says_why():
    """At a bond price below (2 - 0.07)/2, those at the limit have nothing to eat in period 0."""
    with pytest.raises(NoSolution, match="In period 0"):
        run("transition", "huggett", paths={"productivity": [0.7]})


def test_leaving_short_horizons_early_gives_the_path_that_clearing_them_does():
    """The second route clears each horizon in full, and doubles it until the end is reached."""
    spec, experiment = experiment_of(change={"government": {"capital_tax": 0.3}})
    numerics = spec.numerics.model_copy(update={"end_tolerance": 1e-6})

    def solved(periods, **settings):
        return solve_to_the_end(
            experiment, periods, Recording(), numerics, Context(), {}, **settings
        )

    found, periods = solved(100).path, 100
    while (whole := solved(periods, longest=periods)).end_gap > 1e-6:
        periods *= 2
    assert found.problem.periods == periods > 100
    assert np.log(found["capital"]) == pytest.approx(np.log(whole.path["capital"]), abs=1e-7)

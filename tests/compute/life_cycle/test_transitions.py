import numpy as np
import pytest

from benchmarks.plain_life_cycle import path_miss
from benchmarks.random_life_cycles import random_life_cycle
from compute.kinds import run_job
from compute.specs.model import Model
from tests.compute.engine import core_of, jacobian_column_both_ways
from tests.compute.life_cycle.economies import PENSION_CUT, SHORT, diamond, diamond_factor, solve
from tests.settings import EVERYTHING


def test_a_pension_cut_gives_the_reference_values():
    """From a separate plain solver on fine grids, with its tolerances."""
    result = solve("transition", change=PENSION_CUT)
    welfare, tables = result.summary.welfare, result.tables
    assert tables["path"]["capital"][[1, 10, 25]] == pytest.approx(
        [10.5762, 11.1704, 11.4999], abs=0.003
    )
    by_age, by_cohort = tables["welfare_by_age"], tables["welfare_by_cohort"]
    gains = dict(zip(by_age["age"], by_age["gain_pct"], strict=True))
    assert [gains[j] for j in (1, 21, 41, 51)] == pytest.approx(
        [2.952, -1.65, -11.795, -18.214], abs=0.01
    )
    assert welfare.share_gaining == pytest.approx(0.333, abs=0.01)
    assert by_age["share"] @ by_age["share_gaining"] == pytest.approx(welfare.share_gaining)
    assert by_cohort["born"][[0, 10]].tolist() == [0, 10]
    assert by_cohort["gain_pct"][[0, 10]] == pytest.approx([3.018, 4.116], abs=0.01)
    assert welfare.long_run_newborn_gain_pct == pytest.approx(4.7028, abs=0.005)
    assert result.summary.diagnostics.goods_residual < 1e-7
    # The path's measures come from bins, and the steady state's from sorting.
    for name in ("wealth_gini", "top_10_share", "consumption_gini", "share_constrained"):
        assert tables["path"][name][-1] == pytest.approx(
            getattr(result.summary.after, name), abs=5e-5
        )


def test_an_announced_and_phased_cut_follows_diamonds_closed_form():
    beta, growth, rates = 0.6, 0.2, np.array([0.3, 0.3, 0.2, *[0.1] * 9])
    change, paths = {"government": {"pension_rate": 0.1}}, {"pension_rate": rates[:3].tolist()}
    model, fine = diamond(beta, growth, 0.3), {"points": 400}
    result = solve("transition", model, change=change, paths=paths, numerics=fine)
    k = [diamond_factor(beta, growth, 0.3, 0.3) ** (1 / 0.7)]
    for factor in diamond_factor(beta, growth, rates[:-1], rates[1:]):
        k.append(factor * k[-1] ** 0.3)
    path, k = result.tables["path"], np.array(k)
    assert (path["capital"] / path["labor"])[:12] == pytest.approx(k, rel=5e-6)

    # Consumption is W/(1 + β), and βR′ times that in old age.
    # So log(1 + g) = Δ log W + β Δ log R′/(1 + β).
    def log_worth(k, ahead, theta, theta_ahead):
        gross = 0.3 * ahead**-0.7
        wealth = 0.7 * ((1 - theta / (1 + growth)) * k**0.3 + theta_ahead * ahead**0.3 / gross)
        return np.log(wealth) + beta / (1 + beta) * np.log(gross)

    worth = log_worth(k[:-1], k[1:], rates[:-1], rates[1:]) - log_worth(k[0], k[0], 0.3, 0.3)
    gains = result.tables["welfare_by_cohort"]["gain_pct"][:11]
    assert gains == pytest.approx(100 * np.expm1(worth), abs=1e-3)
    assert result.tables["welfare_by_age"]["gain_pct"] == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize("seed", [209, 220, *(range(210, 216) if EVERYTHING else ())])
def test_random_paths_agree_with_a_second_method(seed):
    model = random_life_cycle(seed, most_ages=14)
    rate = model["government"]["pension_rate"]
    news = {"change": {"government": {"pension_rate": rate / 2 + 0.05}}}
    news |= {"paths": {"pension_rate": [rate]}, "numerics": {"points": 200}}
    result = run_job({"kind": "transition", "model": model, **news})
    assert path_miss(Model.model_validate(model), result, period=1, points=400) < 3e-4
    assert result.summary.diagnostics.goods_residual < 1e-6


def test_the_population_ages_as_births_fall_and_retirement_comes_later():
    life = SHORT["life_cycle"]
    change = {"life_cycle": {"population_growth": -0.02, "efficiency": [*life["efficiency"], 1.8]}}
    model = {**SHORT, "government": {"debt_share": 0.1}}
    result = solve("transition", model, change=change, distribution_periods=[3])
    path, heads = result.tables["path"], np.cumprod([1, *np.divide(life["survival"], 1.05)])
    for period in range(15):
        assert path["share_retired"][period] == pytest.approx(heads[10:].sum() / heads.sum())
        heads = np.append(0.98 * heads[0], heads[:-1] * life["survival"])
    assert result.summary.diagnostics.goods_residual < 1e-7
    assert path["capital"][-1] == pytest.approx(result.summary.after.capital, rel=1e-4)
    mass, policy = result.tables["distributions"]["mass"], result.tables["policies"]
    assert mass @ policy["consumption"] == pytest.approx(path["consumption"][3], rel=1e-4)
    newborn = (policy["age"] == 1) & (mass > 0)
    assert policy["assets"][newborn] == pytest.approx(0)


def test_no_news_leaves_debtors_and_everyone_else_as_they_were():
    model, coarse = {**SHORT, "borrowing_limit": 0.3}, {"points": 150}
    result = solve("transition", model, paths={"pension_rate": [0.4]}, numerics=coarse)
    steady, path = result.summary.before, result.tables["path"]
    assert steady.share_in_debt > 0.05
    for name in ("capital", "share_in_debt", "wealth_gini"):
        assert path[name] == pytest.approx(getattr(steady, name), rel=1e-4)
    assert result.tables["welfare_by_cohort"]["gain_pct"] == pytest.approx(0, abs=1e-5)


def test_the_jacobian_is_the_derivative_of_the_residuals():
    hours = {"type": "separable", "frisch": 0.5}
    government = {"debt_share": 0.1, "progressivity": 0.1, "capital_tax": 0.2}
    model = {"preset": "life-cycle", **SHORT, "labor_supply": hours, "government": government}
    problem, stage = core_of(model, 16)
    for variable, date in [(0, 0), (0, 6), (1, 5), (2, 1), (3, 4)]:
        column, slopes = jacobian_column_both_ways(problem, stage, variable, date)
        assert column == pytest.approx(slopes, abs=0.005 * np.abs(slopes).max())

import numpy as np
import pytest

from benchmarks.random_economies import random_impulse
from benchmarks.reference_economies import MODELS
from compute.errors import InvalidInput, NoSolution, OutOfRange
from compute.kinds import parse_job, run_job
from compute.suite.series import hodrick_prescott_cycle
from tests.compute.impulse.support import FEW_STATES, ar1, hank, respond
from tests.compute.stationary.jobs import LEISURE, fixed_prices, markov, run
from tests.settings import EVERYTHING

NO_RISK = markov([1, 1], [[0.5, 0.5], [0.5, 0.5]])
SMALL = {"preset": "aiyagari", **FEW_STATES}
EASING = {"monetary": ar1(-0.0025, 0.6)}


@pytest.fixture(scope="module")
def two_shocks():
    return respond(hank(), {**EASING, "spending": ar1(0.01, 0.9)}, wealth_groups=[0.1, 0.5])[0]


def test_brock_and_mirmans_closed_form():
    """With log utility, full depreciation and no risk, K′ = αβY, so y = z + α y₋₁ in logs."""
    model = {
        "preferences": {"discount_factor": 0.96, "risk_aversion": 1},
        "income": NO_RISK,
        "market": {"capital_share": 0.36, "depreciation": 1},
    }
    result, warnings = respond(model, {"productivity": ar1(0.01, 0.9)})
    t = np.arange(1, 41)
    for column in ("output_pct", "consumption_pct", "investment_pct"):
        expected = (0.9**t - 0.36**t) / (0.9 - 0.36)
        assert result.tables["responses"][column][:40] == pytest.approx(expected, abs=1e-4)
    assert warnings == ["no_income_risk"]


def test_without_risk_hank_is_the_three_equation_model():
    """By undetermined coefficients, as in Galí (2015, chapter 3), with y = ψ m and π = χ m."""
    model = {"preset": "hank", "income": NO_RISK}
    beta, gamma, frisch, rho, response = 0.9822457, 2, 0.5, 0.6, 1.5
    slope = 0.1 / 1.2 * (gamma + 1 / frisch) / (1 - beta * rho)
    output = 0.25 * beta / (gamma * (1 - rho) + (beta * response - rho) * slope)
    table = respond(model, EASING)[0].tables["responses"]
    decay = rho ** np.arange(20)
    assert table["output_pct"][:20] == pytest.approx(output * decay, abs=1e-5)
    assert table["inflation_pct"][:20] == pytest.approx(slope * output * decay, abs=1e-5)


@pytest.mark.parametrize(
    ("model", "shock"),
    [
        ({**MODELS["debt"], **FEW_STATES, "preset": "aiyagari"}, "debt"),
        ({**MODELS["Markov types"], **FEW_STATES, "preset": "aiyagari"}, "discount_factor"),
        ({**SMALL, "borrowing_limit": "natural"}, "productivity"),
        ({"preset": "huggett", "government": {"debt": 1, "capital_tax": 0.2}}, "spending"),
        ({**SMALL, "market": fixed_prices(0.01), "labor_supply": LEISURE}, "interest_rate"),
        ({**hank(), "government": {"debt_share": 4, "progressivity": 0.1}}, "monetary"),
    ],
)
def test_a_small_shocks_nonlinear_path_is_the_linear_one(model, shock):
    result, warnings = respond(model, {shock: ar1(1e-4, 0.7)}, nonlinear=True)
    linear, whole = (result.tables[name] for name in ("responses", "nonlinear_responses"))
    peak = np.nanmax([np.abs(linear[name]) for name in list(linear.columns)[2:]])
    for name in list(linear.columns)[2:]:
        assert linear[name] == pytest.approx(whole[name], abs=0.003 * peak, nan_ok=True), name
    assert result.summary.diagnostics.goods_residual < 1e-8
    assert warnings == []


@pytest.mark.skipif(not EVERYTHING, reason="takes some seconds")
@pytest.mark.parametrize(
    "seed", [1, 7, 15, 17, 31, 40, 42, 43, 51, 59, 62, 64, 72, 79, 80, 92, 100]
)
def test_random_economies_against_their_nonlinear_paths(seed):
    """These draws have a unique equilibrium that settles within 600 periods."""
    result, _ = respond(**random_impulse(np.random.default_rng(seed)), nonlinear=True)
    linear, whole = (
        np.array(list(result.tables[name].columns.values())[2:])
        for name in ("responses", "nonlinear_responses")
    )
    assert np.nanmax(np.abs(linear - whole)) < 1e-3 * np.nanmax(np.abs(linear))


def test_the_error_of_linearizing_grows_with_the_shock():
    errors = [
        respond(SMALL, {"productivity": ar1(size, 0.8)}, nonlinear=True)[0]
        .summary.shocks["productivity"]
        .linearization_error_pct
        for size in (-0.1, -0.2)
    ]
    assert 1.7 < errors[1] / errors[0] < 2.5


def test_a_given_path_is_the_same_as_its_ar1():
    tables = [
        respond(SMALL, {"spending": shock})[0].tables["responses"]
        for shock in (ar1(0.01, 0.5), {"path": [0.01 * 0.5**t for t in range(40)]})
    ]
    assert tables[0]["capital_pct"] == pytest.approx(tables[1]["capital_pct"], abs=1e-9)
    assert tables[0]["spending_pct"][:2] == pytest.approx([1, 0.5])


def test_moments_are_those_of_the_filtered_responses(two_shocks):
    """The second method is the finite-sample filter, on a response with zeros either side."""
    table = two_shocks.tables["responses"]
    raw = {name: table[f"{name}_pct"].reshape(2, -1) for name in ("output", "inflation")}
    cycles = {
        name: np.array([hodrick_prescott_cycle(np.pad(x, 400), 1600) for x in rows])
        for name, rows in raw.items()
    }
    summary = two_shocks.summary
    for series, found in ((raw, summary.moments.inflation), (cycles, summary.hp_moments.inflation)):
        x, y = series["inflation"], series["output"]
        variance = (x**2).sum()
        assert found.sd_pct == pytest.approx(variance**0.5)
        assert found.autocorr[2] == pytest.approx((x[:, 3:] * x[:, :-3]).sum() / variance)
        assert found.corr_output == pytest.approx((x * y).sum() / (variance * (y**2).sum()) ** 0.5)
        assert found.variance_shares["monetary"] == pytest.approx((x[0] ** 2).sum() / variance)
    shares = two_shocks.tables["variance_decomposition"]
    on_impact = raw["output"][:, 0] ** 2
    assert shares["monetary_share_pct"][0] == pytest.approx(100 * on_impact[0] / on_impact.sum())


def test_the_channels_are_the_stored_jacobians_times_the_prices(two_shocks):
    jacobians, responses, channels = (
        two_shocks.tables[name] for name in ("jacobians", "responses", "consumption_channels")
    )
    steady = two_shocks.summary.steady_state
    for channel, cause, unit in (
        ("interest", "interest_rate", 1),
        ("earnings", "wage", steady.wage),
        ("transfers", "transfer", steady.output),
        ("dividends", "dividends", steady.output),
    ):
        matrix = jacobians[f"consumption_by_{cause}"].reshape(50, 50)
        expected = matrix @ responses[f"{cause}_pct"][:50] * unit / steady.consumption
        assert channels[f"from_{channel}_pct"][:10] == pytest.approx(expected[:10], abs=1e-4)
    assert channels["consumption_pct"] == pytest.approx(responses["consumption_pct"], abs=1e-12)


def test_one_wealth_group_is_everyone():
    tables = respond(hank(), EASING, wealth_groups=[])[0].tables
    for column in ("consumption_pct", "from_interest_pct", "from_earnings_pct"):
        expected = tables["consumption_channels"][column][:21]
        assert tables["consumption_by_wealth"][column] == pytest.approx(expected, abs=1e-8)


def test_the_poorest_respond_to_income_and_the_rich_to_interest(two_shocks):
    table = two_shocks.tables["consumption_by_wealth"]
    first = table.select((table["shock"] == "monetary") & (table["period"] == 0))
    assert first["upper_quantile"].tolist() == [0.1, 0.5, 1]
    assert (np.diff(first["from_earnings_pct"]) < 0).all()
    assert first["from_interest_pct"][0] < first["from_interest_pct"][2] / 2


def test_a_windfall_is_spent_in_present_value():
    result, _ = respond(SMALL, jacobian_periods=400)
    mpcs = result.tables["jacobians"]["consumption_by_transfer"].reshape(400, 400)
    steady = result.summary.steady_state
    discount = (1 + steady.interest_rate) ** -np.arange(400.0)
    assert discount @ mpcs[:, :20] == pytest.approx(discount[:20], abs=1e-4)
    assert mpcs[0, 0] == pytest.approx(steady.mean_mpc, abs=1e-3)


def test_the_horizon_is_lengthened():
    model = {"preset": "aiyagari", "market": {"depreciation": 0.01}, **FEW_STATES}
    short, warnings = respond(model, {"productivity": ar1(0.01, 0.5)}, periods=100)
    long, _ = respond(
        model, {"productivity": ar1(0.01, 0.5)}, periods=900, estimate_grid_error=True
    )
    assert warnings == ["horizon_lengthened"]
    assert short.summary.periods > 100
    moments = [result.summary.moments.capital.sd_pct for result in (short, long)]
    assert moments[0] == pytest.approx(moments[1], rel=1e-6)
    assert 0 < long.summary.diagnostics.grid_error < 1e-4


def test_a_shock_that_outlasts_the_longest_horizon_is_refused(monkeypatch):
    monkeypatch.setattr("compute.specs.impulse_response._MAX_BUILT_IN_ROWS", 400)
    with pytest.raises(OutOfRange, match="too persistent"):
        respond(SMALL, {"productivity": ar1(0.01, 0.999)})


@pytest.mark.parametrize("income", [{}, {"income": NO_RISK}])
def test_a_passive_policy_rule_is_indeterminate(income):
    with pytest.raises(NoSolution, match=r"inflation_response = 0\.9") as raised:
        respond({**hank(inflation_response=0.9), **income}, EASING)
    assert raised.value.code == "indeterminate"
    summary = respond({**hank(inflation_response=1.1), **income}, EASING)[0].summary
    assert summary.diagnostics.winding_number == 0


def test_debt_that_follows_output_can_leave_no_stable_path():
    """A cut in the tax raises hours, output and so debt, which forces a larger rise next period."""
    model = {**SMALL, "labor_supply": {"type": "ghh", "frisch": 1}}
    with pytest.raises(NoSolution, match=r"winding number is 1.*debt_share"):
        respond({**model, "government": {"debt_share": 1.2, "balanced_by": "labor_tax"}})
    result, _ = respond({**model, "government": {"debt": 2, "balanced_by": "labor_tax"}})
    assert result.summary.diagnostics.winding_number == 0


def test_a_transition_warns_of_a_passive_rule():
    _, warnings = run(
        "transition", "hank", hank(inflation_response=0.9), paths={"monetary": [1e-4]}
    )
    assert "inflation_response = 0.9" in warnings["indeterminate"]


def test_a_large_change_with_sticky_prices_keeps_every_equation():
    result, _ = run("transition", "hank", hank(), change={"government": {"debt": 7}})
    path, after = result.tables["path"], result.summary.after
    log_inflation, gross = np.log1p(path["inflation"]), 1 + path["interest_rate"]
    ahead = path["output"][1:] / path["output"][:-1] * log_inflation[1:] / gross[1:]
    assert log_inflation[:-1] == pytest.approx(
        0.1 * (path["wage"][:-1] - 1 / 1.2) + ahead, abs=1e-8
    )
    assert path["nominal_rate"] == pytest.approx(
        after.interest_rate + 1.5 * path["inflation"], abs=1e-8
    )
    promised = 1 + np.append(result.summary.before.interest_rate, path["nominal_rate"][:-1])
    assert gross * (1 + path["inflation"]) == pytest.approx(promised, abs=1e-8)
    assert path["adjustment_cost"][0] > 1e-4
    assert path["consumption"] + path["adjustment_cost"] == pytest.approx(path["output"], abs=1e-6)


def test_a_sweep_over_the_policy_rule():
    job = {"kind": "impulse_response", "model": hank(), "shocks": EASING}
    vary = {"model.market.inflation_response": [0.5, 1.5, 3]}
    table = run_job({"kind": "sweep", "job": job, "vary": vary}).tables["results"]
    assert table["status"].tolist() == ["failed", "succeeded", "succeeded"]
    assert table["moments.inflation.sd_pct"][1] > table["moments.inflation.sd_pct"][2]


def test_a_shock_too_large_for_a_path_says_so():
    with pytest.raises(NoSolution, match=r"productivity shock: It takes productivity to -1"):
        respond(SMALL, {"productivity": ar1(-2, 0.5)}, nonlinear=True)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"shocks": {}}, "shocks"),
        ({"shocks": EASING}, "shocks.monetary"),
        ({"shocks": {"transfer": ar1(0.01, 0)}}, "shocks.transfer"),
        ({"shocks": {"productivity": ar1(0.01, 1)}}, "shocks.productivity.persistence"),
        ({"shocks": {"productivity": {"persistence": 0.5}}}, "shocks.productivity.size"),
        ({"shocks": {"debt": {"path": [1], "persistence": 0.5}}}, "shocks.debt.persistence"),
        ({"wealth_groups": [0.5, 0.2]}, "wealth_groups"),
        ({"model": {"preset": "hank", "government": {"debt": 0}}}, "model.borrowing_limit"),
    ],
)
def test_refusals_name_the_field(fields, field):
    with pytest.raises(InvalidInput) as raised:
        parse_job({"kind": "impulse_response", **fields})
    assert raised.value.errors[0].field == field

"""Steady states from a plain solver, whose faults are known, and from our own."""

import numpy as np
import pytest
from scipy import sparse

from benchmarks.plain_participants import PlainHousehold, steady_state_table
from compute.errors import InvalidInput
from compute.kinds import parse_job
from compute.results.result import Table
from compute.specs.model import Model
from compute.store import MemoryStore
from compute.submissions.steady_state import scores
from tests.compute.aggregate_risk.support import run, stored
from tests.compute.submissions.test_diagnosis import SLOW, found

SMALL = {
    "preset": "aiyagari",
    "income": {"states": 3, "method": "rouwenhorst"},
    "borrowing_limit": 1,
}
STORE = MemoryStore(seed=3)


@pytest.fixture(autouse=True)
def _few_rounds(monkeypatch):
    monkeypatch.setattr(scores, "_MIN_ROUNDS", 2)
    monkeypatch.setattr(scores, "_MAX_ROUNDS", 2)


@pytest.fixture(scope="module")
def rate():
    return run(kind="stationary", model=SMALL)[0].summary.interest_rate


def score(policy, rate, model=SMALL, **fields):
    STORE.uploads["sent"] = {"policy": policy}
    job = {"name": "Mine", "files": "sent", "model": model, "interest_rate": rate, **fields}
    return run(STORE, kind="submission", **job)[0]


def solve(rate, points=300, top=150, **change):
    household = PlainHousehold.at(Model.model_validate(SMALL).changed(change), rate)
    grid = household.grid(top, points, 3)
    return steady_state_table(grid, household.by_endogenous_grid(grid))


def test_every_score_agrees_with_a_plain_calculation():
    """Huggett's economy off its equilibrium, by Young's lottery and a panel of twins."""
    rate = -0.015
    h = PlainHousehold.at(Model.named("huggett"), rate)
    grid = h.grid(8, 25, 1.5)
    table = h.by_endogenous_grid(grid)
    result = score(steady_state_table(grid, table), rate, "huggett").summary

    def save(s, a):
        return np.where(s, np.interp(a, grid, table[1]), np.interp(a, grid, table[0]))

    def consume(s, a):
        return a + h.income[s] - h.asset_price * save(s, a)

    def implied(s, a):
        marginal = sum(h.chain[s, t] * consume(t, save(s, a)) ** -h.gamma for t in (0, 1))
        unconstrained = (h.beta * marginal / h.asset_price) ** (-1 / h.gamma)
        return np.minimum(unconstrained, a + h.income[s] + h.asset_price * h.limit)

    nodes = np.linspace(-2, 8, 5001)
    s, a = np.repeat([0, 1], len(nodes)), np.tile(nodes, 2)
    left, share = np.divmod((save(s, a) + 2) / (nodes[1] - nodes[0]), 1)
    rows = (s * len(nodes) + left).astype(int)
    columns = np.tile(np.arange(len(a)), 2)
    lottery = sparse.csr_array(
        (np.r_[1 - share, share], (np.r_[rows, rows + 1], columns)), shape=(len(a), len(a))
    )
    own = np.full(len(a), 1 / len(a))
    for _ in range(600):
        own = (h.chain.T @ (lottery @ own).reshape(2, -1)).ravel()
    assert result.steady_state.assets == pytest.approx(own @ a, abs=2e-4)
    # Mean wealth above the limit is 2 in equilibrium, where no bonds are supplied.
    assert result.scores.excess_assets_pct == pytest.approx(100 * own @ a / 2, abs=0.01)
    assert "market_not_cleared" in found(result)

    ours = run(kind="stationary", model="huggett")[0].tables["distribution"]
    s, a = np.r_[s, ours["income_state"] - 1], np.r_[a, ours["assets"].clip(max=8)]
    mass = np.r_[own, ours["mass"]] / 2
    one_period = 100 * mass @ np.abs(consume(s, a) / implied(s, a) - 1)
    assert result.scores.euler_error_mean_pct == pytest.approx(one_period, rel=0.04)

    generator = np.random.default_rng(0)
    drawn = generator.choice(len(mass), 2000, p=mass / mass.sum())
    s, a, twin, gaps = s[drawn], a[drawn], a[drawn], []
    for _ in range(400):
        a, twin = save(s, a), (twin + h.income[s] - implied(s, twin)) / h.asset_price
        gaps.append(np.abs(twin - a).mean())
        s = (generator.random(len(s)) < h.chain[s, 1]).astype(int)
    assert result.scores.dynamic_error_mean_pct == pytest.approx(100 * np.mean(gaps) / 2, rel=0.03)
    parts = "euler_error_mean_pct", "dynamic_error_mean_pct", "excess_assets_pct"
    total = sum(abs(getattr(result.scores, name)) for name in parts)
    assert result.scores.total_error_pct == pytest.approx(total)


@pytest.mark.parametrize(
    "model",
    [
        "cozzi",
        "hank",
        {**SMALL, "market": {"type": "fixed_prices", "interest_rate": 0.02, "wage": 1}},
        pytest.param("aiyagari-mcgrattan", marks=SLOW),
        pytest.param("guerrieri-lorenzoni", marks=SLOW),
        pytest.param({**SMALL, "borrowing_limit": "natural"}, marks=SLOW),
        {
            **SMALL,
            "patience": {"offsets": [-0.02, 0], "shares": [0.5, 0.5]},
            "labor_supply": {"type": "ghh", "frisch": 0.5, "disutility": 1},
            "government": {"progressivity": 0.1, "spending_share": 0.1, "balanced_by": "labor_tax"},
        },
    ],
)
def test_our_own_table_gives_the_jobs_numbers_and_no_findings(model):
    job = run(kind="stationary", model=model)[0]
    policy = Table({n: job.tables["policy"][n] for n in ("income_state", "assets", "next_assets")})
    summary = score(policy, job.summary.interest_rate, model).summary
    assert summary.findings == []
    for name in ("wage", "assets", "consumption", "labor"):
        assert getattr(summary.steady_state, name) == pytest.approx(
            getattr(job.summary, name), rel=1e-3
        )
    constrained = job.summary.share_constrained
    assert summary.steady_state.share_constrained == pytest.approx(constrained, abs=0.005)
    assert summary.gaps_to_reference["consumption"].mean_pct < 0.01
    assert 0 < summary.scores.total_error_pct < 0.05


def test_a_finer_grid_and_a_better_rate_score_better_and_our_solver_best(rate):
    baseline = run(STORE, kind="baseline", model=SMALL)[0]
    off = rate - 0.002
    results = [
        baseline,
        score(solve(rate), rate),
        score(solve(rate, 30), rate),
        score(solve(off), off),
    ]
    totals = [result.summary.scores.total_error_pct for result in results]
    assert totals == sorted(totals)
    codes = [list(found(result.summary)) for result in results]
    assert (codes[:2], codes[2][0], codes[3]) == ([[], []], "coarse_table", ["market_not_cleared"])

    spec = {"kind": "baseline", "model": SMALL}
    STORE.jobs |= {"ours": stored(spec, baseline), "theirs": stored(spec, results[3])}
    compared = run(STORE, kind="comparison", jobs=["ours", "theirs"])[0].tables["statistics"]
    assert any("interest_rate" in name for name in compared["statistic"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"preferences": {"risk_aversion": 3.3}}, ["risk aversion of 3.3 "]),
        ({"income": {"method": "tauchen"}}, ["income.method = tauchen"]),
        # At a given rate, each of these moves the wage and nothing else.
        ({"market": {"depreciation": 0.1}}, ["depreciation of 0.1 ", "or else", "capital share"]),
    ],
)
def test_another_model_is_named(rate, change, words):
    message = found(score(solve(rate, 60, **change), rate).summary)["wrong_model"]
    assert all(word in message for word in words), message


def test_a_preset_that_fits_is_named():
    household = PlainHousehold.at(Model.named("aiyagari"), 0.02)
    grid = household.grid(100, 60, 3)
    policy = steady_state_table(grid, household.by_endogenous_grid(grid))
    stated = {"preset": "aiyagari", "preferences": {"risk_aversion": 5}}
    assert (
        "resubmit with model=aiyagari." in found(score(policy, 0.02, stated).summary)["wrong_model"]
    )


def test_slips_are_corrected_and_then_change_no_score(rate):
    policy = solve(rate, 100)
    household = PlainHousehold.at(Model.model_validate(SMALL), rate)
    savings = policy["next_assets"].reshape(3, -1)
    cash = (1 + rate) * policy["assets"] + household.income[policy["income_state"] - 1]
    expected = score(policy, rate).summary.scores.total_error_pct
    for code, values, sent_rate in [
        ("swapped_income_states", savings[::-1], rate),
        ("consumption_for_savings", cash - savings.ravel(), rate),
        ("rate_in_other_units", savings, 100 * rate),
        ("rate_in_other_units", savings, rate + 0.08),
    ]:
        summary = score(policy.with_columns({"next_assets": values.ravel()}), sent_rate).summary
        assert "corrected" in found(summary)[code]
        assert summary.scores.total_error_pct == pytest.approx(expected, rel=1e-6)


def test_other_faults_are_named(rate):
    assert "pile up" in found(score(solve(rate, top=20), rate).summary)["grid_too_short"]
    tighter = found(score(solve(rate, borrowing_limit=0), rate).summary)
    assert (
        "less than 0, where the model lets them go down to -1" in tighter["other_borrowing_limit"]
    )
    unbounded = score(solve(rate), 0.05).summary
    assert "grows without bound" in found(unbounded)["impossible_rate"]
    assert unbounded.scores.total_error_pct is None
    household = PlainHousehold.at(Model.model_validate(SMALL), rate)
    grid = household.grid(100, 150, 2)
    searched = found(score(steady_state_table(grid, household.by_grid_search(grid)), rate).summary)
    assert "chosen among" in searched["coarse_table"]
    assert "wrong_model" not in searched


@pytest.mark.parametrize("seed", range(6))
def test_no_table_of_nonsense_breaks_the_referee_or_scores_well(rate, seed):
    generator = np.random.default_rng(seed)
    grid = np.linspace(-1, 60, generator.integers(2, 40))
    savings = [0 * grid, grid, 2 * grid + 5, -grid, generator.normal(size=len(grid)), grid / 2][
        seed
    ]
    summary = score(steady_state_table(grid, np.tile(savings, (3, 1))), rate).summary
    assert summary.findings
    assert summary.scores.total_error_pct is None or summary.scores.total_error_pct > 5


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"model": "aiyagari"}, "interest_rate"),
        ({"interest_rate": 0.01}, "interest_rate"),
        ({"model": "life-cycle", "interest_rate": 0.01}, "model.life_cycle"),
        ({"model": "huggett", "interest_rate": 0.01, "dataset": "other"}, "dataset"),
    ],
)
def test_what_cannot_be_scored_is_refused_by_name(fields, field):
    with pytest.raises(InvalidInput) as refusal:
        parse_job({"kind": "submission", "name": "Mine", "files": "sent", **fields})
    assert refusal.value.errors[0].field == field

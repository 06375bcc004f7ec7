"""Economies with aggregate risk other than Model B, with our own tables as the submissions."""

import numpy as np
import pytest

from compute.errors import InvalidInput
from compute.kinds import parse_job
from compute.store import MemoryStore
from compute.submissions.checks.state_codes import reverse_codes, sort_rows
from tests.compute.aggregate_risk.support import run
from tests.compute.submissions.conftest import THREE_STATES
from tests.compute.submissions.test_diagnosis import SLOW, found

GOVERNMENT_AND_HOURS = {
    **THREE_STATES,
    "labor_supply": {"type": "ghh", "frisch": 0.5, "disutility": 1},
    "government": {"debt_share": 0.5, "spending_share": 0.1, "balanced_by": "labor_tax"},
    "borrowing_limit": 0,
}


@pytest.fixture(scope="module")
def referee():
    store = MemoryStore(seed=7)

    def score(files, model=THREE_STATES):
        store.uploads["sent"] = files
        return run(store, kind="submission", name="Mine", files="sent", model=model)[0]

    score.store = store
    return score


def solution(model):
    job = run(kind="aggregate_risk", model=model)[0]
    return job.summary, {name: job.tables[name] for name in ("policy", "law")}


@pytest.fixture(scope="module")
def own():
    return solution(THREE_STATES)


@pytest.mark.parametrize(
    "model",
    [
        THREE_STATES,
        pytest.param(GOVERNMENT_AND_HOURS, marks=SLOW),
        pytest.param("krusell-smith-stochastic-beta", marks=SLOW),
        pytest.param("krusell-smith-home-income", marks=SLOW),
    ],
)
def test_our_own_tables_give_the_jobs_numbers_and_no_findings(referee, model):
    job, files = solution(model)
    result = referee(files, model)
    summary = result.summary
    assert summary.findings == []
    assert summary.recomputed.mean_capital == pytest.approx(job.mean_capital, rel=2e-3)
    assert summary.recomputed.wealth.gini == pytest.approx(job.wealth.gini, abs=0.005)
    assert summary.gaps_to_reference["aggregate_capital"].mean_pct < 0.5
    assert 0 < summary.scores.euler_error_mean_pct < 0.02
    assert summary.scores.euler_error_mean_pct < summary.scores.total_error_pct < 0.5
    assert 0 < summary.scores.forecast_loss_pct < 0.001
    assert "against_reference" in result.figures


def test_states_numbered_backward_are_corrected(referee, own):
    def backward(table, *names):
        table = reverse_codes(table, *names, count=3)
        return sort_rows(table, list(table.columns)[:-1])

    files = own[1]
    sent = {
        "policy": backward(files["policy"], "aggregate_state", "income_state"),
        "law": backward(files["law"], "aggregate_state"),
    }
    summary = referee(sent).summary
    codes = ["swapped_aggregate_states", "swapped_income_states", "swapped_aggregate_states"]
    assert [finding.code for finding in summary.findings] == codes
    assert summary.scores == referee(files).summary.scores


def test_another_persistence_of_income_is_named(referee):
    other = {**THREE_STATES, "income": {**THREE_STATES["income"], "persistence": 0.85}}
    findings = found(referee({"policy": solution(other)[1]["policy"]}).summary)
    assert "income persistence of 0.85 " in findings["wrong_model"]


def test_a_broken_state_is_located(referee, own):
    policy = own[1]["policy"]
    is_broken = (policy["income_state"] == 3) & (policy["capital"] > 20)
    savings = np.where(is_broken, 0.9 * policy["next_capital"], policy["next_capital"])
    findings = found(referee({"policy": policy.with_columns({"next_capital": savings})}).summary)
    assert "income_state = 3," in findings["inaccurate_region"]
    assert "wrong_model" not in findings


def test_a_reference_is_shared_by_models_with_the_same_numbers(referee, own):
    referee(own[1])
    before = set(referee.store.cache)
    spelled_out = parse_job({"kind": "baseline", "model": THREE_STATES})[1].model
    referee(own[1], spelled_out.model_dump(exclude={"preset"}))
    assert set(referee.store.cache) == before


def test_what_cannot_be_scored_is_refused_by_name(referee, own, downloads):
    with pytest.raises(InvalidInput, match="time_series: This file is for the suite"):
        referee({"time_series": downloads["krusell_smith"]["time_series"]})
    hours = {**THREE_STATES, "labor_supply": {"type": "separable", "frisch": 1, "disutility": 1}}
    with pytest.raises(InvalidInput, match=r"model\.labor_supply: "):
        referee(own[1], hours)
    policy = downloads["krusell_smith"]["policy"]
    assert "the model has 3" in found(referee({"policy": policy}).summary)["unknown_state"]

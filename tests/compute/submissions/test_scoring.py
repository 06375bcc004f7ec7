from dataclasses import replace

import numpy as np
import pytest

from compute.errors import InvalidInput
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile
from compute.store import MemoryStore
from compute.summaries.base import numbers_in
from tests.compute.aggregate_risk.support import official_dataset, run, stored


@pytest.mark.parametrize("method", ["krusell_smith", "explicit_aggregation"])
def test_our_own_downloads_give_the_jobs_statistics_and_no_findings(
    suites, downloads, submit, method
):
    summary, job = (
        submit(downloads[method]).summary,
        numbers_in(suites[method].summary.model_dump()),
    )
    assert summary.findings == []
    for source in (summary.recomputed, summary.reported):
        found = numbers_in(source.model_dump())
        # Errors and shares at the limit also show the table's interpolation, or a lost last row.
        plain = [name for name in found if "error" not in name and "constraint" not in name]
        assert len(plain) > 100
        for name in plain:
            assert found[name] == pytest.approx(job[name], rel=2e-3, abs=2e-3), name
        name = "accuracy.random.mean_error_pct"
        assert found[name] == pytest.approx(job[name], abs=0.005)
    binding = job["no_aggregate_risk.binding_capital"]
    assert summary.reported.no_aggregate_risk.binding_capital == pytest.approx(binding, abs=2e-4)


def test_a_real_participant_is_reproduced_from_policy_and_law_alone(shared_data):
    """The expected values are what Den Haan and Rendahl's own program prints."""
    sent = [
        ("files", UserFile(p.name, p.read_bytes()))
        for p in (shared_data / "participant-xpa").iterdir()
    ]
    store = MemoryStore(
        {"official": official_dataset(shared_data)}, {"xpa": read_submission(sent)[0]}
    )
    summary = run(store, kind="submission", name="Xpa", files="xpa", dataset="official")[0].summary
    assert summary.findings == []
    found = numbers_in(summary.recomputed.model_dump())
    # It counts all of a lottery node's mass as below the node: see docs/published-values.md.
    half_step = 0.05
    for name, (printed, tolerance) in {
        "mean_capital": (39.3286, 0.01),
        "sd_capital": (0.9971, 0.003),
        "accuracy.random.max_error_pct": (0.343, 0.02),
        "accuracy.random.mean_error_pct": (0.105, 0.005),
        "accuracy.random.employed.max_error_pct": (0.339, 0.02),
        "accuracy.random.unemployed.max_error_pct": (0.439, 0.02),
        "accuracy.random.unemployed.mean_error_pct": (0.117, 0.005),
        "risk_sharing.corr_aggregate_consumption": (0.2667, 0.003),
        "risk_sharing.corr_aggregate_income": (0.1946, 0.003),
        "risk_sharing.corr_aggregate_capital": (0.2616, 0.003),
        "risk_sharing.corr_own_income": (0.6437, 0.003),
        "risk_sharing.corr_own_capital": (0.9228, 0.003),
        "risk_sharing.sd_consumption": (0.1514, 0.001),
        "risk_sharing.sd_capital": (10.862, 0.1),
        "risk_sharing.autocorr_consumption.0": (0.9860, 0.001),
        "risk_sharing.autocorr_consumption_growth": (-0.0793, 0.001),
        "cross_section.percentiles.unemployed.p5.all": (12.07 + half_step, 0.005),
        "cross_section.percentiles.unemployed.p10.all": (15.89 + half_step, 0.005),
        "cross_section.percentiles.employed.p5.all": (14.20 + half_step, 0.005),
        "cross_section.percentiles.employed.p10.all": (17.89 + half_step, 0.005),
        "cross_section.moments.population.all.mean.1": (1.115, 0.01),
        "cross_section.moments.population.all.mean.2": (1.228, 0.01),
        "cross_section.moments.population.all.mean.3": (1.338, 0.01),
        "cross_section.moments.population.all.mean.4": (1.445, 0.01),
        "prices.simulation.rental_rate.mean": (0.035040, 1e-5),
    }.items():
        assert found[name] == pytest.approx(printed, abs=tolerance), name


def test_a_policy_made_worse_scores_worse_and_the_reference_best(store, downloads, submit):
    policy = downloads["krusell_smith"]["policy"]
    nodes = np.unique(policy["capital"])
    coarse = policy.select(np.isin(policy["capital"], [*nodes[::20], nodes[-1]]))
    spoiled = policy.with_columns({"next_capital": 0.9995 * policy["next_capital"]})
    reference = run(store, kind="baseline", dataset="short", method="generalized_moments")[0]
    results = [reference, *(submit({"policy": table}) for table in (policy, coarse, spoiled))]
    scores = [result.summary.scores.euler_error_mean_pct for result in results]
    assert scores == sorted(set(scores))
    totals = [result.summary.scores.total_error_pct for result in results]
    assert totals == sorted(set(totals))
    smooth = submit({"policy": coarse}, interpolation="cubic").summary.scores
    assert smooth.euler_error_mean_pct < scores[2]


def test_the_hidden_path_follows_the_secret_and_is_in_no_table(store, downloads, submit):
    files = {"policy": downloads["krusell_smith"]["policy"]}
    ours = submit(files)
    theirs = run(
        replace(store, seed=1), kind="submission", name="Mine", files="sent", dataset="short"
    )[0]
    assert ours.summary.scores != theirs.summary.scores
    assert ours.summary.recomputed == theirs.summary.recomputed
    for name, table in ours.tables.items():
        for column, values in table.columns.items():
            np.testing.assert_array_equal(values, theirs.tables[name][column])


@pytest.mark.parametrize(
    ("name", "section"),
    [
        ("time_series", "risk_sharing"),
        ("accuracy_random", "law_of_motion"),
        ("accuracy_peculiar", "accuracy"),
        ("no_risk_policy", "no_aggregate_risk"),
        ("no_risk_path", None),
    ],
)
def test_any_one_report_file_is_scored_but_not_ranked(downloads, submit, name, section):
    summary = submit({name: downloads["explicit_aggregation"][name]}).summary
    assert summary.findings == []
    assert (summary.recomputed, summary.scores.euler_error_mean_pct) == (None, None)
    if section:
        assert getattr(summary.reported, section) is not None
    else:
        assert summary.gaps_to_reference["no_risk_consumption"].max_pct < 1e-9


def test_solutions_side_by_side(store, suites, downloads, submit):
    spec = {"kind": "submission", "name": "Mine", "files": "sent", "dataset": "short"}
    jobs = {
        "suite": stored({"kind": "suite", "dataset": "short"}, suites["krusell_smith"]),
        "policy": stored(spec, submit(downloads["explicit_aggregation"])),
        "report": stored(spec, submit({"time_series": downloads["krusell_smith"]["time_series"]})),
    }
    result, warnings = run(replace(store, jobs=jobs), kind="comparison", jobs=list(jobs))
    assert warnings == {}
    table = result.tables["statistics"]
    row = table.select(table["statistic"] == "mean_capital")
    assert list(row.columns) == ["statistic", "1. krusell_smith", "2. Mine", "3. Mine"]
    assert row["3. Mine"] == pytest.approx(suites["krusell_smith"].summary.mean_capital)
    assert [len(panel.lines) for panel in result.figures["series"].panels] == [2, 2, 2, 2]
    # The third reports the first one's own series.
    own = result.tables["own_capital"]
    assert own["difference"][own["solution"] == 3] == pytest.approx(0, abs=1e-9)
    assert abs(own["difference"][own["solution"] == 2]).max() > 1e-4
    assert [len(panel.lines) for panel in result.figures["accuracy"].panels] == [2, 2]
    with pytest.raises(InvalidInput, match=r"jobs\.1: There is no job"):
        run(replace(store, jobs=jobs), kind="comparison", jobs=["suite", "other"])

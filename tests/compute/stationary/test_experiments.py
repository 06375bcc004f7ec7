import numpy as np
import pytest
from scipy.stats import gaussian_kde

from compute.context import Context
from compute.errors import InvalidInput
from compute.experiments.replications import draw
from compute.kinds import parse_job, run_job
from compute.specs.income import EmploymentIncome
from compute.specs.model import Model
from tests.compute.stationary.jobs import CAPITAL_TAX, HALVED_BENEFITS, run, steady


def experiment(**fields):
    return run("monte_carlo", "cozzi", **{"change": HALVED_BENEFITS, **fields})


def sweep(job, vary):
    context = Context()
    return run_job({"kind": "sweep", "job": job, "vary": vary}, context), context.warnings


def test_exact_samples_match_a_simulated_panel():
    truth, rng = EmploymentIncome(job_finding=0.4, job_retention=0.9), np.random.default_rng(0)
    spells = np.zeros((3000, 200))
    for _ in range(40):
        is_unemployed = rng.random(spells.shape) > np.where(spells > 0, 0.4, 0.9)
        spells = (spells + 1) * is_unemployed
    panel = np.array([(spells > 0).mean(axis=1), spells.sum(axis=1) / (spells > 0).sum(axis=1)])
    samples = [draw(truth, 200, number, seed=0) for number in range(3000)]
    exact = np.array([(s.unemployment_rate, s.unemployment_duration) for s in samples]).T
    assert exact.mean(axis=1) == pytest.approx(panel.mean(axis=1), rel=0.012)
    assert exact.std(axis=1) == pytest.approx(panel.std(axis=1), rel=0.06)


def test_each_replication_is_the_reform_of_its_own_calibration():
    rows = experiment(sample_sizes=[300], replications=3)[0].tables["replications"]
    for row in range(3):
        income = {name: rows[name][row] for name in ("job_finding", "job_retention")}
        alone = run("reform", "cozzi", {"income": income}, change=HALVED_BENEFITS)[0].summary
        assert rows["utility_change_pct"][row] == pytest.approx(
            alone.welfare.all.utility_change_pct, abs=1e-4
        )
        assert alone.before.income.unemployment_rate == pytest.approx(
            rows["unemployment_rate"][row]
        )
        assert 1 / income["job_finding"] == pytest.approx(rows["unemployment_duration"][row])


def test_a_sample_depends_on_nothing_but_its_seed_size_and_number():
    def last_rows(**fields):
        return experiment(**fields)[0].tables["replications"].select(slice(-2, None))

    alone = last_rows(sample_sizes=[500], replications=14, seed=3)
    in_another_chunk = last_rows(sample_sizes=[900, 500], replications=14, seed=3)
    assert alone["utility_change_pct"].tolist() == in_another_chunk["utility_change_pct"].tolist()
    other_reform = last_rows(sample_sizes=[500], replications=14, seed=3, change=CAPITAL_TAX)
    assert alone["job_finding"].tolist() == other_reform["job_finding"].tolist()
    other_seed = last_rows(sample_sizes=[500], replications=14, seed=4)
    assert alone["job_finding"].tolist() != other_seed["job_finding"].tolist()


def test_the_spread_shrinks_with_the_root_of_the_sample_size():
    result, _ = experiment(sample_sizes=[1000, 256_000], replications=40)
    assert result.summary.convergence_rate == pytest.approx(0.5, abs=0.08)
    rows, small = result.tables["replications"], result.summary.by_sample_size[0]
    errors = rows["utility_change_pct"][:40] - result.summary.true_welfare.all.utility_change_pct
    assert (small.bias, small.largest_error) == pytest.approx((errors.mean(), np.abs(errors).max()))
    assert small.share_right_sign == 1
    curve = result.tables["densities"].select(slice(120))
    scipys = gaussian_kde(rows["job_finding"][:40], bw_method="silverman")
    assert curve["density"] == pytest.approx(scipys(curve["value"]))


def test_samples_that_cannot_be_used_are_counted_and_shown():
    moments = [(0.094, 33 / 26), (0, 1), (0.1, 0.5), (0.7, 5)]
    given = [{"unemployment_rate": u, "unemployment_duration": d} for u, d in moments]
    result, warnings = experiment(moments=given)
    rows = result.tables["replications"]
    assert rows["status"].tolist() == ["succeeded", "failed", "failed", "failed"]
    assert rows["utility_change_pct"][0] == pytest.approx(0.4365, abs=0.003)
    assert "Nobody" in rows["error"][1]
    assert "tax rate" in rows["error"][3]
    assert (result.summary.solved, result.summary.failed) == (1, 3)
    assert "3 of the 4 rows" in warnings["rows_failed"]


def test_an_experiment_in_which_every_sample_fails_still_reports():
    result, _ = experiment(sample_sizes=[1], replications=3)
    assert result.summary.by_sample_size[0].failed == 3
    assert result.summary.by_sample_size[0].mean is None


def test_one_failing_cell_does_not_fail_the_rest():
    vary = {"model.income.persistence": [0.5, 0.999], "model.government.spending": [0.1, 1000]}
    result, warnings = sweep({"kind": "stationary"}, vary)
    rows = result.tables["results"]
    assert rows["model.government.spending"].tolist() == [0.1, 1000, 0.1, 1000]
    assert rows["error_code"].tolist() == ["", "no_solution", "invalid_input", "invalid_input"]
    assert (
        rows["interest_rate"][0]
        == steady(income={"persistence": 0.5}, government={"spending": 0.1}).interest_rate
    )
    assert np.isnan(rows["interest_rate"][1:]).all()
    main = ["interest_rate", "saving_rate", "wealth_gini"]
    assert list(result.tables["overview"].columns) == [*vary, *main, "error"]
    assert [warning.code for warning in warnings] == ["rows_failed"]


def test_a_sweep_takes_text_values_and_other_kinds():
    result, _ = sweep({"kind": "stationary"}, {"model.preset": ["huggett", "cozzi"]})
    assert np.isnan(result.tables["results"]["bond_price"]).tolist() == [False, True]
    rows = sweep({"kind": "transition"}, {"periods": [30, 40]})[0].tables["results"]
    assert rows["result.periods"].tolist() == [30, 40]
    _, spec = parse_job(
        {"kind": "sweep", "job": {"kind": "suite"}, "vary": {"model.borrowing_limit": [0, 1]}}
    )
    assert spec.cell(1).model.borrowing_limit == 1
    assert (
        spec.estimated_memory(Context().store) > spec.cell(1).estimated_memory(Context().store) > 0
    )


@pytest.mark.parametrize(
    ("job", "vary", "field"),
    [
        (
            {"kind": "stationary"},
            {"model.income.persistance": [0.5]},
            "vary.model.income.persistance",
        ),
        ({"kind": "stationary", "modle": {}}, {"model.borrowing_limit": [1]}, "job.modle"),
        ({"kind": "monte_carlo"}, {"seed": [1]}, "job.kind"),
        ({"kind": "suite", "dataset": "missing"}, {"model.borrowing_limit": [0]}, "job.dataset"),
        (
            {"kind": "stationary"},
            {"label": ["a"] * 101, "model.borrowing_limit": [0] * 100},
            "vary",
        ),
    ],
)
def test_a_mistake_in_the_request_is_refused(job, vary, field):
    with pytest.raises(InvalidInput) as raised:
        sweep(job, vary)
    assert raised.value.errors[0].field == field


@pytest.mark.parametrize("reform", [{}, {"unemployment_duration": 3.0}, {"job_retention": 0.9}])
def test_a_replications_economy_is_that_of_the_model_validated_in_full(reform):
    model, flows = Model.named("cozzi"), {"job_finding": 0.3, "job_retention": 0.97}
    expected = model.changed({"income": flows}).changed({"income": reform}).economy()
    found = model.economy_with_employment([flows, reform], Context())
    assert (found.population.chain == expected.population.chain).all()
    with pytest.raises(InvalidInput, match=r"replacement_rate.*leaving the employed nothing"):
        model.economy_with_employment([{"job_finding": 0.01, "job_retention": 0.5}], Context())

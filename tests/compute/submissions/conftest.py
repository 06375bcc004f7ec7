import pytest

from compute.files.tables.standard_layouts import SUBMISSION_LAYOUTS
from compute.results.result import Table
from compute.store import MemoryStore
from compute.submissions.hidden_scores import dynamic, scores
from tests.compute.aggregate_risk.support import problem_for, run


@pytest.fixture(scope="package", autouse=True)
def _few_hidden_paths():
    """Only the test of the score's precision needs more."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scores, "_MIN_PATHS", 8)
        patch.setattr(scores, "_MAX_PATHS", 8)
        patch.setattr(scores, "_MAX_DYNAMIC_PATHS", 2)
        patch.setattr(dynamic, "_COHORTS", 3)
        yield


@pytest.fixture(scope="package")
def store():
    """With a short dataset, on which the reference is computed once."""
    scenario = problem_for().scenario
    dataset = {
        "aggregate_shocks": Table({"aggregate_state": scenario.shocks[:1500] + 1}),
        "individual_shocks": Table({"employment": scenario.employment[:1500] + 1}),
    }
    return MemoryStore(datasets={"short": dataset}, seed=20_240)


@pytest.fixture(scope="package")
def suites(store):
    methods = ("krusell_smith", "explicit_aggregation")
    return {name: run(store, kind="suite", dataset="short", method=name)[0] for name in methods}


@pytest.fixture(scope="package")
def downloads(suites):
    return {
        method: {name: result.tables[name] for name in SUBMISSION_LAYOUTS}
        for method, result in suites.items()
    }


@pytest.fixture(scope="package")
def submit(store):
    def submit(files, **fields):
        store.uploads["sent"] = files
        return run(store, kind="submission", name="Mine", files="sent", dataset="short", **fields)[
            0
        ]

    return submit


THREE_STATES = {
    "preset": "aiyagari",
    "income": {"states": 3, "method": "rouwenhorst"},
    "borrowing_limit": 0.5,
    "shocks": {"type": "ar1", "persistence": 0.8, "innovation_sd": 0.01, "states": 3},
}

"""An error that cannot be unpickled hangs the pool of processes that it was raised in."""

import multiprocessing
import pickle

import pytest

import bewley
from api.problems import Problem
from bewley.connection import Connection
from compute.errors import ComputeError, FieldError, InvalidInput, NotConverged


@pytest.mark.parametrize(
    "error",
    [
        bewley.Refused(422, "No.", [{"field": "kind", "message": "No."}]),
        bewley.Unreachable("No answer."),
        bewley.BewleyWarning("Mind this.", "a_code"),
        ComputeError("Too slow.", "time_limit"),
        NotConverged("The search", 3, 0.5, 1e-8),
        InvalidInput("a", "No.", [FieldError("b", "Nor this.")]),
        Problem(429, "Later.", {"Retry-After": "5"}),
    ],
    ids=lambda error: type(error).__name__,
)
def test_an_error_comes_back_whole(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_a_failed_job_comes_back_though_its_client_is_open():
    document = dict.fromkeys(bewley.Job.__annotations__) | {"id": "1", "status": "cancelled"}
    del document["document"], document["_connection"]
    job = bewley.Job.from_document(document, Connection("http://127.0.0.1:1", None, 0))
    copy = pickle.loads(pickle.dumps(bewley.JobFailed(job)))
    assert (copy.code, copy.job.document) == ("cancelled", document)


def test_a_bad_spec_raises_in_a_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        mapping = pool.map_async(bewley.run, [{"kind": "stationery"}])
        with pytest.raises(bewley.Refused, match="stationary") as refused:
            mapping.get(timeout=120)
    assert refused.value.errors[0]["field"] == "kind"

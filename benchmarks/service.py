"""What the service adds: to a start, to a job, to a cancellation, and under load."""

from benchmarks.measure import print_table  # isort: skip

import gc
import os
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from benchmarks.harness.loads import store_copies
from benchmarks.harness.polls import Poll, latencies, percentiles
from bewley import Client, Job
from bewley.compiling import compile_kernels
from bewley.launcher import LocalService, local_service
from db.database import Database
from db.models import NOBODY

Row = tuple[str, str]

MODEL_B = {"kind": "aggregate_risk"}
EXPERIMENT = {
    "kind": "monte_carlo",
    "model": {"preset": "cozzi"},
    "change": {"government": {"replacement_rate": 0.25}},
    "replications": 2000,
}
LONG_PATH = {"periods": 300_000}
LONG_JOBS = {
    "aggregate_risk": {**MODEL_B, "simulation": LONG_PATH},
    "value iteration": {**MODEL_B, "method": {"household_solver": "value_iteration"}},
    "suite": {"kind": "suite", "method": "parameterized_density"},
    "baseline": {"kind": "baseline", "method": "parameterized_density"},
    "simulation": {"kind": "simulation", "simulators": ["panel"], "simulation": {"agents": 10**6}},
    "stationary": {
        "kind": "stationary",
        "model": {"preset": "aiyagari", "income": {"states": 41}},
        "estimate_grid_error": True,
    },
    "reform": {
        "kind": "reform",
        "model": {"preset": "aiyagari", "income": {"states": 41}},
        "change": {"borrowing_limit": 1},
        "estimate_grid_error": True,
    },
    "transition": {
        "kind": "transition",
        "model": {"preset": "aiyagari", "income": {"states": 21}},
        "change": {"borrowing_limit": 1},
        "periods": 1500,
    },
    "monte_carlo": EXPERIMENT,
    "sweep": {
        "kind": "sweep",
        "job": {**MODEL_B, "simulation": LONG_PATH},
        "vary": {"model.borrowing_limit": [0, 1, 2, 3]},
    },
}
STORED_JOBS, POLLS_A_SECOND, POLL_SECONDS, WAITERS = 100_000, 200, 10, 200


def overhead(client: Client) -> Iterator[Row]:
    for kind in ("aggregate_risk", "suite"):
        added = []
        for _ in range(11):
            start = time.perf_counter()
            job = client.run({"kind": kind})
            added.append(time.perf_counter() - start - (job.compute_seconds or 0))
        yield (
            f"Submit to result, less computing: `{kind}`",
            f"{1000 * statistics.median(added):.0f} ms",
        )


def cancelling(client: Client) -> Iterator[Row]:
    """With one worker, the next job's start shows when the cancelled one let go."""
    delays = {}
    for name, job in long_jobs(client):
        until_running(client, job)
        time.sleep(0.5)
        stopped = client.cancel(job)
        following = client.run({"kind": "stationary"})
        if stopped.status == "cancelled":
            delays[name] = moment(following, "started_at") - moment(stopped, "finished_at")
    slowest = max(delays, key=delays.__getitem__)
    yield (
        f"Cancel until the worker is free, slowest of {len(delays)} long jobs",
        f"{delays[slowest]:.2f} s ({slowest})",
    )


def long_jobs(client: Client) -> Iterator[tuple[str, Job]]:
    with tempfile.TemporaryDirectory() as folder:
        policy = Path(folder, "policy.csv")
        policy.write_bytes(client.run(MODEL_B).table_file("policy", "csv"))
        # It comes first, since it is long only while it has the reference to compute.
        yield "submission", client.submit_solution({"policy": policy}, name="Cancelled")
    for name, spec in LONG_JOBS.items():
        yield name, client.submit(spec)


def small_jobs_beside(client: Client, name: str) -> Row:
    busy = until_running(client, client.submit(LONG_JOBS[name]))
    small = [client.run({"kind": "stationary"}) for _ in range(5)]
    assert client.cancel(busy).status == "cancelled", "The workers were not busy throughout."
    longest = max(moment(job, "started_at") - moment(job, "created_at") for job in small)
    return f"Longest wait of five small jobs beside a `{name}`", f"{longest:.2f} s"


def under_load(service: LocalService, client: Client) -> Iterator[Row]:
    database = Database(service.environment["BEWLEY_DATABASE_URL"])
    ids = store_copies(database, client.run(MODEL_B).id, [NOBODY] * STORED_JOBS)
    yield small_jobs_beside(client, "monte_carlo")
    yield small_jobs_beside(client, "sweep")
    busy = until_running(client, client.submit(EXPERIMENT))
    # A pause of this process to collect garbage would be booked as the service's.
    gc.freeze()
    chosen = random.Random(0).sample(ids, POLLS_A_SECOND * POLL_SECONDS)
    polls = [Poll(f"/v1/jobs/{job_id}") for job_id in chosen]
    for waiters in (0, WAITERS):
        held = [Poll(f"/v1/jobs/{busy.id}?wait=60")] * waiters
        yield (
            f"Status polls with {waiters} clients waiting: median, 99th percentile",
            f"{percentiles(latencies(service.url, polls, POLLS_A_SECOND, held))} ms",
        )
    assert client.cancel(busy).status == "cancelled", "The workers were not busy throughout."


def until_running(client: Client, job: Job) -> Job:
    while client.job(job).status == "queued":
        time.sleep(0.02)
    return job


def moment(job: Job, field: str) -> float:
    return datetime.fromisoformat(job.document[field]).timestamp()


def rows() -> Iterator[Row]:
    compile_kernels(print)
    with tempfile.TemporaryDirectory() as folder:
        with local_service(Path(folder), workers=1) as service, Client(service.url) as client:
            yield from overhead(client)
            yield from cancelling(client)
        with local_service(Path(folder), workers=2) as service, Client(service.url) as client:
            yield from under_load(service, client)


if __name__ == "__main__":
    os.environ["BEWLEY_LOG_LEVEL"] = "error"
    print_table(["Measure", "Result"], rows())

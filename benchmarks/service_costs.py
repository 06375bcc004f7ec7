"""Whether the service's costs stay flat as jobs pile up, on SQLite and on PostgreSQL.

`python -m benchmarks.service_costs [embedded] [shared] [STORED ...]`
"""

from benchmarks.measure import median_seconds, print_table

# isort: split
import gc
import json
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice, takewhile
from pathlib import Path
from typing import Any

import httpx
import sqlalchemy as sa

from benchmarks.harness import stacks
from benchmarks.harness.loads import simulation_with_policy, store_copies
from benchmarks.harness.polls import Poll, latencies, percentiles
from benchmarks.harness.stacks import Stack, eventually
from db import accounts, jobs
from db.database import now

Row = tuple[str, str]

DATABASES = {"embedded": "SQLite", "shared": "PostgreSQL"}
STORED = (1000, 100_000)
QUEUED = 5000
OWNERS = [f"owner {number}" for number in range(5)]
POLLS_A_SECOND = 1000
POLL_SECONDS = 5
CELLS = 1000
ENDLESS = {"kind": "probe", "seconds": 3000}
QUOTA_QUEUED_JOBS = QUEUED // len(OWNERS) + 100


class Crowded:
    """A service whose one worker is held, with participants' jobs stored and queued."""

    def __init__(self, stack: Stack, stored: int) -> None:
        self.stack = stack
        self.keys = {name: stack.new_key(name) for name in (*OWNERS, "newcomer")}
        stack.http.headers["Authorization"] = f"Bearer {self.keys[OWNERS[0]]}"
        self.rule = stack.post({"kind": "aggregate_risk"}, wait=60)
        eventually(lambda: stack.job(self.rule, wait=60)["status"] == "succeeded")
        self.holding = stack.running(ENDLESS)
        self.finished = self.copies(self.rule["id"], stored)
        self.queued = self.copies(stack.post(ENDLESS)["id"], QUEUED)
        with stack.database() as database, database.write(may_take_long=True) as session:
            for owner in OWNERS:
                accounts.note_turn(session, owner, now(session))
            if stack.postgres:
                # As autovacuum would have, had the jobs come one by one.
                session.execute(sa.text("ANALYZE"))

    def copies(self, job_id: str, count: int) -> list[Poll]:
        """A poll of each by its owner, shuffled."""
        owners = list(islice(cycle(OWNERS), count))
        with self.stack.database() as database:
            ids = store_copies(database, job_id, owners)
        polls = [Poll(f"/v1/jobs/{i}", self.keys[o]) for i, o in zip(ids, owners, strict=True)]
        return random.Random(0).sample(polls, count)

    def api_seconds(self) -> float:
        return sum(self.stack.processes("API")[0].cpu_times()[:2])

    def request(self, method: str, path: str, owner: str = OWNERS[0], **options: Any) -> Any:
        headers = {"Authorization": f"Bearer {self.keys[owner]}"}
        return self.stack.http.request(method, path, headers=headers, **options)

    def times(self, work: Callable[[], httpx.Response], status: int, repeats: int) -> str:
        """The median wait, and the API's mean processor time, in ms."""

        def checked() -> None:
            assert (response := work()).status_code == status, response.text

        checked()
        before = self.api_seconds()
        waited = median_seconds(checked, repeats)
        return f"{1000 * waited:.0f} ({1000 * (self.api_seconds() - before) / (repeats + 1):.0f})"


def polling(crowded: Crowded) -> Iterator[Row]:
    count = POLLS_A_SECOND * POLL_SECONDS
    targets = {"`/healthz`": [Poll("/healthz")], "Polls of finished jobs": crowded.finished}
    for name, polls in {**targets, "Polls of queued jobs": crowded.queued}.items():
        latencies(crowded.stack.url, polls[-100:], POLLS_A_SECOND)
        before = crowded.api_seconds()
        seconds = latencies(crowded.stack.url, islice(cycle(polls), count), POLLS_A_SECOND)
        each = 1000 * (crowded.api_seconds() - before) / count
        yield f"{name}: median, 99th percentile", f"{percentiles(seconds)} ({each:.2f})"


def listing_and_posting(crowded: Crowded) -> Iterator[Row]:
    def post(spec: dict[str, Any]) -> httpx.Response:
        return crowded.request("POST", "/v1/jobs", json=spec)

    def listing() -> httpx.Response:
        return crowded.request("GET", "/v1/jobs?status=queued&limit=500")

    def look_for_old_jobs() -> None:
        with database.write() as session:
            assert not jobs.delete_one_older_than(session, 86_400)

    sweep = {
        "kind": "sweep",
        "job": {"kind": "simulation", "job": crowded.rule["id"]},
        "vary": {"simulation.periods": list(range(200, 200 + CELLS))},
    }
    yield "Listing 500 queued jobs", crowded.times(listing, 200, 9)
    yield "Posting a job", crowded.times(lambda: post(ENDLESS), 202, 49)
    yield (
        f"Admitting {CELLS:,} cells over a stored rule",
        crowded.times(lambda: post(sweep), 202, 5),
    )
    for _ in range(QUOTA_QUEUED_JOBS - QUEUED // len(OWNERS)):
        post(ENDLESS)
    yield "Refusing them, over the quota", crowded.times(lambda: post(sweep), 429, 49)
    with crowded.stack.database() as database:
        yield "Looking for jobs past retention", f"{1000 * median_seconds(look_for_old_jobs):.1f}"


def large_spec(crowded: Crowded) -> Iterator[Row]:
    body = json.dumps(simulation_with_policy(13 * 2**20, periods=1_000_000)).encode()
    job: dict[str, Any] = {}

    def post() -> None:
        response = crowded.request("POST", "/v1/jobs", "newcomer", content=body)
        job["path"] = response.raise_for_status().headers["Location"]

    def read() -> None:
        for path in [job["path"]] * 5 + ["/v1/jobs", "/jobs", job["path"].removeprefix("/v1")]:
            crowded.request("GET", path, "newcomer").raise_for_status()

    def others_polls(work: Callable[[], None]) -> str:
        with ThreadPoolExecutor(1) as pool:
            working = pool.submit(work)
            polls = takewhile(lambda _: not working.done(), cycle(crowded.finished))
            seconds = latencies(crowded.stack.url, polls, 100)
            working.result()
        return f"{percentiles(seconds)}, {1000 * seconds[-1]:.0f}"

    yield "Others' polls while 13 MB are posted: median, 99th percentile, worst", others_polls(post)
    yield "The same while that job is polled, listed and shown", others_polls(read)
    crowded.request("POST", f"/v1/jobs/{crowded.holding['id']}/cancel")
    eventually(lambda: b'"fraction":0}' not in _start_of(crowded, job["path"]))
    before = _bytes_written(crowded.stack)
    time.sleep(4)
    written = _bytes_written(crowded.stack) - before
    assert b'"status":"running"' in _start_of(crowded, job["path"])
    yield "Written each second while it runs, kB", f"{written / 4000:.0f}"


def _start_of(crowded: Crowded, path: str) -> bytes:
    return crowded.request("GET", path, "newcomer").content[:300]


def _bytes_written(stack: Stack) -> int:
    """To PostgreSQL's log, or to SQLite's files and any others of the worker's."""
    if stack.postgres is None:
        return sum(process.io_counters().write_chars for process in stack.processes("worker"))
    with stack.database() as database, database.read() as session:
        return int(session.scalar(sa.text("SELECT pg_current_wal_lsn() - '0/0'")))


def column(name: str, stored: int) -> dict[str, str]:
    settings = {
        "log_level": "error",
        "quota_queued_jobs": QUOTA_QUEUED_JOBS,
        "quota_requests_per_minute": 10**6,
        "quota_storage_megabytes": 10**6,
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        stacks.start(name, Path(folder), workers=1, **settings) as stack,
    ):
        crowded = Crowded(stack, stored)
        # A pause of this process to collect garbage would be booked as the service's.
        gc.freeze()
        parts = polling, listing_and_posting, large_spec
        return dict(row for part in parts for row in part(crowded))


def main(words: Sequence[str]) -> None:
    sizes = [int(word) for word in words if word.isdecimal()] or STORED
    columns = {
        f"{DATABASES[name]}, {stored:,}": column(name, stored)
        for name in [word for word in words if word in DATABASES] or DATABASES
        for stored in sizes
    }
    measures = next(iter(columns.values()))
    rows = ([measure, *(found[measure] for found in columns.values())] for measure in measures)
    print_table(["In ms, with the API's processor time in brackets", *columns], rows)


if __name__ == "__main__":
    main(sys.argv[1:])

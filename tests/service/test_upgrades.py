"""What changes an older database, what is kept of it, and what becomes of work under way."""

import json
import sqlite3
import stat
from contextlib import closing

import numpy as np
import pytest

from benchmarks.harness import stacks
from bewley.launcher import only_service_in
from compute.results.result import Table
from db.schema import REVISION
from tests.service.support import QUICK_JOB, RELEASES, bewley, released_database
from tests.settings import costly
from worker.table_codec import encode


def schema_of(file):
    with closing(sqlite3.connect(file)) as database:
        return int(database.execute("SELECT * FROM alembic_version").fetchone()[0])


def rows_of(file):
    with closing(sqlite3.connect(file)) as database:
        return list(database.iterdump())


@pytest.mark.parametrize("version", RELEASES)
@costly
def test_keys_are_managed_in_an_older_database_without_migrating_it(version, tmp_path):
    file = released_database(version, tmp_path)
    before = schema_of(file)
    for command in (["create", "rene"], ["revoke", "rene"], ["list"]):
        done = bewley("keys", *command, "--data-dir", tmp_path)
        assert done.returncode == 0, done.stderr
    assert "revoked  rene" in done.stdout
    assert schema_of(file) == before < REVISION


@costly
def test_migrate_waits_for_the_service_to_stop_and_copies_the_database_first(tmp_path):
    file = released_database("0.2.0", tmp_path)
    before = rows_of(file)
    with only_service_in(tmp_path, ""):
        refused = bewley("migrate", "--data-dir", tmp_path)
    assert (refused.returncode, schema_of(file)) == (3, 2)
    assert "Stop it first" in " ".join(refused.stderr.split())

    first, second = (bewley("migrate", "--data-dir", tmp_path) for _ in range(2))
    (copy,) = tmp_path.glob("bewley-schema-2-*.sqlite")
    assert (copy.name in first.stderr, second.stderr) == (True, "")
    assert (rows_of(copy), schema_of(file)) == (before, REVISION)
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600


@costly
def test_a_sweep_half_done_by_a_release_is_computed_anew(tmp_path):
    """That release had two chunks of one cell each, and had finished the first."""
    file = released_database("0.2.0", tmp_path)
    spec = {"kind": "sweep", "job": QUICK_JOB, "vary": {"model.borrowing_limit": [2, 4]}}
    progress = {"stage": "1 of 2 done", "fraction": 0.5, "completed": 1, "total": 2}
    with closing(sqlite3.connect(file)) as old, old:
        job_id, number, owner = old.execute(
            "UPDATE jobs SET kind = 'sweep', status = 'running', spec = ?, progress = ? "
            "WHERE status = 'queued' RETURNING id, number, owner",
            (json.dumps(spec), json.dumps(progress)),
        ).fetchone()
        old.execute("UPDATE tasks SET status = 'waiting'")
        old.executemany(
            "INSERT INTO tasks (job_id, job_number, owner, priority, size, number, status, "
            "attempts, output) VALUES (?, ?, ?, 0, 1, ?, ?, 1, ?)",
            [
                (job_id, number, owner, 0, "done", encode(Table({"interest_rate": [99.0]}))),
                (job_id, number, owner, 1, "running", None),
            ],
        )
    with stacks.start("embedded", tmp_path) as stack:
        key = stack.new_key("olga", "organizer")
        stack.http.headers["Authorization"] = f"Bearer {key}"
        resumed, fresh = stack.job({"id": job_id}, wait=60), stack.post(spec, wait=60)
        rates = [
            stack.http.get(f"/v1/jobs/{job['id']}/tables/results").json()["interest_rate"]
            for job in (resumed, fresh)
        ]
    np.testing.assert_array_equal(*rates)
    assert list(tmp_path.glob("bewley-schema-2-*.sqlite"))

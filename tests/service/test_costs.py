"""What the service reads and writes, counted. Times are in `benchmarks.service_costs`."""

import asyncio
import json
import zipfile
from contextlib import closing, contextmanager
from io import BytesIO
from unittest.mock import patch

import pytest
import sqlalchemy as sa

from api.admission import admit_json
from api.service import Service
from benchmarks.harness.loads import simulation_with_policy
from db import job_rows, jobs, tasks
from db.keys import ANYONE, Viewer
from db.models import Job
from db.sizes import SMALL_BYTES, TooLarge, only_small
from tests.service.support import QUICK_JOB, assert_that_accounts_add_up
from tests.settings import costly
from worker.store import DatabaseStore

ANA = Viewer("ana", is_organizer=False)
OUTCOME = tasks.Outcome(1.0, [])


@contextmanager
def recorded(database):
    statements = []

    def record(connection, cursor, text, values, *_):
        statements.append((text, values))

    sa.event.listen(database.engine, "before_cursor_execute", record)
    yield statements
    sa.event.remove(database.engine, "before_cursor_execute", record)


def steps_of(database, work):
    """How many instructions SQLite runs for it, which no noise can change."""
    steps = []
    with database.read() as session:
        driver = session.connection().connection.driver_connection
    driver.set_progress_handler(lambda: steps.append(1), 1)
    work()
    driver.set_progress_handler(None, 1)
    return len(steps)


def add(session, name, spec=QUICK_JOB, **fields):
    jobs.add(session, Job(id=name, owner="ana", kind="probe", spec=spec, version="", **fields), [])


def test_claims_renewals_and_progress_never_touch_the_spec(backend, tmp_path):
    database, log = backend.database, tmp_path / "bewley.sqlite-wal"
    with database.write() as session:
        add(session, "large", {"text": "x" * 3_000_000})
    database.close()
    with recorded(database) as statements:
        with database.write() as session:
            claim, _ = tasks.claim_next(session)
        for step in range(3):
            with database.write() as session:
                assert tasks.renew(session, claim, step, {"stage": "x" * step, "fraction": 0})
    assert not [text for text, _ in statements if "specs" in text]
    assert 0 < log.stat().st_size < 300_000
    with database.read() as session:
        assert job_rows.by_id(session, "large").spec is None


def test_large_json_is_not_decoded_where_others_wait(backend):
    spec = simulation_with_policy(2 * SMALL_BYTES)
    with only_small(), pytest.raises(TooLarge):
        admit_json(backend, ANA, json.dumps(spec).encode(), None)
    job_id = admit_json(backend, ANA, json.dumps(spec).encode(), None)
    with backend.database.read() as session, only_small(), pytest.raises(TooLarge):
        jobs.find(session, ANA, job_id).spec  # noqa: B018


@costly
def test_a_job_with_a_large_spec_is_served_like_any_other(stack):
    spec = simulation_with_policy(2 * SMALL_BYTES)
    refused = stack.http.post("/v1/jobs", json={**spec, "simulators": []})
    assert [error["field"] for error in refused.json()["errors"]] == ["simulators"]
    job = stack.post(spec, wait=60)
    assert (job["status"], job["spec"]["policy"]["capital"]) == (
        "succeeded",
        spec["policy"]["capital"],
    )
    assert stack.http.get("/v1/jobs?limit=2").json()["items"][0] == job
    path = f"/v1/jobs/{job['id']}"
    assert json.loads(stack.http.get(f"{path}/events").text.split("data: ")[-1]) == job
    bundle = zipfile.ZipFile(BytesIO(stack.http.get(f"{path}/bundle").content))
    assert json.loads(bundle.read("spec.json")) == job["spec"]
    for name, listed in job["tables"].items():
        assert list(stack.http.get(f"{path}/tables/{name}").json()) == listed["columns"]
    for page in ("/jobs", f"/jobs/{job['id']}", "/usage"):
        assert job["id"] in stack.http.get(page).text
    stack.client.delete(job["id"])


def test_another_versions_catalog_is_made_anew_and_then_kept(stack):
    job = stack.post(QUICK_JOB, wait=60)
    older = sa.update(Job).filter_by(id=job["id"]).values(catalog="{}", catalog_version="0.0")
    with stack.database() as database:
        for path in (f"/v1/jobs/{job['id']}", "/v1/jobs?limit=1"):
            with database.write() as session:
                session.execute(older)
            found = stack.http.get(path).json()
            assert found.get("items", [found]) == [job]
            with database.read() as session:
                assert job_rows.by_id(session, job["id"]).catalog_version == job["version"]


def test_posts_and_retention_cost_the_same_however_many_jobs_are_stored(backend):
    database = backend.database

    def costs():
        def look_for_old_jobs():
            with database.write() as session:
                assert not jobs.delete_one_older_than(session, 3600)

        body = json.dumps(QUICK_JOB).encode()
        posting = steps_of(database, lambda: admit_json(backend, ANA, body, None))
        return posting, steps_of(database, look_for_old_jobs)

    def store(first, last):
        with database.write() as session:
            for number in range(first, last):
                add(session, str(number))
                jobs.end(session, jobs.lock(session, str(number)), "cancelled")

    store(0, 3)
    few = costs()
    store(3, 200)
    assert costs() == pytest.approx(few, rel=0.2)
    assert min(few) > 10


@costly
def test_a_sweep_of_over_a_thousand_cells_is_admitted_in_another_process(backend):
    def admitted(limits):
        spec = {"kind": "sweep", "job": QUICK_JOB, "vary": {"model.borrowing_limit": limits}}
        return asyncio.run(service.run(admit_json, ANA, json.dumps(spec).encode(), "once"))

    service = Service(backend, may_be_open=False)
    limits = [2 + cell / 1000 for cell in range(1025)]
    with closing(service.heavy), patch.object(service.heavy, "run", wraps=service.heavy.run) as run:
        job_id = admitted(limits)
        assert admitted(limits) == job_id
    assert run.call_count == 1
    with backend.database.read() as session:
        assert session.scalars(sa.select(Job)).one().progress["total"] == 1025
        assert_that_accounts_add_up(session)


def test_a_job_that_many_cells_name_is_read_once(backend):
    with backend.database.write() as session:
        add(session, "rule", result={"total": 1})
    store = DatabaseStore(backend.database, ANYONE)
    assert store.job("rule").summary == {"total": 1}
    with recorded(backend.database) as statements:
        assert store.job("rule").spec == QUICK_JOB
    assert statements == []

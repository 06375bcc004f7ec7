import os
import signal
import time
from contextlib import ExitStack

import pytest
import sqlalchemy as sa

from benchmarks.harness.fault_run import CHEAP_MIX, SUSPENSIONS, fault_run, kills_of
from benchmarks.harness.stacks import eventually, suspended
from db import jobs, line, tasks
from db.database import now
from db.models import Task
from tests.service.support import needs_servers
from tests.settings import costly
from worker.broker import QUEUE, Broker

PROBE = {"kind": "probe"}


def readiness(stack):
    return stack.http.get("/readyz")


@costly
def test_every_job_ends_once_with_the_undisturbed_result(stack):
    assert list(fault_run(stack, kills_of(stack), jobs_a_round=15)) == kills_of(stack)


@costly
def test_suspensions_lose_and_double_nothing(stack):
    assert list(fault_run(stack, SUSPENSIONS, 60, CHEAP_MIX, seed=1)) == SUSPENSIONS


def test_a_suspended_process_is_replaced_and_its_job_runs_again(stack):
    job = stack.running({**PROBE, "seconds": 600})
    with suspended(stack.processes("worker")[1:]):
        eventually(lambda: stack.job(job)["attempts"] > 1)
        assert stack.post(PROBE, wait=60)["status"] == "succeeded"
    stack.client.cancel(job["id"])


@needs_servers
@pytest.mark.parametrize("is_cancelled", [True, False])
def test_a_worker_suspended_inside_its_renewal_loses_its_lock(stack, is_cancelled):
    if stack.postgres is None:
        pytest.skip("SQLite has no row locks")
    waiters = sa.text("SELECT client_port FROM pg_stat_activity WHERE wait_event_type = 'Lock'")
    job = stack.running({**PROBE, "seconds": 600})
    parent, *children = stack.processes("worker")
    with stack.database() as database, ExitStack() as frozen:
        # The renewal waits for our lock, and gets it only once its process is suspended.
        with database.write(may_take_long=True) as session, database.read() as reading:
            jobs.lock(session, job["id"])
            port = eventually(lambda: reading.scalar(waiters))
            (renewing,) = (c for c in children if port in local_ports(c))
            frozen.enter_context(suspended([parent, renewing]))
        if is_cancelled:
            assert stack.http.post(f"/v1/jobs/{job['id']}/cancel").json()["status"] == "cancelled"
        else:
            eventually(lambda: stack.job(job)["status"] == "queued")
            assert readiness(stack).is_success
    stack.client.cancel(job["id"])
    both = [stack.running({**PROBE, "seconds": 600}) for _ in range(2)]
    assert [stack.client.cancel(job["id"]).status for job in both] == ["cancelled"] * 2


def local_ports(process):
    return [connection.laddr.port for connection in process.net_connections("tcp")]


@needs_servers
def test_a_writer_that_stalls_halfway_through_a_reply_is_ended(stack):
    if stack.postgres is None:
        pytest.skip("SQLite has no row locks")
    job = stack.post(PROBE, wait=60)
    with stack.database() as database, ExitStack() as stalled:
        stalled.enter_context(pytest.raises(sa.exc.DBAPIError))
        session = stalled.enter_context(database.write())
        jobs.lock(session, job["id"])
        # Far more than a socket holds, and never read.
        session.connection().connection.pgconn.send_query(b"SELECT repeat('x', 50000000)")

        def is_free():
            with database.write() as other:
                return jobs.lock(other, job["id"], wait=False) is not None

        database.end_stalled_writers(600)
        assert not is_free()
        eventually(lambda: database.end_stalled_writers(0.5) or is_free(), seconds=60)


@costly
def test_sigterm_to_all_of_a_workers_processes_lets_each_finish(stack):
    chunks = stack.post({"kind": "chunked_probe", "chunks": 2, "seconds": 5})
    with stack.database() as database, database.read() as session:
        eventually(lambda: line.running_count(session) == 2)
    in_the_spare = stack.running({**PROBE, "seconds": 6})
    worker = stack.service.children["worker"]
    try:
        os.killpg(worker.process.pid, signal.SIGTERM)
        assert worker.process.wait(120) == 0
        assert stack.job(chunks)["progress"]["completed"] == 20
        assert stack.job(in_the_spare)["status"] == "succeeded"
    finally:
        worker.start()
    assert stack.job(chunks, wait=60)["attempts"] == 1


@costly
def test_sigquit_stops_a_worker_in_the_middle_of_a_job(stack):
    job, worker = stack.running({**PROBE, "seconds": 600}), stack.service.children["worker"]
    try:
        worker.process.send_signal(signal.SIGQUIT)
        worker.process.wait(120)
        eventually(lambda: stack.job(job)["status"] == "queued")
    finally:
        stack.client.cancel(job["id"])
        worker.start()


@costly
def test_a_worker_that_cannot_go_on_says_so_by_its_exit_code(stack):
    worker = stack.service.children["worker"]
    try:
        # To Celery, a message that is no JSON is an unrecoverable error.
        Broker(stack.service.environment["BEWLEY_BROKER_URL"]).redis.lpush(QUEUE, "no JSON")
        assert worker.process.wait(120) == 1
    finally:
        worker.start()


@costly
def test_readiness_fails_while_the_only_worker_drains(stack):
    job, worker = stack.running({**PROBE, "seconds": 600}), stack.service.children["worker"]
    try:
        worker.process.terminate()
        eventually(lambda: "stopping" in readiness(stack).text, seconds=60)
        assert (readiness(stack).status_code, stack.job(job)["status"]) == (503, "running")
    finally:
        stack.client.cancel(job["id"])
        worker.process.wait(120)
        worker.start()
    eventually(lambda: readiness(stack).is_success)


@needs_servers
def test_a_frozen_postgresql_gets_503_and_no_silence(stack):
    if stack.postgres is None:
        pytest.skip("SQLite has no server")
    job = stack.post(PROBE, wait=60)
    with suspended(stack.postgres.processes()):
        assert readiness(stack).json()["detail"] == "The database does not answer."
        assert stack.http.get(f"/v1/jobs/{job['id']}").status_code == 503
    eventually(lambda: readiness(stack).is_success)


@needs_servers
def test_an_outage_longer_than_the_lease_restarts_no_healthy_job(stack):
    if stack.postgres is None:
        pytest.skip("SQLite has no server")
    busy = [stack.running({**PROBE, "seconds": 600}) for _ in range(2)]
    renewals = sa.select(sa.func.min(Task.renewed_at)).where(Task.status == "running")
    with stack.without("postgres"):
        time.sleep(2 * float(stack.service.environment["BEWLEY_LEASE_SECONDS"]))
        held_back = ExitStack()
        held_back.enter_context(suspended(stack.processes("worker")))
    with stack.database() as database:
        # The worst case of the race: a sweep comes before any renewal can.
        with held_back:
            with database.read() as session:
                back_at, silent = now(session), tasks.silent_claims(session)
            for claim in silent:
                with database.write() as session:
                    assert not tasks.take_back(session, claim, lease=60)
        with database.read() as session:
            eventually(lambda: session.scalar(renewals) > back_at)
    assert [stack.client.cancel(job["id"]).document["attempts"] for job in busy] == [1, 1]


@costly
def test_a_job_that_kills_its_worker_fails_after_three_attempts_and_harms_no_other(stack):
    bystander = stack.running({**PROBE, "seconds": 4})
    killer = stack.post({**PROBE, "behavior": "kill_worker"}, wait=60)
    assert (killer["error"]["code"], killer["attempts"]) == ("worker_lost", 3)
    assert (stack.job(bystander, wait=60)["status"], stack.job(bystander)["attempts"]) == (
        "succeeded",
        1,
    )


def test_a_killed_worker_costs_one_chunk(stack):
    job = stack.running({"kind": "chunked_probe", "chunks": 12, "seconds": 0.4})
    eventually(lambda: stack.job(job)["progress"]["completed"] >= 60)
    before = {process.pid for process in stack.processes("worker")}
    with stack.without("worker"):
        finished = stack.job(job)["progress"]["completed"] // 10
    table = stack.client.wait(job["id"]).table("chunks")
    assert table["index"].tolist() == list(range(12))
    assert sum(process in before for process in table["process"]) == finished


def test_busy_workers_go_on_after_the_broker_was_away_as_they_finished(stack):
    busy = [stack.running({**PROBE, "seconds": 2}) for _ in range(2)]
    with stack.without("broker"):
        assert [stack.job(job, wait=60)["status"] for job in busy] == ["succeeded"] * 2
    assert stack.post(PROBE, wait=60)["status"] == "succeeded"


@costly
def test_readiness_sees_a_dead_worker_and_a_dead_broker(stack):
    with stack.without("worker"):
        eventually(lambda: "No worker" in readiness(stack).text)
        assert stack.http.get("/healthz").status_code == 200
    eventually(lambda: readiness(stack).is_success)
    with stack.without("broker"):
        assert (readiness(stack).status_code, readiness(stack).json()["detail"]) == (
            503,
            "The broker is unreachable.",
        )
        accepted = stack.post(PROBE)
    assert stack.job(accepted, wait=60)["status"] == "succeeded"

"""The rules of claims, on a real database but with the workers played by the test."""

import random

import pytest
import sqlalchemy as sa

from db import cache, jobs, line, tables, tasks, uploads
from db.keys import ANYONE
from db.models import ACTIVE, Job, Task, Upload
from tests.service.support import assert_that_accounts_add_up

EXPIRED, LONG = -1, 600
OUTCOME = tasks.Outcome(1.0, [])


@pytest.fixture
def write(backend):
    database = backend.database

    def write(change, *arguments):
        with database.write() as session:
            return change(session, *arguments)

    write(jobs.add, Job(id="a", owner="", kind="probe", spec={}, version="1"), [])
    return write


def fall_silent(session):
    session.execute(sa.update(Task).values(renewed_at=0))


def place_of(session, name):
    job = jobs.find(session, ANYONE, name)
    return line.Line.read(session).place_of(job.owner, job.number, job.in_background)


def test_a_task_is_claimed_once(write):
    assert write(tasks.claim_next) is not None
    assert write(tasks.claim_next) is None
    assert write(tasks.silent_claims) == []


def test_a_worker_that_wakes_after_its_lease_changes_nothing(write):
    stale, _ = write(tasks.claim_next)
    write(fall_silent)
    assert write(tasks.take_back, stale, EXPIRED)
    current, _ = write(tasks.claim_next)
    assert not write(tasks.renew, stale, 1.0, None)
    write(tasks.succeed, stale, OUTCOME, {"result": {"by": "stale"}}, {"stale": b"1"})
    write(tasks.succeed, current, OUTCOME, {"result": {"by": "current"}}, {"current": b"1"})
    write(tasks.fail, stale, OUTCOME, "late", "Too late.")
    job = write(jobs.find, ANYONE, "a")
    assert (job.status, job.result, job.attempts) == ("succeeded", {"by": "current"}, 2)
    assert list(write(tables.get_all, "a")) == ["current"]


def test_a_lease_runs_only_from_when_a_sweeper_notices_the_silence(write):
    """However long the database was away, the sweeper may come back before the renewals do."""
    claim, _ = write(tasks.claim_next)
    write(fall_silent)
    assert write(tasks.silent_claims) == [claim]
    assert not write(tasks.take_back, claim, LONG)
    assert write(tasks.silent_claims) == []
    assert not write(tasks.take_back, claim, EXPIRED)


def test_a_lease_renewed_at_the_last_moment_is_not_taken_back(write):
    claim, _ = write(tasks.claim_next)
    write(lambda session: session.execute(sa.update(Task).values(renewed_at=0, lease_until=0)))
    assert write(tasks.silent_claims) == [claim]
    assert write(tasks.renew, claim, 1.0, None)
    assert not write(tasks.take_back, claim, EXPIRED)


def test_a_reference_has_one_builder_for_as_long_as_that_job_runs(write):
    claim, _ = write(tasks.claim_next)
    assert write(cache.take_turn, "reference", "a")
    assert not write(cache.take_turn, "reference", "b")
    write(fall_silent)
    assert write(tasks.take_back, claim, EXPIRED)
    assert write(cache.take_turn, "reference", "b")


def queue(write, owner, count, chunks=(), **fields):
    for number in range(count):
        job = Job(id=f"{owner}{number}", owner=owner, kind="probe", spec={}, version="1", **fields)
        write(jobs.add, job, chunks)


def test_owners_take_turns_in_the_order_that_their_places_promise(write):
    for owner, count in (("ana", 3), ("ben", 1), ("cy", 2)):
        queue(write, owner, count)
    queue(write, "baseline", 1, in_background=True)
    expected = ["a", "ana0", "ben0", "cy0", "ana1", "cy1", "ana2", "baseline0"]
    places = [write(place_of, name) for name in expected]
    assert places == list(range(1, 9))
    for name in expected:
        claim, _ = write(tasks.claim_next)
        assert claim.job_id == name
        write(tasks.succeed, claim, OUTCOME, {}, {})


def test_a_job_queued_since_the_line_was_read_joins_it(write):
    earlier = write(line.Line.read)
    assert [earlier.place_of("", number, False) for number in (2, 3, 2, 1)] == [2, 3, 2, 1]


def test_a_job_started_over_keeps_no_chunk_and_no_claim_of_the_other_version(write):
    write(tasks.claim_next)
    queue(write, "ana", 1, chunks=[2, 2, 2])
    done, running, finder = (write(tasks.claim_next)[0] for _ in range(3))
    write(tasks.finish_chunk, done, OUTCOME, b"old")
    write(tasks.start_over, finder, [3, 3], "2")
    again = [write(tasks.claim_next)[0] for _ in range(2)]
    write(tasks.finish_chunk, running, OUTCOME, b"old")
    for claim in again:
        write(tasks.finish_chunk, claim, OUTCOME, b"new")
    assert [chunk.output for chunk in write(tasks.finished_chunks, "ana0")] == [b"new", b"new"]
    write(tasks.succeed, write(tasks.claim_next)[0], OUTCOME, {}, {})
    # The dropped chunk's second, the two new ones', and the last task's.
    assert write(jobs.find, ANYONE, "ana0").compute_seconds == 4


def test_two_versions_do_not_start_a_job_over_for_ever(write):
    for version in "2121":
        write(tasks.start_over, write(tasks.claim_next)[0], [1], version)
    assert "keep taking this job" in write(jobs.find, ANYONE, "a").error["message"]


def test_accounts_add_up_after_any_sequence_of_changes(write):
    draw = random.Random(0)

    def any_of(session, model, *conditions):
        found = session.scalars(sa.select(model).where(*conditions).order_by(model.id)).all()
        return draw.sample(found, min(len(found), 1))

    def change(session, name):
        owner, size = draw.choice(["ana", "ben"]), draw.randrange(1, 1000)
        match draw.randrange(10):
            case 0 | 1 | 2:
                sizes = {"stored_bytes": size, "reserved_bytes": draw.randrange(99)}
                jobs.add(
                    session, Job(id=name, owner=owner, kind="", spec={}, version="", **sizes), []
                )
            case 3:
                uploads.add(session, Upload(id=name, owner=owner, stored_bytes=size, tables={}), {})
            case 4 if claimed := tasks.claim_next(session):
                tasks.succeed(session, claimed[0], OUTCOME, {}, {"table": bytes(size)})
            case 5 if claimed := tasks.claim_next(session):
                code = draw.choice(["no_solution", "storage_full"])
                tasks.fail(session, claimed[0], OUTCOME, code, "")
            case 6:
                for job in any_of(session, Job, Job.status.in_(ACTIVE)):
                    jobs.end(session, job, "cancelled")
            case 7:
                for job in any_of(session, Job):
                    jobs.delete(session, job)
            case 8:
                for upload in any_of(session, Upload):
                    holder = cache.holder(name, upload.id)
                    cache.put(session, holder, {"table": bytes(size)}, [upload.id])
            case 9:
                for upload in any_of(session, Upload):
                    uploads.delete(session, Upload.id == upload.id)

    for step in range(200):
        write(change, f"{step:020}")
        write(assert_that_accounts_add_up)


def test_long_tasks_win_their_owner_no_more_than_a_share_of_the_workers(write):
    write(tasks.claim_next)
    queue(write, "slow", 20)
    queue(write, "quick", 1, chunks=[1] * 50)
    running = [write(tasks.claim_next)[0] for _ in range(4)]
    for _ in range(20):
        done = next(claim for claim in running if claim.job_id == "quick0")
        write(tasks.finish_chunk, done, OUTCOME, b"")
        running[running.index(done)] = write(tasks.claim_next)[0]
    assert sorted(claim.job_id for claim in running) == ["quick0", "quick0", "slow0", "slow1"]

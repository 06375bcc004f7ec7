"""The life of a task: claimed by one worker, leased while it runs, and ended exactly once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Session, undefer

from db import jobs, tables
from db.database import now
from db.models import FINAL, Job, Task

MOST_ATTEMPTS = 3

SERVICE_FAULTS = ("worker_lost", "internal_error", "storage_full")
"""Error codes for which the user is not to blame, so the job does not count toward a quota."""


@dataclass(frozen=True)
class Claim:
    """One attempt at a task. Whatever it writes counts only while it is the current one."""

    job_id: str
    number: int
    attempt: int


@dataclass(frozen=True)
class Outcome:
    """What an attempt produced."""

    seconds: float
    warnings: list[dict[str, str]]


def claim(session: Session, job_id: str, number: int, lease: float) -> tuple[Claim, Job] | None:
    """None if the task is not waiting to run: a second delivery, or a job that has ended."""
    job = jobs.lock(session, job_id)
    task = session.get(Task, (job_id, number))
    if job is None or task is None or task.status != "queued":
        return None
    moment = now(session)
    task.status, task.attempts, task.lease_until = "running", task.attempts + 1, moment + lease
    job.status, job.attempts = "running", max(job.attempts, task.attempts)
    job.started_at = job.started_at or moment
    return Claim(job_id, number, task.attempts), job


def renew(session: Session, claim: Claim, lease: float, progress: dict[str, Any] | None) -> bool:
    """False once the claim is lost: the job was cancelled, deleted or given to another."""
    if (held := _held(session, claim)) is None:
        return False
    job, task = held
    task.lease_until = now(session) + lease
    if progress is not None and claim.number == FINAL and "total" not in (job.progress or {}):
        job.progress = progress
    return True


def finish_chunk(session: Session, claim: Claim, outcome: Outcome, output: bytes) -> Task | None:
    """Store a chunk. Returns the job's final task, to publish, if this was the last."""
    if (held := _held(session, claim)) is None:
        return None
    job, task = held
    task.status, task.output = "done", output
    task.seconds, task.warnings = outcome.seconds, outcome.warnings
    total, completed = (job.progress or {})["total"], (job.progress or {})["completed"] + task.size
    elapsed = now(session) - (job.started_at or 0)
    job.progress = {
        "stage": f"{completed:,} of {total:,} done",
        "fraction": completed / total,
        "completed": completed,
        "total": total,
        "seconds_left": elapsed * (total - completed) / completed,
    }
    if completed < total:
        return None
    final = session.get_one(Task, (job.id, FINAL))
    final.status, final.published_at = "queued", now(session)
    return final


def finished_chunks(session: Session, job_id: str) -> list[Task]:
    query = sa.select(Task).where(Task.job_id == job_id, Task.status == "done")
    return list(session.scalars(query.options(undefer(Task.output)).order_by(Task.number)))


def succeed(
    session: Session,
    claim: Claim,
    outcome: Outcome,
    fields: Mapping[str, Any],
    data: Mapping[str, bytes],
) -> None:
    """Store the job's result columns and tables together with its final status."""
    if (held := _held(session, claim)) is None:
        return
    job, task = held
    task.seconds, job.warnings = outcome.seconds, outcome.warnings
    for name, value in fields.items():
        setattr(job, name, value)
    job.progress = {**(job.progress or {}), "stage": "Done", "fraction": 1.0}
    job.stored_bytes += sum(map(len, data.values()))
    tables.put(session, job.id, data)
    jobs.end(session, job, "succeeded")


def fail(session: Session, claim: Claim, outcome: Outcome, code: str, message: str) -> None:
    if (held := _held(session, claim)) is not None:
        job, task = held
        task.seconds, job.warnings = outcome.seconds, outcome.warnings
        _fail(session, job, code, message)


def expired_claims(session: Session) -> list[Claim]:
    expired = sa.select(Task).where(Task.status == "running", Task.lease_until < now(session))
    return [Claim(task.job_id, task.number, task.attempts) for task in session.scalars(expired)]


def take_back(session: Session, claim: Claim) -> Task | None:
    """Requeue and return a task whose lease ran out, or after three attempts fail its job."""
    held = _held(session, claim)
    if held is None or (held[1].lease_until or 0) >= now(session):
        return None
    job, task = held
    if task.attempts < MOST_ATTEMPTS:
        _requeue(session, job, task)
        return task
    message = (
        f"The worker stopped while running this job, {MOST_ATTEMPTS} times over. The job may need "
        "more memory than the worker has. Try smaller grids, and tell the service's operator."
    )
    _fail(session, job, "worker_lost", message)
    return None


def release_all(session: Session) -> None:
    """Requeue what was running, without counting the attempt. Only when no worker is alive."""
    for task in session.scalars(sa.select(Task).where(Task.status == "running")).all():
        task.attempts -= 1
        _requeue(session, session.scalars(sa.select(Job).filter_by(id=task.job_id)).one(), task)


def unclaimed(session: Session, queue: str, seconds: float) -> list[Task]:
    """Tasks published more than `seconds` ago that no worker has taken, oldest job first."""
    waiting = (
        Task.status == "queued",
        Task.queue == queue,
        Task.published_at < now(session) - seconds,
    )
    return list(
        session.scalars(sa.select(Task).join(Job).where(*waiting).order_by(Job.number, Task.number))
    )


def first_single_job(session: Session) -> str | None:
    waiting = Task.status == "queued", Task.queue == jobs.QUEUES[0], Task.number == FINAL
    return session.scalar(
        sa.select(Job.id).join(Task).where(*waiting).order_by(Job.number).limit(1)
    )


def mark_published(session: Session, job_id: str, numbers: list[int]) -> None:
    if jobs.lock(session, job_id):
        these = Task.job_id == job_id, Task.number.in_(numbers)
        session.execute(sa.update(Task).where(*these).values(published_at=now(session)))


def _held(session: Session, claim: Claim) -> tuple[Job, Task] | None:
    job = jobs.lock(session, claim.job_id)
    task = session.get(Task, (claim.job_id, claim.number))
    if job is None or task is None or (task.status, task.attempts) != ("running", claim.attempt):
        return None
    return job, task


def _requeue(session: Session, job: Job, task: Task) -> None:
    task.status, task.lease_until, task.published_at = "queued", None, now(session)
    if "total" not in (job.progress or {}):
        job.status, job.progress = "queued", {"stage": "Queued again", "fraction": 0}


def _fail(session: Session, job: Job, code: str, message: str) -> None:
    if code in SERVICE_FAULTS:
        job.stored_bytes = 0
    jobs.end(session, job, "failed", {"code": code, "message": message})

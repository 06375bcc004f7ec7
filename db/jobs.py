"""Jobs as their owners see them. What workers do to them is in `tasks`."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Session, defer

from db import tables, uploads
from db.database import now
from db.keys import Viewer
from db.models import ACTIVE, FINAL, Job, Task, Upload

QUEUES = ("jobs", "chunks", "background")
"""In the order in which a free worker looks at them."""

# A fan-out's first chunks go with the single jobs, so a small one does not wait for a large one.
_URGENT_CHUNKS = 2

# Every poll runs one of these, and building a query takes longer than running it.
_ANY_JOB = sa.select(Job).where(Job.id == sa.bindparam("id"))
_SEEN_JOB = _ANY_JOB.where((Job.owner == sa.bindparam("owner")) | Job.is_public)


def add(session: Session, job: Job, chunk_sizes: Sequence[int]) -> list[Task]:
    """Store a new job, and return the tasks to publish once that is committed."""
    job.created_at = now(session)
    if chunk_sizes:
        job.progress = {"stage": "Queued", "fraction": 0, "completed": 0, "total": sum(chunk_sizes)}
    session.add(job)
    session.flush()

    def task(number: int, status: str, size: int = 0) -> Task:
        queue = "background" if job.in_background else QUEUES[number >= _URGENT_CHUNKS]
        return Task(
            job_id=job.id,
            number=number,
            queue=queue,
            status=status,
            size=size,
            published_at=job.created_at,
        )

    chunks = [task(number, "queued", size) for number, size in enumerate(chunk_sizes)]
    final = task(FINAL, "waiting" if chunks else "queued")
    session.add_all([*chunks, final])
    return chunks or [final]


def find(session: Session, viewer: Viewer, job_id: str) -> Job | None:
    return session.scalar(
        _ANY_JOB if viewer.is_organizer else _SEEN_JOB, {"id": job_id, "owner": viewer.name}
    )


def lock(session: Session, job_id: str, *conditions: sa.ColumnElement[bool]) -> Job | None:
    """Every change to a job or its tasks begins here, so that changes take turns."""
    return session.scalar(sa.select(Job).where(Job.id == job_id, *conditions).with_for_update())


def with_idempotency_key(session: Session, owner: str, key: str) -> Job | None:
    return session.scalar(sa.select(Job).where(Job.owner == owner, Job.idempotency_key == key))


def newest(
    session: Session,
    viewer: Viewer,
    filters: Mapping[str, str | None],
    before: int | None,
    limit: int,
) -> list[Job]:
    equal = {name: value for name, value in filters.items() if value is not None}
    query = sa.select(Job).filter_by(**equal).where(viewer.owns(Job))
    if before is not None:
        query = query.where(Job.number < before)
    return list(session.scalars(query.order_by(Job.number.desc()).limit(limit)))


def on_board(session: Session, viewer: Viewer, dataset: str) -> list[Job]:
    query = sa.select(Job).where(Job.board == dataset, viewer.sees(Job))
    return list(session.scalars(query.options(defer(Job.figures)).order_by(Job.number)))


def place_in_line(session: Session, job: Job) -> int | None:
    """1 for the next job to start."""
    if job.status != "queued":
        return None
    earlier, urgent = Job.number < job.number, ~Job.in_background
    ahead = earlier | urgent if job.in_background else earlier & urgent
    return 1 + _count(session, Job.status == "queued", ahead)


def active_count(session: Session, owner: str) -> int:
    return _count(session, Job.status.in_(ACTIVE), Job.owner == owner, ~Job.in_background)


def stored_bytes(session: Session, owner: str) -> int:
    totals = (sa.select(sa.func.sum(m.stored_bytes)).where(m.owner == owner) for m in (Job, Upload))
    return sum(int(session.scalar(total) or 0) for total in totals)


def counts_by_status(session: Session) -> dict[str, int]:
    counts = session.execute(sa.select(Job.status, sa.func.count()).group_by(Job.status))
    return {status: count for status, count in counts}  # noqa: C416


def oldest_wait(session: Session) -> float:
    created = session.scalar(sa.select(sa.func.min(Job.created_at)).where(Job.status == "queued"))
    return 0 if created is None else now(session) - created


def end(session: Session, job: Job, status: str, error: dict[str, Any] | None = None) -> None:
    """Give a locked, active job its final status. With its tasks gone, no worker can change it."""
    spent = session.scalar(sa.select(sa.func.sum(Task.seconds)).where(Task.job_id == job.id))
    job.status, job.error, job.finished_at, job.compute_seconds = status, error, now(session), spent
    session.execute(sa.delete(Task).where(Task.job_id == job.id))


def delete(session: Session, job: Job) -> None:
    tables.drop(session, job.id)
    uploads.delete(session, Upload.job_id == job.id)
    session.delete(job)


def delete_older_than(session: Session, seconds: float, limit: int = 100) -> None:
    """Jobs on a leaderboard are kept."""
    cutoff = now(session) - seconds
    old = sa.select(Job).where(Job.finished_at < cutoff, Job.board.is_(None))
    for job in session.scalars(old.order_by(Job.number).limit(limit).with_for_update()).all():
        delete(session, job)


def _count(session: Session, *conditions: sa.ColumnElement[bool]) -> int:
    return session.scalar(sa.select(sa.func.count()).select_from(Job).where(*conditions)) or 0

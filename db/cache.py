"""Tables that jobs share. Each entry counts toward its dataset or its job, and goes with it."""

from collections.abc import Iterable, Mapping

import sqlalchemy as sa
from sqlalchemy.orm import Session

from db import accounts, tables
from db.database import now
from db.models import Fact, Job, StoredTable, Task, Upload

_PREFIX = "cache/"


def holder(version: str, key: str) -> str:
    return f"{_PREFIX}{version}/{key}"


def take_turn(session: Session, holder: str, job_id: str) -> bool:
    """Whether this job may build the entry, which no other then may for as long as it runs.

    Of two who ask at the very same time on PostgreSQL, one gets an IntegrityError.
    """
    turn = session.get(Fact, holder, with_for_update=True)
    if turn is not None and turn.value != job_id:
        running = sa.exists().where(Task.job_id == turn.value, Task.status == "running")
        if session.scalar(sa.select(running)):
            return False
    session.merge(Fact(name=holder, value=job_id))
    return True


def end_turn(session: Session, holder: str, job_id: str) -> None:
    session.execute(sa.delete(Fact).filter_by(name=holder, value=job_id))


def put(
    session: Session,
    holder: str,
    data: Mapping[str, bytes],
    datasets: Iterable[str],
    payer: str | None = None,
) -> None:
    """With a `payer`, the entry counts toward that job's owner instead, and goes with the job.

    Nothing is kept if the payer, or a dataset that the holder names, was deleted meanwhile.
    """
    named = {dataset for dataset in datasets if dataset in holder}
    sources = session.scalars(sa.select(Upload).where(Upload.id.in_(named)).with_for_update()).all()
    job = session.scalar(sa.select(Job).filter_by(id=payer).with_for_update()) if payer else None
    if len(sources) < len(named) or (payer and job is None):
        return
    tables.put(session, holder, data)
    size = sum(map(len, data.values()))
    if job is not None:
        sources = [
            Upload(
                id=holder,
                owner=job.owner,
                job_id=job.id,
                created_at=now(session),
                stored_bytes=0,
                tables={},
            )
        ]
        session.add_all(sources)
    for source in sources:
        source.stored_bytes += size
        accounts.add_storage(session, source.owner, size)


def forget(session: Session, dataset_id: str) -> None:
    entries = StoredTable.holder.like(f"{_PREFIX}%{dataset_id}%")
    session.execute(sa.delete(StoredTable).where(entries))

"""Tables that jobs share. Those made from a dataset count toward its size, and go with it."""

from collections.abc import Iterable, Mapping

import sqlalchemy as sa
from sqlalchemy.orm import Session

from db import accounts, tables
from db.models import StoredTable, Upload

_PREFIX = "cache/"


def holder(version: str, key: str) -> str:
    return f"{_PREFIX}{version}/{key}"


def put(session: Session, holder: str, data: Mapping[str, bytes], datasets: Iterable[str]) -> None:
    """Nothing is kept if one of the `datasets` that the holder names was deleted meanwhile."""
    named = {dataset for dataset in datasets if dataset in holder}
    sources = session.scalars(sa.select(Upload).where(Upload.id.in_(named)).with_for_update()).all()
    if len(sources) == len(named):
        tables.put(session, holder, data)
        size = sum(map(len, data.values()))
        for source in sources:
            source.stored_bytes += size
            accounts.add_storage(session, source.owner, size)


def forget(session: Session, dataset_id: str) -> None:
    entries = StoredTable.holder.like(f"{_PREFIX}%{dataset_id}%")
    session.execute(sa.delete(StoredTable).where(entries))

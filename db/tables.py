"""Stored tables, as opaque bytes under a holder and a name."""

from collections.abc import Mapping

import sqlalchemy as sa
from sqlalchemy.orm import Session

from db.models import StoredTable

_INSERT = sa.insert(StoredTable)


def put(session: Session, holder: str, tables: Mapping[str, bytes]) -> None:
    if tables:
        rows = [{"holder": holder, "name": name, "data": data} for name, data in tables.items()]
        session.connection().execute(_INSERT, rows)


def get(session: Session, holder: str, name: str) -> bytes | None:
    wanted = (StoredTable.holder == holder) & (StoredTable.name == name)
    return session.scalar(sa.select(StoredTable.data).where(wanted))


def get_all(session: Session, holder: str) -> dict[str, bytes]:
    rows = session.execute(sa.select(StoredTable.name, StoredTable.data).filter_by(holder=holder))
    return {row.name: row.data for row in rows}


def drop(session: Session, holder: str) -> None:
    session.execute(sa.delete(StoredTable).where(StoredTable.holder == holder))

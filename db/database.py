"""Connections and transactions, alike on SQLite and PostgreSQL. Keep one Database per process."""

import secrets
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.orm import Session

UNAVAILABLE = (OperationalError, InterfaceError, PoolTimeout)
"""What a query raises when the database, rather than the query, is at fault."""


class Database:
    def __init__(self, url: str) -> None:
        address = sa.make_url(url)
        if address.drivername in ("postgres", "postgresql"):
            address = address.set(drivername="postgresql+psycopg")
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self.engine = sa.create_engine(
            address,
            pool_size=5,
            max_overflow=-1 if self.is_sqlite else 10,
            pool_timeout=10,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
            connect_args={"timeout": 15} if self.is_sqlite else {"connect_timeout": 3},
        )
        # SQLite's own wait for a writer sleeps in ever longer steps. Threads can do better.
        self._writing: AbstractContextManager[Any] = nullcontext()
        if self.is_sqlite:
            self._writing = threading.Lock()
            sa.event.listen(self.engine, "connect", _prepare_sqlite)

    @contextmanager
    def read(self) -> Iterator[Session]:
        with Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction, committed unless the block raises."""
        with self._writing, Session(self.engine, expire_on_commit=False) as session:
            if self.is_sqlite:
                # A transaction that reads first and writes later fails at once if another writes.
                session.execute(sa.text("BEGIN IMMEDIATE"))
            yield session
            session.commit()


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def now(session: Session) -> float:
    if session.get_bind().dialect.name == "sqlite":
        return session.scalar(sa.text("SELECT (julianday('now') - 2440587.5) * 86400"))
    return float(session.scalar(sa.text("SELECT extract(epoch FROM clock_timestamp())")))


def new_id() -> str:
    return secrets.token_hex(10)


def is_disk_full(error: BaseException) -> bool:
    """SQLite reports a file that may not grow as a failed write."""
    cause = error.orig if isinstance(error, DBAPIError) else None
    in_sqlite = getattr(cause, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
    return in_sqlite or getattr(cause, "sqlstate", "") == "53100"

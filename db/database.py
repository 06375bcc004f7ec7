"""Connections and transactions, alike on SQLite and PostgreSQL. Keep one Database per process."""

import secrets
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, cast

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.orm import Session

from db import json_text, sqlite_files

UNAVAILABLE = (OperationalError, InterfaceError, InternalError, PoolTimeout)
"""What a query raises when the database, rather than the query, is at fault. A session that
PostgreSQL ended for idling is an InternalError."""

IDLE_SECONDS = 5
"""How long a silent process may hold PostgreSQL's locks. Others wait twice that for one."""

_LIMIT_THE_TRANSACTION = sa.text(
    f"SELECT set_config('idle_in_transaction_session_timeout', '{IDLE_SECONDS}s', true), "
    f"set_config('lock_timeout', '{2 * IDLE_SECONDS}s', true), "
    "set_config('application_name', 'bewley: writing', true)"
)
_END_STALLED_WRITERS = sa.text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
    "WHERE datname = current_database() AND application_name = 'bewley: writing' "
    "AND wait_event IN ('ClientRead', 'ClientWrite') "
    "AND query_start < clock_timestamp() - make_interval(secs => :seconds)"
)
_MOST_SHRINKING_STEPS = 25


class Database:
    def __init__(self, url: str, connections: int = 5) -> None:
        """Threads share at most `connections` to PostgreSQL, which allows only so many in all."""
        address = sa.make_url(url)
        if address.drivername in ("postgres", "postgresql"):
            address = address.set(drivername="postgresql+psycopg")
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self.engine = sa.create_engine(
            address,
            pool_size=5 if self.is_sqlite else connections,
            max_overflow=-1 if self.is_sqlite else 0,
            pool_timeout=3 * IDLE_SECONDS,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
            json_serializer=json_text.encode,
            connect_args={"timeout": 15} if self.is_sqlite else {"connect_timeout": 3},
        )
        self._reading = self.engine
        self._writing: AbstractContextManager[Any] = nullcontext()
        self.file = sqlite_files.SqliteFile(path) if (path := sqlite_file(url)) else None
        if self.file:
            self.file.make_private()
        if self.is_sqlite:
            # SQLite's own wait for a writer sleeps in ever longer steps. Threads can do better.
            self._writing = threading.Lock()
            sa.event.listen(self.engine, "connect", sqlite_files.prepare)
        else:
            # Outside a transaction, a reader that stalls holds nothing.
            self._reading = self.engine.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def read(self) -> Iterator[Session]:
        with Session(self._reading) as session:
            yield session

    @contextmanager
    def write(self, may_take_long: bool = False, adds_data: bool = False) -> Iterator[Session]:
        """One transaction, committed unless the block raises. Compute nothing inside it.

        One that `adds_data` is refused while the disk still has room for the others.
        """
        try:
            with self._writing, Session(self.engine, expire_on_commit=False) as session:
                connection = session.connection()
                if self.file:
                    self.file.make_room(_driver_of(connection.connection), adds_data)
                if self.is_sqlite:
                    # One that reads first and writes later fails at once if another writes.
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                elif not may_take_long:
                    connection.execute(_LIMIT_THE_TRANSACTION)
                yield session
                session.commit()
        except DBAPIError as error:
            if self.file and is_disk_full(error):
                # What did not fit still takes up the log.
                with self._upkeep() as driver:
                    sqlite_files.empty_log(driver)
            raise

    def tidy(self) -> None:
        """Give the disk back what SQLite no longer needs, in steps between which others write."""
        if self.file is None:
            return
        for _ in range(_MOST_SHRINKING_STEPS):
            with self._upkeep() as driver:
                if not sqlite_files.can_shrink(driver):
                    break
                self.file.make_room(driver, adds_data=False)
                sqlite_files.shrink(driver)
        if self.file.has_long_log():
            with self._upkeep() as driver:
                sqlite_files.empty_log(driver)
        self.file.keep_reserve()

    def allow_shrinking(self) -> None:
        if self.file:
            with self._upkeep() as driver:
                self.file.make_room(driver, adds_data=False)
                sqlite_files.allow_shrinking(driver)

    @contextmanager
    def _upkeep(self) -> Iterator[sqlite3.Connection]:
        """For what SQLite does outside a transaction. What fails now is done another time."""
        with (
            self._writing,
            closing(self.engine.raw_connection()) as pooled,
            suppress(sqlite3.OperationalError),
        ):
            yield _driver_of(pooled)

    def end_stalled_writers(self, seconds: float) -> None:
        """A process that stops halfway through a large row is not idle, and no timeout ends it."""
        if not self.is_sqlite:
            with self.read() as session:
                session.execute(_END_STALLED_WRITERS, {"seconds": seconds})

    def close(self) -> None:
        """Leaves all of a SQLite database in its one file, whatever became of other processes."""
        if self.file:
            with suppress(*UNAVAILABLE), self.read() as session:
                session.execute(sa.text("PRAGMA wal_checkpoint(TRUNCATE)"))
        self.engine.dispose()


def sqlite_file(url: str) -> Path | None:
    address = sa.make_url(url)
    is_file = address.get_backend_name() == "sqlite" and address.database != ":memory:"
    return Path(address.database) if is_file and address.database else None


def _driver_of(pooled: sa.PoolProxiedConnection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, pooled.driver_connection)


def now(session: Session) -> float:
    if session.get_bind().dialect.name == "sqlite":
        query = "SELECT (julianday('now') - 2440587.5) * 86400"
    else:
        query = "SELECT extract(epoch FROM clock_timestamp())"
    return float(session.connection().exec_driver_sql(query).scalar_one())


def new_id() -> str:
    return secrets.token_hex(10)


def is_disk_full(error: BaseException) -> bool:
    """SQLite reports a file that may not grow as a failed write."""
    cause = error.orig if isinstance(error, DBAPIError) else None
    in_sqlite = getattr(cause, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
    return in_sqlite or getattr(cause, "sqlstate", "") == "53100"

"""The few small reads of every request, from the API's event loop straight to the driver.

A thread, a session and a pool's check each cost more than such a read.
"""

import sqlite3
from collections.abc import Sequence
from typing import Any, Protocol

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import OperationalError

from db.database import Database

Rows = Sequence[Sequence[Any]]
Query = sa.Select[*tuple[Any, ...]]


class Driver(Protocol):
    dialect: sa.Dialect
    """With parameters by position."""
    faults: tuple[type[Exception], ...]

    async def fetch(self, text: str, values: Sequence[Any]) -> Rows: ...

    def close(self) -> None: ...


class Poller:
    """Rows come as the driver gives them, so JSON must be cast to text. Build each query once."""

    def __init__(self, database: Database) -> None:
        self._driver = _driver_for(database)
        self._compiled: dict[Query, tuple[str, list[tuple[str, Any]]]] = {}

    async def rows(self, query: Query, **values: str) -> Rows:
        if query not in self._compiled:
            compiled = query.compile(dialect=self._driver.dialect)
            defaults = [(name, compiled.params[name]) for name in compiled.positiontup or ()]
            self._compiled[query] = str(compiled), defaults
        text, defaults = self._compiled[query]
        try:
            return await self._driver.fetch(text, [values.get(*one) for one in defaults])
        except self._driver.faults as error:
            raise OperationalError(None, None, error) from error

    def close(self) -> None:
        self._driver.close()


def _driver_for(database: Database) -> Driver:
    if database.is_sqlite:
        return _Sqlite(database)
    from db.polling_postgres import Postgres

    return Postgres(database)


class _Sqlite:
    """Its readers never wait."""

    def __init__(self, database: Database) -> None:
        self.dialect: sa.Dialect = sqlite.dialect()
        self.faults: tuple[type[Exception], ...] = (sqlite3.OperationalError,)
        self._connection = database.engine.raw_connection()

    async def fetch(self, text: str, values: Sequence[Any]) -> Rows:
        return self._connection.execute(text, values).fetchall()

    def close(self) -> None:
        self._connection.close()

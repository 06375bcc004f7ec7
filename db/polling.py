"""The few small reads of every request, from the API's event loop straight to the driver.

A thread, a session and a pool's check each cost more than such a read.
"""

import asyncio
import os
import socket
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import OperationalError

from db.database import IDLE_SECONDS, Database

Rows = Sequence[Sequence[Any]]
Query = sa.Select[*tuple[Any, ...]]

CONNECTIONS = 3
"""To PostgreSQL, besides the Database's own."""


class Poller:
    """Rows come as the driver gives them, so JSON must be cast to text. Build each query once."""

    def __init__(self, database: Database) -> None:
        self._driver = _Sqlite(database) if database.is_sqlite else _Postgres(database)
        self._compiled: dict[Query, tuple[str, dict[str, Any]]] = {}

    async def rows(self, query: Query, **values: Any) -> Rows:
        if query not in self._compiled:
            compiled = query.compile(dialect=self._driver.dialect)
            self._compiled[query] = str(compiled), dict(compiled.params or {})
        text, constants = self._compiled[query]
        try:
            return await self._driver.fetch(text, constants | values)
        except self._driver.faults as error:
            raise OperationalError(None, None, error) from error

    async def close(self) -> None:
        await self._driver.close()


class _Sqlite:
    """Its readers never wait."""

    faults = (sqlite3.OperationalError,)

    def __init__(self, database: Database) -> None:
        self.dialect = sqlite.dialect(paramstyle="named")
        self._connection = database.engine.raw_connection()

    async def fetch(self, text: str, values: Mapping[str, Any]) -> Rows:
        return self._connection.execute(text, values).fetchall()

    async def close(self) -> None:
        self._connection.close()


class _Postgres:
    def __init__(self, database: Database) -> None:
        import psycopg

        self.dialect = database.engine.dialect
        self.faults = (psycopg.OperationalError, psycopg.InterfaceError, TimeoutError)
        self._connect = psycopg.AsyncConnection.connect
        _, options = self.dialect.create_connect_args(database.engine.url)
        self._options = {"connect_timeout": 3, **options, "autocommit": True}
        self._idle: list[Any] = []
        self._free = asyncio.Semaphore(CONNECTIONS)

    async def fetch(self, text: str, values: Mapping[str, Any]) -> Rows:
        deadline = asyncio.get_running_loop().time() + IDLE_SECONDS
        async with self._free:
            while True:
                if asyncio.get_running_loop().time() >= deadline:
                    raise TimeoutError(f"No answer in {IDLE_SECONDS} s")
                if not self._idle:
                    connection = await self._connect(**self._options)
                    return await self._fetch_on(connection, text, values, deadline)
                # An idle connection may have died with an earlier server.
                with suppress(*self.faults):
                    return await self._fetch_on(self._idle.pop(), text, values, deadline)

    async def _fetch_on(
        self, connection: Any, text: str, values: Mapping[str, Any], deadline: float
    ) -> Rows:
        # Cancelled, psycopg would wait for the frozen server to confirm it.
        alarm = asyncio.get_running_loop().call_at(deadline, _cut_off, connection)
        try:
            rows = await (await connection.execute(text, values)).fetchall()
        except BaseException:
            await connection.close()
            raise
        finally:
            alarm.cancel()
        self._idle.append(connection)
        return rows

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().close()


def _cut_off(connection: Any) -> None:
    with suppress(OSError), socket.socket(fileno=os.dup(connection.fileno())) as line:
        line.shutdown(socket.SHUT_RDWR)

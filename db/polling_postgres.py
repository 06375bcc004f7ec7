"""Reads of PostgreSQL on one connection, in libpq's pipeline mode.

A round trip costs both sides more than a small read does. So all the reads that arrive during one
share the next, and each gets cheaper as the load grows. psycopg's own cursors would take longer,
and when cancelled they wait for a frozen server.
"""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import psycopg
import sqlalchemy as sa
from psycopg.adapt import Transformer
from psycopg.pq import ConnStatus, ExecStatus
from psycopg.pq.abc import PGresult

from db.database import IDLE_SECONDS, Database

Rows = list[tuple[Any, ...]]

_MOST_AT_ONCE = 50
"""So few always fit in the socket's buffer."""


class _Read(NamedTuple):
    text: str
    values: Sequence[Any]
    answer: asyncio.Future[Rows]


class Postgres:
    def __init__(self, database: Database) -> None:
        self.dialect: sa.Dialect = database.engine.url.get_dialect()(paramstyle="numeric_dollar")  # type: ignore[call-arg]
        self.faults: tuple[type[Exception], ...] = (psycopg.OperationalError, TimeoutError)
        _, self._options = database.engine.dialect.create_connect_args(database.engine.url)
        self._pipeline: _Pipeline | None = None
        self._waiting: list[_Read] = []
        self._sender: asyncio.Task[None] | None = None

    async def fetch(self, text: str, values: Sequence[Any]) -> Rows:
        read = _Read(text, values, asyncio.get_running_loop().create_future())
        self._waiting.append(read)
        if self._sender is None or self._sender.done():
            self._sender = asyncio.create_task(self._send_all())
        return await read.answer

    def close(self) -> None:
        if self._pipeline is not None:
            self._pipeline.close()
        self._pipeline = None

    async def _send_all(self) -> None:
        while self._waiting:
            reads = self._waiting[:_MOST_AT_ONCE]
            try:
                async with asyncio.timeout(IDLE_SECONDS):
                    answers = await self._send(reads)
            except Exception as error:
                self.close()
                failed, self._waiting = self._waiting, []
                for read in failed:
                    if not read.answer.done():
                        read.answer.set_exception(error)
                return
            del self._waiting[: len(reads)]
            for read, rows in zip(reads, answers, strict=True):
                if not read.answer.done():
                    read.answer.set_result(rows)

    async def _send(self, reads: Sequence[_Read]) -> list[Rows]:
        if self._pipeline is not None:
            # The connection may have died with an earlier server.
            with suppress(psycopg.OperationalError):
                return await self._pipeline.send(reads)
            self.close()
        self._pipeline = _Pipeline(await psycopg.AsyncConnection.connect(**self._options))
        return await self._pipeline.send(reads)


class _Pipeline:
    def __init__(self, connection: psycopg.AsyncConnection[Any]) -> None:
        self._libpq = connection.pgconn
        self._transformer = Transformer(connection)
        self._prepared: dict[str, bytes] = {}
        self._has_input = asyncio.Event()
        self._socket: int | None = self._libpq.socket
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._libpq.socket, self._take_input)
        self._libpq.enter_pipeline_mode()

    async def send(self, reads: Sequence[_Read]) -> list[Rows]:
        for text, values, _ in reads:
            if text not in self._prepared:
                self._prepared[text] = b"poll_%d" % len(self._prepared)
                self._libpq.send_prepare(self._prepared[text], text.encode())
            self._libpq.send_query_prepared(self._prepared[text], [str(v).encode() for v in values])
        self._libpq.pipeline_sync()
        answers = []
        while (result := await self._next_result()).status != ExecStatus.PIPELINE_SYNC:
            if result.status == ExecStatus.TUPLES_OK:
                self._transformer.set_pgresult(result)
                answers.append(self._transformer.load_rows(0, result.ntuples, tuple))
            elif result.status != ExecStatus.COMMAND_OK:
                raise psycopg.OperationalError(result.get_error_message())
        return answers

    def close(self) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket)
        self._socket = None
        self._libpq.finish()

    def _take_input(self) -> None:
        try:
            self._libpq.consume_input()
        except psycopg.OperationalError:
            self.close()
        self._has_input.set()

    async def _next_result(self) -> PGresult:
        """libpq ends each query's results with a None."""
        while self._socket is not None:
            if self._libpq.is_busy():
                self._has_input.clear()
                await self._has_input.wait()
            elif (result := self._libpq.get_result()) is not None:
                return result
            elif self._libpq.status != ConnStatus.OK:
                break
        raise psycopg.OperationalError("The connection was lost.")

"""What the routes share, and how they get it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from api.heavy import HeavyWork
from api.news import Newsroom
from db.database import Database
from worker.backend import Backend

Value = TypeVar("Value")


@dataclass(frozen=True)
class Service:
    backend: Backend
    news: Newsroom
    heavy: HeavyWork
    may_be_open: bool
    """Whether it listens on loopback alone, and so works without keys until one exists."""

    @property
    def database(self) -> Database:
        return self.backend.database

    async def look_up(self, query: Callable[[Session], Value]) -> Value:
        """For the few small reads of every poll."""

        def run() -> Value:
            with self.database.read() as session:
                return query(session)

        # SQLite's readers never wait, and a thread would cost more than the read.
        return run() if self.database.is_sqlite else await run_in_threadpool(run)


async def _service(request: Request) -> Service:
    return request.app.state.service


TheService = Annotated[Service, Depends(_service)]

"""What the routes share, and how they get it."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool

from api.heavy import HeavyWork
from api.news import Newsroom
from api.places import Places
from api.request_counts import RequestCounts
from db.database import Database
from db.polling import Poller
from db.sizes import TooLarge, only_small
from worker.backend import Backend

Value = TypeVar("Value")


class Service:
    def __init__(self, backend: Backend, may_be_open: bool) -> None:
        settings = backend.settings
        self.backend = backend
        self.may_be_open = may_be_open
        """Whether it listens on loopback alone, and so works without keys until one exists."""
        self.poller = Poller(backend.database)
        self.places = Places(self.poller)
        self.news = Newsroom(settings.broker_url)
        self.request_counts = RequestCounts(settings.broker_url, settings.quota_requests_per_minute)
        self.heavy = HeavyWork()

    @property
    def database(self) -> Database:
        return self.backend.database

    async def run(self, work: Callable[..., Value], *arguments: Any) -> Value:
        """`work(backend, *arguments)` in a thread, or again in a process if it meets large JSON.

        So it must be safe to begin twice.
        """
        try:
            with only_small():
                return await run_in_threadpool(work, self.backend, *arguments)
        except TooLarge:
            return await self.heavy.run(work, self.backend, *arguments)


async def _service(request: Request) -> Service:
    return request.app.state.service


TheService = Annotated[Service, Depends(_service)]

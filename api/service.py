"""What the routes share, and how they get it."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from api.heavy import HeavyWork
from api.news import News
from db.database import Database
from worker.backend import Backend


@dataclass(frozen=True)
class Service:
    backend: Backend
    news: News
    heavy: HeavyWork
    may_be_open: bool
    """Whether it listens on loopback alone, and so works without keys until one exists."""

    @property
    def database(self) -> Database:
        return self.backend.database


async def _service(request: Request) -> Service:
    return request.app.state.service


TheService = Annotated[Service, Depends(_service)]

"""What every server process holds: the settings, the database and the broker."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from sqlalchemy.orm import Session

from db import line
from db.database import UNAVAILABLE, Database, is_disk_full
from worker.broker import MOST_CALLS, Broker
from worker.settings import Settings

Value = TypeVar("Value")

_PATIENCE_SECONDS = 60

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Backend:
    settings: Settings
    database: Database
    broker: Broker

    @staticmethod
    def connect(settings: Settings, connections: int) -> "Backend":
        database = Database(settings.database_url, connections)
        return Backend(settings, database, Broker(settings.broker_url))

    def __reduce__(self) -> tuple[Any, ...]:
        """In another process it stands for that process's own connections."""
        return _connected, (self.settings.model_dump_json(),)

    def call_workers(self) -> None:
        """After any change that may have left a task waiting. It never fails."""
        with suppress(*UNAVAILABLE):
            with self.database.read() as session:
                waiting = line.waiting(session, MOST_CALLS)
            if waiting.tasks:
                self.broker.call_workers(waiting)

    def write_patiently(self, change: Callable[[Session], Value], adds_data: bool = False) -> Value:
        """Make a change in one transaction, waiting out a restart of the database."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                with self.database.write(adds_data=adds_data) as session:
                    return change(session)
            except UNAVAILABLE as error:
                if is_disk_full(error) or time.monotonic() > deadline:
                    raise
                log.warning("The database is unavailable: %s", error)
                time.sleep(0.5)


@cache
def _connected(settings: str) -> Backend:
    return Backend.connect(Settings.model_validate_json(settings), connections=1)

"""What every server process holds: the settings, the database and the broker."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from sqlalchemy.orm import Session

from db.database import UNAVAILABLE, Database, is_disk_full
from worker.broker import Broker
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
    def connect(settings: Settings) -> "Backend":
        return Backend(settings, Database(settings.database_url), Broker(settings.broker_url))

    def write_patiently(self, change: Callable[[Session], Value]) -> Value:
        """Make a change in one transaction, waiting out a restart of the database."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                with self.database.write() as session:
                    return change(session)
            except UNAVAILABLE as error:
                if is_disk_full(error) or time.monotonic() > deadline:
                    raise
                log.warning("The database is unavailable: %s", error)
                time.sleep(0.5)

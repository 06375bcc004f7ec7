"""Places in line, at a cost that does not grow with the line."""

import asyncio
import time

from db import line
from db.job_rows import JobRow
from db.polling import Poller

_SECONDS_FOR_EACH_JOB = 100e-6
"""How long a reading of the line is used. That is some fifty times what it takes to read."""


class Places:
    def __init__(self, poller: Poller) -> None:
        self._poller = poller
        self._line = line.Line([], [])
        self._good_until = 0.0
        self._reading = asyncio.Lock()

    async def of(self, job: JobRow) -> int | None:
        if job.status != "queued":
            return None
        asked_at = time.monotonic()
        if asked_at >= self._good_until:
            async with self._reading:
                if asked_at >= self._good_until:
                    await self._read()
        return self._line.place_of(job.owner, job.number, job.in_background)

    def forget(self) -> None:
        """After a caller has taken a job out of line, so that their next request shows it."""
        self._good_until = 0.0

    async def _read(self) -> None:
        began = time.monotonic()
        queued = await self._poller.rows(line.QUEUED_JOBS)
        self._line = line.Line(queued, await self._poller.rows(line.HEADS))
        self._good_until = began + _SECONDS_FOR_EACH_JOB * len(queued)

"""The threads beside each worker process. Kernels release the GIL, so these run meanwhile."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from db import tasks
from db.database import UNAVAILABLE
from db.models import FINAL
from worker.attempt import Attempt, time_limit_error
from worker.backend import Backend
from worker.broker import UNREACHABLE
from worker.sweeper import SWEEP_SECONDS, sweep

_TICK_SECONDS, _HEARTBEAT_SECONDS = 0.25, 1

# Compiled code cannot be interrupted. If it has not come back by now, the process is replaced.
_GRACE_SECONDS = 0.9

log = logging.getLogger(__name__)


class Keeper:
    """Renews the lease, stores progress, notices cancellation, shows signs of life, and sweeps.

    Each has a thread of its own, so that a wait for the database is no sign of death.
    """

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.attempt: Attempt | None = None
        self.is_computing = False

    def start_watching(self) -> None:
        _repeat(self._watch, _TICK_SECONDS)

    def start_chores(self, process_name: str) -> None:
        _repeat(partial(self._show_alive, process_name), _HEARTBEAT_SECONDS)
        _repeat(partial(sweep, self.backend), SWEEP_SECONDS)

    def _show_alive(self, process_name: str) -> None:
        with suppress(*UNREACHABLE):
            self.backend.broker.show_alive(process_name)

    def _watch(self) -> None:
        if (attempt := self.attempt) is None or attempt.seconds < _TICK_SECONDS / 2:
            return
        with suppress(*UNAVAILABLE):
            if attempt.lost_at is None:
                self._renew(attempt)
            elif time.monotonic() > attempt.lost_at + _GRACE_SECONDS and self._is_stuck(attempt):
                log.warning(
                    "Replacing a process that would not stop",
                    extra={"job_id": attempt.claim.job_id},
                )
                os._exit(1)

    def _renew(self, attempt: Attempt) -> None:
        claim = attempt.claim
        with self.backend.database.write() as session:
            if attempt.seconds > attempt.limit + _GRACE_SECONDS and self._is_stuck(attempt):
                error = time_limit_error(attempt.limit)
                tasks.fail(
                    session, claim, tasks.Outcome(attempt.seconds, []), error.code, str(error)
                )
                is_held = False
            else:
                is_held = tasks.renew(session, claim, attempt.seconds, attempt.progress)
        if not is_held:
            attempt.lost_at = time.monotonic()
        # A claim also ends when its chunk is stored, which is no news to those who wait.
        if claim.number == FINAL or (not is_held and self._is_stuck(attempt)):
            self.backend.broker.announce(claim.job_id, "moved" if is_held else "may have ended")

    def _is_stuck(self, attempt: Attempt) -> bool:
        return self.is_computing and self.attempt is attempt


def _repeat(work: Callable[[], None], pause: float) -> None:
    def forever() -> None:
        while True:
            try:
                work()
            except Exception:
                log.exception("A worker's housekeeping failed")
            time.sleep(pause)

    threading.Thread(target=forever, daemon=True).start()

"""What the worker's parent does between messages: it keeps its processes ready for small jobs."""

import logging
import mmap
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from billiard.process import current_process
from celery import bootsteps
from celery.concurrency.prefork import TaskPool
from celery.worker import state

from worker.backend import Backend
from worker.spare import Spare

_TICK_SECONDS = 0.2

# Most chunks are over by then, and waiting for one costs less than sharing a core with it.
_LONG_CHUNK_SECONDS = 0.8

log = logging.getLogger(__name__)


class Pool(TaskPool):  # type: ignore[misc]
    def on_start(self) -> None:
        super().on_start()
        # Our processes ignore SIGTERM, which is what Celery would send on a cold shutdown.
        self.terminate_job = lambda pid, _=None: self._pool.terminate_job(pid, signal.SIGKILL)


class ChunkClock:
    """When each process began the chunk that it is running, in memory shared with the parent."""

    def __init__(self, processes: int) -> None:
        self._starts = memoryview(mmap.mmap(-1, 8 * processes)).cast("d")

    @contextmanager
    def timing(self, is_chunk: bool) -> Iterator[None]:
        self._starts[current_process().index] = time.monotonic() if is_chunk else 0
        try:
            yield
        finally:
            self._starts[current_process().index] = 0

    def longest(self) -> float:
        return max((time.monotonic() - start for start in self._starts if start), default=0)


class PoolTender(bootsteps.StartStopStep):  # type: ignore[misc]
    """Replaces dead and suspended processes, and starts the spare one beside long chunks."""

    requires = ("celery.worker.components:Pool",)

    def __init__(
        self, worker: Any, backend: Backend, clock: ChunkClock, errand: Callable[[], None], **_: Any
    ) -> None:
        self.backend, self.clock, self.spare = backend, clock, Spare(errand)
        self._suspended_at: dict[int, float] = {}

    def register_with_event_loop(self, worker: Any, hub: Any) -> None:
        # In a container, the last worker had the same name.
        self.backend.broker.show_draining(False)
        hub.call_repeatedly(_TICK_SECONDS, self._tend, worker)

    def _tend(self, worker: Any) -> None:
        # Timers go on while a stopping worker waits for its last jobs.
        if worker.blueprint.state != bootsteps.RUN:
            self.backend.broker.show_draining(True)
            return
        self._kill_the_suspended([*worker.pool.info["processes"], *self.spare.pids()])
        # Celery may look for a dead process just before it can be reaped, and then not for 5 s.
        worker.pool.maintain_pool()
        is_held_up = (
            len(state.active_requests) >= worker.concurrency
            and self.clock.longest() > _LONG_CHUNK_SECONDS
        )
        if is_held_up and not self.spare.pids() and self.backend.broker.take_call_for_a_spare():
            self.spare.start()

    def close(self, worker: Any) -> None:
        self.backend.broker.show_draining(True)

    def stop(self, worker: Any) -> None:
        if not state.should_terminate:
            self.spare.wait()

    def _kill_the_suspended(self, pids: list[int]) -> None:
        """After a lease its task is another's, and on SQLite it may hold the only write lock."""
        moment = time.monotonic()
        self._suspended_at = {
            pid: self._suspended_at.get(pid, moment) for pid in pids if _is_suspended(pid)
        }
        for pid, since in self._suspended_at.items():
            if moment - since > self.backend.settings.lease_seconds:
                log.warning("Replacing a suspended process")
                os.kill(pid, signal.SIGKILL)


def _is_suspended(pid: int) -> bool:
    # macOS has no waitid before Python 3.13.
    with suppress(ChildProcessError, AttributeError):
        return os.waitid(os.P_PID, pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    return False

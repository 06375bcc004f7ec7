"""What the worker's parent does between messages: it keeps its processes ready for small jobs."""

import time
from typing import Any

from celery import bootsteps
from celery.worker import state

from db.jobs import QUEUES
from db.models import FINAL

SPARE_TASK_NAME = "bewley.run_waiting_job"

_TICK_SECONDS = 0.2

# Most chunks are over by then, and waiting for one costs less than sharing a core with it.
_LONG_CHUNK_SECONDS = 0.8


class PoolTender(bootsteps.StartStopStep):  # type: ignore[misc]
    """Replaces dead processes at once, and lets one more run single jobs beside long chunks.

    The spare process never takes from the broker, where it might be handed a chunk itself. It is
    forked when first needed.
    """

    def __init__(self, worker: Any, **_: Any) -> None:
        self.processes = worker.concurrency
        self.run_waiting_job = worker.app.tasks[SPARE_TASK_NAME]
        self.errand: Any = None

    def register_with_event_loop(self, worker: Any, hub: Any) -> None:
        hub.call_repeatedly(_TICK_SECONDS, self._tend, worker.pool)

    def _tend(self, pool: Any) -> None:
        needs_spare = self._is_held_up() and (self.errand is None or self.errand.ready())
        if needs_spare and pool.num_processes == self.processes:
            pool.grow(1)
        # Celery may look for a dead process just before it can be reaped, and then not for 5 s.
        pool.maintain_pool()
        if needs_spare:
            task = self.run_waiting_job
            self.errand = pool.apply_async(task, timeout=task.time_limit)

    def _is_held_up(self) -> bool:
        running = list(state.active_requests)
        return len(running) >= self.processes and any(map(_is_long_chunk, running))


def _is_long_chunk(request: Any) -> bool:
    """Work in the background counts as one, since nobody is waiting for it."""
    is_bulk = request.args[1] != FINAL or request.delivery_info["routing_key"] != QUEUES[0]
    return is_bulk and time.time() - request.time_start > _LONG_CHUNK_SECONDS

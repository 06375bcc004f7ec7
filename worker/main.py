"""The Celery worker: one parent that holds the compiled kernels, and processes forked from it."""

import gc
import logging
import os
import signal
import socket
import warnings
from functools import partial
from typing import Any

from billiard.process import current_process
from celery import signals
from celery.exceptions import SecurityWarning
from kombu.transport import virtual

from compute.kinds import KINDS
from compute.warm_up import STAGES, is_compiled, warm_up
from db.models import FINAL
from db.schema import check_schema
from worker.backend import Backend
from worker.broker import QUEUE, TASK_NAME
from worker.keeper import Keeper
from worker.pool import ChunkClock, Pool, PoolTender
from worker.runner import claim_next, run_task
from worker.settings import Settings
from worker.spare import run_single_job

log = logging.getLogger(__name__)


def run_worker(settings: Settings, processes: int) -> int:
    """Returns the exit code."""
    # The processes inherit what is loaded here. A job that needs another kernel compiles it.
    for kind in KINDS.values():
        kind.solver()
    for stage in filter(is_compiled, STAGES):
        warm_up(stage)
    backend = Backend.connect(settings, connections=1)
    check_schema(backend.database)
    # Connections must not cross the fork, and what is loaded by now need not be copied by it.
    backend.database.engine.dispose()
    gc.freeze()
    gc.enable()
    # On a machine shared with the API, a status poll goes before a solver.
    os.nice(10)
    keeper, clock, app = Keeper(backend), ChunkClock(processes), backend.broker.celery

    def take_work() -> None:
        if claimed := claim_next(backend):
            claim, job = claimed
            # Work in the background counts as a chunk, since nobody is waiting for it.
            with clock.timing(is_chunk=claim.number != FINAL or job.in_background):
                run_task(backend, keeper, claim, job)

    def start_keeper(**_: Any) -> None:
        # systemd sends SIGTERM to every process. The parent lets them finish, then ends them.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        keeper.start_watching()
        keeper.start_chores(f"{os.getppid()}-{current_process().index}")

    app.task(take_work, name=TASK_NAME, time_limit=settings.max_job_seconds + 120)
    app.steps["worker"].add(PoolTender)
    signals.worker_process_init.connect(start_keeper, weak=False)
    # With a receiver for this signal, Celery leaves our logging alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # Messages are JSON, so there is no pickle for Celery's warning about root to fear.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    # The sweeper calls again. Kombu's own attempt, with the broker away, only litters /tmp.
    virtual.QoS.restore_at_shutdown = False
    worker = app.Worker(
        hostname=f"bewley-{os.getpid()}@{socket.gethostname()}",
        concurrency=processes,
        pool_cls=Pool,
        queues=[QUEUE],
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
        backend=backend,
        clock=clock,
        errand=partial(run_single_job, backend, keeper),
    )
    log.info("Ready for jobs")
    try:
        worker.start()
    finally:
        backend.database.close()
    return worker.exitcode or 0

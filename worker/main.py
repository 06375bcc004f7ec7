"""The Celery worker: one parent that holds the compiled kernels, and processes forked from it."""

import gc
import logging
import os
import socket
import warnings
from typing import Any

from billiard.process import current_process
from celery import signals
from celery.exceptions import SecurityWarning
from kombu.transport import virtual

from compute.warm_up import WARM_UP_JOBS, is_compiled, warm_up
from db.jobs import QUEUES
from db.schema import check_schema
from worker.backend import Backend
from worker.broker import TASK_NAME
from worker.keeper import Keeper
from worker.pool import SPARE_TASK_NAME, PoolTender
from worker.runner import run_task, run_waiting_job
from worker.settings import Settings

log = logging.getLogger(__name__)


def run_worker(settings: Settings, processes: int) -> None:
    if not all(map(is_compiled, WARM_UP_JOBS)):
        log.warning("Compiling the kernels. This happens once, and takes about a minute.")
    for group in WARM_UP_JOBS:
        warm_up(group)
    backend = Backend.connect(settings)
    check_schema(backend.database)
    # Connections must not cross the fork, and what is loaded by now need not be copied by it.
    backend.database.engine.dispose()
    gc.freeze()
    gc.enable()
    # On a machine shared with the API, a status poll goes before a solver.
    os.nice(10)
    keeper, app = Keeper(backend), backend.broker.celery

    def task(job_id: str, number: int) -> None:
        run_task(backend, keeper, job_id, number)

    def start_keeper(**_: Any) -> None:
        # The spare process shares a name with another, so that it is not counted as a worker.
        keeper.start(f"{os.getppid()}-{current_process().index % processes}")

    def spare_task() -> None:
        run_waiting_job(backend, keeper)

    for name, function in ((TASK_NAME, task), (SPARE_TASK_NAME, spare_task)):
        app.task(function, name=name, time_limit=settings.max_job_seconds + 120)
    app.steps["worker"].add(PoolTender)
    signals.worker_process_init.connect(start_keeper, weak=False)
    # With a receiver for this signal, Celery leaves our logging alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # Messages are JSON, so there is no pickle for Celery's warning about root to fear.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    # The sweeper republishes. Kombu's own attempt, with the broker away, only litters /tmp.
    virtual.QoS.restore_at_shutdown = False
    worker = app.Worker(
        hostname=f"bewley-{os.getpid()}@{socket.gethostname()}",
        concurrency=processes,
        queues=list(QUEUES),
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    log.info("Ready for jobs")
    worker.start()

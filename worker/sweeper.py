"""Mending what a dead worker or an emptied broker left behind. Any process may sweep."""

import logging
from collections import defaultdict

from db import jobs, tasks
from db.database import UNAVAILABLE
from db.models import Task
from worker.backend import Backend
from worker.broker import UNREACHABLE

SWEEP_SECONDS = 1.0

# A task is presumed lost after this long if its queue is empty, or ten minutes if it is not.
_UNCLAIMED_SECONDS, _LONGEST_WAIT_SECONDS = 3, 600

log = logging.getLogger(__name__)


def sweep(backend: Backend) -> None:
    try:
        if backend.broker.take_turn("sweep", SWEEP_SECONDS):
            _take_back_expired(backend)
            _republish_lost(backend)
            days = backend.settings.retention_days
            if days is not None and backend.broker.take_turn("retention", min(60, days * 86400)):
                with backend.database.write() as session:
                    jobs.delete_older_than(session, days * 86400)
    except (*UNAVAILABLE, *UNREACHABLE) as error:
        log.debug("Nothing can be swept just now: %s", error)


def _take_back_expired(backend: Backend) -> None:
    with backend.database.read() as session:
        claims = tasks.expired_claims(session)
    for claim in claims:
        with backend.database.write() as session:
            task = tasks.take_back(session, claim)
        facts = {"job_id": claim.job_id, "task": claim.number, "attempt": claim.attempt}
        log.warning("A lease ran out", extra=facts)
        backend.broker.publish([task] if task else [])
        backend.broker.announce(claim.job_id, "moved" if task else "may have ended")


def _republish_lost(backend: Backend) -> None:
    """A long line is not a lost one, and publishing it again and again would flood the broker."""
    was_emptied = backend.broker.was_emptied()
    for queue in jobs.QUEUES:
        seconds = _UNCLAIMED_SECONDS if backend.broker.is_empty(queue) else _LONGEST_WAIT_SECONDS
        by_job: dict[str, list[Task]] = defaultdict(list)
        with backend.database.read() as session:
            for task in tasks.unclaimed(session, queue, 0 if was_emptied else seconds):
                by_job[task.job_id].append(task)
        for job_id, lost in by_job.items():
            if not backend.broker.publish(lost):
                return
            with backend.database.write() as session:
                tasks.mark_published(session, job_id, [task.number for task in lost])

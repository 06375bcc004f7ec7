"""Mending what a dead worker or an emptied broker left behind. Any process may sweep.

Each transaction is short and passes over locked jobs, since a lease's renewal may be waiting for
the same connection.
"""

import logging

from db import jobs, tasks
from db.database import UNAVAILABLE
from worker.backend import Backend
from worker.broker import UNREACHABLE

SWEEP_SECONDS = 1.0

# Long enough to send the largest result to the database over a slow network.
_STALLED_SECONDS = 60
_MOST_DELETIONS = 1000

log = logging.getLogger(__name__)


def sweep(backend: Backend) -> None:
    try:
        if backend.broker.take_turn("sweep", SWEEP_SECONDS):
            _take_back_expired(backend)
            backend.call_workers()
            backend.database.tidy()
            if backend.broker.take_turn("stalled", _STALLED_SECONDS / 6):
                backend.database.end_stalled_writers(_STALLED_SECONDS)
            days = backend.settings.retention_days
            if days is not None and backend.broker.take_turn("retention", min(60, days * 86400)):
                _delete_older_than(backend, days * 86400)
    except (*UNAVAILABLE, *UNREACHABLE) as error:
        log.debug("Nothing can be swept just now: %s", error)


def _take_back_expired(backend: Backend) -> None:
    with backend.database.read() as session:
        claims = tasks.silent_claims(session)
    for claim in claims:
        with backend.database.write() as session:
            is_taken_back = tasks.take_back(session, claim, backend.settings.lease_seconds)
        if is_taken_back:
            facts = {"job_id": claim.job_id, "task": claim.number, "attempt": claim.attempt}
            log.warning("A lease ran out", extra=facts)
            backend.broker.announce(claim.job_id, "may have ended")


def _delete_older_than(backend: Backend, seconds: float) -> None:
    for _ in range(_MOST_DELETIONS):
        with backend.database.write() as session:
            if not jobs.delete_one_older_than(session, seconds):
                return

"""Letting a job in: limits, quotas, idempotency, and then the queue."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import Header
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from api.bodies import parse_json
from api.problems import Problem, try_later
from compute.errors import InvalidInput
from compute.kinds import parse_job
from compute.results.result import Tables
from compute.specs.base import Cost, JobSpec
from compute.specs.sweep import SweepJob
from db import accounts, jobs, uploads
from db.database import new_id
from db.keys import Viewer
from db.models import Job, Upload
from db.sizes import check_size
from worker import table_codec
from worker.backend import Backend
from worker.settings import MEGABYTE, VERSION
from worker.store import DatabaseStore

_BYTES_FOR_A_CELL = 256
"""Every cell of a sweep is validated. Over a thousand are worth the start of another process."""

IdempotencyKey = Annotated[
    str | None,
    Header(
        max_length=255,
        pattern=r"^[ -~]*$",
        description="Any text. Sending the same request again with it returns the first job.",
    ),
]


@dataclass(frozen=True)
class Application:
    """A request for a job."""

    spec: JobSpec
    idempotency_key: str | None = None
    digest: str = ""
    """Tells a repeat of the request from another one that reuses its key."""
    files: Mapping[str, Tables] = field(default_factory=dict)
    """Uploads to store with the job, by id."""
    board: str | None = None
    is_public: bool = False
    in_background: bool = False


def digest_of(*parts: Any) -> str:
    """Of JSON-like data, in which the order of fields does not matter, and of files' bytes."""
    text = json.dumps(parts, sort_keys=True, default=lambda data: hashlib.sha256(data).hexdigest())
    return hashlib.sha256(text.encode()).hexdigest()


def admit_json(backend: Backend, viewer: Viewer, body: bytes, key: str | None) -> str:
    refuse_early(backend, viewer, key)
    data = parse_json(body)
    return admit(backend, viewer, Application(parse_job(data)[1], key, digest_of(data)))


def refuse_early(backend: Backend, viewer: Viewer, idempotency_key: str | None) -> None:
    """Before any work on a request that no quota has room for. `admit` has the last word."""
    if viewer.is_organizer:
        return
    with backend.database.read() as session:
        if idempotency_key and jobs.with_idempotency_key(session, viewer.name, idempotency_key):
            return
        _check_queue_quota(session, backend, viewer)
        check_storage_quota(session, backend, viewer)


def admit(backend: Backend, viewer: Viewer, application: Application) -> str:
    """The id of the new job, or of the one that this request made before."""
    with backend.database.read() as session:
        if earlier := _earlier_job(session, viewer, application):
            return earlier
    cost = checked_cost(backend, viewer, application)
    spec = application.spec.model_dump(mode="json")
    data = {name: table_codec.encode_all(tables) for name, tables in application.files.items()}
    job = Job(
        id=new_id(),
        owner=viewer.name,
        by_organizer=viewer.is_organizer,
        kind=spec["kind"],
        label=spec["label"],
        spec=spec,
        version=VERSION,
        reserved_bytes=cost.storage,
        idempotency_key=application.idempotency_key or None,
        request_digest=application.digest,
        board=application.board,
        is_public=application.is_public,
        in_background=application.in_background,
    )
    job.stored_bytes = job.spec_bytes + sum(len(t) for file in data.values() for t in file.values())
    chunk_sizes = application.spec.chunk_sizes()
    try:
        with backend.database.write(adds_data=True) as session:
            accounts.lock(session, viewer.name)
            _check_queue_quota(session, backend, viewer)
            check_storage_quota(session, backend, viewer, job.stored_bytes + cost.storage)
            jobs.add(session, job, chunk_sizes)
            for upload_id, tables in application.files.items():
                contents = table_codec.contents(tables)
                upload = Upload(id=upload_id, owner=viewer.name, job_id=job.id, tables=contents)
                uploads.add(session, upload, data[upload_id])
    except IntegrityError:
        # The same request arrived twice at once, and the other copy won.
        with backend.database.read() as session:
            if earlier := _earlier_job(session, viewer, application):
                return earlier
        raise
    backend.call_workers()
    return job.id


def check_storage_quota(
    session: Session, backend: Backend, viewer: Viewer, adding: int | None = None
) -> None:
    """Without `adding`, whether there is any room at all."""
    most = backend.settings.quota_storage_megabytes
    if viewer.is_organizer:
        return
    if (stored := accounts.stored_bytes(session, viewer.name)) + (adding or 1) > most * MEGABYTE:
        needs = "more" if adding is None else f"{adding / MEGABYTE:,.1f} MB"
        detail = (
            f"Your quota is {most:g} MB of storage. You hold {stored / MEGABYTE:,.1f} MB, and this "
            f"needs {needs}. Delete jobs or datasets to free some."
        )
        raise try_later(429, detail, 3600)


def _check_queue_quota(session: Session, backend: Backend, viewer: Viewer) -> None:
    most = backend.settings.quota_queued_jobs
    if not viewer.is_organizer and jobs.active_count(session, viewer.name) >= most:
        raise try_later(429, f"Your quota is {most:,} jobs queued or running at once.", 5)


def _earlier_job(session: Session, viewer: Viewer, application: Application) -> str | None:
    key = application.idempotency_key
    job = jobs.with_idempotency_key(session, viewer.name, key) if key else None
    if job is not None and job.request_digest != application.digest:
        raise Problem(
            409, f"That Idempotency-Key belongs to another request, which made job {job.id}."
        )
    return job.id if job else None


def checked_cost(backend: Backend, viewer: Viewer, application: Application) -> Cost:
    store, settings = DatabaseStore(backend.database, viewer), backend.settings
    store.uploads.update(application.files)
    if isinstance(application.spec, SweepJob):
        check_size(_BYTES_FOR_A_CELL * application.spec.count())
    application.spec.check_references(store)
    cost = application.spec.estimated_cost(store)
    if (megabytes := cost.memory / MEGABYTE) > settings.max_job_megabytes:
        raise InvalidInput(
            "",
            f"This job may need {megabytes:,.0f} MB of memory, and this service's limit is "
            f"{settings.max_job_megabytes:,.0f} MB. Use fewer grid points or periods.",
        )
    if cost.seconds > settings.max_work_seconds:
        raise InvalidInput(
            "",
            f"This job may need {_duration(cost.seconds)} of computing time on one core, and this "
            f"service's limit is {_duration(settings.max_work_seconds)}. Use fewer cells, "
            "replications, grid points or periods.",
        )
    return cost


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} hours" if seconds >= 7200 else f"{seconds:,.1f} seconds"

"""Finding a job for a viewer, and waiting for it. What they may not see is a 404, like no job."""

import re
import time
from collections.abc import AsyncIterator, Sequence
from typing import Annotated

from fastapi import Depends, Header, Path, Query, Request
from sqlalchemy.orm import Session

from api.access import identify
from api.documents import job_json, lacks_catalog, make_catalogs
from api.problems import no_such_job
from api.service import Service
from db import job_rows, jobs
from db.job_rows import JobRow
from db.keys import Viewer
from db.models import ACTIVE, Job
from worker.backend import Backend

LONGEST_WAIT = 60

JobId = Annotated[str, Path(description="The job's id.")]


def is_id(text: str) -> bool:
    return re.fullmatch(r"[0-9a-f]{20}", text) is not None


def visible_job(session: Session, viewer: Viewer, job_id: str) -> Job:
    return _found(jobs.find(session, viewer, job_id) if is_id(job_id) else None, job_id)


def own_job(session: Session, viewer: Viewer, job_id: str) -> Job:
    """Locked for a change."""
    return _found(jobs.lock(session, job_id, viewer.owns(Job)) if is_id(job_id) else None, job_id)


def _found(job: Job | None, job_id: str) -> Job:
    if job is None:
        raise no_such_job(job_id)
    return job


async def visible_row(service: Service, viewer: Viewer, job_id: str) -> JobRow:
    for found in await service.poller.rows(job_rows.BY_ID, id=job_id) if is_id(job_id) else ():
        job = JobRow(*found)
        if job.is_public or viewer.is_owner(job.owner):
            return job
    raise no_such_job(job_id)


async def with_catalogs(service: Service, rows: Sequence[JobRow]) -> Sequence[JobRow]:
    if not (lacking := [job.number for job in rows if lacks_catalog(job)]):
        return rows
    made = await service.run(make_catalogs, lacking)
    return [job._replace(catalog=made.get(job.number, job.catalog)) for job in rows]


async def each_json(service: Service, viewer: Viewer, rows: Sequence[JobRow]) -> AsyncIterator[str]:
    """Large specs are read one at a time, and a job deleted meanwhile is left out."""
    for job in rows:
        if job.spec is None:
            job = job._replace(spec=await service.run(_spec_text, job.number))
        if job.spec is not None:
            yield job_json(job, viewer, await service.places.of(job))


async def whole_json(service: Service, viewer: Viewer, job: JobRow) -> str:
    for text in [t async for t in each_json(service, viewer, await with_catalogs(service, [job]))]:
        return text
    raise no_such_job(job.id)


def _spec_text(backend: Backend, number: int) -> str | None:
    with backend.database.read() as session:
        return jobs.spec_text(session, number)


async def _seconds_to_wait(
    wait: Annotated[
        float | None,
        Query(
            ge=0,
            allow_inf_nan=False,
            description="Hold the reply until the job ends, for this many seconds and 60 at most.",
        ),
    ] = None,
    prefer: Annotated[str, Header(description="`wait=SECONDS` does the same.")] = "",
) -> float:
    preferred = re.search(r'\bwait\s*=\s*"?([0-9]{1,9}(\.[0-9]+)?)', prefer, re.IGNORECASE)
    return min(float(preferred[1]) if wait is None and preferred else wait or 0, LONGEST_WAIT)


Wait = Annotated[float, Depends(_seconds_to_wait)]


async def json_after_waiting(
    request: Request, service: Service, viewer: Viewer, job_id: str, seconds: float = 0
) -> str:
    deadline = time.monotonic() + seconds
    with service.news.about(job_id, "may have ended") as until_news:
        while True:
            job = await visible_row(service, viewer, job_id)
            left = deadline - time.monotonic()
            if job.status not in ACTIVE or left <= 0 or await request.is_disconnected():
                return await whole_json(service, viewer, job)
            await until_news(left)
            viewer = await identify(request, service)

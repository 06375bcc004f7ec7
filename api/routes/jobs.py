"""Creating, following, listing, cancelling and deleting jobs."""

import json
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from api.access import TheViewer, identify
from api.admission import IdempotencyKey, admit_json
from api.bodies import read_body
from api.documents import ANY_JOB, described, list_of, progress_json
from api.lookup import (
    JobId,
    Wait,
    each_json,
    json_after_waiting,
    own_job,
    visible_row,
    whole_json,
    with_catalogs,
)
from api.openapi import job_body
from api.problems import Problem, documented
from api.routes.usage import OWNER
from api.service import Service, TheService
from compute.errors import InvalidInput, unknown_name
from compute.kinds import KINDS
from db import job_rows, jobs
from db.job_rows import JobRow
from db.keys import Viewer
from db.models import ACTIVE, Status
from db.sizes import SMALL_BYTES
from worker.backend import Backend

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

THE_JOB: dict[str, Any] = {"model": ANY_JOB, "description": "The job."}
CREATED = {202: THE_JOB, **documented(400, 409, 413, 507)}

_JSON = "application/json"
_LAST_EVENTS = {401: "revoked", 404: "deleted"}

JobPage = described(
    "JobPage",
    "A page of jobs.",
    items=(list_of(ANY_JOB), "Newest first."),
    next_cursor=(str | None, "The `cursor` of the next page, if there is one."),
)


@router.post("", status_code=202, responses=CREATED, openapi_extra=job_body())
async def create_job(
    request: Request,
    service: TheService,
    viewer: TheViewer,
    wait: Wait,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Validate a spec and queue it. Nothing is queued unless all of it is valid."""
    body = await read_body(request, service.backend.settings.max_spec_megabytes)
    job_id = await service.run(admit_json, viewer, body, idempotency_key)
    return await accepted(request, service, viewer, job_id, wait)


async def accepted(
    request: Request, service: Service, viewer: Viewer, job_id: str, wait: float
) -> Response:
    job = await json_after_waiting(request, service, viewer, job_id, wait)
    return Response(job, 202, {"Location": f"/v1/jobs/{job_id}"}, _JSON)


@router.get("", responses={200: {"model": JobPage}})
async def list_jobs(
    service: TheService,
    viewer: TheViewer,
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
    kind: Annotated[str | None, Query(description="Only jobs of this kind.")] = None,
    label: Annotated[
        str | None, Query(pattern=r"^[^\x00-\x1f]*$", description="Only jobs with just this label.")
    ] = None,
    owner: Annotated[str | None, OWNER] = None,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}$", description="A page's `next_cursor`.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=500, description="Jobs on a page.")] = 50,
) -> Response:
    """Your own jobs, or everyone's for an organizer."""
    if kind is not None and kind not in KINDS:
        raise InvalidInput("kind", unknown_name("job kind", kind, KINDS))
    filters = {"status": status, "kind": kind, "label": label, "owner": owner}
    found = await service.run(_newest, viewer, filters, int(cursor) if cursor else None, limit + 1)
    next_cursor = str(found[limit - 1].number) if len(found) > limit else None
    rows = await with_catalogs(service, found[:limit])
    return StreamingResponse(_page(service, viewer, rows, next_cursor), media_type=_JSON)


def _newest(
    backend: Backend, viewer: Viewer, filters: Mapping[str, Any], before: int | None, limit: int
) -> list[JobRow]:
    with backend.database.read() as session:
        return job_rows.newest(session, viewer, filters, before, limit)


async def _page(
    service: Service, viewer: Viewer, rows: Sequence[JobRow], next_cursor: str | None
) -> AsyncIterator[str]:
    """In pieces, since 500 specs may be gigabytes."""
    piece = '{"items":['
    separator = ""
    async for job in each_json(service, viewer, rows):
        piece += separator + job
        separator = ","
        if len(piece) > SMALL_BYTES:
            yield piece
            piece = ""
    yield f'{piece}],"next_cursor":{json.dumps(next_cursor)}}}'


@router.get("/{id}", responses={200: THE_JOB, **documented(404)})
async def get_job(
    id: JobId, request: Request, service: TheService, viewer: TheViewer, wait: Wait
) -> Response:
    """The job, with its result once it has succeeded."""
    return Response(await json_after_waiting(request, service, viewer, id, wait), media_type=_JSON)


@router.get(
    "/{id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}, **documented(404)},
)
async def follow_job(
    id: JobId, request: Request, service: TheService, viewer: TheViewer
) -> Response:
    """Server-sent events: `progress` at each change, then `done` with the whole job."""
    await visible_row(service, viewer, id)
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return StreamingResponse(_events(request, service, id), 200, headers, "text/event-stream")


async def _events(request: Request, service: Service, job_id: str) -> AsyncIterator[str]:
    last = None
    with service.news.about(job_id, "moved", "may have ended") as until_news:
        try:
            while True:
                viewer = await identify(request, service)
                job = await visible_row(service, viewer, job_id)
                state = {
                    "id": job.id,
                    "status": job.status,
                    "progress": json.loads(progress_json(job)),
                    "queue_position": await service.places.of(job),
                }
                yield ": waiting\n\n" if state == last else _event("progress", json.dumps(state))
                if job.status not in ACTIVE:
                    yield _event("done", await whole_json(service, viewer, job))
                    return
                last = state
                await until_news(60)
        except Problem as problem:
            if problem.status not in _LAST_EVENTS:
                raise
            yield _event(_LAST_EVENTS[problem.status], "{}")


def _event(name: str, data: str) -> str:
    return f"event: {name}\ndata: {data}\n\n"


@router.post("/{id}/cancel", responses={200: THE_JOB, **documented(404)})
async def cancel_job(
    id: JobId, request: Request, service: TheService, viewer: TheViewer
) -> Response:
    """Stop a job and all its chunks. One that has already ended stays as it is."""
    await service.run(_cancel, viewer, id)
    service.places.forget()
    return Response(await json_after_waiting(request, service, viewer, id), media_type=_JSON)


def _cancel(backend: Backend, viewer: Viewer, job_id: str) -> None:
    with backend.database.write() as session:
        job = own_job(session, viewer, job_id)
        if job.status in ACTIVE:
            jobs.end(session, job, "cancelled")
    backend.broker.announce(job_id, "may have ended")


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(id: JobId, service: TheService, viewer: TheViewer) -> None:
    """Remove a job and its results, stopping it first if need be."""
    with service.database.write() as session:
        jobs.delete(session, own_job(session, viewer, id))
    service.places.forget()
    service.backend.broker.announce(id, "may have ended")

"""For whoever operates the service."""

import asyncio
from collections.abc import Awaitable
from typing import TypeVar

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from api.access import TheViewer
from api.problems import Problem, documented, try_later
from api.service import TheService
from compute.summaries.base import Summary
from db import keys
from worker.broker import UNREACHABLE, Broker
from worker.settings import VERSION

router = APIRouter(tags=["Operations"])

Value = TypeVar("Value")

_PATIENCE_SECONDS = 2


class Health(Summary):
    status: str
    """Always `ok`."""
    version: str
    """The version of Bewley."""


class Readiness(Health):
    workers: int
    """Worker processes that are alive and take jobs."""


@router.get("/healthz")
async def check_health() -> Health:
    """Whether this process is alive. Needs no key."""
    return Health(status="ok", version=VERSION)


@router.get("/readyz", responses=documented(503))
async def check_readiness(service: TheService) -> Readiness:
    """Whether the database, the broker and a worker are all there to run a job. Needs no key."""
    await _in_time(service.poller.rows(keys.ANY_KEY), "The database does not answer.")
    try:
        counting = run_in_threadpool(_count_workers, service.backend.broker)
        alive, draining = await _in_time(counting, "The broker is unreachable.")
    except UNREACHABLE:
        raise try_later(503, "The broker is unreachable.", 2) from None
    if not alive:
        raise try_later(503, "No worker is alive. A new one first compiles its kernels.", 2)
    if draining == alive:
        raise try_later(503, "No worker takes jobs: all are finishing theirs and stopping.", 2)
    return Readiness(status="ok", version=VERSION, workers=alive - draining)


def _count_workers(broker: Broker) -> tuple[int, int]:
    live = broker.live_workers()
    return len(live), broker.count_draining(live)


async def _in_time(check: Awaitable[Value], otherwise: str) -> Value:
    """A late check is left to its own time limit, since stopping it may wait too."""
    running = asyncio.ensure_future(check)
    running.add_done_callback(lambda done: done.cancelled() or done.exception())
    await asyncio.wait([running], timeout=_PATIENCE_SECONDS)
    if not running.done():
        raise try_later(503, otherwise, 2)
    return running.result()


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {}}}, **documented(401, 403, 429, 503)},
)
def get_metrics(request: Request, viewer: TheViewer) -> Response:
    """Prometheus metrics. Needs an organizer's key where keys are on."""
    if not viewer.is_organizer:
        raise Problem(403, "Metrics are for organizers.")
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)

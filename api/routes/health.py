"""For whoever operates the service."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from api.access import TheViewer
from api.problems import Problem, documented, try_later
from api.service import TheService
from compute.summaries.base import Summary
from db.database import now
from worker.broker import UNREACHABLE
from worker.settings import VERSION

router = APIRouter(tags=["Operations"])


class Health(Summary):
    status: str
    """Always `ok`."""
    version: str
    """The version of Bewley."""


class Readiness(Health):
    workers: int
    """Worker processes that are alive."""


@router.get("/healthz")
async def check_health() -> Health:
    """Whether this process is alive. Needs no key."""
    return Health(status="ok", version=VERSION)


@router.get("/readyz", responses=documented(503))
def check_readiness(service: TheService) -> Readiness:
    """Whether the database, the broker and a worker are all there to run a job. Needs no key."""
    with service.database.read() as session:
        now(session)
    try:
        workers = len(service.backend.broker.live_workers())
    except UNREACHABLE:
        raise try_later(503, "The broker is unreachable.", 2) from None
    if not workers:
        raise try_later(503, "No worker is alive. A new one first compiles its kernels.", 2)
    return Readiness(status="ok", version=VERSION, workers=workers)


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

"""The jobs that a leaderboard queues for itself: baselines, and older submissions scored again."""

from collections.abc import Callable, Sequence
from functools import partial

from api.admission import Application, admit
from api.boards import Board
from api.problems import Problem
from compute.errors import InvalidInput
from compute.specs.base import JobSpec
from compute.specs.parsing import parse
from compute.specs.submissions import BaselineJob, SubmissionJob, baseline_methods
from db import jobs, keys
from db.database import UNAVAILABLE, is_disk_full, now
from db.keys import Viewer
from db.models import Job
from db.tasks import SERVICE_FAULTS
from worker.backend import Backend
from worker.settings import VERSION

_MEASURE = "dynamic"
"""Part of these jobs' idempotency keys, so that a new measure queues them anew."""

_PAUSE_SECONDS = 60
"""Before one that failed by the service's own fault is tried again. Pages ask every second."""


def has_outdated_score(job: Job) -> bool:
    """Release 0.1.0 scored one household, and 0.2.0 had no dynamic error."""
    scores = job.result["scores"] if job.result else {}
    return scores.get("euler_error_mean_pct") is not None and "total_error_pct" not in scores


def is_rescoring(job: Job) -> bool:
    return job.in_background and job.kind == "submission"


def baseline_spec(board: Board, method: str | None) -> BaselineJob:
    fields = {"dataset": board.dataset, "model": board.model, "method": method}
    return parse(BaselineJob, {**fields, "label": method or "stationary"})


def queue_baselines(backend: Backend, board: Board) -> list[str]:
    """Once for each board and version. Returns why any of them could not be queued.

    Those of a private dataset belong to its owner, and count against the owner's quotas.
    """
    with backend.database.read() as session:
        owner = keys.viewer_named(session, board.owner)
    refusals = []
    for method in baseline_methods(board.model):
        key = f"baseline\t{board.id}\t{method}\t{VERSION}\t{_MEASURE}"
        spec = partial(baseline_spec, board, method)
        if refusal := _queue(backend, owner, spec, key, board.id, board.is_public):
            refusals.append(f"The baseline {method or 'stationary'} is missing. {refusal}")
    return refusals


def queue_rescorings(backend: Backend, standing: Sequence[Job]) -> list[str]:
    """Score again what has an outdated score, and forget the scores of what has left the board."""
    submissions = {job.spec["files"]: job for job in standing if not job.in_background}
    for job in filter(is_rescoring, standing):
        if job.spec["files"] not in submissions:
            with backend.database.write() as session:
                if orphan := jobs.lock(session, job.id):
                    jobs.delete(session, orphan)
    refusals = []
    for job in filter(has_outdated_score, submissions.values()):
        spec = partial(parse, SubmissionJob, {**job.spec, "keep_tables": False})
        key = f"rescoring\t{job.id}\t{_MEASURE}"
        # The server changed the measure, so this is on no quota.
        refusal = _queue(backend, Viewer(job.owner, is_organizer=True), spec, key, job.board)
        if refusal and job.is_public:
            refusals.append(f"{job.spec['name']} could not be scored again. {refusal}")
    return refusals


def _queue(
    backend: Backend,
    owner: Viewer,
    spec: Callable[[], JobSpec],
    key: str,
    board: str | None,
    is_public: bool = False,
) -> str | None:
    """The reason for a refusal, which is no fault of the request that led here.

    Every look at a board comes by, so the spec is made only if the job is not there yet.
    """
    with backend.database.read() as session:
        earlier = jobs.with_idempotency_key(session, owner.name, key)
        moment = now(session)
    try:
        if earlier is not None:
            if not _deserves_another_try(earlier, moment):
                return earlier.error["message"] if earlier.error else None
            with backend.database.write() as session:
                if ended := jobs.lock(session, earlier.id):
                    ended.idempotency_key = ended.board = None
        application = Application(spec(), key, board=board, is_public=is_public, in_background=True)
        admit(backend, owner, application)
    except InvalidInput as refusal:
        return refusal.errors[0].message
    except Problem as refusal:
        return refusal.detail
    except UNAVAILABLE as error:
        if not is_disk_full(error):
            raise
        return "The service's disk is full."
    return None


def _deserves_another_try(job: Job, moment: float) -> bool:
    if job.error and job.error["code"] in SERVICE_FAULTS:
        return moment > (job.finished_at or 0) + _PAUSE_SECONDS
    return job.status == "cancelled"

"""The jobs that a leaderboard queues for itself: baselines, and older submissions scored again."""

from collections.abc import Sequence

from api.admission import Application, admit
from api.problems import Problem
from compute.errors import InvalidInput
from compute.specs.methods import METHOD_NAMES
from compute.specs.simulators import BUILTIN_DATASET
from compute.specs.submissions import BaselineJob, SubmissionJob
from db import jobs, keys
from db.database import UNAVAILABLE, is_disk_full, now
from db.keys import ANYONE, Viewer
from db.models import Job, Upload
from db.tasks import SERVICE_FAULTS
from worker.backend import Backend
from worker.settings import VERSION

_MEASURE = "population"
"""Part of these jobs' idempotency keys, so that a new measure queues them anew."""

_PAUSE_SECONDS = 60
"""Before one that failed by the service's own fault is tried again. Pages ask every second."""


def has_outdated_score(job: Job) -> bool:
    """Release 0.1.0 scored one household, and gave no standard error."""
    scores = job.result["scores"] if job.result else {}
    return scores.get("euler_error_mean_pct") is not None and "standard_error_pct" not in scores


def is_rescoring(job: Job) -> bool:
    return job.in_background and job.kind == "submission"


def queue_baselines(backend: Backend, dataset: Upload | None) -> list[str]:
    """Once for each dataset and version. Returns why any of them could not be queued.

    Those of a private dataset belong to its owner, and count against the owner's quotas.
    """
    board, is_public = (dataset.id, dataset.is_public) if dataset else (BUILTIN_DATASET, True)
    with backend.database.read() as session:
        owner = keys.viewer_named(session, dataset.owner) if dataset and not is_public else ANYONE
    refusals = []
    for method in METHOD_NAMES:
        spec = BaselineJob.model_validate({"dataset": board, "method": method, "label": method})
        key = f"baseline\t{board}\t{method}\t{VERSION}\t{_MEASURE}"
        application = Application(spec, key, board=board, is_public=is_public, in_background=True)
        if refusal := _queue(backend, owner, application):
            refusals.append(f"The baseline {method} is missing. {refusal}")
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
        spec = SubmissionJob.model_validate({**job.spec, "keep_tables": False})
        key = f"rescoring\t{job.id}\t{_MEASURE}"
        application = Application(spec, key, board=job.board, in_background=True)
        # The server changed the measure, so this is on no quota.
        refusal = _queue(backend, Viewer(job.owner, is_organizer=True), application)
        if refusal and job.is_public:
            refusals.append(f"{spec.name} could not be scored again. {refusal}")
    return refusals


def _queue(backend: Backend, owner: Viewer, application: Application) -> str | None:
    """The reason for a refusal, which is no fault of the request that led here."""
    key = str(application.idempotency_key)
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

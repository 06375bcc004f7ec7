"""A dataset's leaderboard, and the built-in methods that stand on it as baselines."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from api.admission import Application, admit
from api.documents import timestamp
from api.problems import Problem
from compute.errors import InvalidInput
from compute.specs.methods import METHOD_NAMES
from compute.specs.simulators import BUILTIN_DATASET
from compute.specs.submissions import BaselineJob
from compute.summaries.base import Summary
from compute.summaries.submissions import Scores
from db import jobs, uploads
from db.keys import ANYONE, Viewer
from db.models import ACTIVE, Job, Upload
from worker.backend import Backend
from worker.settings import VERSION


class Entry(Scores):
    """One solution on a leaderboard."""

    rank: int | None
    """By `euler_error_mean_pct`, from 1. Null without a policy, and for a private submission."""
    name: str
    """The solution's name."""
    job_id: str
    """The job that holds its results."""
    baseline: bool
    """Whether it is a built-in method."""
    private: bool
    """Whether only its owner and the organizers see it."""
    mean_capital: float | None
    """Mean of aggregate capital on the dataset's path, in goods."""
    findings: int
    """How many things look wrong."""
    run_seconds: float | None
    """The participant's own word on how long their program took. It does not affect the rank."""
    submitted_at: datetime
    """When it was submitted."""


class Leaderboard(Summary):
    """Solutions of Model B on one dataset, best first."""

    dataset: str
    """The dataset's id."""
    items: list[Entry]
    """Ranked solutions, then the unranked."""
    pending: int
    """Submissions and baselines that are still being scored."""


def find_board(backend: Backend, viewer: Viewer, dataset: str) -> Upload | None:
    """The dataset, which is None for `builtin`."""
    with backend.database.read() as session:
        found = None if dataset == BUILTIN_DATASET else uploads.dataset(session, viewer, dataset)
    if found is None and dataset != BUILTIN_DATASET:
        raise Problem(404, f"There is no dataset {dataset!r}.")
    return found


def queue_baselines(backend: Backend, dataset: Upload | None) -> None:
    """Once for each dataset and version. Those of a private dataset belong to its owner."""
    board, is_public = (dataset.id, dataset.is_public) if dataset else (BUILTIN_DATASET, True)
    owner = Viewer(dataset.owner, is_organizer=True) if dataset and not is_public else ANYONE
    for method in METHOD_NAMES:
        spec = BaselineJob.model_validate({"dataset": board, "method": method, "label": method})
        key = f"baseline\t{board}\t{method}\t{VERSION}"
        admit(
            backend,
            owner,
            Application(spec, key, board=board, is_public=is_public, in_background=True),
        )


def leaderboard(backend: Backend, viewer: Viewer, dataset: str) -> dict[str, Any]:
    board = find_board(backend, viewer, dataset)
    # A dataset may be too short for the suite, and then has no baselines.
    with suppress(InvalidInput):
        queue_baselines(backend, board)
    with backend.database.read() as session:
        standing = jobs.on_board(session, viewer, dataset)
    # A method's baseline from a newer version takes the place of its older one.
    scored = {job.label if job.in_background else job.id: job for job in standing if job.result}
    entries = [_entry(job, board) for job in scored.values()]
    entries.sort(key=lambda e: (e["euler_error_mean_pct"] is None, e["euler_error_mean_pct"] or 0))
    ranked = [e for e in entries if e["euler_error_mean_pct"] is not None and not e["private"]]
    for entry in ranked:
        entry["rank"] = 1 + sum(
            e["euler_error_mean_pct"] < entry["euler_error_mean_pct"] for e in ranked
        )
    pending = sum(job.status in ACTIVE for job in standing)
    return {"dataset": dataset, "items": entries, "pending": pending}


def _entry(job: Job, board: Upload | None) -> dict[str, Any]:
    result = job.result or {}
    statistics = result["recomputed"] or result["reported"] or {}
    return {
        "rank": None,
        "name": result["name"],
        "job_id": job.id,
        "baseline": job.in_background,
        "private": not job.is_public and (board is None or board.is_public),
        **result["scores"],
        "mean_capital": statistics.get("mean_capital"),
        "findings": len(result["findings"]),
        "run_seconds": job.spec.get("run_seconds"),
        "submitted_at": timestamp(job.created_at),
    }

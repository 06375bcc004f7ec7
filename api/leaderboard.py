"""A leaderboard's entries: their ranks, their ties and their copies."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, Literal

import numpy as np

from api.board_jobs import has_outdated_score, is_rescoring, queue_baselines, queue_rescorings
from api.boards import Board, board_with_id
from api.documents import timestamp
from api.problems import Problem
from compute.results.result import Table
from compute.summaries.base import Summary
from compute.summaries.submissions import Scores
from db import jobs
from db.keys import ANYONE, Viewer
from db.models import ACTIVE, Job
from worker.backend import Backend

Order = Literal[
    "total_error_pct", "dynamic_error_mean_pct", "euler_error_mean_pct", "law_error_mean_pct"
]
RANKED: Order = "total_error_pct"
_STANDARD_ERRORS = 2
"""How far apart two scores must be to count as different."""
_COPY_TOLERANCE = 1e-6
"""Every entry meets the same draws, so only copies have scores this close, in relative terms."""
_RELEASED_SCORES = list(Scores.model_fields)[
    : list(Scores.model_fields).index("dynamic_error_mean_pct")
]
"""They keep their places among an entry's fields, and later ones go last."""
_TEXT_COLUMNS = ("name", "owner", "job_id", "submitted_at", "copy_of")


class Entry(Scores):
    """One solution on a leaderboard."""

    rank: int | None
    """One more than the number of distinct solutions whose `total_error_pct` is clearly lower.
    Null without a policy, and for a private submission."""
    tied: bool
    """Whether another entry has the same rank."""
    name: str
    """The solution's name."""
    job_id: str
    """The job that holds its results."""
    scoring_job_id: str | None
    """The job that these scores come from: `job_id`, unless it had to be scored again."""
    baseline: bool
    """Whether it is a built-in method."""
    private: bool
    """Whether only its owner and the organizers see it."""
    mean_capital: float | None
    """Mean capital on the dataset's path, or a steady state's mean assets, in goods."""
    findings: int
    """How many things look wrong."""
    run_seconds: float | None
    """The participant's own word on how long their program took. It does not affect the rank."""
    submitted_at: datetime
    """When it was submitted."""
    copy_of: str | None
    """The `job_id` of an earlier ranked entry with the same policy. The two take one place."""
    owner: str | None
    """Who submitted it. Null unless you did, or you are an organizer."""


class Leaderboard(Summary):
    """Solutions of one model on one dataset, best first."""

    dataset: str
    """The dataset's id."""
    items: list[Entry]
    """In the order asked for. Those without that number come last."""
    pending: int
    """Submissions and baselines that are still being scored."""
    notices: list[str]
    """Why a baseline or a score is missing."""


def leaderboard(
    backend: Backend, viewer: Viewer, board: Board, sort: Order = RANKED
) -> dict[str, Any]:
    notices = queue_baselines(backend, board)
    with backend.database.read() as session:
        everything = jobs.on_board(session, ANYONE, board.id)
    if any(has_outdated_score(job) or is_rescoring(job) for job in everything):
        notices += queue_rescorings(backend, everything)
        with backend.database.read() as session:
            everything = jobs.on_board(session, ANYONE, board.id)
    rescorings = {job.spec["files"]: job for job in everything if is_rescoring(job)}
    entries = {}
    pending = 0
    for job in everything:
        is_seen = job.is_public or viewer.is_owner(job.owner)
        is_outdated = has_outdated_score(job)
        if not is_seen or is_rescoring(job) or (is_outdated and job.in_background):
            continue
        scoring = rescorings.get(job.spec["files"]) if is_outdated else job
        pending += scoring is not None and scoring.status in ACTIVE
        if job.result:
            # A method's baseline from a newer version takes the place of its older one.
            entries[job.label if job.in_background else job.id] = _entry(
                job, scoring, board, viewer
            )
    give_ranks([one for one in entries.values() if one[RANKED] is not None and not one["private"]])
    items = _ordered(_ordered(entries.values(), RANKED), sort)
    return {"dataset": board.dataset, "items": items, "pending": pending, "notices": notices}


def leaderboard_table(entries: Sequence[dict[str, Any]]) -> Table:
    """What is null is NaN, or empty text. True and false are 1 and 0."""
    names = ["rank", "tied", *_TEXT_COLUMNS[:2], RANKED]
    names += [name for name in Entry.model_fields if name not in (*names, "scoring_job_id")]

    def column(name: str) -> Any:
        if name in _TEXT_COLUMNS:
            return np.array([entry[name] or "" for entry in entries], dtype=str)
        return np.array([np.nan if entry[name] is None else entry[name] for entry in entries])

    return Table({name: column(name) for name in names}, "The leaderboard.")


def standing(backend: Backend, viewer: Viewer, job_id: str, board_id: str) -> dict[str, Any] | None:
    """A job's entry, with what its own page says of the rest of the board."""
    try:
        with backend.database.read() as session:
            board = board_with_id(session, viewer, board_id)
    except Problem:
        return None  # The dataset has been deleted.
    listed = leaderboard(backend, viewer, board)
    distinct = [entry for entry in listed["items"] if entry["rank"] and not entry["copy_of"]]
    for entry in listed["items"]:
        if entry["job_id"] == job_id:
            return entry | {
                "out_of": len(distinct),
                "would_rank": None if entry[RANKED] is None else _rank_among(entry, distinct),
                "pending": listed["pending"],
                "competition": board.competition,
            }
    return None


def give_ranks(entries: Sequence[dict[str, Any]]) -> None:
    """To entries in order of arrival. A wide standard error lifts none above a lower score."""
    distinct: dict[str, dict[str, Any]] = {}
    for entry in entries:
        originals = (job_id for job_id, other in distinct.items() if _are_copies(entry, other))
        entry["copy_of"] = next(originals, None)
        if entry["copy_of"] is None:
            distinct[entry["job_id"]] = entry
    rank = 1
    for entry in _ordered(distinct.values(), RANKED):
        rank = max(rank, _rank_among(entry, distinct.values()))
        entry["rank"] = rank
    for entry in entries:
        entry["rank"] = distinct[entry["copy_of"] or entry["job_id"]]["rank"]
    holders = Counter(entry["rank"] for entry in entries)
    for entry in entries:
        entry["tied"] = holders[entry["rank"]] > 1


def _are_copies(one: dict[str, Any], other: dict[str, Any]) -> bool:
    names = RANKED, "euler_error_mean_pct"
    return all(math.isclose(one[name], other[name], rel_tol=_COPY_TOLERANCE) for name in names)


def _rank_among(entry: dict[str, Any], others: Iterable[dict[str, Any]]) -> int:
    error = "total_standard_error_pct"
    return 1 + sum(
        entry[RANKED] - other[RANKED] > _STANDARD_ERRORS * math.hypot(entry[error], other[error])
        for other in others
    )


def _ordered(entries: Iterable[dict[str, Any]], by: Order) -> list[dict[str, Any]]:
    return sorted(entries, key=lambda entry: math.inf if entry[by] is None else entry[by])


def _entry(job: Job, scoring: Job | None, board: Board, viewer: Viewer) -> dict[str, Any]:
    result = job.result or {}
    scored = scoring.result if scoring else None
    # While an entry is scored again, it keeps those of its scores whose measure is still today's.
    if scored is None and "standard_error_pct" in result["scores"]:
        scored = result
    scores = dict.fromkeys(Scores.model_fields) | (scored["scores"] if scored else {})
    statistics = result["recomputed"] or result["reported"] or {}
    steady_state = result.get("steady_state") or {}
    return {
        "rank": None,
        "tied": False,
        "name": result["name"],
        "job_id": job.id,
        "scoring_job_id": scoring.id if scoring else None,
        "baseline": job.in_background,
        "private": not job.is_public and board.is_public,
        **dict.fromkeys(_RELEASED_SCORES),
        "mean_capital": statistics.get("mean_capital", steady_state.get("assets")),
        "findings": len((scored or result)["findings"]),
        "run_seconds": job.spec.get("run_seconds"),
        "submitted_at": timestamp(job.created_at),
        **scores,
        "copy_of": None,
        "owner": job.owner if job.owner and viewer.is_owner(job.owner) else None,
    }

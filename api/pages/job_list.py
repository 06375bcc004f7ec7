"""The list of jobs: which ones match, what sets each apart, and its main numbers."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy.orm import Session

from api.documents import job_document
from compute.layout.fields import Document
from compute.layout.headline import headline_numbers, shown, side_of
from compute.layout.inputs import departures, differing, inputs_of, phrases, preset_of
from compute.layout.overview import experiment_of
from compute.layout.sheets import Cell
from compute.layout.spelling import quoted
from compute.layout.titles import title_of
from db import jobs
from db.keys import Viewer
from db.models import Job, JobDeleted

JOBS_ON_A_PAGE = 30
_MOST_SEARCHED = 500
"""A search reads each job's spec, so one page looks no further back than this."""
_MOST_DIFFERENCES, _MOST_NUMBERS = 6, 4
_IDS = ("jobs", "reference", "files", "name")
"""Inputs that always differ, and say nothing."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ListedJob:
    job: Document
    title: str
    differences: list[str]
    headline: list[Cell]


def job_list(
    session: Session, viewer: Viewer, wanted: Mapping[str, str], before: int | None
) -> tuple[list[ListedJob], int | None]:
    """A page of jobs with the wanted `kind`, `status` and `text`, and where the next one starts."""
    words = wanted["text"].casefold().replace(" = ", "=").split()
    most = _MOST_SEARCHED if words else JOBS_ON_A_PAGE
    filters = {name: wanted[name] or None for name in ("kind", "status")}
    found, older = jobs.newest(session, viewer, filters, before, most + 1), None
    page: list[Document] = []
    for place, job in enumerate(found):
        if place == most or len(page) == JOBS_ON_A_PAGE:
            older = found[place - 1].number
            break
        with suppress(JobDeleted):
            if not words or _matches(job, words):
                page.append(job_document(session, job, viewer))
    return _described(page), older


def _described(page: list[Document]) -> list[ListedJob]:
    """Stored jobs are of every version. One that cannot be described is listed by its kind."""
    try:
        differences = _differences(page)
        return [ListedJob(j, title_of(j), differences[j["id"]], _headline(j)) for j in page]
    except Exception:
        if len(page) > 1:
            return [row for job in page for row in _described([job])]
        log.exception("A job cannot be described", extra={"job_id": page[0]["id"]})
        return [ListedJob(page[0], page[0]["kind"], [], [])]


def _matches(job: Job, words: list[str]) -> bool:
    """A word is sought in the id, the label and the title. `field=value` must be an input."""
    document = {"kind": job.kind, "spec": job.spec, "result": job.result}
    text, inputs = f"{job.id} {job.kind} {job.label or ''}".casefold(), {}
    # A job that cannot be described is still found by those.
    with suppress(Exception):
        text += f" {title_of(document)}".casefold()
        inputs = inputs_of(document) if any("=" in word for word in words) else {}
    settings = [
        f".{name}={given.text}".casefold()
        for path, given in inputs.items()
        for name in (path, given.name)
    ]
    return all(word in text or any(s.endswith(f".{word}") for s in settings) for word in words)


def _differences(page: list[Document]) -> dict[str, list[str]]:
    """What a job changes in its preset, and where it differs from others of its kind and preset."""
    groups = defaultdict(list)
    for job in page:
        groups[job["kind"], preset_of(job)].append(job)
    found = {}
    for group in groups.values():
        for job, apart in zip(group, differing(list(map(inputs_of, group))), strict=True):
            own = [*phrases(experiment_of(job)), *phrases(departures(job))]
            others = phrases({path: one for path, one in apart.items() if path not in _IDS})
            every = list(dict.fromkeys(own + others))
            more = [f"and {len(every) - _MOST_DIFFERENCES} more"] * (len(every) > _MOST_DIFFERENCES)
            found[job["id"]] = every[:_MOST_DIFFERENCES] + more
    return found


def _headline(job: Document) -> list[Cell]:
    """Of a reform, its first effect and then the economy after it. Of a comparison, its jobs."""
    if not job["result"]:
        return []
    if compared := job["result"].get("solutions"):
        return [Cell(one["name"]) for one in compared]
    numbers = [number for number in headline_numbers(job) if "law_of_motion" not in number.path]
    if after := [number for number in numbers if side_of(number) == "after"]:
        numbers = [number for number in numbers if not side_of(number)][:1] + after
    numbers = numbers[:_MOST_NUMBERS]
    symbols = [number.label.symbol for number in numbers]
    cells = []
    for number in numbers:
        label = number.label
        name = label.symbol if label.symbol and symbols.count(label.symbol) == 1 else label.words
        unit = "%" * label.unit.name.startswith("%")
        text = f"{name} {'→' if side_of(number) else '='} {quoted(shown(number))}{unit}"
        cells.append(Cell(text, f"{label.with_unit()}. {label.definition}"))
    return cells

"""Competitions: a model and a dataset with a leaderboard of their own."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from pydantic import AwareDatetime, Field

from api.access import TheViewer
from api.admission import Application, checked_cost
from api.board_jobs import baseline_spec, queue_baselines
from api.boards import (
    CompetitionDocument,
    competition_board,
    competition_document,
    find_competition,
)
from api.bodies import parse_json, read_body
from api.leaderboard import RANKED, Leaderboard
from api.openapi import json_body
from api.problems import Problem, documented
from api.routes.submissions import BOARD_FILES, BoardFormat, BoardOrder, board_response, parse_model
from api.service import TheService
from compute.errors import InvalidInput
from compute.specs.aggregate_jobs import DatasetId
from compute.specs.base import Spec
from compute.specs.parsing import parse
from compute.specs.simulators import BUILTIN_DATASET
from compute.specs.submissions import SolutionName
from compute.summaries.base import Summary
from db import competitions, uploads
from db.database import new_id, now
from db.keys import Viewer
from db.models import Competition
from worker.backend import Backend

router = APIRouter(prefix="/v1/competitions", tags=["Competitions"])

CompetitionId = Annotated[str, Path(description="The competition's id.")]

_MAX_BODY_MEGABYTES = 0.2
_LATEST_CLOSING = 32_503_680_000
"""The year 3000. Later times cannot be shown in every time zone."""


class NewCompetition(Spec):
    name: SolutionName
    """Its title."""
    model: str | dict[str, Any] = "model-b"
    """The economy: a preset's name, or a model as a job takes it. With `shocks` it is solved
    globally, and without them it is a steady state."""
    dataset: DatasetId = BUILTIN_DATASET
    """The shocks on which entries are compared with the reference. It must be shared."""
    closes_at: AwareDatetime | None = None
    """From when it takes no more submissions, with a time zone. By default it stays open."""
    instructions: str = Field("", max_length=20_000, pattern=r"^[^\x00]*$")
    """Your own words to participants, as plain text."""


class Competitions(Summary):
    items: list[CompetitionDocument]
    """From the newest."""


@router.post(
    "",
    status_code=201,
    responses={201: {"model": CompetitionDocument}, **documented(400, 413, 507)},
    openapi_extra=json_body(NewCompetition, {"name": "Problem set 3", "model": "aiyagari"}),
)
async def create_competition(request: Request, service: TheService, viewer: TheViewer) -> Response:
    """Start a competition. Only an organizer can."""
    _require_organizer(viewer)
    fields = parse(NewCompetition, parse_json(await read_body(request, _MAX_BODY_MEGABYTES)))
    document = await run_in_threadpool(_create, service.backend, viewer, fields)
    return JSONResponse(document, 201, {"Location": f"/v1/competitions/{document['id']}"})


def _create(backend: Backend, viewer: Viewer, fields: NewCompetition) -> dict[str, Any]:
    if fields.name.isspace():
        raise InvalidInput("name", "It is blank.")
    competition = Competition(
        id=new_id(),
        owner=viewer.name,
        name=fields.name,
        instructions=fields.instructions,
        model=parse_model(fields.model).model_dump(mode="json"),
        dataset=fields.dataset,
        closes_at=fields.closes_at and fields.closes_at.timestamp(),
    )
    board = competition_board(competition)
    # What would refuse every entry refuses the competition.
    method = "krusell_smith" if board.model.shocks else None
    checked_cost(backend, viewer, Application(baseline_spec(board, method)))
    with backend.database.write(adds_data=True) as session:
        uploads.lock(session, fields.dataset)
        dataset = uploads.dataset(session, viewer, fields.dataset)
        if fields.dataset != BUILTIN_DATASET and not (dataset and dataset.is_public):
            raise InvalidInput("dataset", "Participants cannot see it. Use a shared dataset.")
        closes_at = competition.closes_at
        if closes_at is not None and not now(session) < closes_at < _LATEST_CLOSING:
            raise InvalidInput("closes_at", "This time has passed, or is after the year 2999.")
        competitions.add(session, competition)
        document = competition_document(session, competition)
    queue_baselines(backend, board)
    return document


def competition_documents(backend: Backend) -> list[dict[str, Any]]:
    with backend.database.read() as session:
        return [competition_document(session, one) for one in competitions.newest(session)]


@router.get("", responses={200: {"model": Competitions}})
def list_competitions(service: TheService, viewer: TheViewer) -> Response:
    """Every competition, open or closed."""
    return JSONResponse({"items": competition_documents(service.backend)})


@router.get("/{id}", responses={200: {"model": CompetitionDocument}, **documented(404)})
def get_competition(id: CompetitionId, service: TheService, viewer: TheViewer) -> Response:
    """One competition."""
    with service.database.read() as session:
        return JSONResponse(competition_document(session, find_competition(session, id)))


@router.get(
    "/{id}/leaderboard", responses={200: {"model": Leaderboard, **BOARD_FILES}, **documented(404)}
)
def get_competition_leaderboard(
    id: CompetitionId,
    service: TheService,
    viewer: TheViewer,
    sort: BoardOrder = RANKED,
    format: BoardFormat = "json",
) -> Response:
    """Its entries, ranked by their total error."""
    with service.database.read() as session:
        board = competition_board(find_competition(session, id))
    return board_response(service.backend, viewer, board, sort, format)


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_competition(id: CompetitionId, service: TheService, viewer: TheViewer) -> None:
    """Remove a competition and its board. Participants keep their submissions' results."""
    with service.database.write() as session:
        competition = find_competition(session, id)
        _require_organizer(viewer)
        competitions.delete(session, competition)


def _require_organizer(viewer: Viewer) -> None:
    if not viewer.is_organizer:
        raise Problem(403, "Only an organizer can make or delete a competition.")

"""Participants' solutions, and Model B's leaderboards."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from pydantic import Field

from api.access import TheViewer
from api.admission import Application, IdempotencyKey, admit, digest_of, refuse_early
from api.board_jobs import queue_baselines
from api.boards import Board, competition_board, dataset_board, find_competition
from api.bodies import parse_json, read_form
from api.documents import job_document, timestamp
from api.downloads.tables import TABLE_FORMATS
from api.leaderboard import RANKED, Leaderboard, Order, leaderboard, leaderboard_table
from api.lookup import JobId, Wait, own_job
from api.openapi import form_body
from api.problems import Problem, documented
from api.routes.downloads import TABLE_FILES, table_response
from api.routes.jobs import CREATED, THE_JOB, accepted
from api.service import TheService
from compute.errors import InvalidInput
from compute.files.economy_shape import EconomyShape
from compute.files.submissions import read_submission
from compute.files.tables.standard_layouts import SUBMISSION_LAYOUTS
from compute.results.result import Table
from compute.specs.aggregate_jobs import DatasetId
from compute.specs.base import Spec
from compute.specs.model import Model
from compute.specs.parsing import parse, within
from compute.specs.simulators import BUILTIN_DATASET
from compute.specs.submissions import (
    InterestRate,
    Interpolation,
    SolutionName,
    SubmissionJob,
    calibration_of,
    is_model_b,
)
from db import competitions, jobs
from db.database import new_id
from db.keys import Viewer
from worker.backend import Backend

router = APIRouter(prefix="/v1", tags=["Submissions"])

BoardOrder = Annotated[Order, Query(description="The order of the rows. Ranks stay.")]
BoardFormat = Annotated[
    str,
    Query(
        description="Any but `json` gives the entries as a table, to download.",
        json_schema_extra={"enum": list(TABLE_FORMATS)},
    ),
]
BOARD_FILES = {"content": TABLE_FILES[200]["content"]}

_FILES = {
    **{
        name: "For Model B, the columns: "
        + "; or ".join(", ".join(column.name for column in one.columns) for one in layouts)
        for name, layouts in SUBMISSION_LAYOUTS.items()
    },
    "files": "A zip, or any number of files, recognized by their names.",
}


class SubmissionForm(Spec):
    name: SolutionName
    """What to call the solution on the leaderboard."""
    dataset: DatasetId = BUILTIN_DATASET
    """The dataset of the comparison."""
    interpolation: Interpolation = "linear"
    """How to read `policy` and a tabulated `law` between their nodes."""
    private: bool = False
    """Keep it from other participants. It is scored, but takes no rank."""
    run_seconds: float | None = Field(None, ge=0, le=1e9)
    """How long your own program took, in seconds."""
    variables: str = Field("", max_length=1000)
    """Which arrays of a workspace to read, as in `next_capital=kprime, capital=k, law=B`."""
    axes: str = Field("", max_length=200)
    """The axes of its savings array, in their order, as in `k, K, z, e` or `k, K, states`."""
    model: str = Field("model-b", max_length=200_000)
    """The economy: a preset's name, or a model as JSON. Outside a competition, only Model B has a
    leaderboard."""
    interest_rate: InterestRate | None = None
    """For a steady state, the rate at which it was solved, as a fraction per period. Its `policy`
    has the columns income_state, assets and next_assets."""
    competition: DatasetId | None = None
    """The id of a competition to enter, which then sets the model and the dataset."""


def parse_model(given: str | dict[str, Any]) -> Model:
    """From a preset's name, from JSON, or from what JSON holds."""
    with within("model"):
        if isinstance(given, dict):
            return parse(Model, given)
        text = given.strip()
        return parse(Model, parse_json(text.encode()) if text.startswith(("{", '"')) else text)


@router.post(
    "/submissions",
    status_code=202,
    responses=CREATED,
    openapi_extra=form_body(SubmissionForm, _FILES),
)
async def create_submission(
    request: Request,
    service: TheService,
    viewer: TheViewer,
    wait: Wait,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Upload a solution to be scored. The files are only ever read as numbers."""
    backend = service.backend
    form = await read_form(request, backend.settings.max_upload_megabytes)
    fields = parse(SubmissionForm, form.fields)
    await service.run(refuse_early, viewer, idempotency_key)
    spec, board, shape = await run_in_threadpool(_prepare, backend, viewer, fields, idempotency_key)
    tables, notices = await service.heavy.read(
        read_submission, form.files, fields.variables, fields.axes, shape
    )
    if notices:
        columns = {"code": [n.code for n in notices], "message": [n.message for n in notices]}
        tables = {**tables, "notices": Table(columns)}

    def apply() -> str:
        application = Application(
            spec,
            idempotency_key,
            digest_of(form.fields, [(name, file.content) for name, file in form.files]),
            files={spec.files: tables},
            board=board.id if board else None,
            is_public=board is not None and board.is_public and not fields.private,
        )
        job_id = admit(backend, viewer, application)
        if board:
            queue_baselines(backend, board)
        return job_id

    return await accepted(request, service, viewer, await run_in_threadpool(apply), wait)


def _prepare(
    backend: Backend, viewer: Viewer, fields: SubmissionForm, idempotency_key: str | None
) -> tuple[SubmissionJob, Board | None, EconomyShape]:
    """The job, the board that it will stand on, and what its files must fit."""
    model = parse_model(fields.model)
    board = None
    if fields.competition is not None:
        board = _board_of_competition(backend, viewer, fields, idempotency_key)
        if "model" in fields.model_fields_set and calibration_of(model) != calibration_of(
            board.model
        ):
            raise InvalidInput("model", "The competition has another. Leave this out.")
        if fields.dataset not in (BUILTIN_DATASET, board.dataset):
            raise InvalidInput("dataset", "The competition has another. Leave this out.")
    elif is_model_b(model):
        with backend.database.read() as session:
            try:
                board = dataset_board(session, viewer, fields.dataset)
            except Problem as missing:
                raise InvalidInput("dataset", missing.detail) from None
    spec = parse(
        SubmissionJob,
        {
            **fields.model_dump(exclude={"private", "variables", "axes", "competition"}),
            "files": new_id(),
            "label": fields.name,
            "model": board.model if board else model,
            "dataset": board.dataset if board else fields.dataset,
        },
    )
    return spec, board, EconomyShape.of(spec.model)


def _board_of_competition(
    backend: Backend, viewer: Viewer, fields: SubmissionForm, idempotency_key: str | None
) -> Board:
    with backend.database.read() as session:
        try:
            competition = find_competition(session, str(fields.competition))
        except Problem as missing:
            raise InvalidInput("competition", missing.detail) from None
        # A request that was in time, and is only sent again, still gets its job.
        is_repeat = idempotency_key and jobs.with_idempotency_key(
            session, viewer.name, idempotency_key
        )
        if not is_repeat and not competitions.is_open(session, competition):
            raise Problem(409, f"This competition closed at {timestamp(competition.closes_at)}.")
    return competition_board(competition)


@router.post("/submissions/{id}/withdraw", responses={200: THE_JOB, **documented(404, 409)})
def withdraw_submission(id: JobId, service: TheService, viewer: TheViewer) -> Response:
    """Take a submission off the leaderboard and out of others' sight. You keep its results."""
    with service.database.write() as session:
        job = own_job(session, viewer, id)
        if job.kind != "submission":
            raise Problem(409, f"Job {id} is not a submission.")
        job.board = None
        job.is_public = False
        return JSONResponse(job_document(session, job, viewer))


@router.get(
    "/leaderboard", responses={200: {"model": Leaderboard, **BOARD_FILES}, **documented(404)}
)
def get_leaderboard(
    service: TheService,
    viewer: TheViewer,
    dataset: Annotated[DatasetId, Query(description="The dataset's id.")] = BUILTIN_DATASET,
    sort: BoardOrder = RANKED,
    format: BoardFormat = "json",
) -> Response:
    """Solutions of Model B, ranked by their households' total error on hidden paths."""
    with service.database.read() as session:
        board = dataset_board(session, viewer, dataset)
    return board_response(service.backend, viewer, board, sort, format)


def board_response(
    backend: Backend, viewer: Viewer, board: Board, sort: Order, format: str
) -> Response:
    listed = leaderboard(backend, viewer, board, sort)
    if format == "json":
        return JSONResponse(listed)
    return table_response(
        {"leaderboard": leaderboard_table(listed["items"])}, "leaderboard", format
    )

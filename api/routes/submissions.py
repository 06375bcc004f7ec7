"""Participants' solutions, and the leaderboard."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from pydantic import Field

from api.access import TheViewer
from api.admission import Application, IdempotencyKey, admit, digest_of, refuse_early
from api.board_jobs import queue_baselines
from api.bodies import read_form
from api.documents import job_document
from api.leaderboard import SCORE, Leaderboard, Order, leaderboard
from api.lookup import JobId, Wait, own_job
from api.openapi import form_body
from api.problems import Problem, documented
from api.routes.jobs import CREATED, THE_JOB, accepted
from api.service import TheService
from compute.files.submissions import read_submission
from compute.files.tables.standard_layouts import SUBMISSION_LAYOUTS
from compute.results.result import Table
from compute.specs.aggregate_jobs import DatasetId
from compute.specs.base import Spec
from compute.specs.parsing import parse
from compute.specs.simulators import BUILTIN_DATASET
from compute.specs.submissions import Interpolation, SolutionName, SubmissionJob
from db import uploads
from db.database import new_id

router = APIRouter(prefix="/v1", tags=["Submissions"])

_FILES = {
    **{
        name: "Columns: " + "; or ".join(", ".join(c.name for c in one.columns) for one in layouts)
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
    """Upload a solution of Model B to be scored. The files are only ever read as numbers."""
    form = await read_form(request, service.backend.settings.max_upload_megabytes)
    fields = parse(SubmissionForm, form.fields)
    await service.run(refuse_early, viewer, idempotency_key)
    tables, notices = await service.heavy.read(
        read_submission, form.files, fields.variables, fields.axes
    )
    if notices:
        columns = {"code": [n.code for n in notices], "message": [n.message for n in notices]}
        tables = {**tables, "notices": Table(columns)}

    def apply() -> str:
        with service.database.read() as session:
            dataset = uploads.dataset(session, viewer, fields.dataset)
        spec = SubmissionJob(
            files=new_id(),
            label=fields.name,
            **fields.model_dump(exclude={"private", "variables", "axes"}),
        )
        application = Application(
            spec,
            idempotency_key,
            digest_of(form.fields, [(name, file.content) for name, file in form.files]),
            files={spec.files: tables},
            board=fields.dataset,
            is_public=not fields.private and (dataset is None or dataset.is_public),
        )
        job_id = admit(service.backend, viewer, application)
        queue_baselines(service.backend, dataset)
        return job_id

    return await accepted(request, service, viewer, await run_in_threadpool(apply), wait)


@router.post("/submissions/{id}/withdraw", responses={200: THE_JOB, **documented(404, 409)})
def withdraw_submission(id: JobId, service: TheService, viewer: TheViewer) -> Response:
    """Take a submission off the leaderboard and out of others' sight. You keep its results."""
    with service.database.write() as session:
        job = own_job(session, viewer, id)
        if job.kind != "submission":
            raise Problem(409, f"Job {id} is not a submission.")
        job.board, job.is_public = None, False
        return JSONResponse(job_document(session, job, viewer))


@router.get("/leaderboard", responses={200: {"model": Leaderboard}, **documented(404)})
def get_leaderboard(
    service: TheService,
    viewer: TheViewer,
    dataset: Annotated[DatasetId, Query(description="The dataset's id.")] = BUILTIN_DATASET,
    sort: Annotated[Order, Query(description="The order of the rows. Ranks stay.")] = SCORE,
) -> Response:
    """Solutions ranked by the mean Euler error of their households on hidden paths."""
    return JSONResponse(leaderboard(service.backend, viewer, dataset, sort))

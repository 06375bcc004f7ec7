"""A finished job's tables, figures and bundle."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.concurrency import run_in_threadpool

from api.access import TheViewer
from api.documents import job_document
from api.downloads.bundle import write_bundle
from api.downloads.figures import FIGURE_FORMATS, draw, tables_shown
from api.downloads.tables import TABLE_FORMATS, write_table
from api.lookup import JobId, visible_job
from api.problems import Problem, documented
from api.service import Service, TheService
from compute.errors import InvalidInput
from compute.layout.fields import Document
from compute.layout.tables import with_leading_tables
from compute.results.figures import Figure
from compute.results.result import Table, Tables
from compute.specs.parsing import unknown_name
from worker.store import StoredTables

router = APIRouter(prefix="/v1/jobs/{id}", tags=["Results"], responses=documented(404, 409))

# Writing this many cells takes a few milliseconds, less than handing them to another process.
_FEW_CELLS = 20_000
_FIGURE_FILES = {**FIGURE_FORMATS, "json": "application/json"}

TableName = Annotated[str, Path(description="A name under `tables`.")]
TableFormatName = Annotated[
    str,
    Query(
        description="`json` is `{column: [values]}`, and `txt` is bare numbers.",
        json_schema_extra={"enum": list(TABLE_FORMATS)},
    ),
]


def files_of(media_types: Iterable[str]) -> dict[int | str, dict[str, Any]]:
    return {200: {"description": "The file.", "content": {name: {} for name in media_types}}}


TABLE_FILES = files_of(format.media_type for format in TABLE_FORMATS.values())


@dataclass(frozen=True)
class Results:
    job: dict[str, Any]
    tables: Tables
    figures: dict[str, Figure]


def _results(id: JobId, service: TheService, viewer: TheViewer) -> Results:
    with service.database.read() as session:
        job = visible_job(session, viewer, id)
        if job.status != "succeeded":
            raise Problem(409, f"Job {id} has no results: its status is {job.status}.")
        figures = {name: Figure.model_validate(figure) for name, figure in job.figures.items()}
        document = job_document(session, job)
        tables = with_leading_tables(document, StoredTables(service.database, id, job.tables))
        return Results(document, tables, figures)


TheResults = Annotated[Results, Depends(_results)]


@router.get("/tables/{name}", response_class=Response, responses=TABLE_FILES)
async def get_table(
    name: TableName, results: TheResults, service: TheService, format: TableFormatName = "json"
) -> Response:
    """One table."""
    return await table_response(service, results.tables, name, format, results.job)


@router.get("/figures/{name}", response_class=Response, responses=files_of(_FIGURE_FILES.values()))
async def get_figure(
    name: Annotated[str, Path(description="A name under `figures`.")],
    results: TheResults,
    service: TheService,
    format: Annotated[
        str, Query(description="The file type.", json_schema_extra={"enum": list(_FIGURE_FILES)})
    ] = "svg",
) -> Response:
    """One figure, drawn from the job's tables. `json` says which of their columns it draws."""
    _check_names("figure", name, results.figures, format, _FIGURE_FILES)
    figure = results.figures[name]
    if format == "json":
        return _file(
            figure.model_dump_json().encode(), _FIGURE_FILES[format], f"{name}.json", "inline"
        )
    tables = await loaded(results.tables, tables_shown(figure))
    content = await service.heavy.run(draw, figure, tables, format)
    return _file(content, FIGURE_FORMATS[format], f"{name}.{format}", "inline")


@router.get("/bundle", response_class=Response, responses=files_of(["application/zip"]))
async def get_bundle(results: TheResults, service: TheService) -> Response:
    """A zip of everything, with the spec and version needed to repeat the job."""
    tables = await loaded(results.tables, results.tables)
    content = await service.heavy.run(write_bundle, results.job, tables, results.figures)
    return _file(content, "application/zip", f"bewley-{results.job['id']}.zip")


async def table_response(
    service: Service, tables: Tables, name: str, format: str, job: Document | None = None
) -> Response:
    _check_names("table", name, tables, format, TABLE_FORMATS)
    table, writer = (await loaded(tables, [name]))[name], TABLE_FORMATS[format]
    is_quick = writer.is_a_copy or len(table) * len(table.columns) < _FEW_CELLS
    run = run_in_threadpool if is_quick else service.heavy.run
    content = await run(write_table, name, table, format, job)
    disposition = "inline" if format == "json" else "attachment"
    return _file(content, writer.media_type, f"{name}.{format}", disposition)


async def loaded(tables: Tables, names: Iterable[str]) -> dict[str, Table]:
    return await run_in_threadpool(lambda: {name: tables[name] for name in names})


def _check_names(
    what: str, name: str, names: Mapping[str, Any], format: str, formats: Mapping[str, Any]
) -> None:
    if format not in formats:
        raise InvalidInput("format", f"Choose from: {', '.join(formats)}.")
    if name not in names:
        raise Problem(404, unknown_name(what, name, names))


def _file(content: bytes, media_type: str, name: str, disposition: str = "attachment") -> Response:
    """`name` is made of our own words, never a user's."""
    headers = {
        "Content-Disposition": f'{disposition}; filename="{name}"',
        "X-Content-Type-Options": "nosniff",
    }
    return Response(content, 200, headers, media_type)

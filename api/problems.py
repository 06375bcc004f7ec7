"""Every error as an RFC 9457 problem document."""

import errno
import json
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from compute.errors import ComputeError, FieldError, InvalidInput, Picklable
from compute.summaries.base import Summary
from db.database import UNAVAILABLE, is_disk_full
from db.models import JobDeleted

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger(__name__)


class InvalidField(Summary):
    field: str
    """The dotted path of the field at fault. Empty for the request as a whole."""
    message: str
    """What is wrong with it. For a file, with its name and line."""


class ProblemDocument(Summary):
    """An error, as in RFC 9457."""

    type: str
    """Always `about:blank`: the status says what kind of problem it is."""
    title: str
    """The name of the status."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong, and what to do."""
    errors: list[InvalidField]
    """For invalid input, each field at fault."""


class Problem(Picklable):
    def __init__(
        self,
        status: int,
        detail: str,
        headers: Mapping[str, str] | None = None,
        errors: Sequence[FieldError] = (),
    ) -> None:
        super().__init__(detail)
        self.status, self.detail, self.headers, self.errors = status, detail, headers, errors

    def response(self) -> Response:
        document = {
            "type": "about:blank",
            "title": HTTPStatus(self.status).phrase,
            "status": self.status,
            "detail": self.detail,
            "errors": [asdict(error) for error in self.errors],
        }
        return Response(json.dumps(document), self.status, self.headers, MEDIA_TYPE)


def try_later(status: int, detail: str, seconds: int) -> Problem:
    return Problem(status, detail, {"Retry-After": str(seconds)})


def no_such_job(job_id: str) -> Problem:
    return Problem(404, f"There is no job {job_id[:40]!r}.")


def as_problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case InvalidInput():
            return Problem(422, str(error), errors=error.errors)
        case RequestValidationError():
            found = [FieldError(".".join(map(str, e["loc"][1:])), e["msg"]) for e in error.errors()]
            return as_problem(InvalidInput(found[0].field, found[0].message, found[1:]))
        case HTTPException():
            return Problem(error.status_code, str(error.detail), error.headers)
        case ComputeError(code="deleted"):
            return Problem(404, str(error))
        case JobDeleted():
            return no_such_job(str(error))
        case ClientDisconnect():
            return Problem(400, "The request was cut off.")
    if is_disk_full(error) or getattr(error, "errno", None) == errno.ENOSPC:
        return Problem(
            507, "The service's disk is full, and nothing was stored. Tell its operator."
        )
    if isinstance(error, UNAVAILABLE):
        log.warning("The database is unavailable: %s", error)
        return try_later(503, "The service cannot reach its database just now.", 2)
    return Problem(500, "The request hit a fault in Bewley. The service's log has the details.")


def answer_with_problems(
    app: FastAPI, as_page: Callable[[Request, Problem], Response | None]
) -> None:
    """`as_page` may turn a problem into a web page."""

    async def handle(request: Request, error: Exception) -> Response:
        problem = as_problem(error)
        return as_page(request, problem) or problem.response()

    known = Problem, ComputeError, RequestValidationError, HTTPException, ClientDisconnect
    for kind in (*known, JobDeleted, *UNAVAILABLE, Exception):
        app.add_exception_handler(kind, handle)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's possible errors, for OpenAPI."""
    schema = {"$ref": f"#/components/schemas/{ProblemDocument.__name__}"}
    return {
        status: {
            "description": HTTPStatus(status).phrase,
            "content": {MEDIA_TYPE: {"schema": schema}},
        }
        for status in statuses
    }

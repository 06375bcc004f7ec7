"""Models as equations."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from api.access import TheViewer
from api.bodies import parse_json, read_body
from api.openapi import model_body
from api.problems import documented
from api.service import TheService
from compute.specs.as_equations import as_equations
from compute.specs.equation_model import EquationModel
from worker.backend import Backend

router = APIRouter(prefix="/v1", tags=["Equations"])


@router.post(
    "/equations",
    responses={200: {"model": EquationModel}, **documented(400, 413)},
    openapi_extra=model_body(),
)
async def write_as_equations(request: Request, service: TheService, _: TheViewer) -> Response:
    """Any model without aggregate risk, written as equations. Nothing is solved or stored."""
    body = await read_body(request, service.backend.settings.max_spec_megabytes)
    return JSONResponse(await service.run(_as_equations, body))


def _as_equations(_: Backend, body: bytes) -> dict[str, Any]:
    return as_equations(parse_json(body))

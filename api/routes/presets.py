"""Named models."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Response
from fastapi.responses import JSONResponse

from api.access import TheViewer
from api.documents import described, list_of
from api.problems import Problem, documented
from compute.errors import unknown_name
from compute.layout.presets import preset_documents
from compute.specs.model import Model

router = APIRouter(prefix="/v1/presets", tags=["Presets"])

Preset = described(
    "Preset",
    "A named model.",
    name=(str, "What to give as a model's `preset`."),
    description=(str, "Where it comes from."),
    kind=(str, "The job kind that solves it."),
    model=(Model, "Every parameter, spelled out."),
)
Presets = described("Presets", "The named models.", items=(list_of(Preset), "Every preset."))


def preset_document(name: str) -> dict[str, Any]:
    if name not in preset_documents():
        raise Problem(404, unknown_name("preset", name, preset_documents()))
    return preset_documents()[name]


@router.get("", responses={200: {"model": Presets}})
def list_presets(_: TheViewer) -> Response:
    """Every named model."""
    return JSONResponse({"items": list(preset_documents().values())})


@router.get("/{name}", responses={200: {"model": Preset}, **documented(404)})
def get_preset(
    name: Annotated[str, Path(description="The preset's name.")], _: TheViewer
) -> Response:
    """One named model."""
    return JSONResponse(preset_document(name))

"""The OpenAPI document, with what the routes' signatures cannot say."""

from collections.abc import Iterator, Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from api.problems import ProblemDocument
from compute.kinds import KINDS
from compute.specs.base import Spec
from compute.specs.equation_model import EquationModel
from compute.specs.model import Model
from compute.specs.presets import PRESETS

_SCHEMAS = "#/components/schemas/"


def job_body() -> dict[str, Any]:
    """The body of POST /v1/jobs: any kind's spec, with the examples that each carries."""
    examples = {
        f"{name} {number}": {"value": example}
        for name, kind in KINDS.items()
        for number, example in enumerate(kind.examples(), start=1)
    }
    specs = [{"$ref": f"{_SCHEMAS}{kind.spec.__name__}"} for kind in KINDS.values()]
    schema = {"anyOf": specs, "required": ["kind"]}
    content = {"application/json": {"schema": schema, "examples": examples}}
    return {"requestBody": {"required": True, "content": content}}


def model_body() -> dict[str, Any]:
    """A model of either kind, or a preset's name."""
    models = [{"$ref": f"{_SCHEMAS}{model.__name__}"} for model in (Model, EquationModel)]
    schema = {"anyOf": [*models, {"type": "string", "enum": list(PRESETS)}]}
    content = {"application/json": {"schema": schema, "example": {"preset": "hank"}}}
    return {"requestBody": {"required": True, "content": content}}


def json_body(fields: type[Spec], example: Mapping[str, Any]) -> dict[str, Any]:
    """For a spec with no sections, in a route that reads its body itself."""
    content = {"application/json": {"schema": fields.model_json_schema(), "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def form_body(fields: type[Spec], files: Mapping[str, str]) -> dict[str, Any]:
    """A multipart body with these text fields, and files described by name."""
    schema = fields.model_json_schema()
    del schema["additionalProperties"]
    for name, description in files.items():
        schema["properties"][name] = {
            "type": "string",
            "format": "binary",
            "description": description,
        }
    return {
        "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}
    }


def describe(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        document = get_openapi(
            title=app.title,
            version=app.version,
            description=app.description,
            routes=app.routes,
            separate_input_output_schemas=False,
        )
        schemas = document["components"]["schemas"]
        problem = ProblemDocument.model_json_schema(ref_template=_SCHEMAS + "{model}")
        schemas.update(problem.pop("$defs"), **{ProblemDocument.__name__: problem})
        _allow_partial_overrides(schemas)
        _describe_sections(schemas)
        _allow_preset_names(schemas)
        app.openapi_schema = document
    return app.openapi_schema


def _allow_partial_overrides(schemas: dict[str, Any]) -> None:
    """Beside a preset every field is optional, even the tag of a union's member."""
    pending = [schema for schema in schemas.values() if "preset" in schema.get("properties", ())]
    while pending:
        schema = pending.pop()
        schema.pop("required", None)
        pending += [schemas[_name(part)] for part in _parts(schema) if "$ref" in part]
    for part in _parts(schemas):
        if "discriminator" in part:
            del part["discriminator"]
            part["anyOf"] = part.pop("oneOf")


def _allow_preset_names(schemas: dict[str, Any]) -> None:
    """A model may be given as a preset's name alone."""
    for kind in KINDS.values():
        if field := schemas[kind.spec.__name__]["properties"].get("model"):
            options = field.pop("anyOf", None) or field.pop("oneOf", None)
            options = options or [{"$ref": field.pop("$ref")}]
            field["anyOf"] = [*options, {"type": "string", "enum": list(PRESETS)}]


def _describe_sections(schemas: dict[str, Any]) -> None:
    """A field that is a whole section is described by that section's own words."""
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            words = (
                schemas[_name(part)].get("description") for part in _parts(field) if "$ref" in part
            )
            if "description" not in field and (first := next(words, None)):
                field["description"] = first


def _parts(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        yield node
    if isinstance(node, dict | list):
        for inner in list(node.values() if isinstance(node, dict) else node):
            yield from _parts(inner)


def _name(reference: dict[str, Any]) -> str:
    return reference["$ref"].removeprefix(_SCHEMAS)

"""The manual's page on the model's fields. `python -m compute.layout.reference` writes it."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from compute.specs.calibration import (
    GOVERNMENT_TARGETS,
    HOUSEHOLD_TARGETS,
    MARKET_TARGETS,
    Calibration,
)
from compute.specs.equation_model import EquationModel
from compute.specs.model import Model
from compute.specs.nesting import classes_in, tags_of
from compute.specs.presets import PRESETS
from compute.summaries.labels import as_definition
from compute.summaries.stationary import Equilibrium, GovernmentBudget

PAGE = Path(__file__).parents[2] / "docs" / "model.md"

_OPENING = """\
# The model's fields

<!-- Written by `python -m compute.layout.reference` from the docstrings in compute/specs. -->

A job's `model` has these fields, unless it is [written as equations](#model-as-equations). Rates
and shares are fractions per period, quantities are per household, and matrices have today's state
in the row. A field with no default is required, unless a preset gives it.

A model is a preset's name, a preset with some fields changed, or a model in full:

```json
{"preset": "aiyagari", "preferences": {"risk_aversion": 5}, "government": {"capital_tax": 0.2}}
```

The fields that you give replace the preset's, and the rest stay. A reform's `change` works in the
same way on its `model`. There are three exceptions:

- A section in which you give `type` starts afresh, and keeps nothing of the preset's.
- Some things can be stated in two ways. If you give one, the preset's other is dropped: for
  example, your `innovation_sd` takes the place of its `unconditional_sd`.
- The instrument that you name in `balanced_by` loses the level that the preset gave it.

## Presets

`bewley presets NAME` prints a preset's values.

| Preset | Economy |
|---|---|
"""
_TARGETS = """\
### Targets

A target is one of these in the steady state, with any aggregate shocks averaged out, or a formula
of them. A model written as equations has those of its households, and any formula of its own
variables, definitions and means.

| Target | Also with equations | Meaning |
|---|---|---|
"""


def reference_page() -> str:
    presets = "".join(f"| `{name}` | {one.description} |\n" for name, one in PRESETS.items())
    seen: set[type] = set()
    sections = [
        *_sections(Model, "model", seen),
        *_sections(EquationModel, "model", seen, " as equations"),
        *_sections(Calibration, "calibrate", seen),
    ]
    return "\n".join([_OPENING + presets, *sections, _targets()])


def _targets() -> str:
    fields = {**Equilibrium.model_fields, **GovernmentBudget.model_fields}
    rows = (
        f"| `{name}` | {'yes' if name in HOUSEHOLD_TARGETS else 'no'} "
        f"| {_line(as_definition(fields[name].description))} |\n"
        for name in (*MARKET_TARGETS, *GOVERNMENT_TARGETS, *HOUSEHOLD_TARGETS)
    )
    return _TARGETS + "".join(rows)


def _sections(model: type[BaseModel], path: str, seen: set[type], form: str = "") -> Iterator[str]:
    seen.add(model)
    schema = model.model_json_schema()["properties"]
    tags = " or ".join(f"`{tag}`" for tag in tags_of(model, "type"))
    heading = f"## `{path}`" + (f" of type {tags}" if tags else form)
    rows = ["| Field | Takes | Default | Meaning |", "|---|---|---|---|"]
    for name, field in model.model_fields.items():
        if name == "type":
            continue
        nested = list(classes_in(field.annotation))
        takes = _takes(schema[name])
        if len(nested) == 1 and _is_a_pair(nested[0]):
            takes = " and ".join(f"`{part}`" for part in nested[0].model_fields)
        meaning = field.description or (nested[0].__doc__ if nested else "")
        rows.append(f"| `{name}` | {takes} | {_default(schema[name])} | {_line(meaning)} |")
    about = (model.__doc__ or "").replace("*", r"\*")
    paragraphs = [" ".join(part.split()) for part in about.split("\n\n")]
    yield "\n\n".join([heading, *paragraphs, "\n".join(rows)]) + "\n"
    for name, field in model.model_fields.items():
        for inner in classes_in(field.annotation):
            if inner not in seen and not _is_a_pair(inner):
                yield from _sections(inner, f"{path}.{name}", seen)


def _is_a_pair(model: type[BaseModel]) -> bool:
    """One number for each aggregate state needs no section of its own."""
    return list(model.model_fields) == ["bad", "good"]


def _takes(schema: dict[str, Any]) -> str:
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(dict.fromkeys(_takes(o) for o in options if o.get("type") != "null"))
    if "enum" in schema or "const" in schema:
        return " or ".join(f"`{word}`" for word in schema.get("enum") or [schema["const"]])
    kind = schema.get("type")
    if kind == "array":
        return "a matrix" if schema["items"].get("type") == "array" else "a list"
    if kind == "object" and isinstance(entries := schema.get("additionalProperties"), dict):
        return f"names, each with {_takes(entries)}"
    if kind in ("number", "integer"):
        return f"{'an integer' if kind == 'integer' else 'a number'} {_range(schema)}".strip()
    return {"string": "text", "boolean": "`true` or `false`"}.get(str(kind), "a section")


def _range(schema: dict[str, Any]) -> str:
    low = schema.get("minimum", schema.get("exclusiveMinimum"))
    high = schema.get("maximum", schema.get("exclusiveMaximum"))
    if low is None and high is None:
        return ""
    left = "(−∞" if low is None else f"{'[' if 'minimum' in schema else '('}{low:g}"
    right = "∞)" if high is None else f"{high:g}{']' if 'maximum' in schema else ')'}"
    return f"in {left}, {right}"


def _default(schema: dict[str, Any]) -> str:
    if "default" not in schema:
        return ""
    default = schema["default"]
    if isinstance(default, dict) and list(default) not in ([], ["bad", "good"]):
        return "its defaults"
    return "none" if default is None else f"`{json.dumps(default)}`"


def _line(text: str | None) -> str:
    return " ".join((text or "").partition("\n\n")[0].split()).replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(reference_page(), encoding="utf-8")

"""Validation whose errors name the field as the user wrote it, and say what to write instead."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from compute.errors import FieldError, InvalidInput, unknown_name
from compute.specs.nesting import classes_in, paths_in

Parsed = TypeVar("Parsed", bound=BaseModel)

_MAX_ERRORS = 20
_BELONGS_AT = " It belongs at "
_MAX_PLACES = 3
_TYPO_SIMILARITY = 0.85
"""Names at least this alike differ by a letter or two."""
_NAMES_A_RATE = re.compile(r"tax|rate|share|depreciation")


def parse(model: type[Parsed], data: Any) -> Parsed:
    """Validate `data`, or raise InvalidInput with a dotted path for each fault."""
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        details = invalid.errors(include_url=False)[:_MAX_ERRORS]
        first, *others = (error for detail in details for error in _explain(model, detail))
        raise InvalidInput(first.field, first.message, others) from None


@contextmanager
def within(section: str) -> Iterator[None]:
    """Report any InvalidInput raised inside as lying in this section of the user's document."""
    try:
        yield
    except InvalidInput as invalid:
        first, *others = (placed_in(section, error) for error in invalid.errors)
        raise InvalidInput(first.field, first.message, others) from None


def placed_in(section: str, error: FieldError) -> FieldError:
    """The error as seen from outside `section`, in its field and in any path that it advises."""
    if not section:
        return error
    fault, marker, places = error.message.partition(_BELONGS_AT)
    places = re.sub(r"`([\w.]+)`", lambda place: f"`{section}.{place[1]}`", places)
    return FieldError(f"{section}.{error.field}".rstrip("."), fault + marker + places)


def _explain(model: type[BaseModel], detail: ErrorDetails) -> Iterator[FieldError]:
    path, siblings = _path_as_written(model, detail["loc"])
    context = detail.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, InvalidInput):
        yield from (placed_in(".".join(path), error) for error in cause.errors)
        return
    message = detail["msg"].removeprefix("Value error, ")
    if detail["type"] == "extra_forbidden":
        message = _advice_on_place(model, path, siblings) or unknown_name(
            "field", path[-1], siblings
        )
    elif detail["type"].startswith("union_tag"):
        path.append(context["discriminator"].strip("'"))
        message = "Field required"
        if "tag" in context:
            tags = context["expected_tags"].replace("'", "").split(", ")
            message = unknown_name(path[-1], context["tag"], tags)
    elif advice := _advice_on_value(path, detail):
        message = f"{message}. {advice}"
    yield FieldError(".".join(path), message)


def _path_as_written(
    model: type[BaseModel], location: Sequence[int | str]
) -> tuple[list[str], list[str]]:
    """The user's path to `location`, and the field names that are valid at its last step.

    Pydantic adds a step for the member of a union that it tried. Users wrote no such step.
    """
    path: list[str] = []
    siblings: list[str] = []
    candidates = [model]
    for step in location:
        # Where a field takes one model or a list of them, it names the kind of JSON value it found.
        if len(candidates) > 1 and step in ("dict", "list"):
            candidates = candidates[:1]
            continue
        tagged = [member for member in candidates if _is_tagged(member, step)]
        if len(candidates) > 1 and tagged:
            candidates = tagged
            continue
        # Within a JSON value of any type, it also names the type that it found.
        if not candidates and step in ("float", "int", "list", "dict"):
            continue
        path.append(str(step))
        if candidates and isinstance(step, str):
            fields = candidates[0].model_fields
            siblings = list(fields)
            # A section may hold either the fields of one class, or entries under a user's names.
            entries = candidates[1:]
            candidates = list(classes_in(fields[step].annotation)) if step in fields else entries
    return path, siblings


def _is_tagged(member: type[BaseModel], tag: int | str) -> bool:
    literals = (get_args(field.annotation) for field in member.model_fields.values())
    return tag == member.__name__ or any(tag in options for options in literals)


def _advice_on_value(path: list[str], fault: ErrorDetails) -> str:
    """What to write instead of a value that newcomers often give, or nothing."""
    given = fault["input"]
    name = next((step for step in reversed(path) if not step.isdecimal()), "")
    if isinstance(given, str) and fault["type"] == "float_parsing":
        percent = re.fullmatch(r"\s*(-?\d{1,3}(\.\d+)?)\s*%\s*", given)
        return _as_a_fraction(float(percent[1])) if percent else ""
    if not isinstance(given, int | float) or abs(given) > 1e12:
        return ""
    if name == "borrowing_limit" and given < 0:
        return (
            "This is the most that a household may owe, so to let assets fall to "
            f"{given:g}, write {-given:g}."
        )
    bounds = fault.get("ctx", {})
    upper_bound = 1 if name == "discount_factor" else bounds.get("lt", bounds.get("le"))
    # A discount factor of 1.5 is no percentage, though a tax of 1.5 may be.
    smallest_percentage = 1 if _NAMES_A_RATE.search(name) else 2
    if upper_bound is not None and given / 100 < upper_bound <= 1 and given >= smallest_percentage:
        return _as_a_fraction(given)
    return ""


def _advice_on_place(root: type[BaseModel], path: list[str], siblings: list[str]) -> str:
    """Where an unknown field belongs, if another section has it, or nothing."""
    written = path[-1][:80]
    is_dotted = "." in path[-1]
    name = written.rpartition(".")[2].lower()
    if not is_dotted and get_close_matches(name, siblings, cutoff=_TYPO_SIMILARITY):
        return ""
    places = _places(root)
    nearest = get_close_matches(name, places, n=1, cutoff=_TYPO_SIMILARITY)
    if not nearest:
        return ""
    found = places[nearest[0]]
    unknown = f"Unknown field {written!r} here."
    if not is_dotted and ".".join([*path[:-1], nearest[0]]) in found:
        return f"{unknown} It goes with another `type` or `name` of this section."
    nearby = [place for place in found if place.startswith(f"{path[0]}.")] or found
    listed = " or ".join(f"`{place}`" for place in nearby[:_MAX_PLACES])
    return f"{unknown}{_BELONGS_AT}{listed}."


def _as_a_fraction(percent: float) -> str:
    return f"Rates and shares are fractions: for {percent:g}%, write {percent / 100:g}."


@cache
def _places(root: type[BaseModel]) -> dict[str, list[str]]:
    """The paths at which each name is a field. A `change` has the fields of the model."""
    paths = list(dict.fromkeys(paths_in(root)))
    if "change" in paths:
        paths += [p.replace("model", "change", 1) for p in paths if p.startswith("model.")]
    places: dict[str, list[str]] = {}
    for path in paths:
        places.setdefault(path.rpartition(".")[2], []).append(path)
    return places

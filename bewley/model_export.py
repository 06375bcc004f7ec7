"""A model as equations, in the caller's own process."""

import json
import re
from collections.abc import Iterator, Mapping
from textwrap import fill
from typing import Any

from bewley.held_results import refusal
from bewley.specs import Spec, model_as_json
from compute.errors import InvalidInput
from compute.specs.as_equations import as_equations

_WIDTH = 100
_COMMENTS = {
    "model.budget": "consumption_price*consumption + asset_price*savings"
    " = resources + pay*hours^pay_exponent",
    "model.parameters": "Each can be shocked, given a path, changed, swept or calibrated.",
    "model.variables": "One for each equation, with a guess at its steady state.",
    "model.equations": "x(-1) is a lag, x(+1) a lead, and mean(...) is over households.",
    "model.checks": "Not imposed. One that fails brings a warning.",
}


def equations(model: Spec) -> dict[str, Any]:
    """Any model without aggregate risk, written as equations that are ready to edit and to run.

    >>> model = equations("aiyagari")
    >>> model["parameters"]["capital_tax"] = 0.2

    `model` is a preset's name, a mapping or a file's path. Raises Refused for bad input.
    """
    try:
        return as_equations(json.loads(model_as_json(model)))
    except InvalidInput as invalid:
        raise refusal(invalid) from None


def as_toml(document: Mapping[str, Any]) -> str:
    """With a line for each equation. TOML has no null, so such fields are left out."""
    return "\n".join(_lines(document, "")) + "\n"


def _lines(section: Mapping[str, Any], path: str) -> Iterator[str]:
    named = {f"{path}{_key(name)}": (name, x) for name, x in section.items() if x is not None}
    for here, (name, value) in named.items():
        if not isinstance(value, Mapping):
            yield from _comment(here)
            yield f"{_key(name)} = {_value(value)}"
    for here, (_, value) in named.items():
        if isinstance(value, Mapping) and value:
            yield from ("", f"[{here}]", *_comment(here), *_lines(value, f"{here}."))


def _comment(path: str) -> list[str]:
    return [f"# {_COMMENTS[path]}"] if path in _COMMENTS else []


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_]+", name) else _value(name)


def _value(value: Any) -> str:
    """JSON's numbers, strings and lists are TOML's too."""
    if isinstance(value, list) and any(isinstance(item, str | list) for item in value):
        return "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"
    text = json.dumps(value, ensure_ascii=False)
    if isinstance(value, list) and len(text) > _WIDTH:
        return f"[\n{fill(text[1:-1], _WIDTH, initial_indent='  ', subsequent_indent='  ')}\n]"
    return text

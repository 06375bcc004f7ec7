"""The templates, and the numbers that they show."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

STATIC = Path(__file__).with_name("static")


@dataclass(frozen=True)
class Section:
    """A part of a result, as a small table."""

    title: str
    header: list[str]
    rows: list[list[Any]]


def sections_of(result: Mapping[str, Any], path: str = "") -> Iterator[Section]:
    """Parts with the same fields stand side by side, and deeper parts follow."""
    parts = {name: found for name, part in result.items() if (found := _as_mapping(part))}
    plain = [
        [n, value] for n, value in result.items() if n not in parts and value not in (None, [], {})
    ]
    if plain:
        yield Section(path, [], plain)
    if path and 1 < len(parts) < 7 and len({tuple(part) for part in parts.values()}) == 1:
        yield from _side_by_side(parts, path)
        return
    for name, part in parts.items():
        yield from sections_of(part, f"{path}.{name}".lstrip("."))


def _side_by_side(columns: Mapping[str, Mapping[str, Any]], path: str) -> Iterator[Section]:
    rows, deeper = [], {}
    for name in dict.fromkeys(name for column in columns.values() for name in column):
        values = [column.get(name) for column in columns.values()]
        if any(map(_as_mapping, values)):
            deeper[name] = dict(zip(columns, map(_as_mapping, values), strict=True))
        elif values.count(None) < len(values):
            rows.append([name, *values])
    if rows:
        yield Section(path, list(columns), rows)
    for name, parts in deeper.items():
        yield from _side_by_side(parts, f"{path}.{name}")


def spelled(value: Any, digits: int = 5) -> str:
    if isinstance(value, list):
        return ", ".join(spelled(item, digits) or "-" for item in value)
    if isinstance(value, float):
        return "" if value != value else f"{value:.{7 if 0.9999 < value < 1 else digits}g}"
    return "" if value is None else str(value)


def _as_mapping(part: Any) -> Mapping[str, Any]:
    if isinstance(part, list) and part and isinstance(part[0], dict):
        return {str(number): item for number, item in enumerate(part, start=1)}
    return part if isinstance(part, dict) else {}


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["spelled"] = spelled
_TEMPLATES.policies["json.dumps_kwargs"] = {}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)

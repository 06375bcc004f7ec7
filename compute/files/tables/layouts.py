"""The columns a table should have, and how a file's columns are matched to them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from compute.context import Notice
from compute.files.errors import UnreadableFile, counted, listed


@dataclass(frozen=True)
class Column:
    name: str
    aliases: tuple[str, ...] = ()
    """Other names. Case and punctuation are ignored, but one with capitals, like K, is exact."""
    holds: Literal["numbers", "integers", "text", "numbers or NaN"] = "numbers"
    fallbacks: tuple[str, ...] = ()
    """Names that count only where no other label names the column."""
    states: Literal["aggregate", "employment"] | None = None
    """Which states it codes, if any. They may be written as words, booleans or levels."""
    looks_ahead: bool = False
    """Whether its value needs the next period, and so may be missing in the last row."""


@dataclass(frozen=True)
class Layout:
    """Columns in their bare order: the one that a file without a header must keep."""

    columns: tuple[Column, ...]

    def __len__(self) -> int:
        return len(self.columns)

    def __str__(self) -> str:
        return ", ".join(column.name for column in self.columns)

    def place_of(self, label: str) -> int | None:
        """Which column a header's label names, with or without units in brackets after it."""
        spellings = [label.strip(), name_key(label), name_key(re.split(r"[(\[]", label)[0])]
        return next((self._places[s] for s in spellings if s and s in self._places), None)

    @cached_property
    def _places(self) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, column in enumerate(self.columns):
            places |= {
                name_key(a) if a.islower() else a: place
                for a in (*column.aliases, *column.fallbacks)
            }
            places |= {name_key(column.name): place}
        return places | {column.name: place for place, column in enumerate(self.columns)}


@dataclass(frozen=True)
class Match:
    layout: Layout
    positions: list[int]
    """For each column of the layout, its position in the file."""
    by_name: bool = False
    notices: list[Notice] = field(default_factory=list)


def name_key(name: str) -> str:
    """A name without its case and punctuation. A prime, as in k', still counts."""
    return re.sub(r"[\W_]+", "", re.sub("(?<=[a-z])['′\u2019]$", "prime", name.strip().casefold()))


def count_known(labels: Sequence[str], layouts: Sequence[Layout]) -> int:
    return sum(any(layout.place_of(label) is not None for layout in layouts) for label in labels)


def names_a_layout(labels: Sequence[str], layouts: Sequence[Layout]) -> bool:
    return any(not _missing(labels, layout) for layout in layouts)


def match_header(labels: Sequence[str], layouts: Sequence[Layout]) -> Match:
    """Match by name. Labels that are mostly foreign, like V1, V2, V3, leave the bare order."""
    complete = [layout for layout in layouts if not _missing(labels, layout)]
    if complete:
        return _match_names(labels, max(complete, key=len))
    if 2 * count_known(labels, layouts) <= len(labels):
        for layout in layouts:
            if _keeps_bare_order(labels, layout, layouts):
                message = f"the columns {listed(labels)} were read as {layout}."
                notices = [Notice("columns_read_in_order", message)]
                return Match(layout, list(range(len(layout))), notices=notices)
    raise missing_columns(labels, layouts)


def match_width(width: int, layouts: Sequence[Layout]) -> Match:
    """Without a header, the first layout with this many columns."""
    for layout in layouts:
        if len(layout) == width:
            return Match(layout, list(range(width)))
    expected = " or ".join(f"{len(layout)} ({layout})" for layout in layouts)
    raise UnreadableFile(
        f"it has {counted(width, 'column')} and no header that names them. Expected {expected}."
    )


def missing_columns(labels: Sequence[str], layouts: Sequence[Layout]) -> UnreadableFile:
    nearest = max(layouts, key=lambda one: len(one) - 2 * len(_missing(labels, one)))
    return UnreadableFile(
        f"there is no column {', '.join(_missing(labels, nearest))} among {listed(labels)}. "
        f"Name the columns {nearest}, or keep that order and leave the names out."
    )


def _match_names(labels: Sequence[str], layout: Layout) -> Match:
    places = [layout.place_of(label) for label in labels]
    for place, column in enumerate(layout.columns):
        rivals = [label for label, named in zip(labels, places, strict=True) if named == place]
        if firm := [label for label in rivals if name_key(label) not in column.fallbacks]:
            yielding, rivals = set(rivals) - set(firm), firm
            places = [
                None if one in yielding else at for one, at in zip(labels, places, strict=True)
            ]
        if len(rivals) > 1:
            raise UnreadableFile(f"{listed(rivals)} all name the column {column.name}. Keep one.")
    unused = [label for label, at in zip(labels, places, strict=True) if at is None and label]
    notices = [Notice("columns_ignored", f"not read: {listed(unused)}.")] if unused else []
    return Match(layout, [places.index(place) for place in range(len(layout))], True, notices)


def _missing(labels: Sequence[str], layout: Layout) -> list[str]:
    named = {layout.place_of(label) for label in labels}
    return [column.name for place, column in enumerate(layout.columns) if place not in named]


def _keeps_bare_order(labels: Sequence[str], layout: Layout, layouts: Sequence[Layout]) -> bool:
    return len(labels) == len(layout) and all(
        layout.place_of(label) == place or not count_known([label], layouts)
        for place, label in enumerate(labels)
    )

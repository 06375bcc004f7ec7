"""A table as read from a file, with what later checks need to point back into the file."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.context import Notice
from compute.errors import InvalidInput
from compute.files.errors import InvalidRow, UnreadableFile
from compute.files.tables.layouts import Column, Layout, Match, name_key
from compute.files.tables.numbers import Cell, is_missing
from compute.files.tables.states import as_codes, state_word
from compute.numerics.arrays import Integers
from compute.results.result import Table


@dataclass(frozen=True)
class ParsedTable:
    table: Table
    layout: Layout
    by_name: bool
    """Whether the file named its columns."""
    lines: Integers
    """For each row, its line in the file, from 1."""
    notices: list[Notice]
    titles: list[str] = field(default_factory=list)
    """The titles and comments above the data."""
    unit: str = "line"
    """What `lines` counts: "line" in text, "row" elsewhere."""
    part: str = ""
    file_name: str = ""
    form_field: str = ""

    def refusal(self, cause: str, row: int | None = None) -> InvalidInput:
        """The error "file, line N: cause" for a row of the table, or "file: cause" for all."""
        line = None if row is None else int(self.lines[row])
        problem = UnreadableFile(cause, line, self.unit)
        problem.part = self.part
        return InvalidInput(self.form_field, problem.describe(self.file_name))

    def notice(self, code: str, message: str) -> Notice:
        return Notice(code, f"{self.file_name}: {message}")

    def select(self, rows: Integers) -> "ParsedTable":
        return replace(self, table=self.table.select(rows), lines=self.lines[rows])


def checked_reading(match: Match, columns: Sequence[NDArray[Any]], lines: Integers) -> ParsedTable:
    """The matched columns as a table, if each holds what its layout asks for."""
    if not len(lines):
        raise UnreadableFile("it has no rows of numbers.")
    notices, named = list(match.notices), dict(zip(match.layout.columns, columns, strict=True))
    for column in named:
        if column.looks_ahead and len(lines) > 1 and np.isnan(named[column][-1]):
            message = f"the last row has no {column.name}, and was left out."
            notices.append(Notice("last_row_dropped", message))
            named, lines = {one: values[:-1] for one, values in named.items()}, lines[:-1]
    checked = {}
    for column, values in named.items():
        values, assumed = as_codes(column, values, lines)
        checked[column.name] = _checked(column, values, lines)
        notices += [Notice("states_recoded", assumed)] * bool(assumed)
    return ParsedTable(Table(checked), match.layout, match.by_name, lines, notices)


def cell_parser(column: Column, number: Callable[[Cell], float]) -> Callable[[Cell], Cell]:
    """`number`, but letting through what `checked_reading` makes sense of in this column."""

    def parse(cell: Cell) -> Cell:
        try:
            return number(cell)
        except ValueError:
            if column.looks_ahead and is_missing(cell):
                return math.nan
            if word := state_word(column, cell):
                return word
            raise

    return parse if column.states or column.looks_ahead else number


def as_array(cells: Sequence[Cell]) -> NDArray[Any]:
    return np.array(cells, dtype=object if str in set(map(type, cells)) else float)


def _checked(column: Column, values: NDArray[Any], lines: Integers) -> NDArray[Any]:
    def refuse(faulty: NDArray[np.bool_], rule: str) -> None:
        if faulty.any():
            row = faulty.argmax()
            value = "NaN or missing" if np.isnan(values[row]) else f"{values[row]:.10g}"
            raise InvalidRow(f"{column.name} is {value}, but must be {rule}.", int(lines[row]))

    if column.holds in ("numbers", "integers"):
        refuse(~np.isfinite(values), "a finite number")
    if column.holds == "integers":
        refuse((values != np.rint(values)) | (np.abs(values) >= 2**53), "a whole number")
        return values.astype(np.int64)
    return values


def choose_part(
    parts: Mapping[str, Callable[[], ParsedTable]], kind: str, wanted: str
) -> ParsedTable:
    """Of a file's sheets or variables, the one named `wanted`, or else the only one that fits."""
    named = [name for name in parts if name_key(name.rpartition(".")[2]) == name_key(wanted)]
    readings: list[ParsedTable] = []
    problems: list[UnreadableFile] = []
    for name in named or parts:
        part = f"{kind} {name[:63]!r}" if name else ""
        try:
            readings.append(replace(parts[name](), part=part, unit="row"))
        except UnreadableFile as problem:
            problem.part, problem.unit = part, "row"
            problems.append(problem)
        if len(readings) > 1:
            break
    # A fault in the rows of a part that has the right columns must not send us to another part.
    faulty_rows = [problem for problem in problems if isinstance(problem, InvalidRow)]
    if len(readings) > 1:
        rivals = " and ".join(reading.part or "the named columns" for reading in readings)
        raise UnreadableFile(f"both {rivals} could be the table. Name one {wanted!r}, or keep one.")
    if faulty_rows or not readings:
        raise next(iter(faulty_rows + problems), UnreadableFile("it holds no table of numbers."))
    (reading,) = readings
    if problems and not reading.by_name:
        notice = Notice("part_chosen", f"{reading.part} was read, as the only one that fits.")
        return replace(reading, notices=[*reading.notices, notice])
    return reading

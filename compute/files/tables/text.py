"""A table from delimited text."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from compute.context import Notice
from compute.files.errors import UnreadableFile
from compute.files.limits import MAX_LINES_ABOVE_DATA, check_shape
from compute.files.tables.dialects import (
    WHITESPACE,
    as_header,
    find_separator,
    holds_cells,
    split_rows,
)
from compute.files.tables.layouts import Layout
from compute.files.tables.numbers import DecimalMark, decimal_mark
from compute.files.tables.parsed_table import ParsedTable, checked_reading
from compute.files.tables.rows import HEAD_ROWS, Frame, Row, find_frame, read_rows, stand_upright

_QUOTED_COMMA = re.compile(r'"[^",]++,\d')


def read_text(lines: list[str], layouts: Sequence[Layout]) -> ParsedTable:
    numbers = [number for number, line in enumerate(lines, start=1) if holds_cells(line)]
    if not numbers:
        raise UnreadableFile("it has no rows of numbers.")
    separator = find_separator([lines[number - 1] for number in numbers], layouts)
    head = _head(lines, numbers[0], separator, layouts)
    if upright := stand_upright(head, layouts):
        return read_rows(upright, find_frame(upright[:HEAD_ROWS], layouts))
    frame = find_frame(head, layouts)
    numbers = [number for number in numbers if number >= frame.first_line]
    check_shape(len(numbers), frame.width)
    body = [lines[number - 1] for number in numbers]
    mark = _decimal_mark(body, separator)
    reading = _read_in_bulk(body, numbers, separator, mark, frame) or read_rows(
        split_rows(lines, separator), frame, mark
    )
    return replace(reading, notices=reading.notices + _gaps_in_a_series(lines, reading, frame))


def _head(lines: list[str], first: int, separator: str, layouts: Sequence[Layout]) -> list[Row]:
    """The first rows, with the comments nearest to them. Those above the data may be headers."""
    earliest = first - MAX_LINES_ABOVE_DATA // 2
    rows = (row for row in split_rows(lines, separator) if row.line >= earliest)
    head: list[Row] = []
    is_above_data = True
    for row in islice((r for r in rows if is_above_data or not r.is_comment), HEAD_ROWS):
        if head:  # Only the last row may be very wide: a series on its side.
            check_shape(1, len(head[-1].cells), head[-1].line)
        if is_above_data:
            row = as_header(row, lines[row.line - 1], layouts)
            is_above_data = row.is_comment or not row.is_all_values()
        head.append(row)
    return head


def _decimal_mark(body: list[str], separator: str) -> DecimalMark:
    if separator == ",":
        has_commas = any(_QUOTED_COMMA.search(line) for line in body if '"' in line)
    else:
        has_commas = any("," in line for line in body)
    if not has_commas:
        return "point"
    if not any("." in line for line in body):
        return "comma"
    return decimal_mark(str(cell) for row in split_rows(body, separator) for cell in row.cells)


def _read_in_bulk(
    body: list[str], numbers: list[int], separator: str, mark: DecimalMark, frame: Frame
) -> ParsedTable | None:
    """NumPy's parser, for a body of nothing but numbers. None leaves it to the careful one."""
    has_text = any(column.holds == "text" for column in frame.match.layout.columns)
    # NumPy lets the end of the file close a quotation.
    if mark == "both" or frame.unused or has_text or body[-1].count('"') % 2:
        return None
    rows = (line.replace("D", "E").replace("d", "e") for line in body)
    if mark == "comma" and separator != ",":
        rows = (line.replace(",", ".") for line in rows)
    delimiter = None if separator == WHITESPACE else separator
    try:
        matrix = np.loadtxt(rows, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    if matrix.shape != (len(body), frame.width):
        return None
    columns = [matrix[:, position] for position in frame.match.positions]
    return replace(checked_reading(frame.match, columns, np.array(numbers)), titles=frame.titles)


def _gaps_in_a_series(lines: list[str], reading: ParsedTable, frame: Frame) -> list[Notice]:
    """In a single column, a blank line is also how a spreadsheet saves an empty cell."""
    inside = range(reading.lines[0], reading.lines[-1]) if frame.width == 1 else ()
    blank = [index + 1 for index in inside if not lines[index].strip()]
    if not blank:
        return []
    message = (
        f"blank lines between values were skipped ({len(blank)}, the first at line {blank[0]}). "
        "If one stands for a missing value, the later values have moved up."
    )
    return [Notice("blank_lines_skipped", message)]

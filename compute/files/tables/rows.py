"""Rows of cells, from text or a worksheet: where the data start, and their values."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from compute.context import Notice
from compute.files.errors import InvalidRow, UnreadableFile, counted, shown
from compute.files.limits import MAX_COLUMNS, MAX_LINES_ABOVE_DATA, check_shape
from compute.files.tables.formula_escaping import unescape_formula
from compute.files.tables.layouts import (
    Column,
    Layout,
    Match,
    count_known,
    match_header,
    match_width,
    names_a_layout,
)
from compute.files.tables.numbers import (
    Cell,
    DecimalMark,
    is_number,
    is_value,
    number_parser,
    plain_characters,
)
from compute.files.tables.parsed_table import ParsedTable, as_array, cell_parser, checked_reading
from compute.files.tables.states import state_word

HEAD_ROWS = MAX_LINES_ABOVE_DATA + 50
_LONGEST_LABEL = 500


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]
    is_comment: bool = False

    @property
    def labels(self) -> list[str]:
        """The cells as text, up to the last that is not empty."""
        texts = (str(cell).strip()[:_LONGEST_LABEL] for cell in self.cells[: MAX_COLUMNS + 1])
        labels = list(map(plain_characters, texts))
        while labels and not labels[-1]:
            labels.pop()
        return labels

    @property
    def width(self) -> int:
        return len(self.labels)

    def count_values(self) -> int:
        return sum(map(is_value, self.labels))

    def is_all_values(self) -> bool:
        return 0 < self.count_values() == sum(map(bool, self.labels))


@dataclass(frozen=True)
class Frame:
    """Where a table stands in its file."""

    match: Match
    first_line: int
    width: int
    unused: list[int]
    """Positions within the width that must stay empty."""
    titles: list[str]


def find_frame(head: list[Row], layouts: Sequence[Layout]) -> Frame:
    """Tell titles, header and data apart in a file's first rows."""
    start = _first_data_row(coded := _with_words_as_codes(head, layouts), layouts)
    is_all_titles = not any(_is_numeric(r) or names_a_layout(r.labels, layouts) for r in coded)
    if len(head) >= HEAD_ROWS and (is_all_titles or start == len(head)):
        limit = f"the limit of {MAX_LINES_ABOVE_DATA} lines above the data"
        raise UnreadableFile(f"it has no rows of numbers within {limit}. Remove some titles.")
    above, data = head[:start], [row for row in head[start:] if not row.is_comment]
    if not data:
        raise UnreadableFile("it has no rows of numbers.")
    width = Counter(row.width for row in data).most_common(1)[0][0]
    check_shape(1, width, data[0].line)
    header = _find_header(above, width, layouts)
    labels = _align(header, data, width) if header else [""] * width
    filled = {place for row in data for place, label in enumerate(row.labels) if label}
    used = [place for place, label in enumerate(labels) if label or place in filled]
    unused = [place for place in range(len(labels)) if place not in used]
    if header and used[0] == 0 and not labels[0]:
        used = used[1:]  # pandas and R put row names here.
    try:
        if header:
            match = match_header([labels[place] for place in used], layouts)
        else:
            match = match_width(len(used), layouts)
    except UnreadableFile as problem:
        raise UnreadableFile(problem.cause, (header or data[0]).line) from None
    notices = match.notices + _skipped([row for row in above if row is not header], match)
    match = replace(match, positions=[used[place] for place in match.positions], notices=notices)
    return Frame(match, data[0].line, len(labels), unused, [" ".join(r.labels) for r in above])


def read_rows(rows: Iterable[Row], frame: Frame, mark: DecimalMark = "point") -> ParsedTable:
    """The frame's columns, cell by cell."""
    number = number_parser(mark)
    targets: list[tuple[str, int, Any, Any]] = [
        (column.name, position, *_collector(column, number))
        for column, position in zip(frame.match.layout.columns, frame.match.positions, strict=True)
    ]
    lines = array("q")
    for row in rows:
        if row.is_comment or row.line < frame.first_line:
            continue
        if len(row.cells) != frame.width or frame.unused:
            _check_width(row, frame)
        for name, position, values, parse in targets:
            try:
                values.append(parse(row.cells[position]))
            except ValueError as fault:
                raise InvalidRow(f"{name} {fault}.", row.line) from None
        lines.append(row.line)
    columns = [
        as_array(values) if column.states else np.asarray(values)
        for column, (_, _, values, _) in zip(frame.match.layout.columns, targets, strict=True)
    ]
    return replace(checked_reading(frame.match, columns, np.asarray(lines)), titles=frame.titles)


def _collector(column: Column, number: Callable[[Cell], float]) -> tuple[Any, Any]:
    """Where a column's values are gathered, and how each is parsed."""
    if column.holds == "text":
        return [], _text
    return [] if column.states else array("d"), cell_parser(column, number)


def stand_upright(head: list[Row], layouts: Sequence[Layout]) -> list[Row] | None:
    """A lone series that was saved as one row, as a column."""
    rows = [row for row in head if not row.is_comment and row.is_all_values()]
    if len(rows) != 1 or rows[0] is not head[-1] or any(len(layout) > 1 for layout in layouts):
        return None
    line, cells = rows[0].line, list(rows[0].cells)
    while cells[-1] == "":
        cells.pop()
    if len(cells) < 2 or any(r.width > 1 and r.width == len(cells) for r in head[:-1]):
        return None
    return [*head[:-1], *(Row(line, [cell]) for cell in cells)]


def _with_words_as_codes(head: list[Row], layouts: Sequence[Layout]) -> list[Row]:
    """Where states are words, no row is all numbers until they are replaced."""
    columns = {column for layout in layouts for column in layout.columns if column.states}
    if not columns or any(map(_is_numeric, head)):
        return head

    def coded(row: Row) -> Row:
        cells = [
            "1" if any(state_word(c, label) for c in columns) else label for label in row.labels
        ]
        is_header = row is head[0] and names_a_layout(row.labels, layouts) and _differs(row, head)
        return row if is_header else row._replace(cells=cells)

    return list(map(coded, head))


def _differs(first: Row, head: list[Row]) -> bool:
    """A lone "employed" is a header above True and False, and a state above more of its kind."""
    return all(row.labels != first.labels for row in head[1:])


def _first_data_row(head: list[Row], layouts: Sequence[Layout]) -> int:
    """Whatever might be a damaged first row counts as data, so that it is refused and not lost."""
    numeric = (i for i, row in enumerate(head) if _is_numeric(row))
    first = next(numeric, len(head))
    headers = [
        index
        for index, row in enumerate(head[:first])
        if not row.is_comment and names_a_layout(row.labels, layouts)
    ]
    if headers:
        below = range(headers[-1] + 1, first)
        is_text = all(column.holds == "text" for one in layouts for column in one.columns)
        return next((i for i in below if is_text or _has_values(head[i])), first)
    if first == len(head):
        return next((i for i, row in enumerate(head) if _has_values(row)), first)
    alike = (i for i in range(first) if _resembles(head[i], head[first]))
    return next(alike, first)


def _is_numeric(row: Row) -> bool:
    is_units = row.width > 1 and set(row.labels) <= {"-", ""}
    return row.is_all_values() and not (row.is_comment or is_units or _is_numbering(row))


def _is_numbering(row: Row) -> bool:
    """The header 0, 1, 2, ... that pandas gives to columns without names."""
    labels = [label for label in row.labels if label]
    return len(labels) > 2 and labels == [str(place) for place in range(len(labels))]


def _has_values(row: Row) -> bool:
    """Below a header, only a row of units or remarks has none."""
    if row.is_comment:
        return False
    is_units = all(label in ("", "-") for label in row.labels if is_value(label))
    return not row.labels or not is_units or _is_nearly_a_number(row)


def _resembles(row: Row, data: Row) -> bool:
    if row.is_comment or _is_numbering(row):
        return False
    if not row.labels or 2 * row.count_values() >= max(data.count_values(), row.width):
        return True
    return row.width == data.width and (is_number(row.labels[0]) or _is_nearly_a_number(row))


def _is_nearly_a_number(row: Row) -> bool:
    """Whether each cell starts like a number, as the slips 1O and 2x do."""
    return all(label.lstrip("+-.~<>")[:1].isdigit() for label in row.labels if label)


def _find_header(above: list[Row], width: int, layouts: Sequence[Layout]) -> Row | None:
    """The row that names the most columns, if it can be a header, or else the nearest that fits."""

    def can_be_header(row: Row) -> bool:
        known = count_known(row.labels, layouts)
        if row.is_comment:
            return row.width == width and 2 * known > width
        return row.width == width or (row.width == width - 1 and known > 0) or known > 1

    candidates = [row for row in reversed(above) if can_be_header(row)]
    return max(candidates, key=lambda row: count_known(row.labels, layouts), default=None)


def _align(header: Row, data: list[Row], width: int) -> list[str]:
    """A label for each position. R writes none above its row names."""
    labels = header.labels
    if len(labels) == width - 1 and all(
        row.labels[:1] == [str(number)] for number, row in enumerate(data, start=1)
    ):
        return ["", *labels]
    if len(labels) < width and len(header.cells) < width:
        cause = f"the header names {counted(len(labels), 'column')}, but the rows have {width}."
        raise UnreadableFile(cause, header.line)
    return labels + [""] * (width - len(labels))


def _skipped(rows: list[Row], match: Match) -> list[Notice]:
    titles = [row for row in rows if not row.is_comment]
    if not titles:
        return []
    first = f"line {titles[0].line}, {shown(' '.join(titles[0].labels))}"
    more = f", and {len(titles) - 1} more" if len(titles) > 1 else ""
    order = "" if match.by_name else f" The columns were read as {match.layout}."
    return [Notice("titles_skipped", f"skipped as text above the data: {first}{more}.{order}")]


def _check_width(row: Row, frame: Frame) -> None:
    cells = row.cells
    check_shape(1, len(cells), row.line)
    strays = [*cells[frame.width :], *(cells[p] for p in frame.unused if p < len(cells))]
    if len(cells) < frame.width or any(str(cell).strip() for cell in strays):
        count = sum(bool(str(cell).strip()) for cell in cells)
        raise InvalidRow(
            f"this row has {counted(count, 'value')}, but the table has "
            f"{counted(frame.width - len(frame.unused), 'column')}. It reads "
            f"{shown(' '.join(map(str, cells[:20])))}.",
            row.line,
        )


def _text(cell: Cell) -> str:
    return unescape_formula(str(cell))

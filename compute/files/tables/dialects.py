"""How the lines of a text file divide into cells."""

import csv
import re
from collections.abc import Iterator, Sequence

from compute.files.errors import InvalidRow
from compute.files.limits import MAX_COLUMNS, MAX_LINE_LENGTH
from compute.files.tables.layouts import Layout, count_known
from compute.files.tables.numbers import SPREADSHEET_ERROR, is_number, is_value, plain_characters
from compute.files.tables.rows import Row

WHITESPACE = " "
_SAMPLE_LINES = 60
_LONGEST_HEADER = 8_000

_COMMENT = re.compile(rf"\s*+(?!{SPREADSHEET_ERROR})(?:[#%!]+|//|```|sep=.\s*$)")
_TRAILING_COMMENT = re.compile(rf"\s(?!{SPREADSHEET_ERROR})(?:[#!]|//|% ?[^\W\d]{{2}})")
_BLANK_OR_RULE = re.compile(r"[\s,;|]*+(?:[:+]?(?:---|===)[-=+:|\s]*+)?|(?:\"\"[,;\t])++(?:\"\")?")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def holds_cells(line: str) -> bool:
    """False for blank lines, rules and comments."""
    return line.lstrip()[:1].isdigit() or not (
        _BLANK_OR_RULE.fullmatch(line) or _COMMENT.match(line)
    )


def find_separator(lines: list[str], layouts: Sequence[Layout]) -> str:
    """The separator under which most cells are numbers, in a sample from all over the file."""
    spread = lines[:: max(1, len(lines) // _SAMPLE_LINES)]
    sample = [_uncommented(line[:_LONGEST_HEADER]) for line in spread]
    is_series = all(len(layout) == 1 for layout in layouts)
    if is_series and all(re.fullmatch(r"\s*\d,0+\s*", line) for line in sample[1:] or sample):
        return WHITESPACE

    def merit(separator: str) -> float:
        shares = []
        for line in sample:
            cells = [cell for cell in _split(line, separator)[:MAX_COLUMNS] if cell.strip()]
            numbers = sum(map(is_number, cells))
            shares.append(numbers / len(cells) if numbers else 0)
        return sum(shares)

    # On a tie the first wins.
    spaces = ["\t", WHITESPACE] if _has_regular_tabs(lines) else [WHITESPACE, "\t"]
    separators = [";", ",", *spaces, "|"]
    present = [s for s in separators if s == WHITESPACE or any(s in line for line in sample)]
    return max(present, key=merit)


def _has_regular_tabs(lines: list[str]) -> bool:
    """Whether tabs mark cells. In the suite's own files they are scattered like spaces."""
    patterns = {(line.count("\t"), line[0] == "\t") for line in lines if "\t" in line}
    return len(patterns) == 1 and "\t" in lines[-1]


def split_rows(lines: list[str], separator: str) -> Iterator[Row]:
    """Each line that is not blank. A quoted cell may run over several."""
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        if not holds_cells(line):
            if comment := _COMMENT.match(line):
                yield Row(number, [line[comment.end() :]], is_comment=True)
        elif '"' in line and separator != WHITESPACE:
            yield Row(number, _split_quoted(line, numbered, separator, number))
        else:
            yield Row(number, _split(_uncommented(line), separator))


def as_header(row: Row, line: str, layouts: Sequence[Layout]) -> Row:
    """A row of words, divided in the way that names the most columns.

    Headers often differ from their data: `numpy.savetxt` puts any text behind a #. Words that
    are mostly unknown, with single spaces between them, are a title.
    """
    if len(line) > _LONGEST_HEADER:
        return row
    text = plain_characters(str(row.cells[0]) if row.is_comment else line)
    if not row.is_comment and 2 * row.count_values() >= max(row.width, 1):
        return row
    names = re.sub(r"^[\w ]+:", "", text)
    divisions = [
        row.cells,
        *(_split(names, separator) for separator in "\t,;"),
        re.split(r"\s{2,}", names.strip()),
        _join_known_words(_split(names, WHITESPACE), layouts),
    ]

    def merit(option: Row) -> tuple[int, int]:
        return count_known(option.labels, layouts), -sum(map(bool, option.labels))

    best = max((row._replace(cells=cells) for cells in divisions), key=merit)
    if 2 * count_known(best.labels, layouts) > best.width:
        return best
    is_prose = not re.search(r'[\t,;|"]|\S\s\s+\S', text) and not any(map(is_value, text.split()))
    return row._replace(cells=[text]) if is_prose or row.is_comment else row


def _join_known_words(words: list[str], layouts: Sequence[Layout]) -> list[str]:
    """Such as "next" and "capital" as the one label "next capital"."""
    labels: list[str] = []
    words = words[:MAX_COLUMNS]
    while words:
        size = next((n for n in (3, 2) if count_known([" ".join(words[:n])], layouts)), 1)
        labels.append(" ".join(words[:size]))
        words = words[size:]
    return labels


def _uncommented(line: str) -> str:
    has_marker = "#" in line or "%" in line or "!" in line or "//" in line
    comment = _TRAILING_COMMENT.search(line) if has_marker and '"' not in line else None
    return line[: comment.start()] if comment else line


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == WHITESPACE else line.split(separator)
    if separator == WHITESPACE:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _split_quoted(
    line: str, following: Iterator[tuple[int, str]], separator: str, number: int
) -> list[str]:
    def continued() -> Iterator[str]:
        yield line.rstrip(" ") + "\n" if line.count('"') % 2 == 0 else line + "\n"
        length = len(line)
        for _, more in following:
            if (length := length + len(more) + 1) > MAX_LINE_LENGTH:
                break
            yield more + "\n"
        raise csv.Error

    try:
        return next(csv.reader(continued(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InvalidRow("a quotation mark opens here and is not closed.", number) from None

"""One cell as a number, in the spellings of programs, spreadsheets and countries.

Digits may be grouped by commas, points, apostrophes or spaces, and the decimal mark is a point or
a comma. Only a number like 1,234 can be read both ways, and the file's other cells decide it.
"""

import re
from collections.abc import Callable, Iterable
from typing import Literal

from compute.files.errors import quote

Cell = str | float
DecimalMark = Literal["point", "comma", "both"]

SPREADSHEET_ERROR = r"#(?:N/A|NV\b|DIV/0!|[A-Z]+[!?]|#{2,}[,;\t])"

_PLAIN = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
# Fortran writes D or Q for E, and no letter at all before an exponent of three digits.
_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))[dDqQ]([+-]?\d+)|([+-]?\d?\.\d+)([+-]\d{3})")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING_VALUE = re.compile(
    rf"n/?a|null|none|missing|nothing|[-?.]|\*+|{SPREADSHEET_ERROR}.*|[+-]?nan\(.*", re.I
)
_MAX_NUMBER_LENGTH = 400
_ASCII_EQUIVALENTS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **dict.fromkeys([0xA0, 0x2009, 0x202F, 0x3000], ord(" ")),
    0x2212: ord("-"),
}


def to_ascii(text: str) -> str:
    """Typographic minus signs, no-break spaces and full-width characters in ASCII."""
    return text if text.isascii() else text.translate(_ASCII_EQUIVALENTS)


def parse_number(cell: Cell, mark: DecimalMark = "point") -> float:
    """The cell's value, or a ValueError whose message completes "<column> ..."."""
    if not isinstance(cell, str):
        return cell
    text = to_ascii(cell).strip()
    if not text:
        raise ValueError("is empty")
    if len(text) > _MAX_NUMBER_LENGTH:
        raise ValueError(f"is {quote(text)}, which is not a number")
    if _THOUSANDS_OR_DECIMALS.fullmatch(text):
        if mark != ("comma" if "," in text else "point"):
            raise ValueError(
                f"is {quote(text)}, which may have decimals or thousands. "
                "Use one decimal mark throughout, and none for thousands"
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not text.endswith(","):
        text = text.replace(",", ".")
    if _PLAIN.fullmatch(text):
        return float(text)
    if fortran := _FORTRAN.fullmatch(text):
        return float("e".join(filter(None, fortran.groups())))
    raise ValueError(f"is {quote(cell)}, which is not a number")


def number_parser(mark: DecimalMark) -> Callable[[Cell], float]:
    """`parse_number`, with a shortcut for the usual cell."""

    def parse(cell: Cell) -> float:
        try:
            if mark == "point" and not (isinstance(cell, str) and "_" in cell):
                return float(cell)
        except ValueError:
            pass
        return parse_number(cell, mark)

    return parse


def is_number(cell: Cell) -> bool:
    try:
        parse_number(cell, "comma" if "," in str(cell) else "point")
    except ValueError:
        return False
    return True


def is_value(cell: Cell) -> bool:
    """Whether a cell is a number, or what programs write for a number they do not have."""
    return is_number(cell) or bool(_MISSING_VALUE.fullmatch(str(cell).strip()))


def is_missing(cell: Cell) -> bool:
    text = str(cell).strip()
    return not text or bool(_MISSING_VALUE.fullmatch(text))


def decimal_mark(cells: Iterable[str]) -> DecimalMark:
    """The decimal marks that these cells use."""
    marks = set()
    for cell in cells:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if mark not in marks and mark in cell and is_number(cell):
            marks.add(mark)
    if len(marks) == 2:
        return "both"
    return "comma" if "," in marks else "point"

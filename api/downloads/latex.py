"""A table as a booktabs fragment, ready for \\input."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from compute.layout.fields import Document
from compute.layout.greek import GREEK, LIKE_LATIN
from compute.layout.spelling import quoted
from compute.layout.tables import in_words
from compute.results.result import Table

SIGNIFICANT_DIGITS = 6
ROWS_ON_A_PAGE = 50

# pdfLaTeX stops at these characters, which economists and our own messages use.
_SYMBOLS = GREEK | {"≤": "le", "≥": "ge", "≈": "approx", "∞": "infty", "→": "to", "×": "times"}

_SCRIPTS = {"′": "'", "ₖ": "_k", "ₗ": "_l", "⁰": "^0", "¹": "^1", "²": "^2"}
_IN_MATHS = str.maketrans({**_SCRIPTS, **{s: f"\\{name} " for s, name in _SYMBOLS.items()}})

_ESCAPES = str.maketrans(
    {
        **{chr(code): " " for code in [*range(32), 127]},
        **{special: "\\" + special for special in "&%$#_{}"},
        # At the start of a row, [ and * would be read as part of the \\ before them.
        **{special: "{" + special + "}" for special in "[*"},
        **{symbol: f"$\\{name}$" for symbol, name in _SYMBOLS.items()},
        **{symbol: f"${{}}{script}$" for symbol, script in _SCRIPTS.items()},
        **LIKE_LATIN,
        "−": "$-$",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def write_tex(name: str, table: Table) -> bytes:
    """With the columns' own names."""
    return _fragment(name, table, list(map(escape, table.columns)))


def write_tex_in_words(job: Document, name: str, table: Table) -> bytes:
    """A job's table as a paper would print it. Definitions stand in comments above."""
    table, labels, definitions = in_words(job, name, table)
    notes = [(label.words, label.definition) for label in labels]
    notes += zip(next(iter(table.columns.values()), ()), definitions, strict=False)
    header = [escape(label.as_stored()) for label in labels]
    return _fragment(
        name, table, header, [f"{words}: {text}" for words, text in dict(notes).items() if text]
    )


def _fragment(name: str, table: Table, header: list[str], notes: Sequence[str] = ()) -> bytes:
    """A tabular, or a longtable if it would run off the page."""
    is_long = len(table) > ROWS_ON_A_PAGE
    environment = "longtable" if is_long else "tabular"
    packages = "booktabs,longtable" if is_long else "booktabs"
    alignment = "".join("l" if c.dtype.kind == "U" else "r" for c in table.columns.values())
    rows = zip(*(_cells(name, *column) for column in table.columns.items()), strict=True)
    lines = [
        *("% " + " ".join(text.split()) for text in (f"{name}. {table.description}", *notes)),
        rf"% Needs \usepackage{{{packages}}}",
        rf"\begin{{{environment}}}{{{alignment}}}",
        r"\toprule",
        " & ".join(header) + r" \\",
        r"\midrule\endhead" if is_long else r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "".join(line + "\n" for line in lines).encode()


def escape(text: str) -> str:
    """Text that LaTeX prints and does not obey."""
    return text.translate(_ESCAPES)


def _cells(table: str, name: str, column: NDArray[Any]) -> list[str]:
    if column.dtype.kind == "U":
        is_ours = name == "symbol" and table in ("headline", "calibration")
        return list(map(_as_maths if is_ours else escape, column.tolist()))
    if column.dtype.kind == "i":
        return [f"${value}$" for value in column.tolist()]
    spell = quoted if table == "headline" else f"{{:.{SIGNIFICANT_DIGITS}g}}".format
    return [_number(value, spell) for value in column.tolist()]


def _as_maths(symbol: str) -> str:
    """An abbreviation, such as MPC, stays upright."""
    maths = symbol.translate(_IN_MATHS).strip()
    is_plain = re.fullmatch(r"[\w()/+ ]+", symbol.replace("′", "")) and maths.isascii()
    return f"${maths}$" if is_plain and not re.fullmatch("[A-Z]{2,}", symbol) else escape(symbol)


def _number(value: float, spell: Callable[[float], str]) -> str:
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    digits, _, exponent = spell(value).partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else f"${digits}$"

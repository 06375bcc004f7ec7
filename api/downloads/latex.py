"""A table as a booktabs fragment, ready for \\input."""

import math
from typing import Any

from numpy.typing import NDArray

from compute.results import Table

SIGNIFICANT_DIGITS = 6
ROWS_ON_A_PAGE = 50

# pdfLaTeX stops at these characters, which economists and our own messages use.
_SYMBOLS = {
    symbol: name
    for symbols, names in [
        ("αβγδεζηθικλμ", "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu"),
        ("νξπρστυφχψω", "nu xi pi rho sigma tau upsilon phi chi psi omega"),
        ("ΓΔΘΛΞΠΣΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"),
        ("≤≥≈∞′", "le ge approx infty prime"),
    ]
    for symbol, name in zip(symbols, names.split(), strict=True)
}

_ESCAPES = str.maketrans(
    {
        **{chr(code): " " for code in [*range(32), 127]},
        **{special: "\\" + special for special in "&%$#_{}"},
        # At the start of a row, [ and * would be read as part of the \\ before them.
        **{special: "{" + special + "}" for special in "[*"},
        **{symbol: f"$\\{name}$" for symbol, name in _SYMBOLS.items()},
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
    """A tabular, or a longtable if it would run off the page."""
    is_long = len(table) > ROWS_ON_A_PAGE
    environment = "longtable" if is_long else "tabular"
    packages = "booktabs,longtable" if is_long else "booktabs"
    alignment = "".join("l" if c.dtype.kind == "U" else "r" for c in table.columns.values())
    rows = zip(*map(_cells, table.columns.values()), strict=True)
    lines = [
        "% " + " ".join(f"{name}. {table.description}".split()),
        rf"% Needs \usepackage{{{packages}}}",
        rf"\begin{{{environment}}}{{{alignment}}}",
        r"\toprule",
        " & ".join(map(escape, table.columns)) + r" \\",
        r"\midrule\endhead" if is_long else r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "".join(line + "\n" for line in lines).encode()


def escape(text: str) -> str:
    """Text that LaTeX prints and does not obey."""
    return text.translate(_ESCAPES)


def _cells(column: NDArray[Any]) -> list[str]:
    if column.dtype.kind == "U":
        return [escape(text) for text in column.tolist()]
    if column.dtype.kind == "i":
        return [f"${value}$" for value in column.tolist()]
    return [_number(value) for value in column.tolist()]


def _number(value: float) -> str:
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    digits, _, exponent = f"{value:.{SIGNIFICANT_DIGITS}g}".partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else f"${digits}$"

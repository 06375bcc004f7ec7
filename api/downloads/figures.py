"""A described figure as a file. The same figure always gives the same bytes."""

import threading
from collections.abc import Iterable

from compute.results.figures import Figure
from compute.results.result import Tables

FIGURE_FORMATS: dict[str, str] = {
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
}

# Matplotlib's settings and caches belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


def tables_shown(figure: Figure) -> set[str]:
    lines = [line for panel in figure.panels for line in panel.lines]
    return {line.table for line in lines} | {line.minus.table for line in lines if line.minus}


def draw(figure: Figure, tables: Tables, format: str) -> bytes:
    """The figure in one of FIGURE_FORMATS. Any thread may call this."""
    return draw_each(figure, tables, [format])[format]


def draw_each(figure: Figure, tables: Tables, formats: Iterable[str]) -> dict[str, bytes]:
    """The figure in several formats, for little more than the time of one."""
    with _ONE_AT_A_TIME:
        from api.downloads.drawing import render  # Matplotlib is slow to import.

        return render(figure, tables, formats)

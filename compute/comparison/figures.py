"""Several jobs' curves in one panel, as levels and as differences from a reference."""

from collections import defaultdict

import numpy as np

from compute.comparison.curves import Overlay
from compute.numerics.arrays import Floats
from compute.results.figures import Figure, Line, Panel
from compute.results.result import Table
from compute.store import StoredJob

_NOISE = 1e-6
"""A difference this small, relative to the levels, is the solvers' error."""


def overlaid(
    overlays: list[Overlay], jobs: list[StoredJob], names: list[str], reference: int
) -> tuple[dict[str, Table], dict[str, Figure]]:
    """Jobs are numbered from 1. Where the reference lacks a curve, the first with it stands in."""
    tables: dict[str, Table] = {}
    titles: dict[str, str] = {}
    panels: dict[str, list[Panel]] = defaultdict(list)
    for overlay in overlays:
        curves = {n: curve for n, job in enumerate(jobs, 1) if (curve := overlay.curve(n, job))}
        if not curves:
            continue
        base = reference if reference in curves else min(curves)
        tables[overlay.name] = table = _table(overlay, curves, base, names[base - 1])
        others = [number for number in curves if number != base]
        has_differences = others and np.isfinite(table["difference"]).any()
        if overlay.shows_levels or not has_differences:
            titles.setdefault(overlay.figure, overlay.figure_title)
            panels[overlay.figure].append(_levels(overlay, table, list(curves), names))
        if overlay.shows_differences and has_differences:
            figure = overlay.figure + "_difference" * overlay.shows_levels
            titles[figure] = f"{overlay.figure_title}: differences from {names[reference - 1]}"
            stand_in = f"From {names[base - 1]} instead" * (base != reference)
            panels[figure].append(_differences(overlay, table, others, names, stand_in))
    return tables, {
        name: Figure(title=titles[name], panels=drawn) for name, drawn in panels.items()
    }


def _table(
    overlay: Overlay, curves: dict[int, tuple[Floats, Floats]], base: int, base_name: str
) -> Table:
    base_x, base_y = curves[base]
    is_function = bool(np.all(np.diff(base_x) >= 0))
    parts = [
        Table(
            {
                "solution": np.full(len(x), number),
                _x(overlay): x,
                overlay.name: y,
                "difference": y - np.interp(x, base_x, base_y, np.nan, np.nan)
                if is_function
                else np.full(len(x), np.nan),
            }
        )
        for number, (x, y) in curves.items()
    ]
    return Table.stack(
        parts,
        f"{overlay.panel.y_label}, and its difference from that of {base_name}, which is "
        "interpolated linearly. Jobs are numbered as given.",
    )


def _levels(overlay: Overlay, table: Table, numbers: list[int], names: list[str]) -> Panel:
    lines = [
        _line(overlay, overlay.name, number, names).model_copy(
            update={"before": own.before if (own := overlay.own_lines.get(number)) else None}
        )
        for number in numbers
    ]
    return overlay.panel.model_copy(update={"lines": lines, "x_range": _x_range(overlay, table)})


def _differences(
    overlay: Overlay, table: Table, numbers: list[int], names: list[str], note: str
) -> Panel:
    return Panel(
        lines=[_line(overlay, "difference", number, names) for number in numbers],
        title=". ".join(filter(None, [overlay.panel.title, note])),
        x_label=overlay.panel.x_label,
        y_label=overlay.panel.y_label,
        y_factor=overlay.panel.y_factor,
        x_range=_x_range(overlay, table),
        log_x=overlay.panel.log_x,
        horizontal_rule=0,
        least_span=_NOISE * np.abs(np.nan_to_num(table[overlay.name], posinf=0, neginf=0)).mean(),
    )


def _line(overlay: Overlay, column: str, number: int, names: list[str]) -> Line:
    is_scatter = overlay.panel.lines[0].style == "points"
    return Line(
        table=overlay.name,
        x=_x(overlay),
        y=column,
        where={"solution": number},
        label=names[number - 1],
        color=number - 1,
        style="points" if is_scatter else ("solid", "dashed", "dotted")[(number - 1) % 3],
    )


def _x(overlay: Overlay) -> str:
    return overlay.panel.lines[0].x or "period"


def _x_range(overlay: Overlay, table: Table) -> tuple[float, float] | None:
    if overlay.panel.x_range is None:
        return None
    low, high = overlay.panel.x_range
    least = float(table[_x(overlay)].min())
    return least if low == -np.inf else min(low, least), high

"""The curves that several jobs have in common."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from compute.numerics.arrays import Floats
from compute.results.figures import Figure, Line, Panel
from compute.store import StoredJob


@dataclass(frozen=True)
class Overlay:
    """One panel, with a curve from each job that has it."""

    name: str
    figure: str
    figure_title: str
    panel: Panel
    """Its axes. Its lines are where to look for the curve, in order of preference."""
    own_lines: dict[int, Line] = field(default_factory=dict)
    """By a job's number from 1, the line that its own figure draws."""
    shows_levels: bool = True
    shows_differences: bool = True

    def curve(self, number: int, job: StoredJob) -> tuple[Floats, Floats] | None:
        for line in [self.own_lines[number]] if number in self.own_lines else self.panel.lines:
            if line.table not in job.tables or line.y not in (table := job.tables[line.table]):
                continue
            for key in filter(table.__contains__, line.where):
                table = table.select(table[key] == line.where[key])
            x: Any = table[line.x] if line.x and line.x in table else np.arange(len(table)) + 1
            return (x, table[line.y]) if len(x) and x.dtype.kind != "U" else None
        return None


def overlays_from_figures(jobs: list[StoredJob]) -> list[Overlay]:
    """Each panel that any of them draws, by its first solid line: the lowest income state where
    there is a line for each, and the economy after a reform."""
    found: dict[tuple[str, ...], Overlay] = {}
    for number, job in enumerate(jobs, start=1):
        for name, figure, panel in _panels(job):
            line = next((line for line in panel.lines if line.style == "solid"), panel.lines[0])
            which = "Lowest income state" if "income_state" in line.where else line.label
            title = ". ".join(filter(None, [panel.title, which]))
            key = name, line.table, line.y, panel.y_label, title
            if key not in found:
                shared = {"lines": [line], "title": title, "vertical_rule": None}
                if panel.horizontal_rule:
                    shared["horizontal_rule"] = None
                table = f"{line.table}_{line.y}"
                repeats = sum(other[1:3] == key[1:3] for other in found)
                found[key] = Overlay(
                    f"{table}_{repeats + 1}" if repeats else table,
                    name,
                    figure.title.removesuffix(" from the old steady state (gray)"),
                    panel.model_copy(update=shared),
                )
            found[key].own_lines.setdefault(number, line)
    return list(found.values())


def _panels(job: StoredJob) -> Iterator[tuple[str, Figure, Panel]]:
    for name, described in job.figures.items():
        figure = Figure.model_validate(described)
        levels = (panel for panel in figure.panels if panel.lines and not panel.lines[0].minus)
        yield from ((name, figure, panel) for panel in levels)


_TITLES = {
    "series": "The first 500 periods",
    "accuracy": "Accuracy",
    "policy": "Policies in the bad state",
}


def _of_solutions(
    name: str, figure: str, label: str, *sources: Line, log_y: bool = False
) -> Overlay:
    """Good solutions coincide to the eye, so all but their errors are drawn as differences."""
    is_policy = figure == "policy"
    panel = Panel(
        lines=list(sources),
        x_label="Own capital" if is_policy else "Period",
        y_label=label,
        x_range=(-np.inf, 100) if is_policy else (1, 500),
        log_y=log_y,
    )
    is_error = figure == "accuracy"
    return Overlay(name, figure, _TITLES[figure], panel, {}, is_error, not is_error)


def _series(column: str, *tables: str) -> list[Line]:
    tables = tables or ("time_series", "reported_time_series")
    return [Line(table=table, x="period", y=column, where={"path": 1}) for table in tables]


SOLUTION_OVERLAYS = [
    _of_solutions(
        "aggregate_capital",
        "series",
        "Aggregate capital",
        *_series("aggregate_capital", "against_reference"),
        *_series("simulated_capital", "law_test"),
    ),
    _of_solutions(
        "p5_unemployed", "series", "5th percentile, unemployed", *_series("p5_unemployed")
    ),
    _of_solutions("own_capital", "series", "One household's capital", *_series("capital")),
    _of_solutions(
        "own_consumption", "series", "One household's consumption", *_series("consumption")
    ),
    _of_solutions(
        "law_error", "accuracy", "Error of the law of motion (%)", *_series("error_pct", "law_test")
    ),
    _of_solutions(
        "euler_error",
        "accuracy",
        "Dynamic Euler error (%)",
        *_series("dynamic_consumption_pct", "euler_errors"),
        log_y=True,
    ),
    *(
        _of_solutions(
            f"net_saving_{group}",
            "policy",
            f"Net saving, {group}",
            Line(
                table="policy_at_mean",
                x="capital",
                y="net_saving",
                where={"aggregate_state": 1, "employment": code, "patience": 1},
            ),
        )
        for code, group in enumerate(("unemployed", "employed"), start=1)
    ),
]
"""Solutions with aggregate risk keep the same series in different tables, by their kind."""

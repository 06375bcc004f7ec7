"""Figures of transitions."""

from collections.abc import Mapping

import numpy as np

from compute.results.figures import Figure, Line, Panel
from compute.results.result import Table, Tables
from compute.stationary.figures import LEAST_GAIN_SPAN, state_lines
from compute.stationary.steady_state import SteadyState
from compute.stationary.tables import asset_range
from compute.summaries.stationary import Equilibrium

_AGGREGATES = (
    "capital",
    "interest_rate",
    "inflation",
    "wage",
    "output",
    "consumption",
    "investment",
    "hours",
    "debt",
    "transfer",
    "labor_tax",
    "pension",
    "pension_tax",
    "bequest",
    "share_retired",
)
_INEQUALITY = ("wealth_gini", "consumption_gini", "share_in_debt", "share_constrained")
_NOISE = 1e-6
"""A move this small, relative to consumption or to the series itself, is the solver's error."""


def path_figures(start: Equilibrium, tables: Tables) -> dict[str, Figure]:
    """`start` describes the old steady state."""
    levels = {
        **dict(start.government),
        **dict(start.life_cycle or ()),
        **dict(start),
        "capital": start.assets if start.capital is None else start.capital,
        "inflation": 0.0,
        "investment": start.saving_rate * start.output,
    }
    return {
        name: Figure(
            title=f"{title} from the old steady state (gray)",
            panels=_over_time(tables["path"], columns, levels),
        )
        for name, title, columns in (
            ("path", "Aggregates", _AGGREGATES),
            ("inequality", "Inequality", _INEQUALITY),
        )
    }


def gains_figure(before: SteadyState, tables: Tables) -> Figure:
    titles = {"gain_pct": "With the transition", "steady_state_gain_pct": "Steady states alone"}
    panels = [
        Panel.of(
            state_lines(before, "welfare", column),
            title=title,
            y_label="Gain in consumption (%)",
            x_range=asset_range(before),
            horizontal_rule=0,
            least_span=LEAST_GAIN_SPAN,
        )
        for column, title in titles.items()
    ]
    return Figure(title="Who gains", panels=panels)


def _over_time(
    path: Table, columns: tuple[str, ...], levels: Mapping[str, float | None]
) -> list[Panel]:
    """The columns that move, until they have all but settled. If none moves, consumption's."""
    unit = min(path["consumption"].mean(), 1)
    moving, settled = [], 20
    for name in filter(path.__contains__, columns):
        old = levels.get(name)
        series = np.r_[path[name][0] if old is None else old, path[name]]
        if np.ptp(series) > _NOISE * max(unit, abs(series[0])):
            moving.append(name)
            is_far = np.abs(series - series[-1]) > 0.01 * np.ptp(series)
            settled = max(settled, int(1.2 * np.flatnonzero(is_far)[-1]))
    last = max(min(settled, len(path) - 1), 1)
    return [
        Panel.of(
            [Line(table="path", x="period", y=name, before=levels.get(name))],
            x_range=(-1 - last // 12, last),
            horizontal_rule=levels.get(name),
            least_span=0 if moving else 0.02 * abs(path[name][0]),
        )
        for name in moving or [name for name in columns if name.startswith("consumption")]
    ]

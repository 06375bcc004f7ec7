"""Figures of impulse responses."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from compute.dynamics.responses.households import intertemporal_mpcs
from compute.numerics.arrays import Floats
from compute.results.columns import column_label
from compute.results.figures import MAX_PANELS, NEUTRAL, Figure, Line, Panel
from compute.results.result import Table, Tables

_FEWEST_PERIODS = 20
_FADED = 0.05
"""A figure ends when the first two series are within this share of their peaks."""
_DATES_OF_NEWS = (0, 5, 10, 20)


def response_figures(
    drawn: Mapping[str, Sequence[str]], tables: Tables, own_names: Collection[str]
) -> dict[str, Figure]:
    """`drawn` has the columns to draw for each shock."""
    figures = {}
    for shock, columns in drawn.items():
        name = shock if shock in own_names else shock.replace("_", " ")
        rows = _rows_of(tables["responses"], shock)
        last = _last_period([rows[column] for column in columns[:2]])
        has_nonlinear = "nonlinear_responses" in tables
        panels = [
            _response(shock, column, has_nonlinear, last, own_names)
            for column in columns[:MAX_PANELS]
        ]
        figures[f"responses_{shock}"] = Figure(
            title=f"Responses to the {name} shock", panels=panels, columns=3
        )
        if "consumption_channels" in tables:
            figures[f"consumption_{shock}"] = Figure(
                title=f"Consumption after the {name} shock",
                panels=_consumption(shock, tables, last, own_names),
            )
    if "jacobians" in tables:
        jacobians = tables["jacobians"]
        titles = {intertemporal_mpcs(jacobians.columns): "Intertemporal MPCs"}
        first = list(jacobians.columns)[2]
        cause = first.removeprefix("consumption_by_")
        titles.setdefault(first, cause if own_names else "The interest rate")
        panels = [
            _columns_of(jacobians, column, title, own_names) for column, title in titles.items()
        ]
        figures["jacobians"] = Figure(title="Households' response to news", panels=panels)
    return figures


def _rows_of(table: Table, shock: str) -> Table:
    return table.select(table["shock"] == shock)


def _last_period(series: Sequence[Floats]) -> int:
    sizes = [np.abs(x) for x in series if x.any()]
    lasts = [int(np.flatnonzero(size > _FADED * size.max())[-1]) for size in sizes]
    return max([_FEWEST_PERIODS, *lasts])


def _response(
    shock: str, column: str, has_nonlinear: bool, last: int, own_names: Collection[str]
) -> Panel:
    lines = [Line(table="responses", x="period", y=column, where={"shock": shock})]
    if has_nonlinear:
        dashed = {"table": "nonlinear_responses", "label": "Nonlinear", "style": "dashed"}
        lines = [lines[0].model_copy(update=x) for x in ({"label": "Linear"}, dashed)]
    label = column_label("responses", column, own_names)
    return Panel.of(
        lines,
        own_names,
        title=label.words,
        y_label=label.unit.name or "Difference",
        x_range=(0, last),
        horizontal_rule=0,
    )


def _consumption(shock: str, tables: Tables, last: int, own_names: Collection[str]) -> list[Panel]:
    rows = _rows_of(tables["consumption_channels"], shock)
    groups = _rows_of(tables["consumption_by_wealth"], shock)
    parts = [name for name in rows.columns if name.startswith("from_") and rows[name].any()]

    def split(table: str, x: str, **where: float) -> list[Line]:
        return [
            Line(
                table=table,
                x=x,
                y=column,
                where={"shock": shock, **where},
                label=column_label(table, column, own_names).words if place else "Total",
                color=place - 1 if place else NEUTRAL,
            )
            for place, column in enumerate(["consumption_pct", *parts])
        ]

    first = groups.select(groups["period"] == 0)
    by_group = [
        Line(
            table="consumption_by_wealth",
            x="period",
            y="consumption_pct",
            where={"shock": shock, "wealth_group": group},
            label=f"{100 * low:g}–{100 * high:g}%",
        )
        for _, group, low, high, *_ in first.rows()
    ]
    over_time = split("consumption_channels", "period")
    on_impact = split("consumption_by_wealth", "wealth_group", period=0)
    return [
        Panel.of(over_time, title="By cause", x_range=(0, last), horizontal_rule=0),
        Panel.of(on_impact, title="On impact, by wealth and cause", horizontal_rule=0),
        Panel.of(by_group, title="By rank of wealth in period 0", horizontal_rule=0),
    ]


def _columns_of(jacobians: Table, column: str, title: str, own_names: Collection[str]) -> Panel:
    stored = int(jacobians["period"][-1])
    lines = [
        Line(table="jacobians", x="period", y=column, where={"shock_period": s}, label=f"s = {s}")
        for s in _DATES_OF_NEWS
        if s <= stored
    ]
    last = max(min(stored, 2 * _DATES_OF_NEWS[-1]), 1)
    return Panel.of(lines, own_names, title=title, x_range=(0, last), horizontal_rule=0)

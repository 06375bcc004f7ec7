"""Figures of impulse responses."""

from collections.abc import Sequence

import numpy as np

from compute.impulse.consumption import CHANNELS
from compute.results.columns import column_label
from compute.results.figures import NEUTRAL, Figure, Line, Panel
from compute.results.result import Table, Tables

_DRAWN = (
    *("output", "consumption", "investment", "capital", "labor", "wage", "interest_rate"),
    *("inflation", "nominal_rate", "dividends", "spending", "debt", "transfer", "labor_tax"),
)
_FEWEST_PERIODS = 20
_FADED = 0.05
"""A figure ends when output and consumption are within this share of their peaks."""
_DATES_OF_NEWS = (0, 5, 10, 20)


def response_figures(shocks: Sequence[str], tables: Tables) -> dict[str, Figure]:
    figures = {}
    for shock in shocks:
        rows, name = _rows_of(tables["responses"], shock), shock.replace("_", " ")
        last = _last_period(rows)
        panels = _responses(shock, rows, "nonlinear_responses" in tables, last)
        figures[f"responses_{shock}"] = Figure(
            title=f"Responses to the {name} shock", panels=panels, columns=3
        )
        figures[f"consumption_{shock}"] = Figure(
            title=f"Consumption after the {name} shock", panels=_consumption(shock, tables, last)
        )
    if "jacobians" in tables:
        panels = [
            _columns_of(tables["jacobians"], "consumption_by_transfer", "Intertemporal MPCs"),
            _columns_of(tables["jacobians"], "consumption_by_interest_rate", "The interest rate"),
        ]
        figures["jacobians"] = Figure(title="Households' response to news", panels=panels)
    return figures


def _rows_of(table: Table, shock: str) -> Table:
    return table.select(table["shock"] == shock)


def _moves(column: np.ndarray) -> bool:
    return bool((np.abs(column) > 0).any())


def _last_period(rows: Table) -> int:
    sizes = [np.abs(rows[name]) for name in ("output_pct", "consumption_pct") if _moves(rows[name])]
    lasts = [int(np.flatnonzero(size > _FADED * size.max())[-1]) for size in sizes]
    return max([_FEWEST_PERIODS, *lasts])


def _responses(shock: str, rows: Table, has_nonlinear: bool, last: int) -> list[Panel]:
    moving = [column for name in _DRAWN if _moves(rows[column := f"{name}_pct"])]
    panels = []
    for column in moving or ["consumption_pct"]:
        lines = [Line(table="responses", x="period", y=column, where={"shock": shock})]
        if has_nonlinear:
            dashed = {"table": "nonlinear_responses", "label": "Nonlinear", "style": "dashed"}
            lines = [lines[0].model_copy(update=x) for x in ({"label": "Linear"}, dashed)]
        label = column_label("responses", column)
        titles = {"title": label.words, "y_label": label.unit.name}
        panels.append(Panel.of(lines, x_range=(0, last), horizontal_rule=0, **titles))
    return panels


def _consumption(shock: str, tables: Tables, last: int) -> list[Panel]:
    rows, groups = (_rows_of(tables[f"consumption_{x}"], shock) for x in ("channels", "by_wealth"))
    parts = [f"{name}_pct" for name in CHANNELS if _moves(rows[f"{name}_pct"])]

    def split(table: str, x: str, **where: float) -> list[Line]:
        return [
            Line(
                table=table,
                x=x,
                y=column,
                where={"shock": shock, **where},
                label=column_label(table, column).words if place else "Total",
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
        for group, low, high in zip(
            *(
                first[name].tolist()
                for name in ("wealth_group", "lower_quantile", "upper_quantile")
            ),
            strict=True,
        )
    ]
    over_time = split("consumption_channels", "period")
    on_impact = split("consumption_by_wealth", "wealth_group", period=0)
    return [
        Panel.of(over_time, title="By cause", x_range=(0, last), horizontal_rule=0),
        Panel.of(on_impact, title="On impact, by wealth and cause", horizontal_rule=0),
        Panel.of(by_group, title="By rank of wealth in period 0", horizontal_rule=0),
    ]


def _columns_of(jacobians: Table, column: str, title: str) -> Panel:
    stored = int(jacobians["period"][-1])
    lines = [
        Line(table="jacobians", x="period", y=column, where={"shock_period": s}, label=f"s = {s}")
        for s in _DATES_OF_NEWS
        if s <= stored
    ]
    last = max(min(stored, 2 * _DATES_OF_NEWS[-1]), 1)
    return Panel.of(lines, title=title, x_range=(0, last), horizontal_rule=0)

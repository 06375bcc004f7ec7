"""Figures of steady states and reforms."""

from typing import Any, Literal

import numpy as np

from compute.results.figures import NEUTRAL, Figure, Line, Panel
from compute.results.result import Tables
from compute.stationary.long_run import LongRun
from compute.stationary.steady_state import SteadyState
from compute.stationary.tables import asset_range

LEAST_GAIN_SPAN = 1e-3
"""In percent of consumption. Smaller gains are within the error of the grid."""
_SIDES: dict[str, Literal["solid", "dashed"]] = {"before": "dashed", "after": "solid"}


def stationary_figures(steady: SteadyState, tables: Tables) -> dict[str, Figure]:
    shown = asset_range(steady)

    def panel(table: str, column: str, **settings: Any) -> Panel:
        return Panel.of(state_lines(steady, table, column), x_range=shown, **settings)

    choices = [
        panel("policy", "consumption"),
        panel("policy", "net_saving", horizontal_rule=0),
        panel("policy", "mpc"),
    ]
    if steady.economy.labor_unknowns:
        choices.append(panel("policy", "hours"))
    elif steady.grid.bottom == 0:
        choices.append(panel("policy", "value"))
    wealth = [
        density_panel(steady),
        panel("distribution", "cumulative", title="By income state"),
    ]
    if "lorenz" in tables:
        curve = Line(table="lorenz", x="population_share", y="wealth_share", color=NEUTRAL)
        wealth.append(lorenz_panel([curve]))
    figures = {
        "policy": Figure(title="Households' choices", panels=choices),
        "distribution": Figure(title="The distribution of wealth", panels=wealth),
    }
    if "supply_and_demand" in tables:
        figures["supply_and_demand"] = market_figure(steady, tables)
    return figures


def reform_figures(before: SteadyState, after: SteadyState, tables: Tables) -> dict[str, Figure]:
    sides = {"before": before, "after": after}
    lows, highs = zip(*map(asset_range, sides.values()), strict=True)

    def panel(column: str, **settings: Any) -> Panel:
        lines = [
            line.model_copy(update={"style": _SIDES[when], "label": f"{line.label}, {when}"})
            for when, steady in sides.items()
            for line in state_lines(steady, f"policy_{when}", column, most=3)
        ]
        return Panel.of(lines, x_range=(min(lows), max(highs)), **settings)

    panels = [
        panel("consumption"),
        panel("net_saving", horizontal_rule=0),
        Panel.of(
            before_and_after(tables, "wealth_density", "assets", "density"), horizontal_rule=0
        ),
    ]
    curves = before_and_after(tables, "lorenz", "population_share", "wealth_share")
    if curves:
        panels.append(lorenz_panel(curves))
    if "welfare" in tables:
        panels.append(welfare_panel())
    return {"reform": Figure(title="Steady states before and after the reform", panels=panels)}


def state_lines(steady: SteadyState, table: str, column: str, most: int = 7) -> list[Line]:
    """A column against assets, for up to `most` income states from the first to the last."""
    population = steady.economy.population
    shown = np.unique(np.linspace(0, len(population.skill) - 1, most).round().astype(int))
    labels = [f"Endowment {endowment:.3g}" for endowment in population.efficiency]
    if population.is_unemployed.any() and not np.ptp(population.skill):
        labels = np.where(population.is_unemployed, "Unemployed", "Employed").tolist()
    if population.types > 1:
        labels = [
            f"{x}, β = {b:g}" for x, b in zip(labels, population.discount_factors, strict=True)
        ]
    return [
        Line(
            table=table,
            x="assets",
            y=column,
            label=labels[s],
            where={"income_state": s + 1},
            color=i,
        )
        for i, s in enumerate(shown.tolist())
    ]


def before_and_after(tables: Tables, table: str, x: str, y: str) -> list[Line]:
    return [
        Line(table=name, x=x, y=y, label=when.title(), style=style, color=NEUTRAL)
        for when, style in _SIDES.items()
        if (name := f"{table}_{when}") in tables
    ]


def density_panel(steady: LongRun) -> Panel:
    density = Line(table="wealth_density", x="assets", y="density", color=NEUTRAL)
    title = "Above the borrowing limit"
    return Panel.of([density], title=title, horizontal_rule=0)


def welfare_panel(**settings: Any) -> Panel:
    gains = Line(table="welfare", x="income_state", y="consumption_equivalent_pct", style="points")
    return Panel.of([gains], horizontal_rule=0, least_span=LEAST_GAIN_SPAN, **settings)


def lorenz_panel(lines: list[Line]) -> Panel:
    return Panel.of(
        lines, title="Lorenz curve", y_label="Share of wealth", y_factor=1, diagonal=True
    )


def market_figure(steady: LongRun, tables: Tables) -> Figure:
    labels = {"supply": "Held by households", "demand": "Demanded"}
    lines = [
        Line(table="supply_and_demand", x=column, y="interest_rate", label=label)
        for column, label in labels.items()
        if column in tables["supply_and_demand"]
    ]
    held = steady.mean(steady.grid.nodes + steady.policy.consumption)
    curves = tables["supply_and_demand"]
    crossings = np.diff(np.sign(curves["supply"] - curves.columns.get("demand", np.inf))) != 0
    top = max(
        asset_range(steady)[0] + 3 * held, 1.2 * curves["supply"][1:][crossings].max(initial=0)
    )
    panel = Panel.of(
        lines,
        x_label="Assets (goods)",
        x_range=(curves["supply"].min(), top),
        horizontal_rule=steady.interest_rate,
    )
    return Figure(title="The asset market in the long run", panels=[panel])

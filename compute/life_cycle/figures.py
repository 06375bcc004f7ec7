"""Figures of life cycles."""

from typing import Any

import numpy as np

from compute.life_cycle.generations import Generations
from compute.life_cycle.tables import PERCENTILES
from compute.results.figures import NEUTRAL, Figure, Line, Panel
from compute.results.result import Tables
from compute.stationary.figures import (
    LEAST_GAIN_SPAN,
    before_and_after,
    density_panel,
    lorenz_panel,
    market_figure,
    welfare_panel,
)
from compute.stationary.tables import asset_range

_LIVES_SHOWN = np.array([0.01, 0.25, 0.5, 0.7, 0.8])
"""How far through life. The oldest spend so much of their wealth that they would dwarf the rest."""


def life_cycle_figures(steady: Generations, tables: Tables) -> dict[str, Figure]:
    def panel(y_label: str, *lines: Line) -> Panel:
        return _over_ages(steady, list(lines), y_label=y_label)

    def line(column: str, label: str = "", **style: Any) -> Line:
        return Line(table="by_age", x="age", y=column, label=label, **style)

    spread = (line(f"assets_p{p}", f"Percentile {p}", style="dashed") for p in PERCENTILES)
    profiles = [
        panel("Assets (goods)", line("assets", "Mean"), *spread),
        panel("Goods", line("consumption", "Consumption"), line("net_income", "Net income")),
        panel("Gini", line("wealth_gini", "Wealth"), line("consumption_gini", "Consumption")),
        panel("Labor supplied", line("hours", "Hours"), line("labor", "Efficiency units")),
    ]
    wealth = [density_panel(steady)]
    if "lorenz" in tables:
        curve = Line(table="lorenz", x="population_share", y="wealth_share", color=NEUTRAL)
        wealth.append(lorenz_panel([curve]))
    figures = {
        "by_age": Figure(title=_titled("Over the life cycle", steady), panels=profiles),
        "policy": _choices(steady),
        "distribution": Figure(title="The distribution of wealth", panels=wealth),
    }
    if "supply_and_demand" in tables:
        figures["supply_and_demand"] = market_figure(steady, tables)
    return figures


def life_cycle_reform_figures(
    before: Generations, after: Generations, tables: Tables
) -> dict[str, Figure]:
    columns = ["assets", "consumption", "wealth_gini"]
    columns += ["hours"] * bool(before.economy.labor_unknowns or after.economy.labor_unknowns)
    panels = [_over_ages(after, before_and_after(tables, "by_age", "age", y)) for y in columns]
    if "welfare" in tables:
        panels.append(welfare_panel(title="A newborn's gain"))
    return {"reform": Figure(title="Life cycles before and after the reform", panels=panels)}


def cohort_figure(before: Generations, tables: Tables) -> Figure:
    """Who wins and who loses along a path."""

    def by_age(column: str, label: str = "", **style: Any) -> Line:
        return Line(table="welfare_by_age", x="age", y=column, label=label, **style)

    gains = {"horizontal_rule": 0, "least_span": LEAST_GAIN_SPAN}
    alive = [by_age("gain_pct", "Mean")]
    if len(before.household.chain) > 1:
        alive.append(by_age("first_state_gain_pct", "In the first income state", style="dashed"))
        alive.append(by_age("last_state_gain_pct", "In the last", style="dashed"))
    last_born = min(tables["welfare_by_cohort"]["born"][-1], max(len(before.economy.ages), 10))
    unborn = Line(table="welfare_by_cohort", x="born", y="gain_pct")
    panels = [
        _over_ages(before, alive, title="Those alive at the reform", **gains),
        Panel.of([unborn], title="Those born later", x_range=(0, last_born), **gains),
        _over_ages(before, [by_age("share_gaining")], title="The vote", y_range=(-0.02, 1.02)),
    ]
    return Figure(title=_titled("Who wins and who loses", before), panels=panels, columns=3)


def _choices(steady: Generations) -> Figure:
    """At a few ages, for households in the middle income state."""
    state = (len(steady.household.chain) + 1) // 2
    ages = np.unique(np.ceil(_LIVES_SHOWN * len(steady.economy.ages)).astype(int))

    def panel(column: str) -> Panel:
        lines = [
            Line(
                table="policy",
                x="assets",
                y=column,
                label=f"Age {age}",
                where={"age": age, "income_state": state},
            )
            for age in ages.tolist()
        ]
        return Panel.of(lines, x_range=asset_range(steady))

    columns = ["consumption", "net_saving", "mpc"] + ["hours"] * bool(steady.economy.labor_unknowns)
    return Figure(title=f"Choices in income state {state}", panels=list(map(panel, columns)))


def _over_ages(steady: Generations, lines: list[Line], **settings: Any) -> Panel:
    return Panel.of(lines, vertical_rule=_retirement(steady), **settings)


def _retirement(steady: Generations) -> float | None:
    ages = steady.economy.ages
    return ages.working_ages + 0.5 if ages.working_ages < len(ages) else None


def _titled(title: str, steady: Generations) -> str:
    return f"{title} (the vertical line marks retirement)" if _retirement(steady) else title

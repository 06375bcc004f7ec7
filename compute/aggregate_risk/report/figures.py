"""The figures of a solved economy with aggregate risk."""

import numpy as np

from compute.aggregate_risk.accuracy.euler_errors import typical_states
from compute.aggregate_risk.economy.flat_economy import (
    EMPLOYED,
    GROUP_NAMES,
    UNEMPLOYED,
    FlatEconomy,
)
from compute.aggregate_risk.report.tables import idiosyncratic_columns
from compute.layout.spelling import quoted_error
from compute.results.figures import Figure, Line, Panel
from compute.results.result import Table, Tables

_Where = dict[str, float | str]
_SHOWN_SHARE = 0.99


def _shown_households(economy: FlatEconomy) -> dict[str, _Where]:
    """The commonest state of each group, or without unemployment three levels of income."""
    names = ["Unemployed", "Employed"]
    states = typical_states(economy, np.array([UNEMPLOYED, EMPLOYED]))
    if not economy.has_unemployment:
        shown = np.unique([0, economy.income_states // 2, economy.income_states - 1])
        names = [f"Income state {income_state + 1}" for income_state in shown]
        states = shown * economy.beta_types + states[EMPLOYED] % economy.beta_types
    columns = idiosyncratic_columns(economy, states)
    return {
        name: {column: int(values[row]) for column, values in columns.items()}
        for row, name in enumerate(names)
    }


def _lines_by_state(
    economy: FlatEconomy, extremes: tuple[int, int], table: str, column: str, **where: float
) -> list[Line]:
    words = ("bad", "good") if economy.aggregate_states == 2 else ("worst", "best")
    return [
        Line(
            table=table,
            x="capital",
            y=column,
            where={"aggregate_state": z + 1, **household, **where},
            label=f"{name}, {word} state",
            color=color,
            style="solid" if z == extremes[0] else "dashed",
        )
        for color, (name, household) in enumerate(_shown_households(economy).items())
        for z, word in zip(extremes, words, strict=True)
    ]


def welfare_figure(economy: FlatEconomy, extremes: tuple[int, int], tables: Tables) -> Figure:
    costs = tables["cost_of_cycles"]
    order = np.argsort(costs["capital"])
    richest = np.interp(_SHOWN_SHARE, costs["mass"][order].cumsum(), costs["capital"][order])
    span = (economy.min_capital, max(richest, 2 * economy.capital_scale))
    levels = np.unique(tables["value"]["aggregate_capital"])
    mean_capital = levels[len(levels) // 2]
    by_household = [
        Line(table="cost_of_cycles", x="capital", y="cost_pct", where=household, label=name)
        for name, household in _shown_households(economy).items()
    ]
    values = _lines_by_state(
        economy, extremes, "value", "equivalent_consumption", aggregate_capital=mean_capital
    )
    panels = [
        Panel.of(
            by_household, title="The cost of business cycles", x_range=span, horizontal_rule=0
        ),
        Panel.of(values, title="The value function at mean aggregate capital", x_range=span),
    ]
    return Figure(title="Welfare", panels=panels)


def policy_figure(economy: FlatEconomy, extremes: tuple[int, int]) -> Figure:
    def lines(column: str) -> list[Line]:
        return _lines_by_state(economy, extremes, "policy_at_mean", column)

    wide = (economy.min_capital, 2.5 * economy.capital_scale)
    near = (economy.min_capital, economy.min_capital + 0.1 * economy.capital_scale)
    panels = [
        Panel(lines=lines(column), x_label="Own capital", y_label=label, title=title, x_range=span)
        for title, span in (("", wide), ("Near the borrowing limit", near))
        for column, label in (("net_saving", "Net saving, k′ − k"), ("consumption", "Consumption"))
    ]
    return Figure(title="Policies at mean aggregate capital", panels=panels)


def distribution_figure(distributions: Table) -> Figure:
    periods = np.unique(distributions["period"])
    shown = periods[np.unique(np.linspace(0, len(periods) - 1, 6).round().astype(int))]
    top = 0.0
    for period in shown:
        rows = distributions.select(distributions["period"] == period)
        top = max(top, np.interp(_SHOWN_SHARE, rows["employed"].cumsum(), rows["capital"]))
    panels = [
        Panel(
            lines=[
                Line(
                    table="distribution",
                    x="capital",
                    y=f"density_{name}",
                    where={"period": period},
                    label=f"Period {period:,}",
                )
                for period in shown
            ],
            x_label="Own capital",
            y_label="Density",
            title=name.capitalize(),
            x_range=(distributions["capital"][0], 1.1 * top),
        )
        for name in GROUP_NAMES
        if name in distributions
    ]
    return Figure(title="The distribution of capital, above the borrowing limit", panels=panels)


def law_figure(test: Table) -> Figure:
    paths = {1: "Random shocks", 2: "100 bad periods, then 100 good"}
    levels = [
        Panel(
            lines=[
                Line(
                    table="law_test",
                    x="period",
                    y="simulated_capital",
                    where={"path": path},
                    label="Simulation",
                ),
                Line(
                    table="law_test",
                    x="period",
                    y="law_capital",
                    where={"path": path},
                    label="Law of motion alone",
                    style="dashed",
                ),
            ],
            x_label="Period",
            y_label="Aggregate capital",
            title=f"{title}, first 500 periods" if path == 1 else title,
            x_range=(1, 500) if path == 1 else None,
        )
        for path, title in paths.items()
    ]

    def largest_error(path: int) -> str:
        return quoted_error(np.abs(test["error_pct"][test["path"] == path]).max())

    errors = [
        Panel(
            lines=[
                Line(table="law_test", x="period", y="error_pct", where={"path": path}, color=2)
            ],
            x_label="Period",
            y_label="Error of the law (%)",
            title=f"Largest error: {largest_error(path)}%",
            horizontal_rule=0,
        )
        for path in paths
    ]
    return Figure(title="The law of motion against the simulation", panels=levels + errors)

"""The figures that the suite adds to those of a solved economy."""

from compute.aggregate_risk.economy.flat_economy import GROUP_NAMES
from compute.results.figures import Figure, Line, Panel
from compute.results.result import Tables

_WINDOW = (1, 500)


def suite_figures(tables: Tables) -> dict[str, Figure]:
    figures = {"euler_errors": euler_figure(), "time_series": time_series_figure()}
    if "no_risk_euler_errors" in tables:
        figures["no_risk_euler_errors"] = no_risk_figure(tables)
    if "law_employed" in tables.get("accuracy_random", ()):
        figures["law_by_group"] = group_law_figure()
    return figures


def euler_figure() -> Figure:
    by_capital = Line(table="euler_errors", x="capital", y="one_period_pct", style="points")
    over_time = Line(table="euler_errors", x="period", y="dynamic_consumption_pct", color=1)
    label = "Error in consumption (%)"
    return Figure(
        title="Euler errors along one household's path",
        panels=[
            Panel(
                lines=[by_capital],
                x_label="Own capital",
                y_label=label,
                title="One period ahead",
                log_y=True,
            ),
            Panel(lines=[over_time], x_label="Period", y_label=label, title="Carried forward"),
        ],
    )


def no_risk_figure(tables: Tables) -> Figure:
    errors = tables["no_risk_euler_errors"]
    low, high = errors["capital"][[0, -1]]
    top = max(errors[f"{name}_pct"].max() for name in GROUP_NAMES)
    lines = [
        Line(table="no_risk_euler_errors", x="capital", y=f"{name}_pct", label=name.capitalize())
        for name in GROUP_NAMES
    ]
    panels = [
        Panel(
            lines=lines,
            x_label="Own capital",
            y_label="Error in consumption (%)",
            title=title,
            x_range=(low, low + share * (high - low)),
            y_range=(1e-7 * top, 2 * top),
            log_y=True,
        )
        for title, share in (("The whole grid", 1), ("Near the borrowing limit", 0.1))
    ]
    return Figure(title="Euler errors without aggregate risk", panels=panels)


def time_series_figure() -> Figure:
    def panel(y_label: str, **labels: str) -> Panel:
        lines = [Line(table="time_series", y=y, label=label) for y, label in labels.items()]
        return Panel(lines=lines, x_label="Period", y_label=y_label, x_range=_WINDOW)

    return Figure(
        title="The first 500 periods",
        panels=[
            panel("Mean capital", mean_unemployed="Unemployed", mean_employed="Employed"),
            panel("5th percentile of capital", p5_unemployed="Unemployed", p5_employed="Employed"),
            panel("One household's capital", capital=""),
            panel("One household's consumption", consumption=""),
        ],
    )


def group_law_figure() -> Figure:
    panels = [
        Panel(
            lines=[
                Line(table=table, y=f"simulated_{name}", label="Simulation"),
                Line(table=table, y=f"law_{name}", label="Law of motion alone", style="dashed"),
            ],
            x_label="Period",
            y_label=f"Mean capital of the {name}",
            title=title,
            x_range=(1, 200),
        )
        for name in GROUP_NAMES
        for table, title in (
            ("accuracy_random", "Random path, first 200 periods"),
            ("accuracy_peculiar", "100 bad periods, then 100 good"),
        )
    ]
    return Figure(title="The law of motion against the simulation, by group", panels=panels)

"""A solution's series and statistics beside the reference's."""

from collections.abc import Mapping

import numpy as np

from compute.results.figures import Figure, Line, Panel
from compute.results.result import Table, Tables
from compute.submissions.alignment import Series
from compute.submissions.repairs import STATE_COLUMNS
from compute.summaries.base import numbers_in
from compute.summaries.simulation import Gap
from compute.summaries.submissions import SuiteStatistics

_DRAWN = {
    "aggregate_capital": "Aggregate capital",
    "capital": "One household's capital",
    "consumption": "One household's consumption",
    "p5_unemployed": "5th percentile, unemployed",
}


def statistics_table(sources: Mapping[str, SuiteStatistics | None], reference: Tables) -> Table:
    numbers = {name: numbers_in(found.model_dump()) for name, found in sources.items() if found}
    ours = dict(
        zip(reference["statistics"]["statistic"], reference["statistics"]["value"], strict=True)
    )
    names = [name for name in ours if any(name in found for found in numbers.values())]
    columns = {
        source: np.array([found.get(name, np.nan) for name in names], dtype=float)
        for source, found in {**numbers, "reference": ours}.items()
    }
    statistic = np.array(names, dtype=str)
    return Table({"statistic": statistic, **columns}, "Every statistic beside the reference's.")


def series_beside_reference(
    capital: Series | None, time_series: Series | None, reference: Tables
) -> Table | None:
    """The columns `name` and `reference_name` of each series that is on the dataset's shocks."""
    if capital is None or (totals := capital.beside(reference["aggregates"])) is None:
        return None
    own, expected = totals
    columns = {
        "period": expected["period"],
        "aggregate_capital": own["capital"],
        "reference_aggregate_capital": expected["capital"],
    }
    if time_series and (rows := time_series.beside(reference["time_series"])):
        for name in [name for name in rows[0].columns if name not in STATE_COLUMNS]:
            columns |= {name: rows[0][name], f"reference_{name}": rows[1][name]}
    return Table(columns, "The solution's series beside the reference's.")


def gaps_to_reference(series: Table | None, files: Tables, reference: Tables) -> dict[str, Gap]:
    """`files` may hold a `no_risk_policy`, and a `no_risk_path` that starts in the first period."""
    pairs = {}
    if series is not None:
        names = [name for name in series.columns if f"reference_{name}" in series]
        pairs = {name: (series[name], series[f"reference_{name}"]) for name in names}
    if (policy := files.get("no_risk_policy")) is not None:
        ours = reference["no_risk_policy"]
        # Savings near the limit are too close to zero for a relative gap to mean anything.
        shared = policy.select(
            (policy["capital"] >= 1) & (policy["capital"] <= ours["capital"][-1])
        )
        for group in ("unemployed", "employed") if len(shared) else ():
            expected = np.interp(shared["capital"], ours["capital"], ours[f"{group}_bad"])
            pairs[f"no_risk_savings_{group}"] = shared[f"{group}_bad"], expected
    if (path := files.get("no_risk_path")) is not None:
        expected = reference["no_risk_path"]["consumption"][: len(path)]
        pairs["no_risk_consumption"] = path["consumption"], expected
    return {name: Gap.between(*pair) for name, pair in pairs.items()}


def reference_figure(series: Table) -> Figure:
    table = "against_reference"
    panels = [
        Panel(
            lines=[
                Line(table=table, x="period", y=f"reference_{name}", label="the reference"),
                Line(table=table, x="period", y=name),
            ],
            x_label="Period",
            y_label=label,
            x_range=(1, 500),
        )
        for name, label in _DRAWN.items()
        if name in series
    ]
    return Figure(title="The first 500 periods", panels=panels).less_its_first_line(1e-5)

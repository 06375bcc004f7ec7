"""Our own steady state, and a participant's beside it."""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.model.economy import Economy
from compute.model.markets import FixedPrices
from compute.numerics.arrays import Floats
from compute.results.figures import Figure, Line, Panel
from compute.results.result import Table, Tables
from compute.specs.model import Model
from compute.specs.stationary_jobs import StationaryJob
from compute.stationary import job as stationary
from compute.submissions.checks.reference import cached_reference, numbers_table
from compute.submissions.steady_state.budget import TaxBases
from compute.submissions.steady_state.distribution import StationaryDistribution, TabulatedPolicy
from compute.summaries.simulation import Gap
from compute.summaries.stationary import StationarySummary
from compute.summaries.submissions import SteadyStateStatistics

_MIN_WEALTH = 0.1
"""Over mean consumption. Where households hold less, errors are measured against this."""
_MIN_MASS = 1e-6
_SHARE_DRAWN = 0.999
_NO_MARKET: dict[str, float | None] = {"asset_demand": None, "excess_assets_pct": None}
_TABLE = "by_assets"


@dataclass(frozen=True)
class SteadyStateReference:
    economy: Economy
    statistics: SteadyStateStatistics
    distribution: StationaryDistribution
    consumption: Floats
    """[s, node]"""
    bases: TaxBases
    euler_error_pct: float

    @staticmethod
    def of(model: Model, context: Context) -> "SteadyStateReference":
        tables = cached_reference("steady_state", model, lambda c: _solve(model, c), context)
        economy = model.economy()
        numbers = dict(tables["statistics"].rows())
        statistics = SteadyStateStatistics(**{**_NO_MARKET, **numbers})
        by_state = {
            name: np.array(column).reshape(model.state_count(), -1)
            for name, column in tables["households"].columns.items()
        }
        distribution = StationaryDistribution(by_state["assets"][0], by_state["mass"])
        taxed = by_state["hours"] ** (1 - economy.government.progressivity)
        taxable = distribution.mean(economy.incidence["earnings"][:, None] * taxed)
        bases = TaxBases(statistics.labor, taxable, statistics.assets)
        return SteadyStateReference(
            economy,
            statistics,
            distribution,
            by_state["consumption"],
            bases,
            float(tables["accuracy"]["euler_error_pct"][0]),
        )

    @property
    def mean_wealth(self) -> float:
        """Above the borrowing limit."""
        above_limit = self.statistics.assets - self.distribution.assets[0]
        return float(max(above_limit, _MIN_WEALTH * self.statistics.consumption))


def _solve(model: Model, context: Context) -> Tables:
    result = stationary.run(StationaryJob(model=model), context)
    summary = result.summary
    assert isinstance(summary, StationarySummary)
    is_open = isinstance(model.built_market(), FixedPrices)
    numbers = summary.model_dump(include=set(SteadyStateStatistics.model_fields))
    market = _NO_MARKET if is_open else {"asset_demand": summary.assets, "excess_assets_pct": 0}
    statistics = SteadyStateStatistics(**numbers, **market)
    policy = result.tables["policy"]
    households = {
        "assets": policy["assets"],
        "mass": result.tables["distribution"]["mass"],
        "consumption": policy["consumption"],
        "hours": policy["hours"] if "hours" in policy else np.ones(len(policy)),
    }
    accuracy = Table({"euler_error_pct": [summary.diagnostics.euler_error_mean_pct or 0.0]})
    return {
        "statistics": numbers_table(statistics),
        "households": Table(households),
        "accuracy": accuracy,
    }


def table_by_assets(
    policy: TabulatedPolicy, distribution: StationaryDistribution, reference: SteadyStateReference
) -> Table:
    """At those of the reference's nodes that the policy covers."""
    nodes = reference.distribution.assets
    is_covered = (nodes >= policy.priced.min_assets) & (nodes <= policy.array.grid[-1])
    assets = nodes[is_covered]
    states, by_row = (one.ravel() for one in np.broadcast_arrays(policy.all_states, assets))
    consumption = policy.allocation_by_state(assets).consumption
    ours = reference.consumption[:, is_covered]

    def cdf(of: StationaryDistribution) -> Floats:
        histogram = of.histogram()
        return np.interp(by_row, histogram.upper, of.masses.sum(axis=0).cumsum())

    columns = {
        "income_state": states + 1,
        "assets": by_row,
        "consumption": consumption.ravel(),
        "reference_consumption": ours.ravel(),
        "consumption_gap_pct": 100 * (consumption / ours - 1).ravel(),
        "euler_error_pct": policy.euler_errors_pct(states, by_row),
        "share_below": cdf(distribution),
        "reference_share_below": cdf(reference.distribution),
        "reference_mass": reference.distribution.masses[:, is_covered].ravel(),
    }
    return Table(
        columns,
        "The solution at its own prices, beside the reference at ours. Shares are of all states.",
    )


def gaps_to_reference(
    table: Table, statistics: SteadyStateStatistics, reference: SteadyStateReference
) -> dict[str, Gap]:
    """Consumption over the reference's households, and mean assets over its mean wealth."""
    gaps = np.abs(table["consumption_gap_pct"])
    mass = table["reference_mass"]
    in_assets = 100 * abs(statistics.assets - reference.statistics.assets) / reference.mean_wealth
    found = {"assets": Gap(max_pct=in_assets, mean_pct=in_assets)}
    if (mass > _MIN_MASS).any():
        largest = gaps[mass > _MIN_MASS].max()
        found["consumption"] = Gap(max_pct=largest, mean_pct=gaps @ mass / mass.sum())
    return found


def reference_figure(table: Table) -> Figure:
    states = int(table["income_state"].max())
    assets = table["assets"]
    top = assets[table["reference_share_below"] >= _SHARE_DRAWN].min(initial=assets.max())
    axis = {"x_label": "Assets", "x_range": (float(assets.min()), float(top))}

    def by_state(column: str) -> list[Line]:
        return [
            Line(table=_TABLE, x="assets", y=column, where={"income_state": s}, label=f"State {s}")
            for s in sorted({1, (states + 1) // 2, states})
        ]

    first_state = {"table": _TABLE, "x": "assets", "where": {"income_state": 1}}
    shares = [
        Line(**first_state, y="share_below", label="This solution"),
        Line(**first_state, y="reference_share_below", label="The reference", style="dashed"),
    ]
    panels = [
        Panel(
            lines=by_state("consumption_gap_pct"),
            y_label="Consumption above the reference's (%)",
            horizontal_rule=0,
            **axis,
        ),
        Panel(lines=by_state("euler_error_pct"), y_label="Euler error (%)", **axis),
        Panel(lines=shares, y_label="Share of households with less", **axis),
    ]
    return Figure(title="Beside the reference", panels=panels)

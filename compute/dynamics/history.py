"""Aggregates and inequality along a solved path."""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.distribution.inequality import LorenzCurve
from compute.distribution.masses import gini_over_states, share_constrained, share_in_debt
from compute.dynamics.course import Outcome
from compute.dynamics.solver import end_gap
from compute.dynamics.transition import Path
from compute.model.markets import Bonds
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.stationary.statistics import has_wealth
from compute.summaries.transition import PathDiagnostics


@dataclass(frozen=True)
class History:
    path: Outcome
    table: Table
    fullest: Floats
    """[..., node]: the most mass that is ever there."""
    first_bundles: Floats
    last_weights: Floats
    """Both [s, node]: the argument of utility in period 0, and the last period's distribution."""

    @staticmethod
    def of(path: Path, context: Context) -> "History":
        plans, rows = path.plans, []
        fullest = np.zeros_like(path.weights[0])
        for periods in path.spans():
            context.progress("Describing the path", periods.start / path.transition.periods)
            masses = path.masses(periods)
            rows.append(_cross_sections(path, periods, masses))
            np.maximum(fullest, masses.max(axis=0), out=fullest)
        measured = {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
        first = path.transition.economy.labor_supply.bundle(plans.consumption[0], plans.hours[0])
        return History(path, path_table(path, measured), fullest, first, path.weights[-2])

    @property
    def is_grid_too_short(self) -> bool:
        return self.path.transition.after.grid.is_too_short_for(self.fullest)

    def diagnostics(self, iterations: int) -> PathDiagnostics:
        table, final = self.table, self.path.transition.after
        earnings = table["wage"] * table["labor"]
        uses = table["consumption"] + table["investment"] + table["spending"]
        uses += self.path.accounts.prices.adjustment_cost
        uses -= self.path.transition.economy.home_production
        moved = np.cumsum((self.last_weights - final.weights).sum(axis=0))[:-1]
        wealth = max(final.mean(final.grid.nodes), 0.01 * earnings[-1])
        unsold = table["next_capital"] - self.path.accounts.prices.demand
        return PathDiagnostics(
            iterations=iterations,
            asset_residual=np.abs(unsold / earnings).max(),
            goods_residual=np.abs((table["output"] - uses) / earnings).max(),
            end_gap=end_gap(self.path),
            distribution_gap=np.abs(moved) @ np.diff(final.grid.nodes) / wealth,
            mass_at_top=self.fullest[:, -1].sum(),
        )


def _cross_sections(path: Path, periods: slice, masses: Floats) -> dict[str, Floats]:
    nodes, pooled = path.transition.after.grid.nodes, masses.sum(axis=1)
    assets = nodes - path.accounts.opening_limit[periods, None]
    lorenz, is_defined = (
        LorenzCurve.of(assets, pooled),
        has_wealth(path.transition.economy, assets, pooled),
    )
    return {
        "wealth_gini": np.where(is_defined, lorenz.gini(), np.nan),
        "top_10_share": np.where(is_defined, lorenz.top_share(0.1), np.nan),
        "consumption_gini": gini_over_states(masses, path.plans.consumption[periods]),
        "share_in_debt": share_in_debt(assets, masses),
        "share_constrained": share_constrained(nodes, path.plans.kinks[periods], masses),
    }


def path_table(path: Outcome, measured: dict[str, Floats]) -> Table:
    economy, accounts, prices = path.transition.economy, path.accounts, path.accounts.prices
    taxes, (held, saved), heads = accounts.taxes, path.assets(), 1 + economy.population.growth
    capital, next_capital = held - taxes.opening_debt, saved - taxes.debt
    columns = {
        "period": np.arange(len(capital)),
        "capital": capital,
        "interest_rate": prices.interest_rate,
        "consumption": path.total("consumption"),
        "wage": prices.wage,
        "output": prices.output,
        "investment": heads * next_capital - (1 - economy.market.depreciation) * capital,
        "labor": path.total("labor"),
        **({"bond_price": prices.asset_price} if isinstance(economy.market, Bonds) else {}),
        "capital_tax": economy.government.capital_tax,
        "labor_tax": accounts.taxes.labor_tax,
        "insurance_tax": accounts.taxes.insurance_tax,
        "transfer": accounts.taxes.transfer,
        "spending": accounts.taxes.spending,
        "borrowing_limit": np.where(
            np.isinf(economy.borrowing_limit), np.nan, economy.borrowing_limit
        ),
        "binding_limit": np.atleast_2d(accounts.limit).max(axis=0),
        "next_capital": next_capital,
        **measured,
        "hours": path.total("hours"),
        "debt": taxes.debt,
        "assets": held,
        **{name: getattr(prices, name) for name in economy.market.own_prices},
    }
    return Table(
        {name: np.broadcast_to(column, capital.shape) + 0 for name, column in columns.items()},
        "Each period of the path. Capital and the distribution are those that open the period.",
    )

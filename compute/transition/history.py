"""Aggregates and inequality along a solved path."""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats
from compute.results import Table
from compute.stationary.economy import Economy
from compute.stationary.households import Choices
from compute.stationary.markets import Bonds
from compute.stationary.masses import probabilities, share_constrained, share_in_debt
from compute.stationary.statistics import (
    consumption_gini,
    wealth_lorenz,
)
from compute.summaries.transition import PathDiagnostics
from compute.transition.scenario import Path
from compute.transition.solver import end_gap


@dataclass(frozen=True)
class History:
    path: Path
    table: Table
    last_weights: Floats
    mass_at_top: float
    is_grid_too_short: bool

    @staticmethod
    def of(path: Path, context: Context) -> "History":
        scenario, economy = path.scenario, path.economy
        grid, rows, fullest = scenario.after.grid, [], np.zeros_like(scenario.after.weights)
        distributions = scenario.distributions(path.choices, context)
        for period, (choices, weights) in enumerate(zip(path.choices, distributions, strict=False)):
            masses = probabilities(grid.nodes, weights)
            rows.append(_cross_section(economy, period, choices, weights, masses))
            np.maximum(fullest, masses, out=fullest)
        measured = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
        at_top, too_short = float(fullest[:, -1].sum()), grid.is_too_short_for(fullest)
        return History(path, _table(path, measured), weights, at_top, too_short)

    def diagnostics(self, iterations: int) -> PathDiagnostics:
        table, final = self.table, self.path.scenario.after
        earnings = table["wage"] * table["labor"]
        uses = table["consumption"] + table["investment"] + table["spending"]
        moved = np.cumsum((self.last_weights - final.weights).sum(axis=0))[:-1]
        wealth = max(final.mean(final.grid.nodes), 0.01 * earnings[-1])
        unsold = table["next_capital"] - self.path.accounts.prices.demand
        return PathDiagnostics(
            iterations=iterations,
            asset_residual=np.abs(unsold / earnings).max(),
            goods_residual=np.abs((table["output"] - uses) / earnings).max(),
            end_gap=end_gap(self.path),
            distribution_gap=np.abs(moved) @ np.diff(final.grid.nodes) / wealth,
            mass_at_top=self.mass_at_top,
        )


def _cross_section(
    economy: Economy, period: int, choices: Choices, weights: Floats, masses: Floats
) -> dict[str, float | None]:
    assets = choices.nodes - economy.opening_limit[period]
    lorenz = wealth_lorenz(economy, assets, masses)
    return {
        "capital": weights.sum(axis=0) @ assets,
        "next_capital": np.vdot(weights, choices.savings) - economy.borrowing_limit[period],
        "consumption": float(np.vdot(weights, choices.consumption)),
        "wealth_gini": lorenz.gini() if lorenz else None,
        "top_10_share": lorenz.top_share(0.1) if lorenz else None,
        "consumption_gini": consumption_gini(choices, masses),
        "share_in_debt": share_in_debt(assets, masses),
        "share_constrained": share_constrained(choices, masses),
    }


def _table(path: Path, measured: dict[str, Floats]) -> Table:
    economy, accounts, prices = path.economy, path.accounts, path.accounts.prices
    capital = measured["capital"]
    columns = {
        "period": np.arange(len(capital)),
        "capital": capital,
        "interest_rate": prices.interest_rate,
        "consumption": measured["consumption"],
        "wage": prices.wage,
        "output": prices.output,
        "investment": measured["next_capital"] - (1 - economy.market.depreciation) * capital,
        "labor": economy.labor,
        **({"bond_price": prices.asset_price} if isinstance(economy.market, Bonds) else {}),
        "capital_tax": economy.policy.capital_tax,
        "labor_tax": accounts.labor_tax,
        "insurance_tax": accounts.insurance_tax,
        "transfer": accounts.transfer,
        "spending": accounts.spending,
        "borrowing_limit": path.scenario.economy.borrowing_limit,
        "binding_limit": economy.borrowing_limit,
        **measured,
    }
    return Table(
        {name: np.broadcast_to(column, capital.shape) + 0 for name, column in columns.items()},
        "Each period of the path. Capital and the distribution are those that open the period.",
    )

"""A life cycle's steady state as tables."""

import numpy as np

from compute.context import Context
from compute.distribution.inequality import LorenzCurve
from compute.distribution.masses import gini_over_states, share_constrained, share_in_debt
from compute.life_cycle.generations import Generations
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.stationary.statistics import propensity_to_consume
from compute.stationary.tables import steady_state_tables
from compute.summaries.stationary import Equilibrium

PERCENTILES = (10, 50, 90)
_HOLDS_NOTHING = 1e-6
"""Mean assets, relative to a high income, that are no more than the first node of the grid."""


def life_cycle_tables(
    steady: Generations, described: Equilibrium, context: Context
) -> dict[str, Table]:
    return {"by_age": _by_age(steady), **steady_state_tables(steady, described, context)}


def _by_age(steady: Generations) -> Table:
    economy, policy, ages = steady.economy, steady.policy, steady.economy.ages
    weights, masses = (
        economy.by_age(x) / ages.shares[:, None, None] for x in (steady.weights, steady.masses)
    )

    def mean(values: Floats, under: Floats = weights) -> Floats:
        return np.einsum("jsi,jsi->j", under, economy.by_age(values))

    assets, pooled, held = steady.assets_by_age, masses.sum(axis=1), mean(steady.assets)
    has_wealth = held > _HOLDS_NOTHING * steady.accounts.scale
    columns = {
        "age": np.arange(1, len(ages) + 1),
        "share": ages.shares,
        "efficiency": ages.efficiency,
        "survival": ages.survival,
        "assets": held,
        "consumption": mean(policy.consumption),
        "hours": mean(steady.output("hours")),
        "labor": mean(steady.output("labor")),
        "net_income": mean(steady.net_income()),
        **{f"assets_p{p}": _percentile(assets, pooled, p / 100) for p in PERCENTILES},
        "wealth_gini": np.where(has_wealth, LorenzCurve.of(assets, pooled).gini(), np.nan),
        "consumption_gini": np.array([*map(gini_over_states, masses, policy.plans.consumption)]),
        "share_in_debt": share_in_debt(assets, masses),
        "share_constrained": share_constrained(steady.grid.nodes, policy.plans.kinks, masses),
        "mpc": mean(propensity_to_consume(steady), masses),
        "binding_limit": economy.by_age(steady.accounts.limit)[:, 0],
    }
    return Table(columns, "Means and inequality at each age. Assets are those that open it.")


def _percentile(assets: Floats, masses: Floats, level: float) -> Floats:
    """[age]. The first node is an atom, and each other's mass reaches the half-way points."""
    ends = np.c_[assets[:, :1], (assets[:, 1:-1] + assets[:, 2:]) / 2, assets[:, -1:]]
    below = np.cumsum(masses, axis=1)
    return np.array([np.interp(level, *pair) for pair in zip(below, ends, strict=True)])

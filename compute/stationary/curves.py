"""Aiyagari's diagram: the assets that households hold and that the market wants, by rate."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from compute.context import Context
from compute.errors import ComputeError
from compute.numerics.arrays import Floats
from compute.results import Table
from compute.specs.numerics import Numerics
from compute.stationary.equilibrium import MarketSolver, SteadyState
from compute.stationary.markets import FixedPrices
from compute.stationary.refinement import solve

_OFFSETS = np.linspace(0, 1.5, 13)
"""Distances from the equilibrium, in logs of the gap to the rate at which β(1 + r) is 1."""


def supply_and_demand(steady: SteadyState, numerics: Numerics, context: Context) -> Table:
    """At each rate, the wage and taxes are those that would hold if it cleared the market."""
    context = context.pinned("Tracing supply and demand", 0)
    trace = _at_fixed_prices if isinstance(steady.economy.market, FixedPrices) else _in_market
    points = [*trace(steady, -_OFFSETS[1:], numerics, context)[::-1]]
    points += trace(steady, _OFFSETS, numerics, context)
    columns = {
        "interest_rate": [point.accounts.prices.interest_rate for point in points],
        "supply": [point.mean(point.assets) for point in points],
    }
    if trace is _in_market:
        columns["demand"] = [point.accounts.prices.demand for point in points]
    return Table(columns, "Mean assets held, and demanded, in the long run at each interest rate.")


def _in_market(
    steady: SteadyState, offsets: Floats, numerics: Numerics, context: Context
) -> list[SteadyState]:
    """The curve stops where the poorest cannot pay their way, or wealth outgrows the grid."""
    grid = replace(steady.grid, top=16 * steady.grid.top, points=steady.grid.points * 3 // 2)
    solver = MarketSolver(steady.economy, grid, numerics, context)
    points = []
    with suppress(ComputeError):
        for offset in offsets:
            point = solver.at(steady.position + offset)
            if point is None or grid.is_too_short_for(point.weights):
                break
            points.append(point)
    return points


def _at_fixed_prices(
    steady: SteadyState, offsets: Floats, numerics: Numerics, context: Context
) -> list[SteadyState]:
    economy, prices = steady.economy, steady.accounts.prices
    gap = economy.highest_rate - prices.interest_rate
    points = []
    with suppress(ComputeError):
        for offset in offsets:
            market = FixedPrices(economy.highest_rate - gap * np.exp(-offset), prices.wage)
            steady = solve(
                replace(economy, market=market), numerics, context.quiet(), steady
            ).steady
            points.append(steady)
    return points

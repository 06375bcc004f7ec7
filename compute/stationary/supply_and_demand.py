"""Aiyagari's diagram: the assets that households hold and that the market wants, at every rate.

The scan takes even steps in the transformed rate, so it is densest at the two ends of the range.
Each change of sign is then solved as an equilibrium of its own.
"""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit

from compute.context import Context
from compute.errors import ComputeError
from compute.model.economy import Economy
from compute.model.markets import FixedPrices
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.specs.numerics import Numerics
from compute.stationary.candidates import END_OF_RANGE
from compute.stationary.equilibrium import out_of_equilibrium, solve
from compute.stationary.full_insurance import has_vanishing_share
from compute.stationary.steady_state import SteadyState

_STEP = 0.25
_LOWEST = -5.0
"""Within 1% of the bottom of the range. The scan goes lower only while supply exceeds demand."""
_NEARLY_HIGHEST = 8.0
"""Within 0.04% of the top of the range. The scan starts here if only the very top clears."""
_LARGEST_EXCESS = 3.0
"""A log excess supply from which the curves do not meet again."""
_EDGE_HALVINGS = 6
_SAME_EQUILIBRIUM = 1e-3
_LOG_CLOSENESS = 3.0
"""At fixed prices: how much nearer to the highest rate the curve goes than the economy's own is."""
_LOG_LIFETIME_RETURNS = np.linspace(-3, 3, 25)
"""At fixed prices: over a whole life, relative to the economy's own."""
_DESCRIPTION = "Mean assets held, and demanded, in the long run at each interest rate."


def supply_and_demand(
    steady: SteadyState, numerics: Numerics, context: Context
) -> tuple[Table, list[float] | None]:
    """The curves, and the rates at which they cross.

    At each rate, the wage and taxes are those that would hold if it cleared the market.
    """
    tracing = context.pinned("Tracing supply and demand", 0).quiet()
    if isinstance(steady.economy.market, FixedPrices):
        return _table(_at_fixed_prices(steady, numerics, tracing)), None
    scan = _Scan(steady, numerics, tracing)
    equilibria = scan.equilibria()
    rates = sorted(found.interest_rate for found in equilibria)
    if len(rates) > 1:
        context.warn(
            "several_equilibria",
            f"The market clears at {len(rates)} rates: {', '.join(f'{r:.4%}' for r in rates)}. "
            f"The results are for {steady.interest_rate:.4%}.",
        )
    points = sorted([*scan.traced(), *equilibria], key=_rate_of)
    demand = [point.accounts.demand for point in points]
    return _table(points).with_columns({"demand": demand}), rates


class _Scan:
    """Every rate here is a transformed one."""

    def __init__(self, steady: SteadyState, numerics: Numerics, context: Context) -> None:
        self.steady = steady
        self.numerics = numerics
        self.context = context
        self.points: dict[float, SteadyState | None] = {}
        """None where households cannot pay their way or wealth has no bound."""
        highest = _NEARLY_HIGHEST if has_vanishing_share(steady) else _rate_of(steady)
        for rate in np.arange(highest - _STEP / 2, -END_OF_RANGE, -_STEP):
            if not self.excess(rate) > 0 and rate < _LOWEST:
                break
        for rate in np.arange(_rate_of(steady) + _STEP / 2, END_OF_RANGE, _STEP):
            if self.excess(rate) > _LARGEST_EXCESS:
                break
        self._close_in_on_edges()
        self._probe_near_misses()

    def excess(self, rate: float) -> float:
        if rate not in self.points:
            self.points[rate] = None
            near = min([self.steady, *self.traced()], key=lambda p: abs(_rate_of(p) - rate))
            with suppress(ComputeError):
                self.points[rate] = out_of_equilibrium(near, rate, self.numerics, self.context)
        point = self.points[rate]
        return point.excess_supply if point else np.nan

    def traced(self) -> list[SteadyState]:
        return [point for _, point in sorted(self.points.items()) if point]

    def equilibria(self) -> list[SteadyState]:
        found = [self.steady]
        for low, high in pairwise(sorted(self.points)):
            guess = self.points[low]
            crosses = self.excess(low) * self.excess(high) < 0
            if not guess or not crosses or low <= _rate_of(self.steady) <= high:
                continue
            slope = (self.excess(high) - self.excess(low)) / (high - low)
            crossing = low - self.excess(low) / slope
            start = guess.warm_start._replace(transformed_rate=crossing, slope=slope)
            # Where supply jumps across demand, there is nothing to find.
            with suppress(ComputeError):
                guess = replace(guess, warm_start=start)
                new = solve(guess.economy, self.numerics, self.context, guess)
                if min(abs(_rate_of(new) - _rate_of(old)) for old in found) > _SAME_EQUILIBRIUM:
                    found.append(new)
        return found

    def _close_in_on_edges(self) -> None:
        for _ in range(_EDGE_HALVINGS):
            for low, high in pairwise(sorted(self.points)):
                if (self.points[low] is None) != (self.points[high] is None):
                    self.excess((low + high) / 2)

    def _probe_near_misses(self) -> None:
        """Two crossings may lie within a step, where the curves turn back just short of meeting."""
        rates = sorted(self.points)
        for low, middle, high in zip(rates, rates[1:], rates[2:], strict=False):
            side = np.sign(self.excess(middle))
            if side * self.excess(low) > abs(self.excess(middle)) < side * self.excess(high):
                minimize_scalar(
                    lambda rate, side=side: side * self.excess(rate),
                    bounds=(low, high),
                    options={"xatol": _SAME_EQUILIBRIUM},
                )


def _rate_of(steady: SteadyState) -> float:
    return steady.warm_start.transformed_rate


def _at_fixed_prices(
    steady: SteadyState, numerics: Numerics, context: Context
) -> list[SteadyState]:
    points = [steady]
    for rate in _fixed_rates_to_trace(steady.economy, steady.interest_rate):
        market = FixedPrices(rate, steady.accounts.prices.wage)
        with suppress(ComputeError):
            points.append(solve(replace(steady.economy, market=market), numerics, context))
    return sorted(points, key=lambda point: point.interest_rate)


def _fixed_rates_to_trace(economy: Economy, own_rate: float) -> Floats:
    if economy.population.ages:
        others = _LOG_LIFETIME_RETURNS[_LOG_LIFETIME_RETURNS != 0]
        return (1 + own_rate) * np.exp(others / economy.population.age_count) - 1
    highest = economy.highest_rate
    rates = (highest + 1) * expit(np.arange(_LOWEST, END_OF_RANGE, _STEP)) - 1
    last = highest - (highest - own_rate) * math.exp(-_LOG_CLOSENESS)
    return rates[: np.searchsorted(rates, last, side="right") + 1]


def _table(points: list[SteadyState]) -> Table:
    rates = [point.interest_rate for point in points]
    held = [point.mean_assets for point in points]
    return Table({"interest_rate": rates, "supply": held}, _DESCRIPTION)

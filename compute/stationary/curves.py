"""Aiyagari's diagram: the assets that households hold and that the market wants, at every rate.

The scan takes even steps in the log odds of the rate within its admissible range, so it is densest
at the two ends. Each change of sign is then solved as an equilibrium of its own.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize_scalar

from compute.context import Context
from compute.errors import ComputeError
from compute.model.markets import FixedPrices
from compute.results.result import Table
from compute.specs.numerics import Numerics
from compute.stationary.candidates import FARTHEST
from compute.stationary.lifespans import lifespan_of
from compute.stationary.long_run import LongRun
from compute.stationary.refinement import out_of_equilibrium

_STEP = 0.25
_LOWEST = -5.0
"""Within 1% of the bottom of the range. The scan goes lower only while supply exceeds demand."""
_GLUT = 3.0
"""A log excess supply from which the curves do not meet again."""
_EDGE_HALVINGS = 6
_SAME_EQUILIBRIUM = 1e-3
_DESCRIPTION = "Mean assets held, and demanded, in the long run at each interest rate."


def supply_and_demand(
    steady: LongRun, numerics: Numerics, context: Context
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
    points = sorted([*scan.traced(), *equilibria], key=lambda point: point.position)
    demand = [point.accounts.demand for point in points]
    return _table(points).with_columns({"demand": demand}), rates


class _Scan:
    def __init__(self, steady: LongRun, numerics: Numerics, context: Context) -> None:
        self.steady, self.numerics, self.context = steady, numerics, context
        self.lifespan = lifespan_of(steady.economy)
        self.points: dict[float, LongRun | None] = {}
        """By position. None where households cannot pay their way or wealth has no bound."""
        for position in np.arange(steady.position - _STEP / 2, -FARTHEST, -_STEP):
            if not self.excess(position) > 0 and position < _LOWEST:
                break
        for position in np.arange(steady.position + _STEP / 2, FARTHEST, _STEP):
            if self.excess(position) > _GLUT:
                break
        self._close_in_on_edges()
        self._probe_near_misses()

    def excess(self, position: float) -> float:
        if position not in self.points:
            self.points[position] = None
            near = min([self.steady, *self.traced()], key=lambda p: abs(p.position - position))
            with suppress(ComputeError):
                found = out_of_equilibrium(
                    self.lifespan.search, near, position, self.numerics, self.context
                )
                self.points[position] = found
        return point.excess_supply() if (point := self.points[position]) else np.nan

    def traced(self) -> list[LongRun]:
        return [point for _, point in sorted(self.points.items()) if point]

    def equilibria(self) -> list[LongRun]:
        found = [self.steady]
        for low, high in pairwise(sorted(self.points)):
            below, above, guess = self.excess(low), self.excess(high), self.points[low]
            if guess and below * above < 0 and not low <= self.steady.position <= high:
                slope = (above - below) / (high - low)
                warm_start = guess.warm_start._replace(position=low - below / slope, slope=slope)
                guess = replace(guess, warm_start=warm_start)
                # Where supply jumps across demand, there is nothing to find.
                with suppress(ComputeError):
                    new = self.lifespan.solve(guess.economy, self.numerics, self.context, guess)
                    if min(abs(new.position - old.position) for old in found) > _SAME_EQUILIBRIUM:
                        found.append(new)
        return found

    def _close_in_on_edges(self) -> None:
        for _ in range(_EDGE_HALVINGS):
            for low, high in pairwise(sorted(self.points)):
                if (self.points[low] is None) != (self.points[high] is None):
                    self.excess((low + high) / 2)

    def _probe_near_misses(self) -> None:
        """Two crossings may lie within a step, where the curves turn back just short of meeting."""
        places = sorted(self.points)
        for low, middle, high in zip(places, places[1:], places[2:], strict=False):
            side = np.sign(self.excess(middle))
            if side * self.excess(low) > abs(self.excess(middle)) < side * self.excess(high):
                minimize_scalar(
                    lambda position, side=side: side * self.excess(position),
                    bounds=(low, high),
                    options={"xatol": _SAME_EQUILIBRIUM},
                )


def _at_fixed_prices(steady: LongRun, numerics: Numerics, context: Context) -> list[LongRun]:
    economy, points, lifespan = steady.economy, [steady], lifespan_of(steady.economy)
    for rate in lifespan.search.rates_to_trace(economy, steady.interest_rate):
        market = FixedPrices(rate, steady.accounts.prices.wage)
        with suppress(ComputeError):
            points.append(lifespan.solve(replace(economy, market=market), numerics, context, None))
    return sorted(points, key=lambda point: point.interest_rate)


def _table(points: list[LongRun]) -> Table:
    rates, held = zip(*((p.interest_rate, p.mean_assets) for p in points), strict=True)
    return Table({"interest_rate": rates, "supply": held}, _DESCRIPTION)

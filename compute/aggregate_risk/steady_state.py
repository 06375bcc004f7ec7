"""The economy with its aggregate shocks switched off: where methods start, and sizes come from."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from compute.aggregate_risk.basis import Axis, make_basis
from compute.aggregate_risk.economy import Economy, on_average
from compute.aggregate_risk.households import (
    capital_grid,
    first_guess,
    outlook_for,
    solve_households,
)
from compute.aggregate_risk.rule import SavingsRule, tabulate
from compute.aggregate_risk.statistics import Statistic, statistics_of_capital
from compute.context import Context
from compute.distribution.histogram import Histogram
from compute.distribution.lottery import stationary_masses
from compute.errors import NoSolution
from compute.numerics.arrays import Floats
from compute.numerics.grids import logarithmic_grid
from compute.specs.methods import HouseholdSettings

# With so little risk that the interest rate is this near 1/β - 1, markets are as good as complete.
_SMALLEST_GAP = 1e-8


@dataclass(frozen=True)
class SteadyState:
    economy: Economy
    capital: float
    rule: SavingsRule
    nodes: Floats
    mass: Floats
    """[s, node], summing to 1 overall."""

    def savings(self, capital: Floats) -> Floats:
        """[s, i] at ascending capital[i]."""
        return savings_at_fixed_capital(self.economy, self.rule, self.capital, capital)

    def distribution(self) -> Histogram:
        """Stretched so that its mean is exactly `capital`."""
        floor, shares = self.economy.floor, self.economy.shares[0]
        mass = self.mass / self.mass.sum(axis=1, keepdims=True)
        held = np.flatnonzero(np.cumsum(self.mass.sum(axis=0)[::-1])[::-1] > 1e-13)[-1] + 3
        smooth = Histogram.around_nodes(self.nodes[:held], mass[:, :held])
        return smooth.stretched(floor, (self.capital - floor) / (shares @ smooth.means() - floor))


def solve_at_fixed_capital(
    economy: Economy,
    K: float,
    settings: HouseholdSettings,
    context: Context,
    guess: SavingsRule | None = None,
) -> SavingsRule:
    """The savings rule in an economy with one aggregate state and constant prices."""
    basis = make_basis([Axis.polynomial(Statistic.CAPITAL, np.array([K]))])
    guess = guess or first_guess(economy, basis, capital_grid(economy, settings))
    outlook = outlook_for(economy, basis, statistics_of_capital(np.full((1, 1, 1), K)))
    return solve_households(economy, guess, lambda _: outlook, settings, context)[0]


def savings_at_fixed_capital(
    economy: Economy, rule: SavingsRule, K: float, capital: Floats
) -> Floats:
    return tabulate(rule, economy, statistics_of_capital(np.full((1, 1), K)), capital)[0, 0]


def find_steady_state(
    economy: Economy, context: Context, points: int = 400, tolerance: float = 0.02
) -> SteadyState:
    """Aiyagari's equilibrium under average shocks, on a lottery of `points` nodes.

    Capital supply explodes as the interest rate nears 1/β - 1, so the search is over the log of
    the gap between them. `tolerance` applies to that log, and K is far more accurate.
    """
    average = on_average(economy)
    settings = HouseholdSettings(points=100, tolerance=min(1e-3 * tolerance, 1e-5))
    rule_top = capital_grid(average, settings)[-1]
    nodes = logarithmic_grid(economy.floor, rule_top, points, 0.2 * economy.scale)
    rental_limit = 1 / (average.shares[0] @ economy.beta) - 1 + economy.delta
    latest: list[SavingsRule] = []

    @cache
    def trial(log_gap: float) -> SteadyState:
        # The gap is relative, so that the rental rate stays positive however large it grows.
        rental = rental_limit / (1 + math.exp(log_gap))
        per_worker = (economy.alpha * average.productivity[0] / rental) ** (1 / (1 - economy.alpha))
        K = float(per_worker * average.labor[0])
        latest[:] = [solve_at_fixed_capital(average, K, settings, context, *latest)]
        savings = savings_at_fixed_capital(average, latest[0], K, nodes)
        mass = stationary_masses(nodes, savings, average.own_chain[0, 0])
        return SteadyState(average, K, latest[0], nodes, mass)

    def excess_supply(log_gap: float) -> float:
        state = trial(log_gap)
        supply = state.mass.sum(axis=0) @ (nodes - economy.floor)
        return math.log(max(supply / (state.capital - economy.floor), 1e-6))

    log_gap = math.log(3e-3)
    step = math.copysign(1.0, excess_supply(log_gap))
    while excess_supply(log_gap + step) * step > 0:
        log_gap += step
        if log_gap < math.log(_SMALLEST_GAP):
            return _with_equal_wealth(trial(log_gap))
        if log_gap > 10:
            raise NoSolution("Households save more than firms can use at any interest rate.")
    return trial(brentq(excess_supply, log_gap, log_gap + step, xtol=tolerance))


def _with_equal_wealth(state: SteadyState) -> SteadyState:
    """Without risk to insure against, any distribution is stationary. This one is the simplest."""
    mass = np.zeros_like(state.mass)
    mass[:, np.searchsorted(state.nodes, state.capital)] = state.economy.shares[0]
    return SteadyState(state.economy, state.capital, state.rule, state.nodes, mass)

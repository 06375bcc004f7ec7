"""The steady state on one grid: the search for the price that clears the asset market."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from compute.context import Context
from compute.errors import NoSolution, NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.roots import RootSearch
from compute.specs.numerics import Numerics
from compute.stationary.distribution import Motion
from compute.stationary.economy import Accounts, Economy
from compute.stationary.grid import Grid
from compute.stationary.households import Rule, RuleSolver
from compute.stationary.markets import Bonds, FixedPrices, Level
from compute.stationary.masses import probabilities

_FARTHEST = 27.0
"""Positions beyond this are within rounding of the ends of the range of rates."""
_NOISIEST_EXCESS = 1e-5


@dataclass(frozen=True)
class SteadyState:
    """Households' choices and their long-run distribution at one state of the market."""

    economy: Economy
    grid: Grid
    position: float
    """The point of the search that gave the market's state. See `state_at`."""
    state: float
    accounts: Accounts
    rule: Rule
    motion: Motion
    weights: Floats
    slope: float = 1.0
    """Of excess supply against the position, for a later search to start from."""

    @cached_property
    def assets(self) -> Floats:
        return self.grid.nodes - self.economy.borrowing_limit

    @cached_property
    def masses(self) -> Floats:
        return probabilities(self.grid.nodes, self.weights)

    def mean(self, values: Floats) -> float:
        return float((self.weights * values).sum())

    def excess_supply(self) -> float:
        return float(excess_supply(self.economy, self.accounts, self.mean(self.grid.nodes)))


class MarketDoesNotClear(NoSolution):
    """Excess supply has one sign wherever households can pay their way."""

    def __init__(self, closest: SteadyState | None) -> None:
        super().__init__("No price clears the asset market.")
        self.closest = closest


def excess_supply(economy: Economy, accounts: Accounts, held: Level) -> Level:
    """The log ratio of assets held to assets demanded, both counted from the borrowing limit."""
    cushion = _cushion(economy, accounts.prices.wage)
    demand = accounts.prices.demand + economy.borrowing_limit
    return np.log(np.maximum(held + cushion, cushion / 2) / (demand + cushion))


def state_at(economy: Economy, position: float) -> float:
    """The market's state at a point on the real line, along which excess supply is nearly linear.

    The line is stretched over all rates that could clear the market: from -δ, where firms want
    unbounded capital, to the rate at which households save without bound.
    """
    market = economy.market
    if isinstance(market, FixedPrices):
        return _cushion(economy, market.wage) * math.expm1(-position) - economy.borrowing_limit
    span = economy.highest_rate - market.lowest_rate
    return market.state_at(market.lowest_rate + span * expit(position), economy.labor)


def accounts_at(economy: Economy, position: float) -> Accounts:
    state = state_at(economy, position)
    return economy.accounts(state, state)


def first_position(economy: Economy) -> float:
    """A typical position, or the nearest one at which households can pay their way."""
    typical = -5.0 if isinstance(economy.market, FixedPrices) else 2.0
    for distance in sorted(np.arange(-20, 20, 0.125), key=abs):
        if economy.is_viable(accounts_at(economy, typical + distance)):
            return float(typical + distance)
    raise MarketDoesNotClear(None)


class MarketSolver:
    """Steady states of one economy on one grid."""

    def __init__(self, economy: Economy, grid: Grid, numerics: Numerics, context: Context) -> None:
        self.economy, self.grid, self.numerics, self.context = economy, grid, numerics, context
        self.rules = RuleSolver(economy.household, grid.nodes, numerics.max_iterations, context)

    def at(self, position: float) -> SteadyState | None:
        """None where the poorest could not pay their way."""
        if abs(position) > _FARTHEST:
            return None
        economy, state = self.economy, state_at(self.economy, position)
        accounts = economy.accounts(state, state)
        if not economy.is_viable(accounts) or accounts.spare_income.min() + self.grid.bottom == 0:
            return None
        rule = self.rules.solve(accounts.budget())
        motion = Motion.under(rule, economy.household.chain)
        weights = motion.stationary_weights(economy.shares, self.context)
        return SteadyState(economy, self.grid, position, state, accounts, rule, motion, weights)

    def clear(self, guess: SteadyState | None) -> SteadyState:
        """The equilibrium, starting from that of a similar economy or grid if there is one."""
        economy = self.economy
        if guess is not None and economy.is_viable(accounts_at(economy, guess.position)):
            self.rules.start_from(guess.rule)
            start, slope = guess.position, guess.slope
        else:
            start, slope = first_position(economy), 1.0
        if isinstance(economy.market, Bonds) and economy.borrowing_limit == 0:
            return self._autarky()
        return self._search(start, slope)

    def _search(self, start: float, slope: float) -> SteadyState:
        trials: dict[float, SteadyState] = {}

        def excess(position: float) -> float | None:
            if (trial := self.at(position)) is None:
                return None
            trials[position] = trial
            return trial.excess_supply()

        what, tolerance = "The asset market", self.numerics.tolerance
        search = RootSearch(excess, what, tolerance, self.numerics.max_iterations, longest_step=3)
        root = search.find(start, slope)
        if root is None:
            closest = min(trials.values(), key=lambda t: abs(t.excess_supply()), default=None)
            raise MarketDoesNotClear(closest)
        if (left := abs(search.values[root])) > max(tolerance, _NOISIEST_EXCESS):
            advice = "Asset supply jumps at this rate, as it does when income risk is tiny."
            raise NotConverged(what, len(trials), left, tolerance, advice)
        return replace(trials[root], slope=search.slope_near(root, slope))

    def _autarky(self) -> SteadyState:
        """If nobody may borrow, nobody may lend. The rate is the highest at which none wants to."""
        economy, household = self.economy, self.economy.household
        income = economy.accounts(0.0, 0.0).income[:, None]
        if income.min() <= 0:
            raise NoSolution(
                "With bonds in zero net supply, no borrowing and a state without income, "
                "households want to lend at any rate and nobody can borrow. "
                "Raise model.borrowing_limit."
            )
        ratios = household.euler_consumption(income, 1.0) / income
        after_tax = float(ratios.min()) ** household.risk_aversion - 1
        rate = after_tax / (1 - economy.policy.capital_tax)
        steady = None
        if rate > -1:
            steady = self.at(math.log((1 + rate) / max(economy.highest_rate - rate, 1e-11)))
        if steady is None:
            raise MarketDoesNotClear(None)
        return steady


def _cushion(economy: Economy, wage: Level) -> Level:
    """A little income, added to assets so that their log is defined when nobody holds any."""
    return 0.01 * wage * economy.labor

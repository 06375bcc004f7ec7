"""The consumption-saving problem, by endogenous grid points and Newton's method.

Assets z are counted from the borrowing limit, so the constraint is always z′ ≥ 0:

    c + q z′ = R z + y(s),        q u′(c) ≥ β R′ E[u′(c′) | s].

Arrays are [s, node].
"""

import math
from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.errors import NotConverged
from compute.household.utility import inverse_marginal_utility, marginal_utility
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel
from compute.numerics.skyline import SkylineLU
from compute.numerics.stencils import Stencil

_TOLERANCE = 1e-11
"""On the Newton step, relative to consumption. Unlike a plain step, it is the size of the error."""
_ROUNDING = 2e-15
_SMALL_STEP = 0.03


@dataclass(frozen=True)
class Budget:
    price: float
    """q"""
    payoff: float
    """R"""
    income: Floats
    """y[s]"""

    def cash(self, assets: Floats) -> Floats:
        cash = np.empty((len(self.income), len(assets)))
        _add_income(assets, self.payoff, self.income, cash)
        return cash


@dataclass(frozen=True)
class Choices:
    """What households do in one period, on the grid."""

    nodes: Floats
    budget: Budget
    consumption: Floats
    kink: Floats
    """[s]: the cash below which the constraint binds."""

    @property
    def savings(self) -> Floats:
        return self.savings_within(0.0, math.inf)

    def savings_within(self, low: float, high: float) -> Floats:
        budget, savings = self.budget, np.empty(self.consumption.shape)
        _save(budget.cash(self.nodes), self.consumption, budget.price, low, high, savings)
        return savings


@dataclass(frozen=True)
class Rule(Choices):
    """Choices, with the endogenous points that they interpolate."""

    knot_consumption: Floats
    """The consumption of a household that chooses to save each node."""
    knot_cash: Floats
    stencil: Stencil

    def without_knots(self) -> Choices:
        """A far smaller object, for keeping along a path."""
        return Choices(self.nodes, self.budget, self.consumption, self.kink)

    def consumption_at(self, assets: Floats) -> Floats:
        stencil = Stencil.locate(self.knot_cash, self.budget.cash(assets))
        return stencil.interpolate(self.knot_consumption)


@dataclass(frozen=True)
class Household:
    discount_factor: float
    risk_aversion: float
    chain: Floats

    def euler_consumption(self, tomorrow: Floats, gross_return: float) -> Floats:
        """Today's consumption if the Euler equation holds, given tomorrow's in each state."""
        today, marginal = np.empty(tomorrow.shape), np.empty(len(tomorrow))
        patience = float(self.discount_factor * gross_return)
        _invert_euler(tomorrow, self.chain, patience, float(self.risk_aversion), marginal, today)
        return today

    def can_outlast_no_income(self, budget: Budget) -> bool:
        """Whether any plan has finite utility through the spells in which nothing comes in.

        Consumption in such a spell grows at R at best, so β R^(1-γ) times the chance that the
        spell goes on must be below 1.
        """
        empty = budget.income == 0
        if not empty.any():
            return True
        goes_on = np.abs(np.linalg.eigvals(self.chain[empty][:, empty])).max()
        gross_return = budget.payoff / budget.price
        return bool(self.discount_factor * goes_on < gross_return ** (self.risk_aversion - 1))

    def step_back(self, nodes: Floats, budget: Budget, tomorrow: Floats, payoff: float) -> Rule:
        """Today's rule, from tomorrow's consumption on the grid and tomorrow's payoff."""
        knot_consumption = self.euler_consumption(tomorrow, payoff / budget.price)
        knot_cash = knot_consumption + budget.price * nodes
        # With less cash than at the first knot, the ray from the origin consumes all of it.
        stencil = Stencil.locate(knot_cash, budget.cash(nodes))
        consumption = stencil.interpolate(knot_consumption)
        kink = knot_cash[:, 0].copy()
        return Rule(nodes, budget, consumption, kink, knot_consumption, knot_cash, stencil)


@inner_kernel
def _add_income(assets: Floats, payoff: float, income: Floats, cash: Floats) -> None:
    for s in range(income.size):
        for i in range(assets.size):
            cash[s, i] = payoff * assets[i] + income[s]


@inner_kernel
def _save(cash: Floats, c: Floats, price: float, low: float, high: float, savings: Floats) -> None:
    for s in range(cash.shape[0]):
        for i in range(cash.shape[1]):
            savings[s, i] = min(max((cash[s, i] - c[s, i]) / price, low), high)


@inner_kernel
def _invert_euler(
    tomorrow: Floats, chain: Floats, patience: float, gamma: float, marginal: Floats, today: Floats
) -> None:
    states = chain.shape[0]
    for i in range(tomorrow.shape[1]):
        # Dividing by a typical level keeps high powers within the range of floats.
        low = high = tomorrow[0, i]
        for t in range(states):
            low, high = min(low, tomorrow[t, i]), max(high, tomorrow[t, i])
        unit = math.sqrt(low * high)
        for t in range(states):
            marginal[t] = marginal_utility(tomorrow[t, i] / unit, gamma)
        for s in range(states):
            expected = 0.0
            for t in range(states):
                expected += chain[s, t] * marginal[t]
            today[s, i] = unit * inverse_marginal_utility(patience * expected, gamma)


class RuleSolver:
    """Stationary rules on one grid. Each solve starts from the last one's answer and factors."""

    def __init__(
        self, household: Household, nodes: Floats, max_iterations: int, context: Context
    ) -> None:
        self.household, self.nodes = household, nodes
        self.max_iterations, self.context = max_iterations, context
        self._last: Rule | None = None
        self._factors: SkylineLU | None = None

    def start_from(self, rule: Rule) -> None:
        self._last = rule

    def solve(self, budget: Budget) -> Rule:
        cash = budget.cash(self.nodes)
        if self._last is not None:
            try:
                guess = self._carry_over(self._last, cash)
                return self._newton(budget, guess, min(self.max_iterations, 30))
            except NotConverged:
                self._factors = None
        # Consuming everything is too much, and from above Newton's steps do not overshoot.
        return self._newton(budget, cash, self.max_iterations)

    def _carry_over(self, rule: Rule, cash: Floats) -> Floats:
        """The guess that the same share of cash is consumed at each level of assets."""
        if rule.nodes is self.nodes:
            return cash * (rule.consumption / rule.budget.cash(self.nodes))
        assets = np.maximum(self.nodes, rule.nodes[0])
        return cash * (rule.consumption_at(assets) / rule.budget.cash(assets))

    @np.errstate(all="ignore")
    def _newton(self, budget: Budget, guess: Floats, iterations: int) -> Rule:
        cash, size = budget.cash(self.nodes), np.inf
        for _ in range(iterations):
            rule = self.household.step_back(self.nodes, budget, guess, budget.payoff)
            residual = rule.consumption - guess
            step = self._step(rule, guess, residual, size)
            size = float(np.abs(step / guess).max())
            if size < _TOLERANCE or np.abs(residual / guess).max() < _ROUNDING:
                self._last = rule
                return rule
            guess = guess + step if size < _SMALL_STEP else _plausible(guess, step, cash)
        raise NotConverged("The households' Euler equation", iterations, size, _TOLERANCE)

    def _step(self, rule: Rule, guess: Floats, residual: Floats, last_size: float) -> Floats:
        """Newton's step, with the old factors for as long as they shrink the error quickly."""
        if self._factors is not None:
            step = self._factors.solve(residual)
            if np.abs(step / guess).max() < min(0.15 * last_size, _SMALL_STEP):
                return step
        self._factors = self._linearize(rule, guess)
        return self._factors.solve(residual)

    def _linearize(self, rule: Rule, tomorrow: Floats) -> SkylineLU:
        """The derivative of today's consumption with respect to tomorrow's.

        Raising consumption at a knot also moves the knot to the right, so only the share of extra
        cash that is saved shows up at a fixed level of cash.
        """
        household, budget, knots = self.household, rule.budget, rule.knot_cash
        saved = budget.price * np.gradient(self.nodes) / np.gradient(knots, axis=1)
        patience = household.discount_factor * budget.payoff / budget.price
        today, power = rule.knot_consumption, household.risk_aversion + 1
        unit = np.sqrt(tomorrow.min(axis=0) * tomorrow.max(axis=0))
        rows, columns = patience * saved * (today / unit) ** power, (unit / tomorrow) ** power
        mixing = np.ascontiguousarray(household.chain * rows.T[:, :, None] * columns.T[:, None, :])

        saved_on_ray = budget.price * self.nodes[0] / knots[:, :1]
        scale = np.where(budget.cash(self.nodes) < knots[:, :1], saved_on_ray / saved[:, :1], 1)
        stencil = Stencil(rule.stencil.first, rule.stencil.weights * scale[:, :, None])
        return SkylineLU(stencil, mixing, self.context)


def _plausible(guess: Floats, step: Floats, cash: Floats) -> Floats:
    """After a long step, consumption is kept positive, affordable and rising in assets."""
    return np.maximum.accumulate(np.clip(guess + step, guess / 4, cash), axis=1)

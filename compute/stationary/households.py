"""The consumption-saving problem, by endogenous grid points and Newton's method.

Assets z are counted from the borrowing limit, so the constraint is always z′ ≥ 0:

    c + q z′ = R z + y(s),        q u′(c) ≥ β R′ E[u′(c′) | s].

Arrays are [s, node].
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.context import Context
from compute.errors import NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.skyline import SkylineLU
from compute.numerics.stencils import Stencil

_TOLERANCE = 1e-11
"""On the Newton step, relative to consumption. Unlike a plain step, it is the size of the error."""
_ROUNDING = 2e-15


@dataclass(frozen=True)
class Budget:
    price: float
    """q"""
    payoff: float
    """R"""
    income: Floats
    """y[s]"""

    def cash(self, assets: Floats) -> Floats:
        return self.payoff * assets + self.income[:, None]


@dataclass(frozen=True)
class Rule:
    """One period's choices on the grid, and the endogenous points that they interpolate."""

    nodes: Floats
    budget: Budget
    knot_consumption: Floats
    """The consumption of a household that chooses to save each node."""
    knot_cash: Floats
    stencil: Stencil
    consumption: Floats

    @cached_property
    def savings(self) -> Floats:
        return np.maximum(self.budget.cash(self.nodes) - self.consumption, 0) / self.budget.price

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
        gamma = self.risk_aversion
        # Dividing by a typical level keeps high powers within the range of floats.
        unit = np.sqrt(tomorrow.min(axis=0) * tomorrow.max(axis=0))
        expected = self.chain @ (unit / tomorrow) ** gamma
        return unit / (self.discount_factor * gross_return * expected) ** (1 / gamma)

    def step_back(self, nodes: Floats, budget: Budget, tomorrow: Floats, payoff: float) -> Rule:
        """Today's rule, from tomorrow's consumption on the grid and tomorrow's payoff."""
        knot_consumption = self.euler_consumption(tomorrow, payoff / budget.price)
        knot_cash = knot_consumption + budget.price * nodes
        # With less cash than at the first knot, the ray from the origin consumes all of it.
        stencil = Stencil.locate(knot_cash, budget.cash(nodes))
        consumption = stencil.interpolate(knot_consumption)
        return Rule(nodes, budget, knot_consumption, knot_cash, stencil, consumption)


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
            guess = np.maximum.accumulate(np.clip(guess + step, guess / 4, cash), axis=1)
        raise NotConverged("The households' Euler equation", iterations, size, _TOLERANCE)

    def _step(self, rule: Rule, guess: Floats, residual: Floats, last_size: float) -> Floats:
        """Newton's step, with the old factors for as long as they shrink the error quickly."""
        if self._factors is not None:
            step = self._factors.solve(residual)
            if np.abs(step / guess).max() < min(0.15 * last_size, 0.03):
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

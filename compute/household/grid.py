"""The asset grid, counted from the borrowing limit, and how it is fitted to an economy."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compute.household.egm import Budget, Household
from compute.model.budget import BudgetConstraint
from compute.model.labor_supply import SEPARABLE
from compute.numerics.arrays import Floats
from compute.numerics.grids import logarithmic_grid

_NO_INCOME = 1e-7
"""A share of the highest income too small to tell from nothing."""
_NEGLIGIBLE_TAIL = 1e-10


@dataclass(frozen=True)
class Grid:
    bottom: float
    """0, unless a household there would consume nothing. No household then chooses to be there."""
    bend: float
    """Nodes are even up to about here and geometric beyond."""
    top: float
    points: int

    @staticmethod
    def suited_to(lowest_income: float, highest_income: float, top: float, points: int) -> "Grid":
        """The policy function bends most within about one period's lowest income of the limit."""
        floor = _NO_INCOME * min(highest_income, top)
        if lowest_income < floor:
            return Grid(float(floor), float(floor), float(top), points)
        return Grid(0.0, float(min(lowest_income / 2, top / 20)), float(top), points)

    @staticmethod
    def fitting(household: Household, budget: BudgetConstraint, top: float, points: int) -> "Grid":
        """For a steady state. Where hours are chosen, income is what the constrained spend."""
        terms = Budget.of(budget, np.ones(1))
        at_limit = household.hand_to_mouth(terms, np.zeros(1))
        if budget.labor_supply.kind == SEPARABLE and at_limit.all():
            # Debtors who can earn anything may consume next to nothing. Their x then grows by a
            # factor e over x m′(x) of assets, and nodes far closer than that are wasted.
            growth_length = at_limit * household.slopes(terms, at_limit).expenditure
            at_limit = np.maximum(at_limit, growth_length / 10)
        # Where a period is a generation, the interest on the first node must be negligible too.
        scale = budget.scale / max(np.max(budget.gross_return) - 1, 1)
        return Grid.suited_to(at_limit.min(), scale, top, points)

    @cached_property
    def nodes(self) -> Floats:
        return logarithmic_grid(self.bottom, self.top, self.points, self.bend)

    @property
    def log_range(self) -> float:
        """Divided by the points, this is the relative spacing of the nodes."""
        return math.log1p(self.top / self.bend)

    def bent_near(self, kink: float) -> "Grid":
        """When the lowest income is persistent, the constraint binds only close to the limit."""
        if self.bottom > 0 or kink <= 0:
            return self
        return replace(self, bend=min(max(3 * kink, self.bend / 30), self.bend))

    def through(self, point: float) -> "Grid":
        """With the top moved so that one node is at this point."""
        place = math.log1p(max(point - self.bottom, 0) / self.bend)
        node = int((self.points - 1) * place / self.log_range)
        if node == 0:
            return self
        span = self.bend * math.expm1(place * (self.points - 1) / node)
        return replace(self, top=self.bottom + span)

    def doubled(self) -> "Grid":
        return replace(self, top=2 * self.top, points=2 * self.points)

    def highest_wealth(self, weights: Floats, tail: float = _NEGLIGIBLE_TAIL) -> float:
        """The level above which households hold a negligible share of all assets."""
        held = (np.abs(weights).sum(axis=0) * self.nodes)[::-1].cumsum()[::-1]
        first_empty = int(np.count_nonzero(held > tail * (held[0] + self.bend)))
        return float(self.nodes[min(first_empty, self.points - 1)])

    def is_too_short_for(self, weights: Floats, negligible: float = _NEGLIGIBLE_TAIL) -> bool:
        """A coarse grid fakes a thin tail of its own, and widening it would make that worse."""
        tail = max(negligible, _NEGLIGIBLE_TAIL, (4 / self.points) ** 5)
        return bool(self.highest_wealth(weights, tail) >= self.nodes[-2])

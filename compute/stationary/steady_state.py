"""The long-run distribution of households who live for ever, under constant prices and taxes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from compute.context import Context
from compute.household.egm import GridPolicy, Household
from compute.household.forward_operator import ForwardOperator
from compute.household.outputs import MARKET_OUTPUTS
from compute.numerics.arrays import Floats
from compute.numerics.skyline import SkylineLU
from compute.stationary.candidates import residuals
from compute.stationary.long_run import EulerStep, LongRun


@dataclass(frozen=True)
class SteadyState(LongRun):
    policy: GridPolicy
    forward: ForwardOperator
    _bellman: list[SkylineLU] = field(default_factory=list, compare=False)

    @property
    def household(self) -> Household:
        return self.policy.household

    @cached_property
    def supplied(self) -> list[float]:
        """The MARKET_OUTPUTS that the equilibrium depends on."""
        labor_aggregates = MARKET_OUTPUTS[1 : 1 + self.economy.labor_unknowns]
        return [self.mean(self.grid.nodes), *map(self.total, labor_aggregates)]

    @cached_property
    def residuals(self) -> Floats:
        return residuals(self.accounts, self.supplied)

    @cached_property
    def horizons(self) -> Floats:
        """1/(1 - β) with one type."""
        discounted = self.household.discount_factors[:, None] * self.household.chain
        inverse = np.linalg.inv(np.eye(len(discounted)) - discounted)
        return inverse.sum(axis=1, keepdims=True, dtype=np.float64)

    def present_value(self, flow: Floats, context: Context) -> Floats:
        if not self._bellman:
            self._bellman.append(self.forward.bellman(self.household.discount_factors, context))
        return self._bellman[0].solve(flow)

    def welfare_terms(self, flow: Floats) -> Floats:
        """With one type, each future period's distribution is today's, with the same discount."""
        if self.economy.population.types == 1:
            return flow * self.horizons
        return super().welfare_terms(flow)

    def euler_steps(self) -> Iterator[EulerStep]:
        yield EulerStep(self.policy, self.policy, 1.0, self.masses)

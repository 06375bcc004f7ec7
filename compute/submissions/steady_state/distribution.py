"""What a tabulated policy implies at its own interest rate: a distribution, and Euler errors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import root

from compute.context import Context
from compute.distribution.histogram import Histogram
from compute.distribution.masses import probabilities
from compute.errors import NoSolution
from compute.household.one_asset.forward_operator import DistributionSolver, ForwardOperator
from compute.model.markets import FixedPrices
from compute.numerics.arrays import Floats, Integers
from compute.specs.submissions import Interpolation
from compute.submissions.checks.policy_array import PolicyArray
from compute.submissions.steady_state.budget import Allocation, PricedEconomy, TaxBases

_UNKNOWNS = 6000
"""States times nodes of the distribution."""
_MAX_POINTS = 1500
_MIN_POINTS = 100
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class TabulatedPolicy:
    """Nobody saves less than the limit allows, or more than the table's last node."""

    priced: PricedEconomy
    array: PolicyArray
    interpolation: Interpolation

    @cached_property
    def _spline(self) -> Callable[[Floats], Floats]:
        order = min(3 if self.interpolation == "cubic" else 1, len(self.array.grid) - 1)
        return make_interp_spline(self.array.grid, self.array.savings[0, :, 0], k=order, axis=1)

    @property
    def all_states(self) -> Integers:
        """[s, 1]"""
        return np.arange(self.array.savings.shape[1])[:, None]

    def savings_by_state(self, assets: Floats) -> Floats:
        """[s, point]. A spline is not trusted below its nodes, so there savings are the first's."""
        grid = self.array.grid
        lowest = grid[0] if self.interpolation == "cubic" else -np.inf
        return self._spline(assets.clip(lowest, grid[-1])).clip(self.priced.min_assets, grid[-1])

    def savings(self, states: Integers, assets: Floats) -> Floats:
        return self.savings_by_state(assets)[states, np.arange(len(assets))]

    def allocation_by_state(self, assets: Floats) -> Allocation:
        x = self.priced.inverse_marginal(self.all_states, assets, self.savings_by_state(assets))
        return self.priced.allocation(self.all_states, x)

    def implied(self, states: Integers, assets: Floats) -> Allocation:
        """What the Euler equation asks of each household, if the policy gives its expectations."""
        priced = self.priced
        savings = self.savings(states, assets)
        tomorrow = priced.inverse_marginal(self.all_states, savings, self.savings_by_state(savings))
        at_limit = priced.inverse_marginal(states, assets, np.array(priced.min_assets))
        x = np.minimum(priced.euler_inverse_marginal(states, tomorrow), at_limit)
        return priced.allocation(states, x)

    def euler_errors_pct(self, states: Integers, assets: Floats) -> Floats:
        """|c/ĉ − 1|, and at most 100%."""
        x = self.priced.inverse_marginal(states, assets, self.savings(states, assets))
        consumption = self.priced.allocation(states, x).consumption
        return 100 * np.fmin(np.abs(consumption / self.implied(states, assets).consumption - 1), 1)


@dataclass(frozen=True)
class StationaryDistribution:
    assets: Floats
    weights: Floats
    """[s, node], of a quadrature."""

    @staticmethod
    def under(policy: TabulatedPolicy, context: Context) -> "StationaryDistribution":
        priced = policy.priced
        population = priced.economy.population
        points = int(np.clip(_UNKNOWNS // len(population.chain), _MIN_POINTS, _MAX_POINTS))
        nodes = priced.grid_up_to(policy.array.grid[-1], points).nodes
        assets = nodes + priced.min_assets
        savings = policy.savings_by_state(assets) - priced.min_assets
        forward = ForwardOperator.under(nodes, savings, population.chain)
        solver = DistributionSolver(population.shares, population.chain, _TOLERANCE, context)
        return StationaryDistribution(assets, solver.solve(forward))

    @cached_property
    def masses(self) -> Floats:
        return probabilities(self.assets - self.assets[0], self.weights)

    def mean(self, values: Floats) -> float:
        return float((self.weights * values).sum())

    def histogram(self) -> Histogram:
        shares = self.masses.sum(axis=1, keepdims=True)
        return Histogram.around_nodes(self.assets, self.masses / shares.clip(min=1e-300))


def with_own_tax_bases(
    policy: TabulatedPolicy, distribution: StationaryDistribution
) -> TabulatedPolicy:
    """At the prices and taxes that its own households' work and assets bring about.

    Hours follow from savings and the budget, which depends on total hours: a fixed point.
    """
    economy = policy.priced.economy
    rate = float(policy.priced.accounts.prices.interest_rate)
    assets = distribution.mean(distribution.assets)
    if not economy.labor_unknowns and not isinstance(economy.market, FixedPrices):
        return policy

    def priced_at(log_labor: Floats) -> TabulatedPolicy:
        labor, taxable = np.exp(log_labor)
        priced = PricedEconomy.at(economy, rate, TaxBases(labor, taxable, assets))
        return TabulatedPolicy(priced, policy.array, policy.interpolation)

    def gaps(log_labor: Floats) -> Floats:
        hours = priced_at(log_labor).allocation_by_state(distribution.assets).hours
        taxed = hours ** (1 - economy.government.progressivity)
        labor = distribution.mean(economy.population.efficiency[:, None] * hours)
        taxable = distribution.mean(economy.incidence["earnings"][:, None] * taxed)
        return np.log([labor, taxable]) - log_labor

    log_labor = np.log(policy.priced.accounts.labor_aggregates)
    if economy.labor_unknowns:
        log_labor = root(gaps, log_labor, tol=_TOLERANCE).x
        if not np.abs(gaps(log_labor)).max() < 1e3 * _TOLERANCE:
            raise NoSolution("no taxes balance the government's budget at the hours it implies.")
    return priced_at(log_labor)

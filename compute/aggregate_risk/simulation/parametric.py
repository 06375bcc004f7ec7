"""The simulator of Algan, Allais and Den Haan's note on Model B, section 3.1.1.

Each state s carries its share a at the limit k₀, and the means of N Chebyshev polynomials Tₙ. A
density f is fitted to the moments of those above the limit, and the policy k′ moves them:

    E Tₙ(k′) = a Tₙ(k′(k₀)) + (1 - a) ∫ Tₙ(k′(k)) f(k) dk,        a′ = P(k′ = k₀).

Both are linear in the distribution, so employment flows then mix them across states.
"""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.simulation.record import (
    Record,
    close_period,
    fill_shares_above,
    open_period,
    record_quantiles,
)
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.simulation.simulator import Simulator, change_states
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    fit_forward,
    fit_inverse,
    savings_along,
    set_aggregate_state,
)
from compute.aggregate_risk.solution.statistics import BASIC_FEATURES, Feature, feature_of
from compute.distribution.exponential_density import (
    Quadrature,
    Workspace,
    fit_density,
    polynomials_at,
    quadrature_on,
    share_below,
)
from compute.distribution.histogram import Histogram
from compute.errors import NoSolution
from compute.numerics.arrays import Floats
from compute.numerics.curves import value_at
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import LANES, dot, load, repeated, store, sum_of, where


class _Densities(NamedTuple):
    quadrature: Quadrature
    points: Floats
    """The limit, and then the middle of each bin."""
    mass: Floats
    """[s, point]"""
    moments: Floats
    """[s, n]: the share at the limit, then the mean of each Tₙ over everyone."""
    coefficients: Floats
    """[s, n - 1]: of the last fit, from which the next one starts."""
    factors: Floats
    """[s, n - 1, n - 1]: Cholesky's, of the last fit's Hessian."""


class _Workspace(NamedTuple):
    fitting: Workspace
    targets: Floats
    """[n - 1]: the moments of one state's households above the limit."""
    closing: Floats
    """[s, n]: the moments after households have saved."""
    savings: Floats
    """[s, point]"""
    above: Floats
    """[s, point]"""
    feature_values: Floats
    """[point]"""


class Parametric(Simulator):
    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        super().__init__(economy, policy, scenario)
        states = len(economy.beta)
        order = scenario.settings.moments
        top = min(scenario.settings.upper_bound or scenario.richest, policy.max_savings)
        quadrature = quadrature_on(economy.min_capital, top, economy.capital_scale, order)
        points = np.append(economy.min_capital, quadrature.points)
        initial = scenario.initial.cut_at(quadrature.edges)
        wealth = initial.middles.clip(max=top) - economy.min_capital
        integrands = np.vstack([wealth <= 0, polynomials_at(wealth, quadrature.bulk, order)])
        self.densities = _Densities(
            quadrature=quadrature,
            points=points,
            mass=np.empty((states, len(points))),
            moments=initial.mass @ integrands.T,
            coefficients=np.zeros((states, order)),
            factors=np.full((states, order, order), np.nan),
        )
        self.work = _Workspace(
            fitting=Workspace.on(quadrature),
            targets=np.empty(order),
            closing=np.empty((states, order + 1)),
            savings=np.zeros((states, len(points))),
            above=np.zeros((states, len(points))),
            feature_values=np.zeros(len(points)),
        )
        if not _fit_densities(self.densities, self.work):
            raise self._no_density(0)

    def advance(self, record: Record, start: int, stop: int) -> None:
        reached = _advance(
            self.economy, self.policy, self.local, record, start, stop, self.densities, self.work
        )
        if reached < stop:
            raise self._no_density(reached + 1)

    def distribution(self) -> Histogram:
        return Histogram.on_edges(self.densities.quadrature.edges, self.densities.mass.copy())

    def _no_density(self, period: int) -> NoSolution:
        top = self.densities.quadrature.edges[-1]
        return NoSolution(
            f"In period {period + 1}, no density up to {top:.4g} could be fitted to the "
            f"distribution's {len(self.work.targets)} moments. Use fewer moments, another "
            "simulation.upper_bound, or a histogram simulator."
        )


@inner_kernel
def _advance(
    economy: FlatEconomy,
    policy: PolicyFunction,
    local: LocalPolicy,
    record: Record,
    start: int,
    stop: int,
    densities: _Densities,
    work: _Workspace,
) -> int:
    """Returns `stop`, or the period after which no density fitted."""
    edges = densities.quadrature.edges
    states, moments = work.closing.shape
    for t in range(start, stop):
        z = record.shocks[t]
        open_period(economy, record, t)
        fill_shares_above(record, densities.mass, work.above)
        record_quantiles(economy, record, t, edges, work.above)

        set_aggregate_state(policy, economy, z, record.statistics[t], local)
        fit_forward(policy, local)
        savings_along(policy, local, densities.points, work.savings)
        fit_inverse(policy, local)
        for s in range(states):
            mass = densities.mass[s]
            savings = work.savings[s]
            capped = _integrate(
                densities.quadrature, savings, mass, work.fitting.centered, work.closing[s]
            )
            record.capped[t] += economy.shares[z, s] * capped
            _average_features(economy, record, s, savings, mass, work.feature_values)
            # The borrowing limit binds up to this capital.
            kink = value_at(local.curves[s], economy.min_capital, -np.inf)
            at_limit = mass[0] * (kink >= economy.min_capital) + share_below(edges, mass[1:], kink)
            work.closing[s, 0] = at_limit
            record.by_state[s, Feature.AT_LIMIT.value] = at_limit

        close_period(economy, record, t)
        change_states(economy, record, t, work.closing, moments, densities.moments, np.int64(0))
        if t + 1 < record.shocks.size and not _fit_densities(densities, work):
            return t
    return stop


@inner_kernel
def _average_features(
    economy: FlatEconomy, record: Record, s: int, savings: Floats, mass: Floats, values: Floats
) -> None:
    """All but the first, the share at the limit, which the points are too coarse for."""
    record.by_state[s, Feature.CAPITAL.value] = dot(mass, savings, mass.size)
    for feature in record.features[BASIC_FEATURES:]:
        for i in range(mass.size):
            values[i] = feature_of(feature, savings[i], economy.min_capital, economy.capital_scale)
        record.by_state[s, feature] = dot(mass, values, mass.size)


@inner_kernel
def _integrate(
    quadrature: Quadrature, savings: Floats, mass: Floats, sums: Floats, out: Floats
) -> float:
    """Cap savings at the support's top, set out[n] = E Tₙ(k′), and return the share capped.

    Tₙ₊₁(x) = 2x Tₙ(x) − Tₙ₋₁(x), where x runs from −1 to 1 over the bulk of the distribution.
    """
    low = quadrature.edges[0]
    high = quadrature.points[-1]
    capped = repeated(0.0)
    for n in range(1, out.size):
        store(sums[n], 0, repeated(0.0))
    for i in range(1, mass.size, LANES):
        saved = load(savings, i)
        weight = load(mass, i)
        capped += where(saved >= high, weight, 0.0)
        saved = where(saved >= high, high, saved)
        store(savings, i, saved)
        x = (saved - low) * (2.0 / quadrature.bulk) - 1.0
        previous = repeated(1.0)
        current = x
        for n in range(1, out.size):
            store(sums[n], 0, load(sums[n], 0) + weight * current)
            following = 2.0 * x * current - previous
            previous = current
            current = following

    # The same for the atom at the limit, which is one number and no set of lanes.
    savings[0] = min(savings[0], high)
    atom_x = 2.0 * (savings[0] - low) / quadrature.bulk - 1.0
    atom_previous = 1.0
    atom_current = atom_x
    for n in range(1, out.size):
        out[n] = sum_of(load(sums[n], 0)) + mass[0] * atom_current
        atom_following = 2.0 * atom_x * atom_current - atom_previous
        atom_previous = atom_current
        atom_current = atom_following
    return sum_of(capped) + mass[0] * (savings[0] >= high)


@inner_kernel
def _fit_densities(densities: _Densities, work: _Workspace) -> bool:
    """Fit each state's density to its moments, less those of its atom. False if one fails."""
    shared = work.fitting
    for s in range(len(densities.mass)):
        mass = densities.mass[s]
        at_limit = densities.moments[s, 0]
        for n in range(1, work.targets.size + 1):
            value_at_limit = 1 - 2 * (n % 2)  # Tₙ(−1) = (−1)ⁿ
            above_limit = densities.moments[s, n] - at_limit * value_at_limit
            work.targets[n - 1] = above_limit / (1.0 - at_limit)
        fitting = Workspace(shared.gradient, shared.step, densities.factors[s], shared.centered)
        coefficients = densities.coefficients[s]
        if not fit_density(densities.quadrature, work.targets, coefficients, mass[1:], fitting):
            return False
        mass[0] = at_limit
        for i in range(1, mass.size):
            mass[i] *= 1.0 - at_limit
    return True

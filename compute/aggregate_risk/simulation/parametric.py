"""The simulator of Algan, Allais and Den Haan's note on Model B, section 3.1.1.

Each state s carries its share a at the limit k₀, and the means of N polynomials Tₙ. A density f
is fitted to the moments of those above the limit, and the savings rule k′ moves them:

    E Tₙ(k′) = a Tₙ(k′(k₀)) + (1 - a) ∫ Tₙ(k′(k)) f(k) dk,        a′ = P(k′ = k₀).

Both are linear in the distribution, so employment flows then mix them across states.
"""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.simulation.record import (
    Record,
    Simulator,
    change_states,
    close_period,
    open_period,
    record_quantiles,
)
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    fit_forward,
    fit_inverse,
    savings_along,
    trace,
)
from compute.aggregate_risk.solution.statistics import Feature, feature_of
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
    moments: Floats  # [s, n]: the share at the limit, then the mean of each Tₙ over everyone
    rho: Floats  # [s, n - 1]: the last fit, from which the next one starts
    mass: Floats  # [s, bin], with the atom at the limit first
    factors: Floats  # [s, n - 1, n - 1]: of the last fit's Hessian


class _Scratch(NamedTuple):
    points: Floats  # The limit, then the middle of each bin
    fitting: Workspace
    targets: Floats
    closing: Floats  # Like `moments`
    savings: Floats  # These are like `mass`
    above: Floats
    values: Floats


class Parametric(Simulator):
    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        super().__init__(economy, policy, scenario)
        min_capital, states, order = (
            economy.min_capital,
            len(economy.beta),
            scenario.settings.moments,
        )
        top = min(scenario.settings.upper_bound or scenario.richest, policy.max_savings)
        quadrature = quadrature_on(min_capital, top, economy.capital_scale, order)
        initial = scenario.initial.cut_at(quadrature.edges)
        wealth = initial.middles.clip(max=top) - min_capital
        values = np.vstack([wealth <= 0, polynomials_at(wealth, quadrature.bulk, order)])
        rho, mass = np.zeros((states, order)), np.empty((states, len(quadrature.edges)))
        moments, factors = initial.mass @ values.T, np.full((states, order, order), np.nan)
        self.state = _Densities(quadrature, moments, rho, mass, factors)
        points, fitting = np.append(min_capital, quadrature.points), Workspace.on(quadrature)
        rows = np.zeros((3, *mass.shape))
        self.scratch = _Scratch(points, fitting, np.empty(order), moments.copy(), *rows)
        if not _fit_all(self.state, self.scratch):
            raise self._no_density(0)

    def advance(self, record: Record, start: int, stop: int) -> None:
        state = self.state, self.scratch
        reached = _advance(self.economy, self.policy, self.local, record, start, stop, *state)
        if reached < stop:
            raise self._no_density(reached + 1)

    def distribution(self) -> Histogram:
        return Histogram.on_edges(self.state.quadrature.edges, self.state.mass.copy())

    def _no_density(self, period: int) -> NoSolution:
        return NoSolution(
            f"In period {period + 1}, no density up to {self.state.quadrature.edges[-1]:.4g} could "
            f"be fitted to the distribution's {self.state.rho.shape[1]} moments. Use fewer "
            "moments, another simulation.upper_bound, or a histogram simulator."
        )


@inner_kernel
def _advance(
    economy: FlatEconomy,
    policy: PolicyFunction,
    local: LocalPolicy,
    record: Record,
    start: int,
    stop: int,
    state: _Densities,
    scratch: _Scratch,
) -> int:
    """Returns `stop`, or the period after which no density fitted."""
    quadrature, moments, _, mass, _ = state
    points, fitting, _, closing, savings, above, values = scratch
    edges, min_capital, (states, bins) = quadrature.edges, economy.min_capital, mass.shape
    for t in range(start, stop):
        z = record.shocks[t]
        open_period(economy, record, t)
        for s in range(states if record.levels.size else 0):
            for i in range(bins - 1, 0, -1):
                above[s, i - 1] = above[s, i] + mass[s, i]
        record_quantiles(economy, record, t, edges, above)
        trace(policy, economy, z, record.statistics[t], local)
        fit_forward(policy, local)
        savings_along(policy, local, points, savings)
        fit_inverse(policy, local)
        for s in range(states):
            capped = _integrate(quadrature, savings[s], mass[s], fitting.centered, closing[s])
            record.capped[t] += economy.shares[z, s] * capped
            for feature in record.features[1:]:
                for i in range(bins if feature != Feature.CAPITAL.value else 0):
                    values[s, i] = feature_of(
                        feature, savings[s, i], min_capital, economy.capital_scale
                    )
                of_savings = savings[s] if feature == Feature.CAPITAL.value else values[s]
                record.by_state[s, feature] = dot(mass[s], of_savings, bins)
            kink = value_at(local.curves[s], min_capital, -np.inf)
            at_limit = mass[s, 0] * (kink >= min_capital) + share_below(edges, mass[s, 1:], kink)
            closing[s, 0] = record.by_state[s, Feature.AT_LIMIT.value] = at_limit
        close_period(economy, record, t)
        change_states(economy, record, t, closing, closing.shape[1], moments, np.int64(0))
        if t + 1 < record.shocks.size and not _fit_all(state, scratch):
            return t
    return stop


@inner_kernel
def _integrate(
    quadrature: Quadrature, savings: Floats, mass: Floats, sums: Floats, out: Floats
) -> float:
    """Cap savings at the support's top, set out[n] = E Tₙ(k′), and return the share capped."""
    low, high, capped = quadrature.edges[0], quadrature.points[-1], repeated(0.0)
    for n in range(1, out.size):
        store(sums[n], 0, repeated(0.0))
    for i in range(1, mass.size, LANES):
        saved, weight = load(savings, i), load(mass, i)
        capped += where(saved >= high, weight, 0.0)
        saved = where(saved >= high, high, saved)
        store(savings, i, saved)
        place = (saved - low) * (2.0 / quadrature.bulk) - 1.0
        before, now = repeated(1.0), place
        for n in range(1, out.size):
            store(sums[n], 0, load(sums[n], 0) + weight * now)
            before, now = now, 2.0 * place * now - before
    # The atom at the limit.
    savings[0] = min(savings[0], high)
    atom = 2.0 * (savings[0] - low) / quadrature.bulk - 1.0
    earlier, latest = 1.0, atom
    for n in range(1, out.size):
        out[n] = sum_of(load(sums[n], 0)) + mass[0] * latest
        earlier, latest = latest, 2.0 * atom * latest - earlier
    return sum_of(capped) + mass[0] * (savings[0] >= high)


@inner_kernel
def _fit_all(state: _Densities, scratch: _Scratch) -> bool:
    """Fit each state's density to its moments, less those of its atom. False if one fails."""
    quadrature, moments, rho, mass, factors = state
    targets, (gradient, step, _, centered) = scratch.targets, scratch.fitting
    for s in range(rho.shape[0]):
        at_limit = mass[s, 0] = moments[s, 0]
        for n in range(1, targets.size + 1):
            # At the limit, Tₙ = (-1)ⁿ.
            targets[n - 1] = (moments[s, n] - at_limit * (1 - 2 * (n % 2))) / (1.0 - at_limit)
        work = Workspace(gradient, step, factors[s], centered)
        if not fit_density(quadrature, targets, rho[s], mass[s][1:], work):
            return False
        for i in range(1, mass.shape[1]):
            mass[s, i] *= 1.0 - at_limit
    return True

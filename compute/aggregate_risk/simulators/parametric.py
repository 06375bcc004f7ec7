"""Algan, Allais and Den Haan's simulator: a few moments, and the mass at the constraint.

Each period a density is fitted to the moments of those above the limit. Next period's moments are
integrals of the savings rule against it.
"""

import numpy as np

from compute.aggregate_risk.economy import Economy
from compute.aggregate_risk.rule import (
    SavingsRule,
    fit_forward,
    fit_inverse,
    new_policy,
    savings_along,
    trace,
)
from compute.aggregate_risk.scenario import Scenario
from compute.aggregate_risk.simulators.base import Record, Simulator, open_period, record_quantiles
from compute.aggregate_risk.statistics import Feature, feature_of, mix
from compute.distribution.exponential_density import (
    Quadrature,
    fit_density,
    polynomials_at,
    quadrature_on,
    share_below,
)
from compute.distribution.histogram import Histogram
from compute.errors import NoSolution
from compute.numerics.arrays import Floats
from compute.numerics.curves import value_at
from compute.numerics.kernels import inner_kernel, kernel


class Parametric(Simulator):
    def __init__(self, economy: Economy, rule: SavingsRule, scenario: Scenario) -> None:
        super().__init__(economy, rule, scenario)
        settings, floor = scenario.settings, economy.floor
        top = min(settings.upper_bound or scenario.richest, rule.ceiling)
        self.quadrature = quadrature_on(floor, top, economy.scale, settings.moments)
        initial = scenario.initial.cut_at(self.quadrature.edges)
        wealth = initial.middles.clip(max=top) - floor
        polynomials = polynomials_at(wealth, self.quadrature.bulk, settings.moments)
        values = np.vstack([wealth <= 0, polynomials])
        self.moments = np.ascontiguousarray(initial.mass @ values.T)
        """[s, n]: the share at the limit, then the mean of each Tₙ over everyone."""
        self.rho = np.zeros((len(economy.beta), settings.moments))
        self.mass = np.empty((len(economy.beta), len(self.quadrature.edges)))
        """[s, bin], with the atom at the limit first."""
        if not _fit_all(self.quadrature, self.moments, self.rho, self.mass):
            raise self._no_density(0)

    def advance(self, record: Record, start: int, stop: int) -> None:
        state = self.quadrature, self.moments, self.rho, self.mass
        reached = _advance(self.economy, self.rule, record, start, stop, *state)
        if reached < stop:
            raise self._no_density(reached + 1)

    def distribution(self) -> Histogram:
        return Histogram.on_edges(self.quadrature.edges, self.mass.copy())

    def _no_density(self, period: int) -> NoSolution:
        return NoSolution(
            f"In period {period + 1}, no density up to {self.quadrature.edges[-1]:.4g} has the "
            f"distribution's {self.rho.shape[1]} moments. Use fewer moments, another "
            "simulation.upper_bound, or a histogram simulator."
        )


@kernel
def _advance(
    economy: Economy,
    rule: SavingsRule,
    record: Record,
    start: int,
    stop: int,
    quadrature: Quadrature,
    moments: Floats,
    rho: Floats,
    mass: Floats,
) -> int:
    """Returns `stop`, or the period after which no density fitted."""
    edges, (states, bins) = quadrature.edges, mass.shape
    points = edges.copy()
    for i in range(1, bins):
        points[i] = quadrature.points[i - 1]
    policy, closing = new_policy(rule), np.empty_like(moments)
    savings, above = np.empty_like(mass), np.zeros_like(mass)
    for t in range(start, stop):
        z = record.shocks[t]
        open_period(economy, record, t)
        for s in range(states):
            for i in range(bins - 1, 0, -1):
                above[s, i - 1] = above[s, i] + mass[s, i]
        record_quantiles(economy, record, t, edges, above)
        trace(rule, economy, z, record.statistics[t], policy)
        fit_forward(rule, policy)
        savings_along(rule, policy, points, savings)
        fit_inverse(rule, policy)
        for s in range(states):
            capped = _integrate(quadrature, savings[s], mass[s], closing[s])
            record.capped[t] += economy.shares[z, s] * capped
            for feature in record.features:
                total = 0.0
                for i in range(bins):
                    value = feature_of(feature, savings[s, i], economy.floor, economy.scale)
                    total += mass[s, i] * value
                record.closing[t + 1, s, feature] = total
            kink = value_at(policy.curves[s], economy.floor, -np.inf)
            at_limit = mass[s, 0] * (kink >= economy.floor) + share_below(edges, mass[s, 1:], kink)
            closing[s, 0] = record.closing[t + 1, s, Feature.AT_LIMIT.value] = at_limit
        if t + 1 < record.shocks.size:
            mix(economy.origins[z, record.shocks[t + 1]], closing, closing.shape[1], moments)
            if not _fit_all(quadrature, moments, rho, mass):
                return t
    return stop


@inner_kernel
def _integrate(quadrature: Quadrature, savings: Floats, mass: Floats, out: Floats) -> float:
    """Cap savings at the support's top, set out[n] = E Tₙ(k′), and return the share capped."""
    low, high, capped = quadrature.edges[0], quadrature.points[-1], 0.0
    out.fill(0.0)
    for i in range(mass.size):
        capped += mass[i] * (savings[i] >= high)
        savings[i] = min(savings[i], high)
        place = 2.0 * (savings[i] - low) / quadrature.bulk - 1.0
        before, now = 1.0, place
        for n in range(1, out.size):
            out[n] += mass[i] * now
            before, now = now, 2.0 * place * now - before
    return capped


@kernel
def _fit_all(quadrature: Quadrature, moments: Floats, rho: Floats, mass: Floats) -> bool:
    targets = np.empty(rho.shape[1])
    for s in range(rho.shape[0]):
        at_limit, sign = moments[s, 0], -1.0
        for n in range(targets.size):
            # At the limit, Tₙ is -1 and 1 by turns.
            targets[n] = (moments[s, n + 1] - at_limit * sign) / (1.0 - at_limit)
            sign = -sign
        if not fit_density(quadrature, targets, rho[s], mass[s, 1:]):
            return False
        mass[s, 0] = at_limit
        for i in range(1, mass.shape[1]):
            mass[s, i] *= 1.0 - at_limit
    return True

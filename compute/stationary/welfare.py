"""Lifetime utility V, and changes in it as equivalent changes in consumption.

    V(a, s) = u(bundle) − toil + β(s) E V(a′, s′),        D(s) = 1 + β(s) E D(s′).

The constant bundle worth V is u⁻¹(V/D). On that scale a gain is a ratio, and nothing special
happens at log utility. A gain g raises consumption at every date, and leaves hours as they were.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import boxcox

from compute.context import Context
from compute.household.crra import inverse_utility, utility
from compute.model.labor_supply import GHH, SEPARABLE, LaborSupply
from compute.numerics.arrays import Floats
from compute.stationary.long_run import LongRun

_DESTITUTE = 10
"""Shadow consumption within this multiple of the grid's first node is next to nothing."""
_NEGLIGIBLE = 1e-4
_RUNGS = 65
_LEAST_BUNDLE = 1e-3
"""The share of its bundle that a cut in consumption leaves to a household with GHH tastes."""


@dataclass(frozen=True)
class Utility:
    """Utility with the bundle in units of a typical level, which keeps high powers finite."""

    risk_aversion: float
    labor: LaborSupply
    unit: float

    @staticmethod
    def in_units_of(steady: LongRun) -> "Utility":
        economy, labor = steady.economy, steady.economy.labor_supply
        unit = steady.mean(labor.bundle(steady.policy.consumption, steady.policy.hours))
        return Utility(economy.risk_aversion, labor, unit)

    @np.errstate(all="ignore")
    def of(self, bundle: Any) -> Any:
        return utility(bundle / self.unit, self.risk_aversion)

    @np.errstate(all="ignore")
    def inverse(self, level: Any) -> Any:
        return self.unit * inverse_utility(level, self.risk_aversion)

    def labor_disutility(self, hours: Floats) -> Any:
        """The part of disutility that is outside the bundle."""
        if self.labor.kind != SEPARABLE:
            return 0.0
        return self.labor.labor_disutility(hours) * self.unit ** (self.risk_aversion - 1)

    def flow(self, consumption: Floats, hours: Floats) -> Floats:
        return self.of(self.labor.bundle(consumption, hours)) - self.labor_disutility(hours)

    @np.errstate(all="ignore")
    def in_goods(self, value: Any, horizon: Any) -> Any:
        """On the papers' scale, with u(c) = (c^(1-γ) - 1)/(1 - γ)."""
        power = 1 - self.risk_aversion
        above_unit = value - horizon * self.of(np.float64(self.unit))
        return horizon * boxcox(self.unit, power) + np.float64(self.unit) ** power * above_unit


@dataclass(frozen=True)
class StationaryValue:
    """Lifetime utility in a steady state. Arrays are [s, node]."""

    steady: LongRun
    scale: Utility
    value: Floats

    @staticmethod
    def of(steady: LongRun, context: Context, scale: Utility | None = None) -> "StationaryValue":
        """On the scale of another, if the two are to be compared."""
        scale = scale or Utility.in_units_of(steady)
        flow = scale.flow(steady.policy.consumption, steady.policy.hours)
        return StationaryValue(steady, scale, steady.present_value(flow, context))

    def in_goods(self) -> Floats:
        return self.scale.in_goods(self.value, self.steady.horizons)

    @np.errstate(all="ignore")
    def gain(self, target: Any, weights: Floats | None = None) -> Any:
        """The g at which lifetime utility reaches `target`, or NaN if none does.

        For each household, or else for the mean under `weights` and any number of targets.
        """

        def mean(values: Any) -> Any:
            return values if weights is None else average(values, weights)

        steady, scale, horizon = self.steady, self.scale, mean(self.steady.horizons)
        labor_disutility = 0.0
        if scale.labor.kind == SEPARABLE:
            labor_disutility = mean(
                steady.present_value(scale.labor_disutility(steady.policy.hours), Context())
            )
        wanted, had = (
            scale.inverse((v + labor_disutility) / horizon) for v in (target, mean(self.value))
        )
        if scale.labor.kind != GHH or not np.isfinite(wanted / had).all():
            return (wanted / had) ** (1 / scale.labor.consumption_share) - 1
        # The bundle moves more than consumption does, so g lies between 0 and the bundle's gain.
        rungs = np.geomspace(min(np.min(wanted / had), 1), max(np.max(wanted / had), 1), _RUNGS) - 1
        ladder = (scale.inverse(mean(self._with_more(g)) / horizon) for g in rungs)
        return rungs[0] + sum(
            step * np.nan_to_num((wanted - low) / (high - low)).clip(0, 1)
            for step, (low, high) in zip(np.diff(rungs), pairwise(ladder), strict=True)
        )

    def _with_more(self, gain: float) -> Floats:
        policy = self.steady.policy
        bundle = np.maximum(
            policy.inverse_marginal + gain * policy.consumption,
            _LEAST_BUNDLE * policy.inverse_marginal,
        )
        return self.steady.present_value(self.scale.of(bundle), Context())


def average(values: Any, weights: Floats) -> float:
    """Those who have no weight may have any value."""
    if math.isnan(total := (terms := weights * values).sum()):
        total = terms[weights != 0].sum()
    return float(total / weights.sum())


def mean_welfare(steady: LongRun) -> tuple[float, float]:
    """Mean lifetime utility on the papers' scale and the constant bundle that gives it, or NaN."""
    if destitution_dominates(steady, steady.policy.inverse_marginal):
        return np.nan, np.nan
    scale, horizon = Utility.in_units_of(steady), steady.mean(steady.horizons)
    terms = steady.welfare_terms(scale.flow(steady.policy.consumption, steady.policy.hours))
    value = average(terms, steady.weights)
    return scale.in_goods(value, horizon), float(scale.inverse(value / horizon))


def typical_bundle(steady: LongRun) -> float:
    """The one bundle that gives this period's mean utility, toil aside, or NaN."""
    if destitution_dominates(steady, steady.policy.inverse_marginal):
        return np.nan
    scale, policy = Utility.in_units_of(steady), steady.policy
    return float(
        scale.inverse(steady.mean(scale.of(scale.labor.bundle(policy.consumption, policy.hours))))
    )


@np.errstate(invalid="ignore")
def destitution_dominates(steady: LongRun, inverse_marginal: Floats) -> bool:
    """Whether mean utility depends on where the grid starts, just above no consumption at all.

    That takes a state with no income. The true mean may then be minus infinity.
    """
    if (
        not steady.grid.bottom
        or not (destitute := inverse_marginal < _DESTITUTE * steady.grid.bottom).any()
    ):
        return False
    weights, levels = steady.weights, Utility.in_units_of(steady).of(inverse_marginal)
    terms = np.where(weights == 0, 0, np.abs(weights * levels))
    return not terms[destitute].sum() < _NEGLIGIBLE * terms.sum()

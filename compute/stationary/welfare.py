"""Lifetime utility, stated as the constant consumption that would give the same.

On that scale a consumption equivalent is a ratio, and nothing special happens at log utility.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import boxcox, inv_boxcox

from compute.context import Context
from compute.numerics.arrays import Floats
from compute.stationary.equilibrium import SteadyState


@dataclass(frozen=True)
class Utility:
    """An increasing linear transform of (c^(1-γ) - 1)/(1 - γ) that keeps its digits.

    Near γ = 1 the constant prevents cancellation. Elsewhere it would swamp the rich's utility.
    """

    risk_aversion: float
    unit: float
    """A typical level of consumption."""

    @staticmethod
    def in_units_of(steady: SteadyState) -> "Utility":
        return Utility(steady.economy.household.risk_aversion, steady.mean(steady.rule.consumption))

    @np.errstate(all="ignore")
    def of(self, consumption: Any) -> Any:
        power = 1 - self.risk_aversion
        if abs(power) < 0.1:
            return boxcox(consumption / self.unit, power)
        return (consumption / self.unit) ** power / power

    @np.errstate(all="ignore")
    def inverse(self, utility: Any) -> Any:
        power = 1 - self.risk_aversion
        if abs(power) < 0.1:
            return self.unit * inv_boxcox(utility, power)
        return self.unit * np.where(power * utility > 0, power * utility, np.nan) ** (1 / power)

    def average(self, consumption: Floats, weights: Floats) -> float:
        """The one level of consumption that gives the mean utility of these."""
        return float(self.inverse((weights * self.of(consumption)).sum() / weights.sum()))


def equivalent_consumption(steady: SteadyState, context: Context) -> Floats:
    """[s, node]: ĉ with u(ĉ)/(1 - β) = V."""
    utility, beta = Utility.in_units_of(steady), steady.economy.household.discount_factor
    flow = (1 - beta) * utility.of(steady.rule.consumption)
    return utility.inverse(steady.motion.present_value(flow, beta, context))


def social_consumption(steady: SteadyState) -> float | None:
    """ĉ for mean lifetime utility, which in a steady state is mean utility over 1 - β."""
    if destitution_dominates(steady, steady.rule.consumption):
        return None
    level = Utility.in_units_of(steady).average(steady.rule.consumption, steady.weights)
    return level if level > 0 else None


@np.errstate(invalid="ignore")
def destitution_dominates(steady: SteadyState, consumption: Floats) -> bool:
    """Whether mean utility depends on where the grid starts, just above no consumption at all.

    That takes a state with no income. The true mean may then be minus infinity.
    """
    terms = np.abs(steady.weights * Utility.in_units_of(steady).of(consumption))
    destitute = consumption < 10 * steady.grid.bottom
    return bool(destitute.any() and not terms[destitute].sum() < 1e-4 * terms.sum())


@np.errstate(over="ignore")
def lifetime_utility(steady: SteadyState, equivalent: Any) -> Any:
    """V on the papers' scale, with u(c) = (c^(1-γ) - 1)/(1 - γ)."""
    household = steady.economy.household
    return boxcox(equivalent, 1 - household.risk_aversion) / (1 - household.discount_factor)

"""Welfare in one steady state against another."""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats
from compute.stationary.equilibrium import SteadyState
from compute.stationary.statistics import finite
from compute.stationary.welfare import (
    Utility,
    equivalent_consumption,
    lifetime_utility,
    social_consumption,
)
from compute.summaries.stationary import WelfareChange

DESTITUTE = (
    "Welfare is not reported: households with next to nothing dominate mean utility, which may be "
    "minus infinity. Give every state some income, or lower risk aversion."
)
UNRESOLVED = (
    "Welfare is not reported: at this risk aversion, lifetime utility is too steep in wealth for "
    "the grid. Raise numerics.points."
)


@dataclass(frozen=True)
class Wellbeing:
    """Equivalent consumption in a steady state."""

    steady: SteadyState
    households: Floats
    """[s, node]"""
    overall: float | None

    @staticmethod
    def of(steady: SteadyState, context: Context) -> "Wellbeing":
        households = equivalent_consumption(steady, context)
        return Wellbeing(steady, households, social_consumption(steady))

    def of_state(self, state: int) -> float:
        utility = Utility.in_units_of(self.steady)
        return utility.average(self.households[state], self.steady.weights[state])


def why_not_comparable(before: SteadyState, after: SteadyState) -> str | None:
    old, new = before.economy.household, after.economy.household
    if (old.discount_factor, old.risk_aversion) != (new.discount_factor, new.risk_aversion):
        return "Welfare is not reported: the change alters the preferences that would measure it."
    if social_consumption(before) is None or social_consumption(after) is None:
        return DESTITUTE
    return None


def overall_change(before: Wellbeing, after: Wellbeing) -> WelfareChange | None:
    return _change(before.steady, before.overall or np.nan, after.overall or np.nan)


def changes_by_state(before: Wellbeing, after: Wellbeing) -> list[WelfareChange | None]:
    """Empty if the two economies have different states."""
    if len(before.households) != len(after.households):
        return []
    return [
        _change(before.steady, before.of_state(state), after.of_state(state))
        for state in range(len(before.households))
    ]


@np.errstate(all="ignore")
def _change(steady: SteadyState, before: float, after: float) -> WelfareChange | None:
    """From a group's equivalent consumption before and after."""
    if not (before > 0 and after > 0):
        return None
    old, new = lifetime_utility(steady, np.array([before, after]))
    power = 1 - steady.economy.household.risk_aversion
    cozzi = 1 - (new / old) ** (1 / power) if power and new / old > 0 else np.nan
    return WelfareChange(
        utility_change_pct=finite(100 * (new - old) / abs(old)),
        consumption_equivalent_pct=100 * (after / before - 1),
        cozzi_equivalent_pct=finite(100 * cozzi),
    )

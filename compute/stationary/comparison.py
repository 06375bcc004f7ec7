"""Welfare in one steady state against another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.context import Context
from compute.model.population import Population
from compute.numerics.arrays import Floats
from compute.stationary.long_run import LongRun
from compute.stationary.statistics import finite
from compute.stationary.welfare import StationaryValue, average, destitution_dominates
from compute.summaries.stationary import ReformWelfare, WelfareChange

OTHER_TASTES = "Welfare is not reported: the change alters the preferences that would measure it."
DESTITUTE = (
    "Welfare is not reported: households with next to nothing dominate mean utility, which may be "
    "minus infinity. Give every state some income, or lower risk aversion."
)
UNRESOLVED = (
    "Welfare is not reported: no change in consumption is worth as much, or lifetime utility is "
    "too steep in wealth for the grid. If risk aversion is high, raise numerics.points."
)


def why_not_comparable(before: LongRun, after: LongRun) -> str | None:
    if before.economy.preferences != after.economy.preferences:
        return OTHER_TASTES
    if any(destitution_dominates(end, end.policy.inverse_marginal) for end in (before, after)):
        return DESTITUTE
    return None


@dataclass(frozen=True)
class Comparison:
    before: StationaryValue
    after: StationaryValue

    @staticmethod
    def of(before: LongRun, after: LongRun, context: Context) -> "Comparison":
        """The two must have the same tastes."""
        old = StationaryValue.of(before, context)
        return Comparison(old, StationaryValue.of(after, context, old.scale))

    def welfare(self) -> ReformWelfare | None:
        if (overall := self.change()) is None:
            return None
        old, new = (side.steady.economy.population for side in (self.before, self.after))
        employed = unemployed = None
        if old.is_unemployed.any() and new.is_unemployed.any():
            unemployed = self.change(old.is_unemployed, new.is_unemployed)
            employed = self.change(*(~side.is_unemployed & (side.hours > 0) for side in (old, new)))
        types = range(old.types if old.types > 1 else 0)
        by_type = [self.change(old.beta_type == j, new.beta_type == j) for j in types]
        newborn = self.change(*map(first_age, (old, new))) if old.ages > 1 else None
        return ReformWelfare(
            newborn=newborn, all=overall, employed=employed, unemployed=unemployed, types=by_type
        )

    def by_state(self) -> list[WelfareChange | None]:
        """At the first age. Empty if the two economies have different states."""
        if len(self.before.value) != len(self.after.value):
            return []
        states = np.eye(len(self.before.steady.economy.cohort.shares), len(self.before.value))
        return [self.change(state, state) for state in states]

    @np.errstate(all="ignore")
    def change(self, states_before: Any = 1, states_after: Any = 1) -> WelfareChange | None:
        """For the households in these states before, against those in these states after."""
        was, now = (
            _within(side.steady, states)
            for side, states in ((self.before, states_before), (self.after, states_after))
        )
        if self.before.steady.economy.population.ages > 1:
            # The young have more utility ahead of them, and having more of them is no gain.
            mix = _age_shares(self.before.steady) / _age_shares(self.after.steady)
            now = now * np.repeat(mix, len(now) // len(mix))[:, None]
        values = average(self.before.value, was), average(self.after.value, now)
        if not np.isfinite(gain := self.before.gain(values[1], was)):
            return None
        horizon, scale = average(self.before.steady.horizons, was), self.before.scale
        (old, new), power = scale.in_goods(np.array(values), horizon), 1 - scale.risk_aversion
        cozzi = 1 - (new / old) ** (1 / power) if power and new / old > 0 else np.nan
        return WelfareChange(
            utility_change_pct=finite(100 * (new - old) / abs(old)),
            consumption_equivalent_pct=100 * gain,
            cozzi_equivalent_pct=finite(100 * cozzi),
        )


def _within(steady: LongRun, states: Any) -> Floats:
    return steady.weights * np.reshape(states, (-1, 1))


def first_age(population: Population) -> Floats:
    """[s]: 1 in its rows."""
    return (np.arange(len(population.skill)) < len(population.chain)).astype(np.float64)


def _age_shares(steady: LongRun) -> Floats:
    population = steady.economy.population
    return population.shares.reshape(population.ages, -1).sum(axis=1)

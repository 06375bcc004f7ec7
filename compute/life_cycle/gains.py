"""Who wins and who loses along a path: each age alive at the reform, and each later cohort."""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.distribution.masses import share_positive
from compute.dynamics.gains import INDIFFERENT, Gains
from compute.life_cycle.history import CohortHistory
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.stationary.comparison import Comparison, first_age
from compute.stationary.welfare import StationaryValue, average
from compute.summaries.transition import TransitionWelfare


@dataclass(frozen=True)
class CohortGains(Gains):
    by_cohort: Floats
    """[t]: of a household about to be born, against being born in the old steady state."""
    in_the_long_run: float

    def summary(self) -> TransitionWelfare | None:
        summary = super().summary()
        if summary is None or not np.isfinite([*self.by_cohort, self.in_the_long_run]).all():
            return None
        newborns = {
            "first_newborn_gain_pct": 100 * float(self.by_cohort[0]),
            "long_run_newborn_gain_pct": 100 * float(self.in_the_long_run),
        }
        return summary.model_copy(update=newborns)

    def tables(self) -> dict[str, Table]:
        born = {"born": np.arange(len(self.by_cohort)), "gain_pct": 100 * self.by_cohort}
        return {
            **super().tables(),
            "welfare_by_age": self._by_age(),
            "welfare_by_cohort": Table(
                born, "The gain of those born in each period, before they know their income state."
            ),
        }

    def _by_age(self) -> Table:
        before = self.ends.before.steady
        shape = (before.economy.population.ages, -1, before.grid.points)
        weights, masses, gains = (
            rows.reshape(shape) for rows in (before.weights, before.masses, self.by_household)
        )
        shares, totals = weights.sum(axis=2), 100 * (weights * gains).sum(axis=2)
        sizes = shares.sum(axis=1)
        columns = {
            "age": np.arange(1, len(sizes) + 1),
            "share": sizes,
            "gain_pct": totals.sum(axis=1) / sizes,
            "share_gaining": share_positive(masses / sizes[:, None, None], gains - INDIFFERENT),
            "first_state_gain_pct": totals[:, 0] / shares[:, 0],
            "last_state_gain_pct": totals[:, -1] / shares[:, -1],
        }
        return Table(columns, "The mean gain of each age alive in period 0, and its vote.")


def cohort_gains(history: CohortHistory, context: Context) -> CohortGains:
    before, after = history.path.transition.before, history.path.transition.after
    old = StationaryValue.of(before, context, history.final.scale)
    was, will_be = (
        end.weights * first_age(end.economy.population)[:, None] for end in (before, after)
    )
    targets = np.append(history.birth_values, average(history.final.value, will_be))
    *on_path, settled = old.gain(targets, was)
    ends, values = Comparison(old, history.final), history.opening_values
    return CohortGains(history.path, ends, values, old.gain(values), np.array(on_path), settled)

"""Who gains from a path, in consumption terms."""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats
from compute.numerics.stencils import Stencil
from compute.results import Table
from compute.stationary.comparison import Wellbeing
from compute.stationary.distribution import Motion
from compute.stationary.masses import share_positive
from compute.stationary.tables import household_columns
from compute.stationary.welfare import Utility
from compute.summaries.transition import TransitionWelfare
from compute.transition.scenario import Path, with_progress

_INDIFFERENT = 1e-9
"""A gain no larger than the solver's noise."""


@dataclass(frozen=True)
class Gains:
    before: Wellbeing
    after: Wellbeing
    on_path: Floats
    """[s, node]: equivalent consumption in period 0, with the path ahead."""

    @staticmethod
    def of(path: Path, context: Context) -> "Gains":
        scenario, household = path.scenario, path.scenario.economy.household
        before, after = (Wellbeing.of(end, context) for end in (scenario.before, scenario.after))
        utility, beta = Utility.in_units_of(scenario.after), household.discount_factor
        value = utility.of(after.households)
        for choices in with_progress(path.choices[::-1], context):
            later = Motion.under(choices, household.chain).expect(value)
            value = (1 - beta) * utility.of(choices.consumption) + beta * later
        return Gains(before, after, utility.inverse(value))

    @property
    def by_household(self) -> Floats:
        """g(a, y)"""
        return self.on_path / self.before.households - 1

    def summary(self) -> TransitionWelfare | None:
        """None if lifetime utility is beyond the range of floats for some households."""
        old, gains = self.before.steady, self.by_household
        utility = Utility.in_units_of(old)
        stay, go = (utility.average(c, old.weights) for c in (self.before.households, self.on_path))
        if not (np.isfinite(gains).all() and stay > 0 and go > 0):
            return None
        final = utility.average(self.after.households, self.after.steady.weights)
        return TransitionWelfare(
            mean_gain_pct=100 * old.mean(gains),
            utilitarian_gain_pct=100 * (go / stay - 1),
            steady_state_gain_pct=100 * (final / stay - 1),
            share_gaining=share_positive(old.masses, gains - _INDIFFERENT),
        )

    def table(self) -> Table:
        old = self.before.steady
        return Table(
            {
                **household_columns(old),
                "mass": old.masses.ravel(),
                "gain_pct": 100 * self.by_household.ravel(),
                "steady_state_gain_pct": 100 * self._between_steady_states().ravel(),
            },
            "Each household's gain from the path, and from waking up in the final steady state.",
        )

    def _between_steady_states(self) -> Floats:
        """NaN for assets that the final steady state does not allow, or its grid does not reach."""
        old, new = self.before.steady, self.after.steady
        nodes = new.grid.nodes
        same_assets = nodes + (new.economy.borrowing_limit - old.economy.borrowing_limit)
        stencil = Stencil.locate(nodes[None], np.tile(same_assets, (len(old.weights), 1)))
        gains = stencil.interpolate(self.after.households) / self.before.households - 1
        return np.where((same_assets >= nodes[0]) & (same_assets <= nodes[-1]), gains, np.nan)

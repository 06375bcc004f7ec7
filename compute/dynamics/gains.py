"""Lifetime utility along a path, and who gains from it in consumption terms."""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.distribution.masses import share_positive
from compute.dynamics.course import Outcome
from compute.dynamics.history import History
from compute.dynamics.transition import Path
from compute.numerics.arrays import Floats
from compute.numerics.stencils import Stencil
from compute.results.result import Table
from compute.stationary.comparison import Comparison
from compute.stationary.tables import household_columns
from compute.stationary.welfare import StationaryValue, average
from compute.summaries.transition import TransitionWelfare

INDIFFERENT = 1e-9
"""A gain no larger than the solver's noise."""


def values_along(path: Path, final: StationaryValue, periods: list[int]) -> dict[int, Floats]:
    """Lifetime utility [s, node] in these periods, on the scale of `final`."""
    return path.present_values(
        lambda span: final.scale.flow(*path.choices(span)[:2]), final.value, periods
    )


@dataclass(frozen=True)
class Gains:
    path: Outcome
    ends: Comparison
    on_path: Floats
    """[s, node]: lifetime utility in period 0, with the path ahead."""
    by_household: Floats
    """g(a, y)"""

    @staticmethod
    def of(history: History, context: Context) -> "Gains":
        path = history.path
        assert isinstance(path, Path)
        ends = Comparison.of(path.transition.before, path.transition.after, context)
        on_path = values_along(path, ends.after, [0])[0]
        return Gains(path, ends, on_path, ends.before.gain(on_path))

    def summary(self) -> TransitionWelfare | None:
        """None if some households' gain is beyond the range of floats, or does not exist."""
        opening, gains, steady = self.path.transition.opening, self.by_household, self.ends.change()
        population, weights = self.ends.before.steady.economy.population, opening.weights
        utilitarian = self.ends.before.gain(average(self.on_path, weights), weights)
        if steady is None or not np.isfinite(np.append(gains, utilitarian)).all():
            return None
        types = population.beta_type[:, None] == np.arange(population.types)[:, None, None]
        return TransitionWelfare(
            mean_gain_pct=100 * average(gains, weights),
            utilitarian_gain_pct=100 * utilitarian,
            steady_state_gain_pct=steady.consumption_equivalent_pct,
            share_gaining=share_positive(opening.masses, gains - INDIFFERENT),
            mean_gain_by_type_pct=[
                100 * average(gains, weights * of_type) if (weights * of_type).any() else None
                for of_type in (types if len(types) > 1 else ())
            ],
        )

    def tables(self) -> dict[str, Table]:
        by_household = Table(
            {
                **household_columns(self.ends.before.steady),
                "mass": self.path.transition.opening.masses.ravel(),
                "gain_pct": 100 * self.by_household.ravel(),
                "steady_state_gain_pct": 100 * self._between_steady_states().ravel(),
            },
            "Each household's gain from the path, and from waking up in the final steady state.",
        )
        return {"welfare": by_household}

    def _between_steady_states(self) -> Floats:
        """NaN for assets that the final steady state does not allow, or its grid does not reach."""
        old, new = self.ends.before, self.ends.after
        nodes = new.steady.grid.nodes
        shift = new.steady.accounts.opening_limit - old.steady.accounts.opening_limit
        same_assets = np.broadcast_to(nodes + np.reshape(shift, (-1, 1)), old.value.shape)
        is_reached = (same_assets >= nodes[0]) & (same_assets <= nodes[-1])
        landing = np.ascontiguousarray(same_assets.clip(nodes[0], nodes[-1]))
        values = np.where(
            is_reached, Stencil.locate(nodes, landing).interpolate(new.value), old.value
        )
        return np.where(is_reached, old.gain(values), np.nan)

"""Euler residuals at a table's own nodes, for `checks.wrong_model`, in a steady state.

The one nuisance parameter is the weight of linear interpolation, against cubic splines.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from compute.numerics.arrays import Floats
from compute.specs.model import Model
from compute.submissions.checks.node_residuals import INTERPOLATION_BOUNDS, unconstrained_nodes
from compute.submissions.checks.parameters import INTEREST_RATE, Variant
from compute.submissions.checks.policy_array import PolicyArray
from compute.submissions.steady_state.budget import PricedEconomy, TaxBases


class SteadyStateResiduals:
    """The arrays have an entry for each household that is examined."""

    def __init__(self, array: PolicyArray, bases: TaxBases, mean_wealth: float) -> None:
        self.bases = bases
        is_examined = np.ones((1, 1), dtype=bool)
        _, self.states, _, point = unconstrained_nodes(
            array.grid, array.savings, is_examined, mean_wealth
        )
        by_state = array.savings[0, :, 0]
        self.count = len(point)
        self.assets = array.grid[point]
        self.savings = by_state[self.states, point]
        self.cubic = CubicSpline(array.grid, by_state, axis=1)(self.savings)
        self.linear = make_interp_spline(array.grid, by_state, k=1, axis=1)(self.savings)
        self.nuisance_bounds = np.transpose([INTERPOLATION_BOUNDS])
        self.nuisance_starts = np.zeros((1, 1))

    def units_to_try(self, model: Model) -> Sequence[float]:
        return [1.0]

    def under(self, variant: Variant) -> Callable[[Floats], Floats]:
        rate = variant.extras.get(INTEREST_RATE, np.nan)
        priced = PricedEconomy.at(variant.model.economy(), rate, self.bases)
        today = priced.inverse_marginal(self.states, self.assets, self.savings)
        all_states = np.arange(len(self.cubic))[:, None]

        def residuals(nuisance: Floats) -> Floats:
            next_savings = self.cubic + nuisance[0] * (self.linear - self.cubic)
            tomorrow = priced.inverse_marginal(all_states, self.savings, next_savings)
            return np.log(today / priced.euler_inverse_marginal(self.states, tomorrow))

        return residuals

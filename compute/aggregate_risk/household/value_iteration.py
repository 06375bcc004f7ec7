"""The household's problem by value function iteration, as it is usually taught.

    V(k, s; z, K) = max u(c) + β(s) E V(k′, s′; z′, K′)

The value function is linear between evenly spaced nodes in aggregate capital. In own capital it
is a cubic in log wealth, because linear pieces would make savings stick at the nodes. Savings are
chosen freely between the ends of the grid, and each choice is followed by Howard steps.
"""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, prices_at
from compute.aggregate_risk.household.egm import capital_grid, expectations_from
from compute.aggregate_risk.household.sweep import Expectations
from compute.aggregate_risk.solution.basis import Basis, blend, statistics_at_nodes
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.aggregate_risk.solution.statistics import Statistic
from compute.context import Context
from compute.errors import NoSolution, NotConverged
from compute.household.crra import marginal_utility, utility
from compute.numerics.arrays import Floats
from compute.numerics.curves import CURVE_ROWS, fit_cubic, piece_at, value_on_piece
from compute.numerics.kernels import inner_kernel, kernel
from compute.specs.methods import HouseholdSettings

_HOWARD_STEPS = 60
_HALVINGS = 48
_REFINEMENT = 4


class ValueIteration:
    """Solves the household's problem for one law after another, each from the last answer."""

    def __init__(self, economy: FlatEconomy, basis: Basis, settings: HouseholdSettings) -> None:
        self.economy, self.settings = economy, settings
        self.basis, self.nodes = basis, statistics_at_nodes(basis, economy.aggregate_states)
        states = np.arange(economy.aggregate_states)[:, None]
        self.grid = capital_grid(economy, settings)
        terms = prices_at(economy, states, self.nodes[..., Statistic.CAPITAL])
        self.gross_return, self.income = (
            terms.gross_return[..., None, None],
            terms.income[..., None],
        )
        if (poorest := float(self._cash(self.grid[:1]).min() - economy.min_capital)) < 0:
            raise NoSolution("At the lowest aggregate capital, the poorest cannot pay interest.")
        # With nothing to eat the value at the limit is minus infinity, so the first node moves in.
        self.grid[0] += max(0.5 * (self.grid[1] - self.grid[0]) - poorest, 0)
        self.origin = economy.min_capital - poorest
        self.knots = np.log(self.grid - self.origin)
        self.cash = self._cash(self.grid)
        # The first guess is the value of a last period, in which everything is eaten.
        self.savings = np.full_like(self.cash, economy.min_capital)
        self.value = utility(self.cash - economy.min_capital, economy.gamma)
        self.steps = 1.0

    def solve(
        self, expected: Floats, tolerance: float, context: Context
    ) -> tuple[PolicyFunction, float]:
        """The rule, and its estimated error, given next period's statistics [z, node, z′]."""
        economy, error = self.economy, math.inf
        outlook = expectations_from(economy, self.basis, expected)
        bounds, done = (self.origin, economy.min_capital, float(self.grid[-1])), 0
        while done < self.settings.max_iterations:
            context.progress("Solving the household's problem", 0)
            # Following a poor policy for long would wreck the value function, so start slowly.
            self.steps = min(1.05 * self.steps, _HOWARD_STEPS)
            steps = int(self.steps)
            done += steps
            before = self.savings.copy()
            state = self.knots, self.cash, self.savings, self.value
            self.value = _improve(economy, outlook, *bounds, *state, steps)
            change = np.abs((self.savings - before) / (self.cash - self.savings + 1e-300)).max()
            error = float(change / (1 - economy.beta.max() ** steps))
            if not math.isfinite(error):
                break
            if error < tolerance:
                return self._rule(), error
        advice = "Raise method.household.max_iterations, or use the endogenous_grid solver."
        raise NotConverged("The value function", done, error, tolerance, advice)

    def _cash(self, capital: Floats) -> Floats:
        return np.ascontiguousarray(self.gross_return * capital + self.income)

    def _rule(self) -> PolicyFunction:
        """A rule is linear between its points, so they are sampled from a cubic through ours."""
        min_capital, places = self.economy.min_capital, np.arange(len(self.grid))
        fine = np.interp(np.arange(places[-1] * _REFINEMENT + 1) / _REFINEMENT, places, self.grid)
        fine = np.union1d(fine, [min_capital])
        table = PchipInterpolator(self.grid, self.savings, axis=-1)(fine).clip(
            min_capital, self._cash(fine)
        )
        return PolicyFunction(self.basis, fine, np.ascontiguousarray(table), False, float(fine[-1]))


@kernel
def _improve(
    economy: FlatEconomy,
    outlook: Expectations,
    origin: float,
    min_capital: float,
    max_savings: float,
    knots: Floats,
    cash: Floats,
    savings: Floats,
    value: Floats,
    steps: int,
) -> Floats:
    """Choose savings anew, then apply the Bellman equation for those choices `steps` times."""
    aggregate_states, nodes, states, points = value.shape
    old, new = value.copy(), np.empty_like(value)
    flow, place = np.empty_like(value), np.empty_like(value)
    tomorrow, expected = np.empty((states, points)), np.empty((states, points))
    curve = np.empty((CURVE_ROWS, points))
    for step in range(steps):
        for z in range(aggregate_states):
            for node in range(nodes):
                expected.fill(0.0)
                for z_next in range(aggregate_states):
                    blend(outlook.weights[z, z_next, node], old[z_next], tomorrow)
                    for s in range(states):
                        for s_next in range(states):
                            weight = economy.beta[s] * economy.aggregate_chain[z, z_next]
                            weight *= economy.idiosyncratic_chain[z, z_next, s, s_next]
                            for i in range(points):
                                expected[s, i] += weight * tomorrow[s_next, i]
                for s in range(states):
                    fit_cubic(knots, expected[s], curve)
                    for i in range(points):
                        at = z, node, s, i
                        if step == 0:
                            top = min(cash[at], max_savings)
                            savings[at] = _best(
                                curve, origin, min_capital, top, cash[at], economy.gamma
                            )
                            flow[at] = utility(cash[at] - savings[at], economy.gamma)
                            place[at] = math.log(savings[at] - origin)
                        new[at] = flow[at] + _continuation(curve, place[at])
        old, new = new, old
    return old


@inner_kernel
def _continuation(curve: Floats, x: float) -> float:
    if x < curve[0, 0]:
        return curve[1, 0] + (x - curve[0, 0]) * _first_secant(curve)
    return value_on_piece(curve, piece_at(curve[0], x), x)


@inner_kernel
def _first_secant(curve: Floats) -> float:
    return (curve[1, 1] - curve[1, 0]) / (curve[0, 1] - curve[0, 0])


@inner_kernel
def _best(
    curve: Floats, origin: float, low: float, high: float, cash: float, gamma: float
) -> float:
    """The savings that maximize u(c) plus the continuation value, by bisection on its slope."""
    if low > origin and _gain(curve, origin, low, cash, gamma) <= 0.0:
        return low
    if high < cash and _gain(curve, origin, high, cash, gamma) >= 0.0:
        return high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _gain(curve, origin, middle, cash, gamma) > 0.0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@inner_kernel
def _gain(curve: Floats, origin: float, savings: float, cash: float, gamma: float) -> float:
    x = math.log(savings - origin)
    j = piece_at(curve[0], x)
    u = x - curve[0, j]
    slope = curve[2, j] + u * (2.0 * curve[3, j] + 3.0 * u * curve[4, j])
    if u < 0.0:
        slope = _first_secant(curve)
    return slope / (savings - origin) - marginal_utility(cash - savings, gamma)

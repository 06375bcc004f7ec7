"""The household's rule under a constant budget: the fixed point x = T(x) of one step back.

Plain iteration shrinks the error by about β a step. Newton's step solves (I − T′) Δ = T(x) − x
directly instead, so the work hardly grows as β nears 1.
"""

import numpy as np

from compute.context import Context
from compute.errors import NotConverged
from compute.household.egm import (
    Budget,
    Choices,
    EndogenousGrid,
    GridPolicy,
    Household,
    choose_on,
    find_knots,
)
from compute.household.egm_derivative import step_derivative
from compute.model.labor_supply import SEPARABLE
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel
from compute.numerics.pieces import DEGREE
from compute.numerics.skyline import SkylineLU, solve_in_place

_TOLERANCE = 1e-11
"""On the Newton step, relative to consumption. Unlike a plain step, it is the size of the error."""
_ROUNDING = 2e-15
_SMALL_STEP = 0.03
"""A relative step short enough for the linear approximation to be trusted."""
_GOOD_CONTRACTION = 0.15
"""Old factors are kept while each step is at most this share of the one before."""
_WARM_ITERATIONS = 30
_MANY_STATES = 12
_NO_FACTORS = SkylineLU(np.empty((0, 0), np.int64), np.empty((0, 0), np.int64), np.empty(0))


class PolicySolver:
    """Stationary rules on one grid. Each solve starts from the last one's answer and factors."""

    def __init__(
        self,
        household: Household,
        nodes: Floats,
        max_iterations: int,
        context: Context,
        tolerance: float = _TOLERANCE,
    ) -> None:
        self.household, self.nodes, self.tolerance = household, nodes, max(tolerance, _TOLERANCE)
        self.max_iterations, self.context = max_iterations, context
        self._last: GridPolicy | None = None
        self._before_last: GridPolicy | None = None
        self._factors = _NO_FACTORS

    def start_from(self, policy: GridPolicy) -> None:
        self._last = policy

    def solve(self, budget: Budget) -> GridPolicy:
        if self._last is not None:
            try:
                guess = self._on_the_secant(budget)
                guess = self._carry_over(self._last, budget) if guess is None else guess
                return self._newton(budget, guess, min(self.max_iterations, _WARM_ITERATIONS))
            except NotConverged:
                self._factors = _NO_FACTORS
        # Spending everything is too much, and from above Newton's steps do not overshoot.
        guess = self.household.hand_to_mouth(budget, self.nodes)
        # Plain steps cost far less than factors, and take the guess out of the most curved region.
        for _ in range(len(guess) if len(guess) > _MANY_STATES else 0):
            guess = self.household.step_back(
                self.nodes, budget, guess, budget.gross_return
            ).inverse_marginal
        return self._newton(budget, guess, self.max_iterations)

    def _on_the_secant(self, budget: Budget) -> Floats | None:
        """From the last two rules, if the return has moved less than it did between them."""
        last, other = self._last, self._before_last
        if last is None or other is None or other.nodes is not self.nodes:
            return None
        now, then, before = (
            one.gross_return / one.price for one in (budget, last.budget, other.budget)
        )
        if abs(now - then) >= abs(then - before):
            return None
        guess = last.inverse_marginal + (now - then) / (then - before) * (
            last.inverse_marginal - other.inverse_marginal
        )
        return guess if guess.min() > 0 else None

    @np.errstate(invalid="ignore", divide="ignore")
    def _carry_over(self, policy: GridPolicy, budget: Budget) -> Floats:
        """The guess that shadow consumption keeps its ratio to cash at each level of assets."""
        assets = np.maximum(self.nodes, policy.nodes[0])
        inverse_marginal = (
            policy.inverse_marginal
            if policy.nodes is self.nodes
            else policy.at(assets).inverse_marginal
        )
        # Separable tastes leave earnings out of cash.
        earned = self.household.preferences.labor.kind == SEPARABLE
        if earned and budget.wage.all():
            return inverse_marginal.copy()
        growth = budget.cash(self.nodes) / policy.budget.cash(assets)
        return inverse_marginal * (
            np.where(budget.wage[:, None] > 0, 1, growth) if earned else growth
        )

    @np.errstate(all="ignore")
    def _newton(self, budget: Budget, guess: Floats, iterations: int) -> GridPolicy:
        """Old factors are kept while they shrink the error quickly. `guess` is overwritten."""
        household, nodes, most, left = self.household, self.nodes, None, iterations
        out, pieces = np.empty((7, *guess.shape)), np.empty((DEGREE, len(nodes)))
        policy = GridPolicy(
            household, nodes, budget, EndogenousGrid(out[0], out[1]), out[2], out[3], out[4], out[5]
        )
        sizes, rows, is_done = np.full(2, np.inf), np.empty(guess.size), False
        while left and not is_done:
            problem = household, nodes, budget, self._factors, self.tolerance
            is_done, left = _reuse_factors(*problem, left, sizes, guess, pieces, rows, out)
            if is_done or not left:
                break
            self._factors = SkylineLU.of(step_derivative(policy, guess), self.context)
            step = self._factors.solve(residual := policy.inverse_marginal - guess)
            last_size, size, left = sizes[1], float(np.abs(step / guess).max()), left - 1
            sizes[:] = last_size, size
            is_done = size < self.tolerance or (
                size > last_size / 2 and _is_rounding(residual, guess)
            )
            guess, before = guess + step, guess
            if not size < _SMALL_STEP:
                # After a long step, spending is kept positive, affordable and rising in assets.
                most = household.hand_to_mouth(budget, nodes) if most is None else most
                guess = np.maximum.accumulate(
                    np.minimum(np.maximum(guess, before / 4), most), axis=1
                )
        if not is_done:
            raise NotConverged(
                "The households' Euler equation", iterations, sizes[1], self.tolerance
            )
        self._before_last, self._last = self._last, policy
        return policy


def _is_rounding(residual: Floats, guess: Floats) -> bool:
    return bool(np.abs(residual / guess).max() < _ROUNDING)


@inner_kernel
def _reuse_factors(
    household: Household,
    nodes: Floats,
    budget: Budget,
    factors: SkylineLU,
    tolerance: float,
    left: int,
    sizes: Floats,
    guess: Floats,
    pieces: Floats,
    rows: Floats,
    out: Floats,
) -> tuple[bool, int]:
    """Newton's steps for as long as they are quick. Whether they converged, and how many are left.

    `sizes` holds those of the last two steps. `out` gets the knots and then the choices of one
    step back from the last guess, and has a row to spare.
    """
    endogenous, choices, step = (
        EndogenousGrid(out[0], out[1]),
        Choices(out[2], out[3], out[4], out[5]),
        out[6],
    )
    while left:
        find_knots(household, nodes, budget, guess, budget.gross_return, pieces[0], endogenous)
        choose_on(household.preferences, nodes, budget, endogenous, nodes, pieces, choices)
        # Two steps in a row tell how fast the error shrinks, and so what is left of it.
        if sizes[0] < _SMALL_STEP and sizes[1] ** 2 < _GOOD_CONTRACTION * sizes[0] * tolerance:
            return True, left
        if not factors.entries.size:
            break
        for s in range(guess.shape[0]):
            for i in range(guess.shape[1]):
                step[s, i] = choices.inverse_marginal[s, i] - guess[s, i]
        solve_in_place(factors, step, rows)
        size, allowed = 0.0, min(_GOOD_CONTRACTION * sizes[1], _SMALL_STEP)
        for s in range(guess.shape[0]):
            for i in range(guess.shape[1]):
                relative = abs(step[s, i] / guess[s, i])
                if not relative < allowed:
                    return False, left
                size = max(size, relative)
        if size < tolerance:
            return True, left
        sizes[0], sizes[1], left = sizes[1], size, left - 1
        for s in range(guess.shape[0]):
            for i in range(guess.shape[1]):
                guess[s, i] += step[s, i]
    return False, left

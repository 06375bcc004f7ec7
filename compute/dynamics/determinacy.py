"""Whether the linearized economy has exactly one path that returns to its steady state.

Far from period 0, the markets' Jacobian depends only on the lag: J(t, s) → A(t − s). Let

    a(θ) = det Σ_k A(k) e^(ikθ).

If a(θ) does not wind around zero as θ goes once round, the equilibrium exists and is unique, but
for knife-edge cases. Each clockwise turn is one dimension of indeterminacy, and each anticlockwise
turn one condition that no bounded path can meet. This is Onatski's (2006) criterion.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.linalg import lapack, lu_solve, pinv

from compute.model.economy import Economy
from compute.numerics.arrays import Floats
from compute.numerics.toeplitz import NearlyToeplitz, tapered

_SINGULAR = 1e-8
"""A reciprocal condition number below the accuracy of the Jacobian's finite differences."""
_DOUBTFUL, _DOUBTFUL_THOUGH_UNWOUND = 1e5, 1e7
"""From this rough condition number on, dense factors say whether the Jacobian is singular."""
_ANGLES_PER_LAG = 16
_FEWEST_LAGS = 50
"""With fewer, two horizons can agree only because both are far too short."""
_SHORTER = 0.7
_AGREEMENT = 0.9
"""By Rouché's theorem, two curves that differ by less than their own size wind alike. The taper's
bias falls as 1/T², so the curve is about as far from the true one as from the shorter horizon's."""


class Inverse(NamedTuple):
    solve: Callable[[Floats], Floats]
    """From residuals [residual × t, ...] to unknowns. Of many solutions, the shortest."""
    winding: int | None
    is_singular: bool

    @property
    def has_many_solutions(self) -> bool:
        return self.winding < 0 if self.winding else self.is_singular

    def fault(self, economy: Economy) -> str:
        """Why the equilibrium is not unique or does not exist. Empty if neither is so."""
        turns = f"the winding number is {self.winding}, not 0"
        if self.has_many_solutions:
            evidence = turns if self.winding else "the markets' Jacobian is singular"
            cause = economy.market.why_undetermined()
            return f"Many paths return to the steady state, as {evidence}. {cause}"
        if not self.winding:
            return ""
        cause = "It is unstable, and the economy may have another."
        if economy.government.debt_share:
            cause = "Debt that follows output can do this: give government.debt, not debt_share."
        return f"After a shock, no path returns to the steady state, as {turns}. {cause}"


def invert(jacobian: Floats | NearlyToeplitz) -> Inverse:
    """`jacobian` is [residual, t, unknown, s]."""
    if not isinstance(jacobian, NearlyToeplitz):
        return _factor(jacobian)
    if jacobian.is_worth_iterating():
        short = jacobian.compressed()
        winding = _winding(short.by_lag, short.periods)
        # A winding number of 0 is itself evidence against a singular matrix.
        doubtful = _DOUBTFUL if winding is None else _DOUBTFUL_THOUGH_UNWOUND
        if not winding and short.rough_condition() < doubtful:
            return Inverse(
                lambda excess: np.apply_along_axis(short.solve, 0, excess), winding, False
            )
    return _factor(jacobian.dense())


def _factor(jacobian: Floats) -> Inverse:
    winding, square = winding_number(jacobian), jacobian.reshape(-1, jacobian[0, 0].size)
    # The transpose is in LAPACK's own order.
    factors, pivots, _ = lapack.dgetrf(square.T)
    if lapack.dgecon(factors, lapack.dlange("1", square.T))[0] <= _SINGULAR:
        pseudo_inverse = cache(lambda: pinv(square, rtol=_SINGULAR))
        return Inverse(lambda excess: pseudo_inverse() @ excess, winding, True)
    return Inverse(
        lambda excess: lu_solve((factors, pivots), excess, trans=1, check_finite=False),
        winding,
        False,
    )


def winding_number(jacobian: Floats) -> int | None:
    """Anticlockwise turns of a(θ). None if the horizon is too short to tell."""

    def by_lag(periods: int) -> Floats:
        last = periods - 1
        column = jacobian[:, :last, :, last].swapaxes(1, 2)
        return np.concatenate([column, jacobian[:, last, :, last::-1]], axis=2)

    return _winding(by_lag, jacobian.shape[1])


def _winding(by_lag: Callable[[int], Floats], periods: int) -> int | None:
    """`by_lag` gives A[residual, unknown, k] from the last row and column of the first periods."""
    if periods < _FEWEST_LAGS:
        return None
    angles = 2 * next_fast_len(_ANGLES_PER_LAG * periods // 2)
    whole, shorter = (
        _determinant(tapered(by_lag(n)), angles) for n in (periods, int(_SHORTER * periods))
    )
    if not (np.abs(whole - shorter) < _AGREEMENT * np.abs(whole)).all():
        return None
    # The transform runs clockwise, over half the circle. The other half is its mirror image.
    return -round(np.angle(whole[1:] / whole[:-1]).sum() / np.pi)


def _determinant(by_lag: Floats, angles: int) -> Floats:
    """a(−θ). Where wealth has a unit root, lags that were not tapered would add turns."""
    count, last = len(by_lag), by_lag.shape[2] // 2
    wrapped = np.zeros((count, count, angles))
    wrapped[..., : last + 1], wrapped[..., -last:] = by_lag[..., last:], by_lag[..., :last]
    values = rfft(wrapped)
    return values[0, 0] if count == 1 else np.linalg.det(values.transpose(2, 0, 1))

"""The wealth distribution, as quadrature weights on the asset grid.

A lottery splits mass between two nodes, which keeps its mean but adds variance. Splitting it among
four by cubic weights keeps three moments, so averages converge with about the fourth power of the
spacing. Some weights may be slightly negative: `probabilities` makes masses to report.
"""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.errors import NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel
from compute.numerics.pieces import fit_pieces, piece_value
from compute.numerics.skyline import Operator, SkylineLU, closed_groups
from compute.numerics.stencils import (
    Stencil,
    first_knot,
    interval_of,
    mix_rows,
    scaled_weights,
    share_out,
)

_INVERSE_ITERATIONS = 8
_FORGETTING = 1e-13
"""The shift of inverse iteration: each solve looks about 10^13 periods ahead."""
_FIRST_CORRECTION, _GOOD_CONTRACTION, _CORRECTED = 3e-3, 0.05, 1e-12
"""Old factors serve if they move little mass at first, and far less at each further step."""
_SETTLED, _INVARIANT = 1e-6, 1e-8
"""The most mass that another solve, and that another period, may move."""


@dataclass(frozen=True)
class Motion:
    """One period of a household's life: it saves, then draws its next income state."""

    landing: Stencil
    chain: Floats

    @staticmethod
    def under(nodes: Floats, savings: Floats, chain: Floats) -> "Motion":
        return Motion(Stencil.locate(nodes, savings.clip(nodes[0], nodes[-1])), chain)

    def advance(self, weights: Floats) -> Floats:
        """Tomorrow's distribution."""
        return self.chain.T @ self.landing.spread(weights, weights.shape[1])

    def bellman(self, discount_factors: Floats, context: Context) -> SkylineLU:
        """Its `solve` turns a flow u into the present value V = u + β(s) E V′."""
        discounted, ones = discount_factors[:, None] * self.chain, np.ones(self.landing.first.shape)
        return SkylineLU(Operator(self.landing, discounted, ones), context)


class DistributionSolver:
    """Stationary distributions on one grid. Each solve starts from the last one's factors."""

    def __init__(self, shares: Floats, context: Context) -> None:
        self.shares, self.context = shares, context
        self._last: tuple[SkylineLU, Floats] | None = None

    def solve(self, motion: Motion) -> Floats:
        weights = self._corrected(motion)
        return self._by_inverse_iteration(motion) if weights is None else weights

    def _by_inverse_iteration(self, motion: Motion) -> Floats:
        factors = motion.bellman(np.full(len(self.shares), 1 - _FORGETTING), self.context)
        weights = np.outer(self.shares, np.ones(motion.landing.first.shape[1]))
        for _ in range(_INVERSE_ITERATIONS):
            last, weights = weights, factors.solve(weights, transposed=True)
            for states in closed_groups(motion.chain):
                weights[states] *= self.shares[states].sum() / weights[states].sum()
            change = float(np.abs(weights - last).sum())
            if change < _SETTLED:
                break
        moved = float(np.abs(motion.advance(weights) - weights).sum())
        if not (residual := max(change, moved * _SETTLED / _INVARIANT)) < _SETTLED:
            raise NotConverged("The wealth distribution", _INVERSE_ITERATIONS, residual, _SETTLED)
        self._last = factors, weights
        return weights

    def _corrected(self, motion: Motion) -> Floats | None:
        """The last distribution after Newton's steps with its own factors, if those are quick."""
        if self._last is None:
            return None
        (factors, old), size = self._last, _FIRST_CORRECTION / _GOOD_CONTRACTION
        weights = old
        while True:
            is_first = weights is old
            step = factors.solve(motion.advance(weights) - weights, transposed=True)
            # The factors are nearly singular, and add some of the old distribution to any answer.
            for states in closed_groups(motion.chain):
                step[states] -= old[states] * (step[states].sum() / self.shares[states].sum())
            last_size, size = size, float(np.abs(step).sum())
            if not size < _GOOD_CONTRACTION * last_size:
                return None
            weights = weights + step
            # After two steps, their ratio tells how much error is left.
            if size * (1 if is_first else size / last_size) < _CORRECTED:
                return weights


@inner_kernel
def advance_into(
    arrivals: Floats,
    nodes: Floats,
    scales: Floats,
    savings: Floats,
    weights: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """`Motion.advance` for savings that are used once.

    `arrivals` is the chain, transposed, and scales[j] are the `weight_scales` of interval j.
    """
    bottom, top = nodes[0], nodes[nodes.size - 1]
    for s in range(savings.shape[0]):
        work[s].fill(0.0)
        j = 0
        for i in range(nodes.size):
            x = min(max(savings[s, i], bottom), top)
            j = interval_of(nodes, x, j)
            own = scales[np.uint64(j)]
            shares = scaled_weights(nodes, j, x, (own[0], own[1], own[2], own[3]))
            share_out(shares, weights[s, i], first_knot(nodes, j), work[s])
    mix_rows(arrivals, work, out)


@inner_kernel
def expect_into(
    chain: Floats, nodes: Floats, savings: Floats, tomorrow: Floats, work: Floats, out: Floats
) -> None:
    """What each household expects of a function of tomorrow's state. `work` has four rows."""
    mix_rows(chain, tomorrow, out)
    bottom, top, values, pieces = nodes[0], nodes[nodes.size - 1], work[0], work[1:]
    for s in range(savings.shape[0]):
        for i in range(nodes.size):
            values[i] = out[s, i]
        fit_pieces(nodes, values, pieces)
        j = 0
        for i in range(nodes.size):
            x = min(max(savings[s, i], bottom), top)
            j = interval_of(nodes, x, j)
            out[s, i] = piece_value(nodes, values, pieces, j, x)

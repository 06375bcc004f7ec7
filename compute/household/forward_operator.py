"""The wealth distribution, as quadrature weights on the asset grid.

A lottery splits mass between two nodes, which keeps its mean but adds variance. Splitting it among
four by cubic weights keeps three moments, so averages converge with about the fourth power of the
spacing. Some weights may be slightly negative: `probabilities` makes masses to report.
"""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.errors import NotConverged
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.skyline import Operator, SkylineLU, closed_groups, solve_transposed
from compute.numerics.stencils import (
    Stencil,
    mix_rows,
    spread_into,
)

_INVERSE_ITERATIONS = 8
_FORGETTING = 1e-13
"""The shift of inverse iteration: each solve looks about 10^13 periods ahead."""
_FIRST_CORRECTION, _GOOD_CONTRACTION, _CORRECTED = 3e-3, 0.05, 1e-12
"""Old factors serve if they move little mass at first, and far less at each further step."""
_SETTLED, _INVARIANT = 1e-6, 1e-8
"""The most mass that another solve, and that another period, may move."""


@dataclass(frozen=True)
class ForwardOperator:
    """One period of a household's life: it saves, then draws its next income state."""

    landing: Stencil
    chain: Floats

    @staticmethod
    def under(nodes: Floats, savings: Floats, chain: Floats) -> "ForwardOperator":
        return ForwardOperator(
            Stencil.locate(nodes, np.minimum(np.maximum(savings, nodes[0]), nodes[-1])), chain
        )

    def advance(self, weights: Floats) -> Floats:
        """Tomorrow's distribution."""
        return self.chain.T @ self.landing.spread(weights, weights.shape[1])

    def bellman(self, discount_factors: Floats, context: Context) -> SkylineLU:
        """Its `solve` turns a flow u into the present value V = u + β(s) E V′."""
        discounted, ones = discount_factors[:, None] * self.chain, np.ones(self.landing.first.shape)
        return SkylineLU.of(Operator(self.landing, discounted, ones), context)


class DistributionSolver:
    """Stationary distributions on one grid. Each solve starts from the last one's factors."""

    def __init__(self, shares: Floats, chain: Floats, tolerance: float, context: Context) -> None:
        self.shares, self.tolerance, self.context = shares, max(tolerance, _CORRECTED), context
        self._groups, self._arrivals = closed_groups(chain), chain.T.copy()
        self._last: tuple[SkylineLU, Floats] | None = None

    def solve(self, forward: ForwardOperator) -> Floats:
        weights = self._corrected(forward)
        return self._by_inverse_iteration(forward) if weights is None else weights

    def _by_inverse_iteration(self, forward: ForwardOperator) -> Floats:
        factors = forward.bellman(np.full(len(self.shares), 1 - _FORGETTING), self.context)
        last = self.shares[:, None].repeat(forward.landing.first.shape[1], axis=1)
        weights, rows = last.copy(), np.empty(last.size)
        for _ in range(_INVERSE_ITERATIONS):
            solve_transposed(factors, weights, rows)
            change = _rescale(self._groups, self.shares, weights, rows, last)
            if change < _SETTLED:
                break
        moved = float(np.abs(forward.advance(weights) - weights).sum())
        if not (residual := max(change, moved * _SETTLED / _INVARIANT)) < _SETTLED:
            raise NotConverged("The wealth distribution", _INVERSE_ITERATIONS, residual, _SETTLED)
        self._last = factors, weights
        return weights

    def _corrected(self, forward: ForwardOperator) -> Floats | None:
        """The last distribution after Newton's steps with its own factors, if those are quick."""
        if self._last is None:
            return None
        factors, old = self._last
        weights, work, rows = old.copy(), np.empty((2, *old.shape)), np.empty(old.size)
        chain = self._arrivals, self._groups, self.shares
        is_done = _correct(
            forward.landing, *chain, factors, old, self.tolerance, work, rows, weights
        )
        return weights if is_done else None


@inner_kernel
def _correct(
    landing: Stencil,
    arrivals: Floats,
    groups: Integers,
    shares: Floats,
    factors: SkylineLU,
    old: Floats,
    tolerance: float,
    work: Floats,
    rows: Floats,
    weights: Floats,
) -> bool:
    step, size, is_first = work[0], _FIRST_CORRECTION / _GOOD_CONTRACTION, True
    while True:
        spread_into(landing, weights, work[1])
        mix_rows(arrivals, work[1], step)
        for s in range(old.shape[0]):
            for i in range(old.shape[1]):
                step[s, i] -= weights[s, i]
        solve_transposed(factors, step, rows)
        # The factors are nearly singular, and add some of the old distribution to any answer.
        _fill_group_ratios(groups, shares, step, rows)
        last_size, size = size, 0.0
        for s in range(old.shape[0]):
            added = rows[groups[s]]
            for i in range(old.shape[1]):
                change = step[s, i] - added * old[s, i]
                weights[s, i] += change
                size += abs(change)
        if not size < _GOOD_CONTRACTION * last_size:
            return False
        # After two steps, their ratio tells how much error is left.
        if size * (1.0 if is_first else size / last_size) < tolerance:
            return True
        is_first = False


@inner_kernel
def _rescale(
    groups: Integers, shares: Floats, weights: Floats, ratios: Floats, last: Floats
) -> float:
    """Give each group its share, copy the weights to `last`, and return the mass that moved."""
    _fill_group_ratios(groups, shares, weights, ratios)
    moved = 0.0
    for s in range(weights.shape[0]):
        ratio = ratios[groups[s]]
        for i in range(weights.shape[1]):
            weights[s, i] /= ratio
            moved += abs(weights[s, i] - last[s, i])
            last[s, i] = weights[s, i]
    return moved


@inner_kernel
def _fill_group_ratios(groups: Integers, shares: Floats, weights: Floats, out: Floats) -> None:
    """out[group]: its total weight over its share."""
    for group in range(groups.size):
        total = share = 0.0
        for s in range(groups.size):
            if groups[s] == group:
                share += shares[s]
                for i in range(weights.shape[1]):
                    total += weights[s, i]
        out[group] = total / share

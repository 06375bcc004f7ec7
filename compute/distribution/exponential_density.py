"""The density of Algan, Allais and Den Haan's note on Model B, equations 3 to 5.

With polynomials Tₙ and target means μₙ, it is f(k) ∝ exp Σ ρₙ (Tₙ(k) - μₙ), where ρ minimizes

    log ∫ exp( Σ ρₙ (Tₙ(k) - μₙ) ) dk,    with gradient E Tₙ - μₙ and Hessian Cov(Tₙ, Tₘ) under f.

That is convex, and at its minimum f has exactly those moments. Chebyshev polynomials span the same
densities as the paper's centered powers, and are far better conditioned.
"""

import math
from typing import NamedTuple

import numpy as np

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inline_kernel, inner_kernel
from compute.numerics.lanes import (
    LANES,
    aligned,
    dot,
    largest_of,
    load,
    one_by_one,
    repeated,
    store,
    where,
    widest_vectors,
)
from compute.numerics.powers import exponential

_BINS = 25 * 2 * LANES
_EDGE_EXPONENT = 1.7
"""Edges are even steps to this power, since the policy function bends near the borrowing limit."""
_BULK_IN_MEANS = 2.5
_MAX_NEWTON_STEPS = 500
_DECREMENT_TOLERANCE = 1e-17
"""On the squared Newton decrement g′H⁻¹g, which is twice the gain that is left."""
_ROUNDING = 1e-12
"""The objective's error: a smaller gain or loss cannot be seen."""
_REUSE_DECREMENT = 1e-2
_REUSE_CONTRACTION = 1e-3
"""The last Hessian serves again while the decrement is this small, and falls by this factor."""
_SHORTEST_STEP = 1e-9
"""As a share of Newton's."""


class Quadrature(NamedTuple):
    """The midpoint rule, on bins that are narrowest near the borrowing limit."""

    edges: Floats
    points: Floats
    widths: Floats
    bulk: float
    """The distance from the limit that is mapped to [-1, 1]. Scaling the polynomials to where the
    mass is, not to the whole support, is what keeps them well conditioned."""
    polynomials: Floats
    """[n - 1, point]: Tₙ"""


def quadrature_on(low: float, high: float, mean: float, moments: int) -> Quadrature:
    edges = low + (high - low) * np.linspace(0, 1, _BINS + 1) ** _EDGE_EXPONENT
    points = (edges[1:] + edges[:-1]) / 2
    bulk = min(_BULK_IN_MEANS * (mean - low), high - low)
    polynomials = aligned(moments, _BINS)
    polynomials[:] = polynomials_at(points - low, bulk, moments)
    return Quadrature(edges, points, np.diff(edges), bulk, polynomials)


def polynomials_at(wealth: Floats, bulk: float, moments: int) -> Floats:
    """[n - 1, point], for wealth measured from the limit."""
    values = np.polynomial.chebyshev.chebvander(2 * wealth / bulk - 1, moments)
    return np.ascontiguousarray(values.T[1:])


class Workspace(NamedTuple):
    """For one density after another, each near the last."""

    gradient: Floats
    step: Floats
    factor: Floats
    """Cholesky's, of the last Hessian."""
    centered: Floats
    """[n - 1, point], and a row for one of them times the masses."""

    @staticmethod
    def on(quadrature: Quadrature) -> "Workspace":
        size = len(quadrature.polynomials)
        factor = np.full((size, size), np.nan)
        return Workspace(np.empty(size), np.empty(size), factor, aligned(size + 1, _BINS))


@inner_kernel
def fit_density(
    quadrature: Quadrature, targets: Floats, rho: Floats, mass: Floats, work: Workspace
) -> bool:
    """Damped Newton steps on `rho`, in place. Sets each bin's mass. False if no density fits."""
    polynomials = quadrature.polynomials
    size = targets.size
    gradient = work.gradient
    step = work.step
    factor = work.factor
    objective = _update_masses(quadrature, targets, rho, mass)
    last_decrement = np.inf
    for _ in range(_MAX_NEWTON_STEPS):
        for n in range(size):
            gradient[n] = dot(mass, polynomials[n], mass.size) - targets[n]
        decrement = _cholesky_solve(factor, gradient, step)
        is_fresh = not decrement < min(_REUSE_CONTRACTION * last_decrement, _REUSE_DECREMENT)
        if is_fresh:
            _factor_hessian(polynomials, targets, mass, work)
            decrement = _cholesky_solve(factor, gradient, step)
        last_decrement = decrement
        if not decrement >= _DECREMENT_TOLERANCE:
            return decrement >= 0.0
        for n in range(size):
            rho[n] -= step[n]
        length = 1.0
        trial = _update_masses(quadrature, targets, rho, mass)
        while not trial <= objective + _ROUNDING and length > _SHORTEST_STEP:
            length /= 2
            for n in range(size):
                rho[n] += length * step[n]
            trial = _update_masses(quadrature, targets, rho, mass)
        if is_fresh and decrement < _ROUNDING and length == 1.0:
            return True
        objective = trial
    return False


@inner_kernel
def _update_masses(quadrature: Quadrature, targets: Floats, rho: Floats, mass: Floats) -> float:
    """Set the masses that `rho` implies, and return the objective."""
    widest_vectors()
    peaks = repeated(-np.inf)
    for i in range(0, mass.size, 2 * LANES):
        low = repeated(0.0)
        high = repeated(0.0)
        for n in range(rho.size):
            low += rho[n] * (load(quadrature.polynomials[n], i) - targets[n])
            high += rho[n] * (load(quadrature.polynomials[n], i + LANES) - targets[n])
        store(mass, i, low)
        store(mass, i + LANES, high)
        higher = where(high > low, high, low)
        peaks = where(higher > peaks, higher, peaks)
    # Taking out the largest exponent keeps the masses from overflowing.
    peak = largest_of(peaks)
    for i in range(mass.size):
        mass[i] = exponential(mass[i] - peak)
    total = dot(mass, quadrature.widths, mass.size)
    for i in range(0, mass.size, LANES):
        store(mass, i, load(mass, i) * load(quadrature.widths, i) * (1.0 / total))
    return peak + math.log(total)


@inner_kernel
def _factor_hessian(polynomials: Floats, targets: Floats, mass: Floats, work: Workspace) -> None:
    """Cholesky's factor of Cov(Tₙ, Tₘ), row by row. NaN if that is not positive definite."""
    lower = work.factor
    centered = work.centered
    weighted = work.centered[targets.size]
    for n in range(targets.size):
        for i in range(0, mass.size, LANES):
            gap = load(polynomials[n], i) - (targets[n] + work.gradient[n])
            store(centered[n], i, gap)
            store(weighted, i, gap * load(mass, i))
        for m in range(n + 1):
            rest = dot(weighted, centered[m], mass.size) - dot(lower[n], lower[m], m)
            lower[n, m] = math.sqrt(rest) if m == n else rest / lower[m, m]


@inner_kernel
def _cholesky_solve(lower: Floats, b: Floats, x: Floats) -> float:
    """Solve L L′ x = b, and return b·x."""
    size = b.size
    product = 0.0
    for n in range(size):
        x[n] = (b[n] - dot(lower[n], x, n)) / lower[n, n]
        product += x[n] * x[n]
    for n in range(size - 1, -1, -1):
        for j in range(n + 1, size):
            one_by_one()
            x[n] -= lower[j, n] * x[j]
        x[n] /= lower[n, n]
    return product


@inline_kernel
def share_below(edges: Floats, mass: Floats, k: float) -> float:
    """The distribution function at k, with mass even within each bin."""
    share = 0.0
    for i in range(mass.size):
        if edges[i] >= k:
            break
        share += mass[i] * min((k - edges[i]) / (edges[i + 1] - edges[i]), 1.0)
    return share

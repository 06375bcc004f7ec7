"""Matrices that are running sums down the diagonals of a product of low rank:

    J(t, s) = F(t, s) + J(t − 1, s − 1),        F = left @ right.

Far from the first rows they are Toeplitz. J x is a correlation with each row of `right` and then a
convolution with each column of `left`, so it costs a few Fourier transforms and J is never formed.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.sparse.linalg import LinearOperator, gmres

from compute.errors import NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel

_NEGLIGIBLE = 1e-10
"""A singular value of F, relative to the largest."""
_TOLERANCE, _MOST_PRODUCTS = 1e-8, 100
_LARGEST_DENSE = 700


def tapered(by_lag: Floats) -> Floats:
    """Under Hann's window. Where far lags never die out, a sharp cut would leave ripples."""
    periods = by_lag.shape[-1] // 2 + 1
    return by_lag * np.cos(np.pi / 2 * np.arange(1 - periods, periods) / periods) ** 2


class DiagonalSums(NamedTuple):
    """Square. `right` may have more columns, which come before column 0 and feed its diagonals."""

    left: Floats
    """[t, rank]"""
    right: Floats
    """[rank, s]"""

    def dense(self) -> Floats:
        out = np.empty((len(self.left), len(self.left)))
        _fill_rows(self.left, self.right, np.zeros(len(self.left) + self.right.shape[1]), out)
        return out

    def times(self, vectors: Floats) -> Floats:
        """[vector, t]"""
        out, sums = np.empty(vectors.shape), np.zeros(len(self.left) + self.right.shape[1])
        _apply_rows(self.left, self.right, sums, vectors, out)
        return out

    def compressed(self) -> "DiagonalSums":
        """With the least rank that keeps F."""
        triangle = np.asarray(np.linalg.qr(self.right.T, "r"))
        mixes, sizes, _ = np.linalg.svd(triangle.T, full_matrices=False)
        kept = mixes[:, sizes > _NEGLIGIBLE * sizes[0]]
        return DiagonalSums(self.left @ kept, kept.T @ self.right)

    def by_lag(self, periods: int) -> Floats:
        """The last column and then the last row of the first periods, by t − s from 1 − periods."""
        columns = periods + self.right.shape[1] - len(self.left)
        size = next_fast_len(periods + columns, real=True)
        left, right = (
            rfft(self.left[:periods].T, size),
            rfft(self.right[:, columns - 1 :: -1], size),
        )
        return irfft((left * right).sum(axis=0), size)[: 2 * periods - 1]


class NearlyToeplitz:
    """A square of such blocks, [row][column]."""

    def __init__(self, blocks: list[list[DiagonalSums]]) -> None:
        self.blocks, self.periods = blocks, len(blocks[0][0].left)
        self._ahead = blocks[0][0].right.shape[1] - self.periods
        self._padded = next_fast_len(2 * (self.periods + self._ahead), real=True)

    def dense(self) -> Floats:
        """[row, t, column, s]"""
        out = np.empty((len(self.blocks), self.periods) * 2)
        for row, column in np.ndindex(len(self.blocks), len(self.blocks)):
            out[row, :, column] = self.blocks[row][column].dense()
        return out

    def is_worth_iterating(self) -> bool:
        """Dense factors are quicker if J is small or F is not of low rank."""
        parts = [block.right for row in self.blocks for block in row]
        is_thin = all(4 * len(part) < self.periods and np.isfinite(part).all() for part in parts)
        return is_thin and len(self.blocks) * self.periods > _LARGEST_DENSE

    def compressed(self) -> "NearlyToeplitz":
        return NearlyToeplitz([[block.compressed() for block in row] for row in self.blocks])

    def by_lag(self, periods: int) -> Floats:
        """[row, column, lag]"""
        return np.array([[block.by_lag(periods) for block in row] for row in self.blocks])

    @cached_property
    def _edges(self) -> Floats:
        return tapered(self.by_lag(self.periods))

    @cached_property
    def _spectra(self) -> list[list[tuple[Any, Any]]]:
        size = self._padded
        return [
            [(rfft(left.T, size), rfft(right, size).conj()) for left, right in row]
            for row in self.blocks
        ]

    @cached_property
    def _circulant_inverse(self) -> Any:
        """[frequency, column, row]"""
        undelayed = np.exp(2j * np.pi * (self.periods - 1) * rfftfreq(self._padded))
        symbol = rfft(self._edges, self._padded) * undelayed
        return np.linalg.inv(symbol.transpose(2, 0, 1))

    def times(self, x: Floats) -> Floats:
        """Both are flat."""
        periods, size = self.periods, self._padded
        padded = np.zeros((len(self.blocks), size))
        padded[:, self._ahead : self._ahead + periods] = x.reshape(-1, periods)
        waves = rfft(padded)
        total = np.zeros_like(waves)
        for row, blocks in zip(total, self._spectra, strict=True):
            for wave, (left, right) in zip(waves, blocks, strict=True):
                sums = irfft(right * wave, size, overwrite_x=True)
                sums[:, periods:] = 0
                row += np.einsum("rf,rf->f", left, rfft(sums))
        return irfft(total, size)[:, :periods].ravel()

    def solve(self, b: Floats) -> Floats:
        """By GMRES, with the circulant matrix of the last row and column as a first guess at J."""

        def roughly_solve(b: Floats) -> Floats:
            waves = rfft(b.reshape(-1, self.periods), self._padded)
            solved = np.einsum("fij,jf->if", self._circulant_inverse, waves)
            return irfft(solved, self._padded)[:, : self.periods].ravel()

        product = LinearOperator(
            (len(b), len(b)), lambda y: self.times(roughly_solve(y)), dtype=float
        )
        y, failed = gmres(product, b, rtol=_TOLERANCE, restart=_MOST_PRODUCTS // 2, maxiter=2)
        if failed:
            miss = float(np.linalg.norm(product @ y - b) / np.linalg.norm(b))
            raise NotConverged("The linearized markets", _MOST_PRODUCTS, miss, _TOLERANCE)
        return roughly_solve(y)

    def rough_condition(self) -> float:
        """How much solving blows up noise, which has a part in every direction.

        It may fall short of the condition number by a factor of some hundreds.
        """
        noise = np.random.default_rng(0).standard_normal(len(self.blocks) * self.periods)
        sizes = np.abs(self._edges).sum(axis=(1, 2)).repeat(self.periods)
        try:
            return float(np.abs(self.solve(noise * sizes)).max())
        except (NotConverged, np.linalg.LinAlgError):
            return np.inf


@inner_kernel
def _next_row(left: Floats, right: Floats, sums: Floats, t: int) -> None:
    """Add F(t, ·) to the running sums. Row t of J then starts t before the width of `right`."""
    row = sums[left.shape[0] - t :]
    for n in range(left.shape[1]):
        weight = left[t, n]
        if weight != 0.0:
            for s in range(right.shape[1]):
                row[s] += weight * right[n, s]


@inner_kernel
def _fill_rows(left: Floats, right: Floats, sums: Floats, out: Floats) -> None:
    for t in range(left.shape[0]):
        _next_row(left, right, sums, t)
        row = sums[right.shape[1] - t :]
        for s in range(out.shape[1]):
            out[t, s] = row[s]


@inner_kernel
def _apply_rows(left: Floats, right: Floats, sums: Floats, vectors: Floats, out: Floats) -> None:
    for t in range(left.shape[0]):
        _next_row(left, right, sums, t)
        row = sums[right.shape[1] - t :]
        for n in range(vectors.shape[0]):
            total = 0.0
            for s in range(vectors.shape[1]):
                total += row[s] * vectors[n, s]
            out[n, t] = total

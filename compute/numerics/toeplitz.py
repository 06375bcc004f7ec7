"""Matrices that are running sums down the diagonals of a product of low rank:

    J(t, s) = F(t, s) + J(t − 1, s − 1),        F = left @ right.

That is how a sequence-space Jacobian J follows from its fake news matrix F (Auclert, Bardóczy,
Rognlie and Straub, 2021). Far from the first rows, J is Toeplitz. Summing the recursion,

    (Jx)(t) = Σ_n Σ_(u ≤ t) left(t − u, n) y_n(u),        y_n(u) = Σ_s right(n, s) x(s + u),

a correlation with each row of `right` and then a convolution with each column of `left`. So a
product costs a few Fourier transforms, and J is never formed.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.sparse.linalg import LinearOperator, gmres

from compute.errors import NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel

_Spectrum = NDArray[np.complex128]

_NEGLIGIBLE_SINGULAR_VALUE = 1e-10
"""Relative to the largest."""
_GMRES_TOLERANCE = 1e-8
_MOST_GMRES_STEPS = 100
_MOST_DENSE_ROWS = 700


def tapered(by_lag: Floats) -> Floats:
    """Under Hann's window. Where far lags never die out, a sharp cut would leave ripples."""
    periods = by_lag.shape[-1] // 2 + 1
    return by_lag * np.cos(np.pi / 2 * np.arange(1 - periods, periods) / periods) ** 2


class DiagonalSums(NamedTuple):
    """J, a square. Any further columns of `right` come before column 0, and feed its diagonals."""

    left: Floats
    """[t, rank]"""
    right: Floats
    """[rank, s]"""

    @property
    def periods(self) -> int:
        return len(self.left)

    @property
    def early_columns(self) -> int:
        return self.right.shape[1] - self.periods

    def dense(self) -> Floats:
        out = np.empty((self.periods, self.periods))
        _fill_rows(self.left, self.right, self._zero_diagonals(), out)
        return out

    def times(self, vectors: Floats) -> Floats:
        """Jx for each row x of vectors[n, t]."""
        out = np.empty(vectors.shape)
        _apply_rows(self.left, self.right, self._zero_diagonals(), vectors, out)
        return out

    def compressed(self) -> "DiagonalSums":
        """With the least rank that keeps F, from the singular values of `right`."""
        triangle = np.asarray(np.linalg.qr(self.right.T, "r"))
        vectors, singular_values, _ = np.linalg.svd(triangle.T, full_matrices=False)
        basis = vectors[:, singular_values > _NEGLIGIBLE_SINGULAR_VALUE * singular_values[0]]
        return DiagonalSums(self.left @ basis, basis.T @ self.right)

    def by_lag(self, periods: int) -> Floats:
        """The last column and then the last row of the first periods, by t − s from 1 − periods.

        Each is the sum of a whole diagonal of F, and so a convolution with `right` reversed.
        """
        columns = periods + self.early_columns
        size = next_fast_len(periods + columns, real=True)
        left = rfft(self.left[:periods].T, size)
        right = rfft(self.right[:, columns - 1 :: -1], size)
        return irfft((left * right).sum(axis=0), size)[: 2 * periods - 1]

    def _zero_diagonals(self) -> Floats:
        return np.zeros(self.periods + self.right.shape[1])


class NearlyToeplitz:
    """A square of such blocks, [row][column]."""

    def __init__(self, blocks: list[list[DiagonalSums]]) -> None:
        self.blocks = blocks
        self.periods = blocks[0][0].periods
        self._early_columns = blocks[0][0].early_columns
        # Twice the length, so that circular convolutions do not wrap around.
        self._fft_size = next_fast_len(2 * (self.periods + self._early_columns), real=True)

    def dense(self) -> Floats:
        """[row, t, column, s]"""
        count = len(self.blocks)
        out = np.empty((count, self.periods, count, self.periods))
        for row, column in np.ndindex(count, count):
            out[row, :, column] = self.blocks[row][column].dense()
        return out

    def is_worth_iterating(self) -> bool:
        """Dense factors are quicker if J is small or F is not of low rank."""
        rights = [block.right for row in self.blocks for block in row]
        is_low_rank = all(4 * len(right) < self.periods for right in rights)
        is_large = len(self.blocks) * self.periods > _MOST_DENSE_ROWS
        return is_low_rank and is_large and all(np.isfinite(right).all() for right in rights)

    def compressed(self) -> "NearlyToeplitz":
        return NearlyToeplitz([[block.compressed() for block in row] for row in self.blocks])

    def by_lag(self, periods: int) -> Floats:
        """[row, column, lag]"""
        return np.array([[block.by_lag(periods) for block in row] for row in self.blocks])

    def times(self, x: Floats) -> Floats:
        """Jx, with both flat."""
        size = self._fft_size
        start = self._early_columns
        padded = np.zeros((len(self.blocks), size))
        padded[:, start : start + self.periods] = x.reshape(-1, self.periods)
        inputs = rfft(padded)
        outputs = np.zeros_like(inputs)
        for output, row in zip(outputs, self._spectra, strict=True):
            for spectrum, (left, right) in zip(inputs, row, strict=True):
                correlations = irfft(right * spectrum, size, overwrite_x=True)
                correlations[:, self.periods :] = 0
                output += np.einsum("rf,rf->f", left, rfft(correlations))
        return irfft(outputs, size)[:, : self.periods].ravel()

    def solve(self, b: Floats) -> Floats:
        """J⁻¹b, by GMRES (Saad and Schultz, 1986) on J C⁻¹y = b, with x = C⁻¹y.

        C is the circulant matrix that has J's last row and column, after Strang (1986).
        """
        system = LinearOperator(
            (len(b), len(b)), lambda y: self.times(self._precondition(y)), dtype=float
        )
        y, failed = gmres(
            system, b, rtol=_GMRES_TOLERANCE, restart=_MOST_GMRES_STEPS // 2, maxiter=2
        )
        if failed:
            error = float(np.linalg.norm(system @ y - b) / np.linalg.norm(b))
            raise NotConverged("The linearized markets", _MOST_GMRES_STEPS, error, _GMRES_TOLERANCE)
        return self._precondition(y)

    def rough_condition(self) -> float:
        """How much solving blows up noise, which has a part in every direction.

        It may fall short of the condition number by a factor of some hundreds.
        """
        noise = np.random.default_rng(0).standard_normal(len(self.blocks) * self.periods)
        row_norms = np.abs(self._tapered_lags).sum(axis=(1, 2)).repeat(self.periods)
        try:
            return float(np.abs(self.solve(noise * row_norms)).max())
        except (NotConverged, np.linalg.LinAlgError):
            return np.inf

    def _precondition(self, b: Floats) -> Floats:
        """C⁻¹b. The Fourier transform leaves one small system at each frequency."""
        spectra = rfft(b.reshape(-1, self.periods), self._fft_size)
        solved = np.einsum("fij,jf->if", self._inverse_symbol, spectra)
        return irfft(solved, self._fft_size)[:, : self.periods].ravel()

    @cached_property
    def _tapered_lags(self) -> Floats:
        return tapered(self.by_lag(self.periods))

    @cached_property
    def _inverse_symbol(self) -> _Spectrum:
        """[frequency, column, row]"""
        # The lags start at 1 − periods, where the transform takes them to start at 0.
        shift = np.exp(2j * np.pi * (self.periods - 1) * rfftfreq(self._fft_size))
        symbol = rfft(self._tapered_lags, self._fft_size) * shift
        return np.linalg.inv(symbol.transpose(2, 0, 1))

    @cached_property
    def _spectra(self) -> list[list[tuple[_Spectrum, _Spectrum]]]:
        """Of each block's `left`, to convolve with, and its `right`, to correlate with."""
        size = self._fft_size
        return [
            [(rfft(left.T, size), rfft(right, size).conj()) for left, right in row]
            for row in self.blocks
        ]


@inner_kernel
def _add_row(left: Floats, right: Floats, diagonals: Floats, t: int) -> int:
    """Add row t of F to the running sum of each diagonal, and say where row t of J starts.

    Each row lies one place further left, so that (t, s) falls on (t − 1, s − 1).
    """
    row = diagonals[left.shape[0] - t :]
    for n in range(left.shape[1]):
        weight = left[t, n]
        if weight != 0.0:
            for s in range(right.shape[1]):
                row[s] += weight * right[n, s]
    return right.shape[1] - t


@inner_kernel
def _fill_rows(left: Floats, right: Floats, diagonals: Floats, out: Floats) -> None:
    for t in range(left.shape[0]):
        start = _add_row(left, right, diagonals, t)
        row = diagonals[start:]
        for s in range(out.shape[1]):
            out[t, s] = row[s]


@inner_kernel
def _apply_rows(
    left: Floats, right: Floats, diagonals: Floats, vectors: Floats, out: Floats
) -> None:
    for t in range(left.shape[0]):
        start = _add_row(left, right, diagonals, t)
        row = diagonals[start:]
        for n in range(vectors.shape[0]):
            total = 0.0
            for s in range(vectors.shape[1]):
                total += row[s] * vectors[n, s]
            out[n, t] = total

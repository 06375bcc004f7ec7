"""The sequence-space Jacobian of a block of equations, and how to solve with it.

With F the residuals, X the variables, M the means of households' choices and U the inputs of their
budget, each at every date (Auclert, Bardóczy, Rognlie and Straub, 2021):

    J = F_X + F_M H U_X,        H = ∂M/∂U.

H holds the household Jacobians, and the other three reach only a few leads and lags. With no H, J
is factored as a sparse matrix. With it, J is solved by GMRES, preconditioned by the circulant
matrix that J becomes far from both ends, which a Fourier transform inverts.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.linalg import lapack, lu_solve, pinv
from scipy.sparse import block_array, csr_array
from scipy.sparse.linalg import splu

from compute.context import Context
from compute.equations.evaluation import Partials
from compute.numerics.arrays import Floats, Integers
from compute.numerics.gmres import Gmres
from compute.numerics.toeplitz import Complexes, NearlyToeplitz

_FEWEST_ROWS_TO_ITERATE = 400
_MAX_GMRES_STEPS = 400
_PADDING = 1.2
"""The circulant's size over the horizon. What wraps around has low rank, which GMRES mends."""
_SINGULAR = 1e-8
"""A reciprocal condition number below the accuracy of the household Jacobians."""

Solve = Callable[[Floats], Floats]
"""From residuals [equation, t] to the changes [variable, t] that would cause them."""


@dataclass(frozen=True)
class LagOperator:
    """y[row, t] = Σ coefficient[t] x[column, t + shift] over its entries, with x zero outside."""

    shape: tuple[int, int]
    rows: Integers
    columns: Integers
    shifts: Integers
    coefficients: Floats
    """[entry, t]"""
    drifting_columns: Sequence[int] = ()
    """Those that keep their last value past the horizon, in place of zero."""

    @staticmethod
    def of(
        by_row: Sequence[Partials],
        row_scales: Floats,
        columns: Mapping[str, Floats],
        periods: int,
        drifting: Collection[str] = (),
    ) -> "LagOperator":
        """`columns` has the series to keep, each with the unit in which it is measured."""
        places = {name: place for place, name in enumerate(columns)}
        entries = [
            (row, name, shift, partial)
            for row, partials in enumerate(by_row)
            for (name, shift), partial in partials.items()
            if name in places
        ]
        coefficients = np.empty((len(entries), periods))
        for coefficient, (row, name, _, partial) in zip(coefficients, entries, strict=True):
            coefficient[:] = partial * columns[name] / row_scales[row]
        indices = np.array(
            [(row, places[name], shift) for row, name, shift, _ in entries], np.int64
        )
        rows, numbers, shifts = indices.reshape(-1, 3).T
        held = [place for name, place in places.items() if name in drifting]
        return LagOperator((len(by_row), len(columns)), rows, numbers, shifts, coefficients, held)

    @property
    def periods(self) -> int:
        return self.coefficients.shape[1]

    @cached_property
    def sparse(self) -> csr_array:
        """[row × t, column × s]"""
        periods = self.periods
        t = np.arange(periods)
        s = t + self.shifts[:, None]
        if self.drifting_columns:
            s = np.where(
                np.isin(self.columns, self.drifting_columns)[:, None], s.clip(max=t[-1]), s
            )
        kept = (s >= 0) & (s < periods) & (self.coefficients != 0)
        rows = (self.rows[:, None] * periods + t)[kept]
        columns = (self.columns[:, None] * periods + s)[kept]
        shape = (self.shape[0] * periods, self.shape[1] * periods)
        return csr_array((self.coefficients[kept], (rows, columns)), shape=shape)

    @cached_property
    def by_shift(self) -> tuple[Integers, Floats]:
        """The shifts, and the matrix [shift, row, column] of each in the middle of the horizon."""
        shifts, places = np.unique(self.shifts, return_inverse=True)
        matrices = np.zeros((len(shifts), *self.shape))
        matrices[places, self.rows, self.columns] = self.coefficients[:, self.periods // 2]
        return shifts, matrices

    def symbol(self, lag: Complexes, rows: object = ..., columns: object = ...) -> Complexes:
        """[point, row, column]: the operator with each of these numbers for the lag operator."""
        shifts, matrices = self.by_shift
        matrices = matrices[:, rows][:, :, columns]  # type: ignore[index]
        return np.tensordot(lag[:, None] ** -shifts, matrices, axes=1)


class Border(NamedTuple):
    """Terminal conditions that are moved from the leads to the states.

    Cutting J at the horizon sets every lead past it to zero, and leaves the last states free. Under
    the fiscal theory of the price level, it is the debt that must return, and inflation that is
    free to make it. So solve

        [ J  U ] [ x ]   [ r ]
        [ V  0 ] [ μ ] = [ 0 ],

    where U mixes the rows that were cut, and V the last states. Almost any mixtures will do, and μ
    vanishes as the horizon grows.
    """

    slack: csr_array
    """U, with orthonormal columns."""
    conditions: csr_array
    """V"""

    @staticmethod
    def of(operator: LagOperator, count: int) -> "Border | None":
        """None if there are not so many leads and states."""
        periods = operator.periods
        left = periods - np.arange(periods)
        is_cut = np.zeros((operator.shape[0], periods), bool)
        is_state = np.zeros_like(is_cut)
        np.logical_or.at(is_cut, operator.rows, left <= operator.shifts[:, None])
        np.logical_or.at(is_state, operator.columns, left <= -operator.shifts[:, None])
        if not 0 < count <= min(is_cut.sum(), is_state.sum()):
            return None
        rng = np.random.default_rng(0)
        slack = np.zeros((is_cut.size, count))
        slack[is_cut.ravel()] = np.linalg.qr(rng.standard_normal((is_cut.sum(), count))).Q
        conditions = is_state * rng.standard_normal((count, *is_state.shape))
        # What need not return must only level off.
        drifting = list(operator.drifting_columns)
        conditions[:, drifting] = -np.diff(conditions[:, drifting], append=0)
        return Border(csr_array(slack), csr_array(conditions.reshape(count, -1)))

    def binding(self, residuals: Floats) -> Floats:
        """Less the part that μ takes up."""
        return residuals - (self.slack @ (self.slack.T @ residuals.ravel())).reshape(
            residuals.shape
        )


class ThroughHouseholds(NamedTuple):
    by_mean: LagOperator
    jacobians: NearlyToeplitz
    inputs: LagOperator


class DenseSolver(NamedTuple):
    solve: Solve
    """Of many solutions, the shortest."""
    is_singular: bool


@dataclass(frozen=True)
class BlockJacobian:
    by_variable: LagOperator
    households: ThroughHouseholds | None

    @property
    def periods(self) -> int:
        return self.by_variable.periods

    @property
    def size(self) -> int:
        return self.by_variable.shape[0] * self.periods

    @property
    def is_worth_iterating(self) -> bool:
        return self.size >= _FEWEST_ROWS_TO_ITERATE

    def times(self, x: Floats) -> Floats:
        """Both are flat."""
        product = self.by_variable.sparse @ x
        if self.households:
            by_mean, jacobians, inputs = self.households
            means = jacobians.times((inputs.sparse @ x).reshape(-1, self.periods))
            product += by_mean.sparse @ means.ravel()
        return product

    def dense(self) -> Floats:
        matrix = self.by_variable.sparse.toarray()
        if self.households:
            by_mean, jacobians, inputs = self.households
            periods = self.periods
            for row, blocks in enumerate(jacobians.blocks):
                by_input = np.hstack([block.dense() for block in blocks])
                of_this_mean = by_mean.sparse[:, row * periods : (row + 1) * periods]
                matrix += of_this_mean @ (by_input @ inputs.sparse)
        return matrix

    def symbol(
        self, lag: Complexes, of_households: Complexes | None, rows: object, columns: object
    ) -> Complexes:
        """Far from both ends J is Toeplitz, and this is its Σ_k A(k) lag^k."""
        symbol = self.by_variable.symbol(lag, rows, columns)
        if self.households and of_households is not None:
            by_mean = self.households.by_mean.symbol(lag, rows, slice(None))
            inputs = self.households.inputs.symbol(lag, slice(None), columns)
            symbol += by_mean @ of_households @ inputs
        return symbol

    def sparse_solver(self, border: Border | None = None) -> Solve | None:
        """For a block with no households. None if it is singular."""
        matrix = self.by_variable.sparse
        if border:
            matrix = block_array([[matrix, border.slack], [border.conditions, None]])
        try:
            factors = splu(matrix.tocsc())
        except RuntimeError:
            return None
        padding = np.zeros(matrix.shape[0] - self.size)

        def solve(residuals: Floats) -> Floats:
            flat = factors.solve(np.append(residuals, padding))
            return flat[: self.size].reshape(residuals.shape)

        return solve

    def dense_solver(self) -> DenseSolver:
        matrix = self.dense()
        # The transpose is in LAPACK's own order.
        factors, pivots, _ = lapack.dgetrf(matrix.T)
        is_singular = lapack.dgecon(factors, lapack.dlange("1", matrix.T))[0] <= _SINGULAR
        pseudo_inverse = cache(lambda: pinv(matrix, rtol=_SINGULAR))

        def solve(residuals: Floats) -> Floats:
            if is_singular:
                return (pseudo_inverse() @ residuals.ravel()).reshape(residuals.shape)
            flat = lu_solve((factors, pivots), residuals.ravel(), trans=1, check_finite=False)
            return flat.reshape(residuals.shape)

        return DenseSolver(solve, bool(is_singular))

    def preconditioner(self) -> Callable[[Floats], Floats]:
        """The inverse of the circulant matrix, on flat vectors."""
        assert self.households is not None
        periods = self.periods
        length = next_fast_len(round(_PADDING * periods), real=True)
        lag = np.exp(-2j * np.pi * rfftfreq(length))
        of_households = self.households.jacobians.symbol(min(periods, length // 2), length)
        symbol = self.symbol(lag, of_households, slice(None), slice(None))
        try:
            inverse = np.linalg.inv(symbol)
        except np.linalg.LinAlgError:
            inverse = np.linalg.pinv(symbol)

        def roughly_solve(residuals: Floats) -> Floats:
            waves = rfft(residuals.reshape(-1, periods), length)
            solved = inverse @ waves.T[:, :, None]
            return irfft(solved[:, :, 0].T, length)[:, :periods].ravel()

        return roughly_solve

    def iterative_solver(
        self, roughly_solve: Callable[[Floats], Floats], context: Context
    ) -> Callable[[Floats, float], Floats | None]:
        """From residuals and a tolerance. It gives None if GMRES does not converge."""

        def product(y: Floats) -> Floats:
            context.progress("Solving the linearized equations", 0)
            return self.times(roughly_solve(y))

        gmres = Gmres(product, self.size, _MAX_GMRES_STEPS)

        def solve(residuals: Floats, tolerance: float) -> Floats | None:
            y = gmres.solve(residuals.ravel(), tolerance)
            return None if y is None else roughly_solve(y).reshape(residuals.shape)

        return solve

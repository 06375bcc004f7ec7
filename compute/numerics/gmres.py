"""Solutions of A x = b for several b, from one growing Krylov space.

This is the generalized minimal residual method (Saad and Schultz 1986), in a form that can keep
its directions Z from one b to the next. With A Z = Q R,

    x = Z R⁻¹ Qᵀ b

leaves the least residual, r = b − Q Qᵀ b. The next direction is r, or the last column of Q if r has
hardly fallen. A well-preconditioned A is the identity plus a matrix of low rank, which the first
solve learns, so later ones that keep Q take few steps.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from compute.numerics.arrays import Floats

_GOOD_DECREASE = 0.9
_MOSTLY_CANCELLED = 0.1
_NOTHING_NEW = 1e-13
_MAX_KEPT = 60
"""With more directions, orthogonalizing costs more than it saves."""


class Gmres:
    def __init__(self, product: Callable[[Floats], Floats], size: int, max_steps: int) -> None:
        self.product = product
        self.max_steps = max_steps
        self._directions = np.empty((max_steps, size))
        self._basis = np.empty((max_steps, size))
        self._triangle = np.zeros((max_steps, max_steps))
        self._count = 0

    def solve(self, b: Floats, tolerance: float) -> Floats | None:
        """The x with |b − A x| ≤ tolerance |b|, or None if it is not found."""
        if not b.any():
            return np.zeros(len(b))
        if self._count > _MAX_KEPT:
            self._count = 0
        allowed = tolerance * np.linalg.norm(b)
        basis = self._basis
        weights = list(basis[: self._count] @ b)
        residual = b - weights @ basis[: self._count]
        last_size = np.inf
        size = float(np.linalg.norm(residual))
        while not size <= allowed:
            is_falling = size < _GOOD_DECREASE * last_size
            if not self._extend(residual / size if is_falling else basis[self._count - 1]):
                self._count = 0
                return None
            weights.append(basis[self._count - 1] @ residual)
            residual -= weights[-1] * basis[self._count - 1]
            last_size = size
            size = float(np.linalg.norm(residual))
        count = self._count
        x = solve_triangular(self._triangle[:count, :count], weights) @ self._directions[:count]
        # Where A is nearly singular, the recurrence can claim more than is so.
        if np.linalg.norm(b - self.product(x)) <= 100 * allowed:
            return x
        self._count = 0
        return None

    def _extend(self, direction: Floats) -> bool:
        """False if there is no room, or A takes the direction nowhere new."""
        count = self._count
        if count == self.max_steps:
            return False
        basis = self._basis[:count]
        vector = self.product(direction)
        whole = float(np.linalg.norm(vector))
        overlaps = basis @ vector
        vector -= overlaps @ basis
        length = float(np.linalg.norm(vector))
        # Classical Gram-Schmidt is stable when it is repeated after heavy cancellation.
        if length < _MOSTLY_CANCELLED * whole:
            left = basis @ vector
            vector -= left @ basis
            overlaps += left
            length = float(np.linalg.norm(vector))
        if not _NOTHING_NEW * whole < length < np.inf:
            return False
        self._directions[count] = direction
        self._basis[count] = vector / length
        self._triangle[:count, count] = overlaps
        self._triangle[count, count] = length
        self._count += 1
        return True

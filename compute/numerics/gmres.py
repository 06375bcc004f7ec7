"""The generalized minimal residual method of Saad and Schultz (1986), with no restarts.

Step k minimizes |b − A x| over the span of b, A b, …, A^(k-1) b. SciPy's spends longer in Python on
each step than our products take, since it orthogonalizes against one vector at a time.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from compute.numerics.arrays import Floats


def gmres(
    product: Callable[[Floats], Floats], b: Floats, tolerance: float, most_steps: int
) -> Floats | None:
    """The x with |b − A x| ≤ tolerance |b|, or None if it is not found."""
    norm = float(np.linalg.norm(b))
    if norm == 0:
        return np.zeros(len(b))
    basis = np.empty((most_steps + 1, len(b)))
    basis[0] = b / norm
    # Givens rotations keep Arnoldi's Hessenberg matrix triangular, and `target` is b under them.
    triangle = np.zeros((most_steps, most_steps))
    rotations: list[tuple[float, float]] = []
    target = [norm]
    for k in range(most_steps):
        vector = product(basis[k])
        overlaps = np.zeros(k + 1)
        # Classical Gram-Schmidt is stable when it is done twice.
        for _ in range(2):
            left = basis[: k + 1] @ vector
            vector -= left @ basis[: k + 1]
            overlaps += left
        length = float(np.linalg.norm(vector))
        column = overlaps.tolist()
        for j, (cosine, sine) in enumerate(rotations):
            upper = cosine * column[j] + sine * column[j + 1]
            column[j + 1] = cosine * column[j + 1] - sine * column[j]
            column[j] = upper
        diagonal = math.hypot(column[k], length)
        if not 0 < diagonal < math.inf:
            return None
        rotations.append((column[k] / diagonal, length / diagonal))
        column[k] = diagonal
        triangle[: k + 1, k] = column
        target.append(-rotations[k][1] * target[k])
        target[k] *= rotations[k][0]
        if abs(target[-1]) <= tolerance * norm:
            x = solve_triangular(triangle[: k + 1, : k + 1], target[:-1]) @ basis[: k + 1]
            # Where A is nearly singular, the recurrence can claim more than is so.
            return x if np.linalg.norm(b - product(x)) <= 100 * tolerance * norm else None
        basis[k + 1] = vector / length
    return None

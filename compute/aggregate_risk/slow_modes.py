"""A shortcut through the errors that sweeps of the household's problem remove most slowly.

Near the solution, a sweep multiplies the error by about W ⊗ J. W moves a function of the aggregate
nodes one period on, and J is the derivative of the steady state's sweep. Along an eigenvector of W
with eigenvalue λ, all that later batches of n sweeps would add to a change d is therefore

    Σₘ (λJ)ᵐⁿ d ≈ λJ (I − λJ)⁻¹ d / n,

and that is one banded solve.
"""

import numpy as np

from compute.context import Context
from compute.household.derivative import step_derivative
from compute.household.step import Rule
from compute.numerics.arrays import Floats
from compute.numerics.skyline import SkylineLU

_SLOW, _MOST_MODES = 0.7, 24
_WORTH = 10
"""Factors cost the cube of the own states, and a sweep is linear in them and in W's rows times the
aggregate states. This multiple of the ratio is as many modes as repay their cost."""


class SlowModes:
    def __init__(self, steady: Rule, chain: Floats, weights: Floats, context: Context) -> None:
        """W is chain[z, z′] weights[z, z′, node, node′]. `steady` is on the sweeps' own grid."""
        moves = chain[..., None, None] * weights
        values, vectors = np.linalg.eig(np.block([list(row) for row in moves]))
        is_slow = (values.imag == 0) & (values.real > _SLOW) & (values.real < 1 + 1e-6)
        affordable = _WORTH * len(moves) * len(values) // len(steady.shadow) ** 2
        slow = np.argsort(-values.real * is_slow)[: min(is_slow.sum(), affordable, _MOST_MODES)]
        self.right = (vectors * values)[:, slow].real
        self.left = np.linalg.pinv(vectors)[slow].real
        self.step = step = step_derivative(steady, steady.shadow)
        # That derivative mixes states and then interpolates, and a sweep does the reverse.
        self.scale = steady.knots.shadow / (step.chain @ (step.columns * steady.shadow))
        self.factors = [
            SkylineLU.of(step._replace(columns=value * step.columns), context)
            for value in values[slow].real
        ]

    def __len__(self) -> int:
        return len(self.factors)

    def still_to_come(self, change: Floats, sweeps: int) -> Floats:
        """[z, node, s, point], after a batch of sweeps that made this change."""
        step, shape = self.step, self.scale.shape
        parts = (self.left @ change.reshape(len(self.right), -1)).reshape(-1, *shape) / self.scale
        for part, factors in zip(parts, self.factors, strict=True):
            part[:] = factors.solve(step.stencil.interpolate(part))
        sums = self.scale / sweeps * (step.chain @ (step.columns * parts))
        return (self.right @ sums.reshape(len(sums), -1)).reshape(change.shape)

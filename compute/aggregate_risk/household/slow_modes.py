"""A shortcut through the errors that sweeps of the household's problem remove most slowly.

Near the solution, a sweep multiplies the error by about W ⊗ J. W moves a function of the aggregate
nodes one period on, and J is the derivative of the steady state's sweep. Along an eigenvector of W
with eigenvalue λ, all that later batches of n sweeps would add to a change d is therefore

    Σₘ (λJ)ᵐⁿ d ≈ λJ (I − λJ)⁻¹ d / n,

and that is one banded solve.
"""

import numpy as np

from compute.context import Context
from compute.household.egm import GridPolicy
from compute.household.egm_derivative import step_derivative
from compute.numerics.arrays import Floats
from compute.numerics.skyline import SkylineLU

_SLOW, _MOST_MODES = 0.7, 24
_MOST_NODES = 500
"""In all aggregate states. Beyond it W's eigenvectors take over a second."""
_WORTH = 10
"""Factors cost the cube of the own states, and a sweep is linear in them and in W's rows times the
aggregate states. This multiple of the ratio is as many modes as repay their cost."""


class SlowModes:
    def __init__(
        self, steady: GridPolicy, chain: Floats, weights: Floats, context: Context
    ) -> None:
        """W is chain[z, z′] weights[z, z′, node, node′]. `steady` is on the sweeps' own grid."""
        size, self.step = weights[0, :, 0].size, step_derivative(steady, steady.inverse_marginal)
        # That derivative mixes states and then interpolates, and a sweep does the reverse.
        self.scale = steady.endogenous.inverse_marginal / (
            self.step.chain @ (self.step.columns * steady.inverse_marginal)
        )
        self.factors: list[SkylineLU] = []
        most = min(_WORTH * len(chain) * size // len(steady.inverse_marginal) ** 2, _MOST_MODES)
        if most == 0 or size > _MOST_NODES or not np.isfinite(self.scale).all():
            return
        moves = (chain[..., None, None] * weights).swapaxes(1, 2).reshape(size, size)
        values, vectors = np.linalg.eig(moves)
        is_slow = (values.imag == 0) & (values.real > _SLOW) & (values.real < 1 + 1e-6)
        slow = np.argsort(-values.real * is_slow)[: min(is_slow.sum(), most)]
        self.right = (vectors * values)[:, slow].real
        self.left = np.linalg.pinv(vectors)[slow].real
        for value in values[slow].real:
            damped = self.step._replace(columns=value * self.step.columns)
            self.factors.append(SkylineLU.of(damped, context))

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

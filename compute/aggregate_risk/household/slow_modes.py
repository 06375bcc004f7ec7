"""A preconditioner for the errors that sweeps of the household's problem remove most slowly.

Near the solution, a sweep multiplies the error by about W ⊗ J. W moves a function of the aggregate
nodes one period on, and J is the derivative of the steady state's sweep. Along an eigenvector of W
with eigenvalue λ, all that later batches of n sweeps would add to a change d is therefore

    Σₘ (λJ)ᵐⁿ d ≈ λJ (I − λJ)⁻¹ d / n,

and that is one banded solve.
"""

import numpy as np

from compute.context import Context
from compute.household.egm import GridPolicy
from compute.household.one_asset.egm_derivative import step_derivative
from compute.numerics.arrays import Floats
from compute.numerics.skyline import SkylineLU

_MIN_EIGENVALUE = 0.7
_MAX_MODES = 24
_MAX_NODES = 500
"""In all aggregate states. Beyond it W's eigenvectors take over a second."""
_MODES_PER_COST_RATIO = 10
"""Factors cost the cube of the idiosyncratic states, and a sweep is linear in them and in W's rows
times the aggregate states. This multiple of the ratio is as many modes as repay their cost."""


class SlowModes:
    """False if there is none worth removing."""

    def __init__(
        self, steady: GridPolicy, chain: Floats, weights: Floats, context: Context
    ) -> None:
        """W is chain[z, z′] weights[z, z′, node, node′]. `steady` is on the sweeps' own grid."""
        self.jacobian = step_derivative(steady, steady.inverse_marginal)
        # That derivative mixes states and then interpolates, and a sweep does the reverse.
        mixed = self.jacobian.chain @ (self.jacobian.columns * steady.inverse_marginal)
        self.scale = steady.endogenous.inverse_marginal / mixed
        self.factors: list[SkylineLU] = []
        """Of I − λJ, for each mode."""

        size = weights[0, :, 0].size
        states = len(steady.inverse_marginal)
        affordable = min(_MODES_PER_COST_RATIO * len(chain) * size // states**2, _MAX_MODES)
        if affordable == 0 or size > _MAX_NODES or not np.isfinite(self.scale).all():
            return
        W = (chain[..., None, None] * weights).swapaxes(1, 2).reshape(size, size)
        eigenvalues, eigenvectors = np.linalg.eig(W)
        real = eigenvalues.real
        is_slow = (eigenvalues.imag == 0) & (real > _MIN_EIGENVALUE) & (real < 1 + 1e-6)
        slowest = np.argsort(-real * is_slow)[: min(is_slow.sum(), affordable)]
        self.from_modes = (eigenvectors * eigenvalues)[:, slowest].real
        self.to_modes = np.linalg.pinv(eigenvectors)[slowest].real
        for eigenvalue in real[slowest]:
            damped = self.jacobian._replace(columns=eigenvalue * self.jacobian.columns)
            self.factors.append(SkylineLU.of(damped, context))

    def __len__(self) -> int:
        return len(self.factors)

    def discard(self) -> None:
        self.factors.clear()

    def remaining_change(self, change: Floats, sweeps: int) -> Floats:
        """[z, node, s, point], after a batch of sweeps that made this change."""
        jacobian = self.jacobian
        modes = self.to_modes @ change.reshape(len(self.from_modes), -1)
        modes = modes.reshape(-1, *self.scale.shape) / self.scale
        for mode, factors in zip(modes, self.factors, strict=True):
            mode[:] = factors.solve(jacobian.stencil.interpolate(mode))
        sums = self.scale / sweeps * (jacobian.chain @ (jacobian.columns * modes))
        return (self.from_modes @ sums.reshape(len(sums), -1)).reshape(change.shape)

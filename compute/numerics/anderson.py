"""Anderson mixing: faster fixed-point iteration from the last few steps."""

import numpy as np

from compute.numerics.arrays import Floats


class AndersonMixer:
    """Proposes the next guess for x = f(x) from the recent pairs (x, f(x)).

    The proposal is the combination of recent steps whose residual is smallest in least squares.
    With `memory` 0 it is plain damped iteration.
    """

    def __init__(self, memory: int, damping: float = 1.0) -> None:
        self.memory = memory
        self.damping = damping
        self._steps: list[Floats] = []
        self._residuals: list[Floats] = []

    def next_guess(self, guess: Floats, image: Floats) -> Floats:
        residual = (image - guess).ravel()
        step = guess.ravel() + self.damping * residual
        self._steps = [*self._steps, step][-self.memory - 1 :]
        self._residuals = [*self._residuals, residual][-self.memory - 1 :]
        if len(self._steps) > 1:
            changes = np.diff(self._residuals, axis=0)
            weights = np.linalg.lstsq(changes.T, residual, rcond=1e-10)[0]
            step = step - weights @ np.diff(self._steps, axis=0)
        return step.reshape(guess.shape)

    def forget(self) -> None:
        """Start afresh, after a proposal that went wrong."""
        self._steps, self._residuals = [], []

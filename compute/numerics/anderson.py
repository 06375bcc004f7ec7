"""Anderson mixing: faster fixed-point iteration from the last few steps."""

import numpy as np
from numpy.linalg import norm

from compute.numerics.arrays import Floats


class AndersonMixer:
    """Proposes the next guess for x = f(x) from the recent pairs (x, f(x)).

    The proposal is the combination of recent steps whose residual is smallest in least squares.
    With `memory` 0 it is plain damped iteration.
    """

    def __init__(self, memory: int, damping: float = 1.0) -> None:
        self.memory = memory
        self.damping = damping
        self._last: tuple[Floats, Floats] | None = None
        self._count, self._has_inherited = 0, False
        self._step_changes = self._residual_changes = np.empty((0, 0))
        self._gram = np.empty((memory, memory))

    def next_guess(self, guess: Floats, image: Floats) -> Floats:
        residual = (image - guess).ravel()
        step = guess.ravel() + self.damping * residual
        if self._has_inherited and self._last and norm(residual) > 2 * norm(self._last[1]):
            self.forget()
        last, self._last = self._last, (step, residual)
        if last is None or self.memory == 0:
            return step.reshape(guess.shape).copy()
        self._remember(step - last[0], residual - last[1])
        held = min(self._count, self.memory)
        # The ridge keeps nearly dependent changes from producing huge weights.
        gram = self._gram[:held, :held] + 1e-13 * np.eye(held)
        weights = np.linalg.solve(gram, self._residual_changes[:held] @ residual)
        return (step - weights @ self._step_changes[:held]).reshape(guess.shape)

    def move_on(self) -> None:
        """Turn to a nearby function. The old one's steps are kept until a new step goes wrong."""
        self._last, self._has_inherited = None, self._count > 0

    def forget(self) -> None:
        """Start afresh, after a proposal that went wrong."""
        self._last, self._count, self._has_inherited = None, 0, False

    def _remember(self, step_change: Floats, residual_change: Floats) -> None:
        """Keep the changes, scaled to a unit residual, in place of the oldest."""
        if self._count == 0:
            self._step_changes, self._residual_changes = np.empty(
                (2, self.memory, step_change.size)
            )
        slot, held = self._count % self.memory, min(self._count + 1, self.memory)
        size = float(norm(residual_change)) or np.inf
        self._step_changes[slot] = step_change / size
        self._residual_changes[slot] = residual_change / size
        products = self._residual_changes[:held] @ self._residual_changes[slot]
        self._gram[slot, :held] = self._gram[:held, slot] = products
        self._count += 1

"""Anderson mixing: faster fixed-point iteration from the last few steps."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from compute.numerics.arrays import Floats

_RIDGE = 1e-13
"""Keeps nearly dependent changes from producing huge weights."""


class _Step(NamedTuple):
    damped: Floats
    """g = x + damping × r"""
    residual: Floats
    """r = f(x) − x"""


class AndersonMixer:
    """Proposes the next guess for x = f(x) from the recent pairs (x, f(x)): Anderson (1965).

    With Δg and Δr the last `memory` changes in the damped step and in the residual,

        x′ = g − Σ γ_k Δg_k,        where γ minimizes |r − Σ γ_k Δr_k|.

    With `memory` 0 it is plain damped iteration.
    """

    def __init__(self, memory: int, damping: float = 1.0) -> None:
        self.memory = memory
        self.damping = damping
        self._last: _Step | None = None
        self._count = 0
        self._has_inherited = False
        self._step_changes = np.empty((0, 0))
        self._residual_changes = np.empty((0, 0))
        self._gram = np.empty((memory, memory))

    def next_guess(self, guess: Floats, image: Floats) -> Floats:
        residual = (image - guess).ravel()
        step = guess.ravel() + self.damping * residual
        if self._has_inherited and self._last and norm(residual) > 2 * norm(self._last.residual):
            self.forget()
        last = self._last
        self._last = _Step(step, residual)
        if last is None or self.memory == 0:
            return step.reshape(guess.shape).copy()
        self._remember(step - last.damped, residual - last.residual)
        held = min(self._count, self.memory)
        gram = self._gram[:held, :held] + _RIDGE * np.eye(held)
        weights = np.linalg.solve(gram, self._residual_changes[:held] @ residual)
        return (step - weights @ self._step_changes[:held]).reshape(guess.shape)

    def move_on(self) -> None:
        """Turn to a nearby function. The old one's steps are kept until a new step goes wrong."""
        self._last = None
        self._has_inherited = self._count > 0

    def forget(self) -> None:
        """Start afresh, after a proposal that went wrong."""
        self._last = None
        self._count = 0
        self._has_inherited = False

    def _remember(self, step_change: Floats, residual_change: Floats) -> None:
        """Keep the changes, scaled to a unit residual, in place of the oldest."""
        if self._count == 0:
            changes = np.empty((2, self.memory, step_change.size))
            self._step_changes, self._residual_changes = changes
        slot = self._count % self.memory
        held = min(self._count + 1, self.memory)
        size = float(norm(residual_change)) or np.inf
        self._step_changes[slot] = step_change / size
        self._residual_changes[slot] = residual_change / size
        products = self._residual_changes[:held] @ self._residual_changes[slot]
        self._gram[slot, :held] = products
        self._gram[:held, slot] = products
        self._count += 1

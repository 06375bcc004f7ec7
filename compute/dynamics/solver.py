"""The path on which all markets clear in every period.

With H(X) the markets' residuals at each date and J its Jacobian at the final steady state, the
steps are X ← X − J⁻¹H(X), as in Auclert, Bardóczy, Rognlie and Straub (2021). Anderson acceleration
makes up for J being that of the wrong point.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from compute.context import Context
from compute.dynamics.course import Course, Outcome
from compute.dynamics.determinacy import invert
from compute.errors import ComputeError, NoSolution, NotConverged
from compute.model.markets import FixedPrices
from compute.numerics.anderson import AndersonMixer
from compute.numerics.arrays import Floats
from compute.specs.numerics import PathNumerics
from compute.specs.transition import MOST_PERIODS

_MOST_HALVINGS = 12
_NEARLY_LINEAR = 1e-3
"""A residual at which Newton's step is about the size of the error that is left."""
_SHORT_HORIZONS = (20, 40)
_FIRST_DECAYS = (0.9, 0.99, 0.0)


class Cleared(NamedTuple):
    path: Outcome
    iterations: int
    is_unique: bool


class _TooShort(Exception):
    """Whatever is left to clear, the path will end too far from the final steady state."""

    def __init__(self, unknowns: Floats) -> None:
        self.unknowns = unknowns


def solve_to_the_end(
    transition: Course[Any], numerics: PathNumerics, context: Context, guess: Floats | None = None
) -> Cleared:
    """The equilibrium path. The horizon doubles until the final steady state is reached."""
    longest = min(MOST_PERIODS, transition.most_periods())
    done = 0.0
    while True:
        is_last, working = transition.periods >= longest, context.part(done, (1 + done) / 2)
        try:
            cleared = clear_markets(transition, numerics, working, guess, may_lengthen=not is_last)
            if is_last or end_gap(cleared.path) <= numerics.end_tolerance:
                break
            guess = cleared.path.unknowns
        except _TooShort as short:
            guess = short.unknowns
        transition = replace(transition, periods=min(max(2 * transition.periods, 100), longest))
        done = (1 + done) / 2
    return cleared if cleared.is_unique else _quickest(cleared, numerics, context.part(1, 1))


def end_gap(path: Outcome) -> float:
    return _late_size(path.transition, path.unknowns[0] - path.transition.after.accounts.state)


def _late_size(transition: Course[Any], change: Floats) -> float:
    """Of a change in the market's state. Bond prices, which move far less, count tenfold."""
    final, gap = transition.after, float(np.abs(change[-1 - transition.periods // 10 :]).max())
    if isinstance(final.economy.market, FixedPrices):
        return gap / final.mean(final.grid.nodes + final.policy.consumption)
    return 10 * gap if final.economy.market.in_zero_net_supply else gap


def clear_markets(
    transition: Course[Any],
    numerics: PathNumerics,
    context: Context,
    guess: Floats | None = None,
    may_lengthen: bool = False,
) -> Cleared:
    stage = f"Solving a path of {transition.periods} periods"
    path: Outcome | None = _first_path(transition, guess, context.pinned(stage, 0))
    inverse, is_unique, mixer = None, True, AndersonMixer(memory=12)
    for iteration in range(1, numerics.max_iterations + 1):
        assert path is not None
        if (residual := float(np.abs(path.residuals).max())) <= numerics.tolerance:
            return Cleared(path, iteration, is_unique)
        # A path's plans take the memory that the next one's need.
        here, misses = path.unknowns, path.residuals
        path = None
        working = context.pinned(stage, 1 - 0.8**iteration)
        if inverse is None:
            inverse = invert(transition.jacobian(working))
            is_unique = not inverse.has_many_solutions
        newton = here - inverse.solve(misses.ravel()).reshape(here.shape)
        if may_lengthen and iteration > 1 and is_unique and residual < _NEARLY_LINEAR:
            gap = _late_size(transition, newton[0] - transition.after.accounts.state)
            if gap - 2 * _late_size(transition, newton[0] - here[0]) > numerics.end_tolerance:
                raise _TooShort(newton)
        better = _step_toward(transition, here, misses, mixer.next_guess(here, newton), working)
        if better is None:
            mixer.forget()
        if (better := better or _step_toward(transition, here, misses, newton, working)) is None:
            break
        path, better = better, None
    advice = inverse.fault(transition.after.economy) if inverse else ""
    raise NotConverged("The transition path", iteration, residual, numerics.tolerance, advice)


def _quickest(cleared: Cleared, numerics: PathNumerics, context: Context) -> Cleared:
    """Of many equilibrium paths, the one that arrives first, if a short horizon singles it out."""
    transition = cleared.path.transition
    for periods in (horizon + transition.paths.longest() for horizon in _SHORT_HORIZONS):
        with suppress(ComputeError):
            short = replace(transition, periods=min(periods, transition.periods))
            path = clear_markets(short, numerics, context).path
            if end_gap(path) <= numerics.end_tolerance:
                whole = clear_markets(transition, numerics, context, path.unknowns)
                return whole._replace(is_unique=False)
    return cleared


def _step_toward(
    transition: Course[Any], here: Floats, misses: Floats, target: Floats, context: Context
) -> Outcome | None:
    """The longest step that does not make things much worse."""
    for halvings in range(_MOST_HALVINGS):
        with np.errstate(all="ignore"):
            trial = transition.play(here + (target - here) / 2**halvings, context)
        if trial is not None and np.linalg.norm(trial.residuals) < 2 * np.linalg.norm(misses):
            return trial
    return None


def _first_path(transition: Course[Any], guess: Floats | None, context: Context) -> Outcome:
    for unknowns in _guesses(transition, guess):
        if (path := transition.play(unknowns, context)) is not None:
            return path
    raise NoSolution("No path of prices near the two steady states leaves savers any return.")


def _guesses(transition: Course[Any], guess: Floats | None) -> Iterator[Floats]:
    settled = np.repeat(transition.after.unknowns[:, None], transition.periods, axis=1)
    if guess is not None:
        yield np.hstack([guess, settled[:, guess.shape[1] :]])
    # A bond price is no stock: it jumps most of the way at once.
    is_price = transition.economy.market.in_zero_net_supply
    for decay in _FIRST_DECAYS[::-1] if is_price else _FIRST_DECAYS:
        unknowns, left = settled.copy(), np.cumprod(np.full(transition.periods, decay))
        unknowns[0] += (transition.opening.state - settled[0]) * left
        yield unknowns

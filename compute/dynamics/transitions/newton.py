"""The path on which a block of equations holds in every period.

With F(X) the residuals at each date, the steps are X ← X − J⁻¹ F(X), as in Auclert, Bardóczy,
Rognlie and Straub (2021). J is at first that of the final steady state. Where that leaves the
residuals falling slowly, as when a `max` binds, the equations are differentiated again along the
path. Households' part of J stays that of the steady state, which Anderson mixing makes up for.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.dynamics.jacobian import Solve
from compute.dynamics.linearization import Linearization, Stage
from compute.dynamics.transitions.problem import TransitionPath, TransitionProblem
from compute.equations.system import Equation
from compute.errors import NoSolution, NotConverged
from compute.numerics.anderson import AndersonMixer
from compute.numerics.arrays import Floats
from compute.specs.numerics import PathNumerics

_MAX_HALVINGS = 12
_LINEAR_TOLERANCE = 1e-5
_GOOD_CONTRACTION = 0.1
_NEARLY_LINEAR = 1e-3
"""A residual at which Newton's step is about the size of the error that is left."""


class PathIterate(NamedTuple):
    path: TransitionPath
    unknowns: Floats
    residuals: Floats
    """Both are [variable, t], in the units of their scales."""


@dataclass(frozen=True)
class PathNewton:
    problem: TransitionProblem
    stage: Stage
    numerics: PathNumerics
    advise: Callable[[Equation, int], str]
    """What to say if it fails, from the equation and the period of the largest residual."""
    in_logs: Collection[str] = ()
    """Variables that are positive, and in whose logs the equations are nearer to linear."""
    solved: TransitionPath | None = None
    """The earlier stage, for one that takes households as they are there."""

    @property
    def linearization(self) -> Linearization:
        return self.stage.linearization

    def solve(
        self,
        guesses: Iterator[Floats],
        context: Context,
        on_first_step: Callable[[], None],
        when_nearly_solved: Callable[[Floats, Floats], None] = lambda now, after_step: None,
    ) -> tuple[TransitionPath, int]:
        """The path and the number of iterations. Guesses, and what the hooks get, are in levels."""
        what = f"Solving a path of {self.problem.periods} periods"
        current: PathIterate | None = self._first(guesses, context.pinned(what, 0))
        mixer = AndersonMixer(memory=12)
        solve: Solve | None = None
        last_residual = np.inf
        last_sides = None
        for iteration in range(1, self.numerics.max_iterations + 1):
            assert current is not None
            residual = float(np.abs(current.residuals).max(initial=0))
            if residual <= self.numerics.tolerance:
                return current.path, iteration
            if solve is None:
                on_first_step()
                solve = self.stage.solver(_LINEAR_TOLERANCE)
            is_slow = residual > _GOOD_CONTRACTION * last_residual
            sides = current.path.sides_of_kinks()
            has_crossed = last_sides is not None and sides != last_sides
            last_sides = sides
            if has_crossed:
                # Steps from the other side of a kink say nothing of this one.
                mixer.forget()
            is_stale = is_slow or has_crossed or not self.stage.block.means
            if is_stale and not self.stage.verdict.block:
                solve = self._solver_along(current) or solve
            last_residual = residual
            _, here, residuals = current
            # A path's policies take the memory that the next one's need.
            current = None
            newton = here - solve(residuals)
            if iteration > 1 and residual < _NEARLY_LINEAR:
                when_nearly_solved(self._levels(here), self._levels(newton))
            working = context.pinned(what, 1 - 0.8**iteration)
            if self.stage.block.means:
                current = self._step(here, residuals, mixer.next_guess(here, newton), working)
            if current is None:
                mixer.forget()
                current = self._step(here, residuals, newton, working)
            if current is None:
                break
        worst, period = np.unravel_index(np.abs(residuals).argmax(), residuals.shape)
        advice = self.advise(self.stage.block.equations[worst], int(period))
        tolerance = self.numerics.tolerance
        raise NotConverged("The transition path", iteration, residual, tolerance, advice)

    def _first(self, guesses: Iterator[Floats], context: Context) -> PathIterate:
        for levels in guesses:
            is_log = self._is_log
            unknowns = levels / self.stage.sizes[:, None]
            with np.errstate(all="ignore"):
                unknowns[is_log] = np.log(unknowns[is_log])
            first = self._evaluated(unknowns, context)
            if first is not None:
                return first
        raise NoSolution(
            "No path of prices near the two steady states leaves savers any return, with every "
            "formula defined."
        )

    def _step(
        self, here: Floats, residuals: Floats, target: Floats, context: Context
    ) -> PathIterate | None:
        """The longest step toward the target that does not make things much worse."""
        for halvings in range(_MAX_HALVINGS):
            trial = self._evaluated(here + (target - here) / 2**halvings, context)
            if trial and np.linalg.norm(trial.residuals) < 2 * np.linalg.norm(residuals):
                return trial
        return None

    @np.errstate(all="ignore")
    def _evaluated(self, unknowns: Floats, context: Context) -> PathIterate | None:
        block = self.stage.block
        path = self.problem.evaluate(block, self._levels(unknowns), self.solved, context)
        if path is None:
            return None
        residuals = self.stage.binding(path.residuals(block) / self.stage.scales[:, None])
        return PathIterate(path, unknowns, residuals) if np.isfinite(residuals).all() else None

    def _solver_along(self, current: PathIterate) -> Solve | None:
        """None where the equations have no finite derivative."""
        path = current.path
        values = self.linearization.differentiated(path.given, self.problem.horizon)
        pairs = zip(self.stage.variables, self.stage.sizes, strict=True)
        units = [path[name] if name in self.in_logs else size for name, size in pairs]
        jacobian = self.stage.jacobian_along(values, units)
        operators = [jacobian.by_variable]
        if jacobian.households:
            operators += [jacobian.households.by_mean, jacobian.households.inputs]
        if not all(np.isfinite(operator.coefficients).all() for operator in operators):
            return None
        return self.stage.solver(_LINEAR_TOLERANCE, jacobian)

    @property
    def _is_log(self) -> list[bool]:
        return [name in self.in_logs for name in self.stage.variables]

    def _levels(self, unknowns: Floats) -> Floats:
        levels = unknowns.copy()
        levels[self._is_log] = np.exp(unknowns[self._is_log])
        return levels * self.stage.sizes[:, None]

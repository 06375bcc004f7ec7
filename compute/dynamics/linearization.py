"""A model's equations, differentiated around a steady state over some horizon."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from compute.context import Context
from compute.dynamics.determinacy import Verdict, judge
from compute.dynamics.jacobian import (
    BlockJacobian,
    Border,
    DenseSolver,
    LagOperator,
    Solve,
    ThroughHouseholds,
)
from compute.equations.blocks import Block, structure_of
from compute.equations.evaluation import Partials
from compute.equations.syntax import Name
from compute.equations.values import Horizon, Values
from compute.errors import NoSolution
from compute.household.outputs import Output
from compute.household.protocol import HouseholdJacobians
from compute.model.budget import BudgetConstraint
from compute.model.markets import Level
from compute.numerics.arrays import Floats
from compute.numerics.toeplitz import DiagonalSums, NearlyToeplitz
from compute.specs.numerics import MAX_DENSE_ROWS
from compute.stationary.at_rest import AtRest

_DOUBTFUL_WITH_HOUSEHOLDS = 1e5
_DOUBTFUL_THOUGH_UNWOUND = 1e7
"""From this growth of noise in a solution on, dense factors say whether J is singular."""
_SINGULAR_WITHOUT_HOUSEHOLDS = 1e11
_MOST_HIDDEN_TURNS = 2
"""That cancel within a block, since it is one only through coefficients that are zero."""


class Linearization:
    def __init__(
        self,
        rest: AtRest,
        periods: int,
        context: Context,
        to_report: bool = False,
        shocked: Collection[str] = (),
    ) -> None:
        """Derivatives are by the variables, the household means and the `shocked` parameters."""
        self.rest = rest
        self.periods = periods
        self.context = context
        self.structure = structure_of(rest.system)
        self._to_report = to_report
        self._independent = {*rest.system.variables, *rest.system.household_means, *shocked}
        self._blocks: dict[tuple[object, Name], DiagonalSums] = {}
        self._nearly_toeplitz: dict[tuple[object, ...], NearlyToeplitz] = {}
        shares = rest.rows.population.shares if rest.rows else None
        self.values = self.differentiated(
            rest.levels, Horizon(periods, rest.levels, rest.levels, shares, rest.drifting)
        )
        self.core = Stage(self, self.structure.core)
        self.downstream = Stage(self, self.structure.rest)

    def differentiated(self, given: Mapping[str, Level], horizon: Horizon) -> Values:
        rest = self.rest
        slopes = rest.slopes_of_means
        return Values(rest.system, given, rest.rows, horizon, self._independent, slopes)

    @cached_property
    def households(self) -> HouseholdJacobians:
        steady = self.rest.households
        assert steady is not None
        return steady.households.jacobians(steady, self.periods, self.context, self._to_report)

    @cached_property
    def budget_slopes(self) -> dict[Name, BudgetConstraint]:
        return self.rest.values.budget_slopes()

    def household_jacobians(
        self, outputs: Sequence[Output], inputs: Sequence[Name]
    ) -> list[list[DiagonalSums]]:
        """[output][input]"""
        for leaf in inputs:
            for output in outputs:
                if (output.key, leaf) not in self._blocks:
                    block = self.households.jacobian(output, self.budget_slopes[leaf])
                    if not np.isfinite(block.right).all():
                        raise NoSolution(
                            f"Households' response to {leaf.name} has no finite derivative in the "
                            "steady state. Check the budget and each mean, such as for log(0)."
                        )
                    self._blocks[output.key, leaf] = block
        return [[self._blocks[output.key, leaf] for leaf in inputs] for output in outputs]

    def nearly_toeplitz(self, means: Sequence[str], inputs: Sequence[Name]) -> NearlyToeplitz:
        key = (*means, *inputs)
        if key not in self._nearly_toeplitz:
            outputs = [self.rest.outputs[name] for name in means]
            self._nearly_toeplitz[key] = NearlyToeplitz(self.household_jacobians(outputs, inputs))
        return self._nearly_toeplitz[key]

    def verdict(self) -> Verdict:
        verdicts = [stage.verdict for stage in (self.core, self.downstream) if stage.variables]
        at_fault = (verdict for verdict in verdicts if verdict.block)
        is_unclear = any(verdict.winding is None for verdict in verdicts)
        return next(at_fault, Verdict(None if is_unclear else 0))


class Stage:
    """Equations that are solved together. Residuals and variables are in units of their scales."""

    def __init__(self, linearization: Linearization, block: Block) -> None:
        self.linearization = linearization
        self.block = block
        self.variables = block.variables
        self.sizes = np.array([linearization.rest.sizes[name] for name in block.variables])

    @cached_property
    def partials(self) -> list[Partials]:
        """Of each equation, at rest."""
        return self._partials(self.linearization.values)

    @cached_property
    def scales(self) -> Floats:
        return np.array([self.linearization.rest.scale_of(partials) for partials in self.partials])

    @cached_property
    def jacobian(self) -> BlockJacobian:
        """At rest."""
        for equation, partials in zip(self.block.equations, self.partials, strict=True):
            for (name, _), partial in partials.items():
                if not np.isfinite(partial).all():
                    raise NoSolution(
                        f"{equation.label} has no finite derivative with respect to "
                        f"{name.split()[0]} in the steady state."
                    )
        return self._jacobian(self.linearization.values, self.partials, self.sizes)

    def jacobian_along(self, values: Values, units: Sequence[Level]) -> BlockJacobian:
        """With the equations differentiated along a path, and households still at rest."""
        return self._jacobian(values, self._partials(values), units)

    @cached_property
    def verdict(self) -> Verdict:
        verdict = self._by_winding
        if verdict.block and verdict.has_many_paths:
            return verdict._replace(explosive_reader=self._explosive_reader_of(verdict.block))
        if verdict.winding or not self._is_singular(verdict.winding):
            return verdict
        return verdict._replace(block=self.block, is_singular=True)

    def binding(self, residuals: Floats) -> Floats:
        """The part of these that a path must bring to zero."""
        return self._border.binding(residuals) if self._border else residuals

    def solver(self, tolerance: float, jacobian: BlockJacobian | None = None) -> Solve:
        """By default with the Jacobian at rest."""
        jacobian = jacobian or self.jacobian
        if not jacobian.households:
            return jacobian.sparse_solver(self._border) or self._dense(jacobian).solve
        if self.verdict.block or not jacobian.is_worth_iterating or not self.jacobian.households:
            return self._dense(jacobian).solve
        iterate = self._iterate
        if jacobian is not self.jacobian:
            iterate = jacobian.iterative_solver(self._roughly_solve, self.linearization.context)
        fallback: list[Solve] = []

        def solve(residuals: Floats) -> Floats:
            if not fallback:
                found = iterate(residuals, tolerance)
                if found is not None:
                    return found
                fallback.append(self._dense(jacobian).solve)
            return fallback[0](residuals)

        return solve

    @cached_property
    def _by_winding(self) -> Verdict:
        blocks = self.linearization.structure.blocks
        return judge(self.block, self.jacobian, blocks, self.linearization.rest.drifting)

    def _explosive_reader_of(self, block: Block) -> Block | None:
        downstream = self.linearization.downstream
        if downstream is self or not downstream.variables:
            return None
        later = downstream._by_winding
        reads_it = later.block and block.variables[0] in later.block.upstream
        return later.block if later.has_no_path and reads_it else None

    @cached_property
    def _border(self) -> Border | None:
        """The smallest that makes J regular, if J has no households and needs one."""
        if self.block.means or not self.variables or self._by_winding.winding != 0:
            return None
        fewest = self._by_winding.cancelled
        for count in range(fewest, fewest + _MOST_HIDDEN_TURNS + 1):
            border = Border.of(self.jacobian.by_variable, count)
            if self._is_regular_with(border):
                return border
        return None

    def _is_regular_with(self, border: Border | None) -> bool:
        if border is None:
            return self._is_regular
        return self._keeps_noise_bounded(self.jacobian.sparse_solver(border))

    @cached_property
    def _is_regular(self) -> bool:
        return self._keeps_noise_bounded(self.jacobian.sparse_solver())

    def _keeps_noise_bounded(self, solve: Solve | None) -> bool:
        return bool(solve and np.abs(solve(self._noise())).max() < _SINGULAR_WITHOUT_HOUSEHOLDS)

    def _noise(self) -> Floats:
        shape = (len(self.variables), self.linearization.periods)
        return np.random.default_rng(0).standard_normal(shape)

    def _partials(self, values: Values) -> list[Partials]:
        return [values.of(equation.residual).partials for equation in self.block.equations]

    def _jacobian(
        self, values: Values, partials: list[Partials], units: Sequence[Level] | Floats
    ) -> BlockJacobian:
        periods = self.linearization.periods
        variables = dict(zip(self.variables, units, strict=True))
        drifting = self.linearization.rest.drifting
        by_variable = LagOperator.of(partials, self.scales, variables, periods, drifting)
        inputs = {
            leaf: of_input
            for leaf in (values.system.inputs if self.block.means else ())
            for of_input in [values.look_up(leaf).partials]
            if any(name in variables and np.any(x) for (name, _), x in of_input.items())
        }
        if not inputs:
            return BlockJacobian(by_variable, None)
        means = dict.fromkeys(self.block.means, np.ones(1))
        households = ThroughHouseholds(
            LagOperator.of(partials, self.scales, means, periods),
            self.linearization.nearly_toeplitz(self.block.means, list(inputs)),
            LagOperator.of(list(inputs.values()), np.ones(len(inputs)), variables, periods),
        )
        return BlockJacobian(by_variable, households)

    @cached_property
    def _roughly_solve(self) -> Callable[[Floats], Floats]:
        return self.jacobian.preconditioner()

    @cached_property
    def _iterate(self) -> Callable[[Floats, float], Floats | None]:
        return self.jacobian.iterative_solver(self._roughly_solve, self.linearization.context)

    @cached_property
    def _dense_at_rest(self) -> DenseSolver:
        return self.jacobian.dense_solver()

    def _dense(self, jacobian: BlockJacobian) -> DenseSolver:
        if jacobian.size > MAX_DENSE_ROWS:
            raise NoSolution(
                f"The linearized equations of {self.block.label} are singular or nearly so: "
                "some combination of these variables is hardly pinned down.",
                "indeterminate",
            )
        return self._dense_at_rest if jacobian is self.jacobian else jacobian.dense_solver()

    def _is_singular(self, winding: int | None) -> bool:
        """Noise has a part in every direction, so solving for it shows any that J all but loses."""
        jacobian = self.jacobian
        # One equation that does not wind is invertible (Coburn, 1966).
        if winding == 0 and len(self.variables) == 1 and jacobian.households:
            return False
        if not jacobian.households:
            return not (self._border or (self._is_regular and not self._by_winding.cancelled))
        if jacobian.is_worth_iterating:
            found = self._iterate(self._noise(), 1e-4)
            doubtful = _DOUBTFUL_WITH_HOUSEHOLDS if winding is None else _DOUBTFUL_THOUGH_UNWOUND
            if found is not None and np.abs(found).max() < doubtful:
                return False
        return self._dense(jacobian).is_singular

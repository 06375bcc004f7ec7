"""What everyone learns in period 0, and the economy's path at any guess for its variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.equations.blocks import Block
from compute.equations.values import Horizon, Values
from compute.household.path import HouseholdPath, InitialCondition
from compute.model.markets import Level
from compute.model.population import Demographics
from compute.numerics.arrays import Floats
from compute.stationary.at_rest import AtRest
from compute.stationary.means import outputs_of


class Opening(NamedTuple):
    """A period 0 other than the old steady state's."""

    households: InitialCondition
    lags: Mapping[str, float]
    """The series whose value before period 0 that changes."""


@dataclass(frozen=True)
class TransitionProblem:
    """Two steady states on one grid, and the periods between. Then the second holds for ever."""

    before: AtRest
    after: AtRest
    paths: Mapping[str, Floats]
    """Of parameters, from period 0. After its end, each has its final value."""
    periods: int
    opening: Opening | None = None

    @cached_property
    def initial(self) -> InitialCondition | None:
        if self.opening:
            return self.opening.households
        return self.before.households.as_initial_condition() if self.before.households else None

    @cached_property
    def demographics(self) -> Demographics | None:
        """Households open period 0 in their old ages and states, and then follow the new chain."""
        if self.before.rows is None or self.after.rows is None:
            return None
        first = self.before.rows.population.shares
        if self.opening:
            first = self.opening.households.weights.sum(axis=1)
        return self.after.rows.population.projected(first, self.periods)

    @cached_property
    def horizon(self) -> Horizon:
        lags = {**self.after.levels, **self.before.levels}
        lags |= self.opening.lags if self.opening else {}
        shares = self.demographics.shares if self.demographics else None
        return Horizon(self.periods, lags, self.after.levels, shares, self.after.drifting)

    @cached_property
    def parameters(self) -> dict[str, Level]:
        parameters: dict[str, Level] = dict(self.after.given)
        for name, levels in self.paths.items():
            parameters[name] = np.full(self.periods, parameters[name])
            parameters[name][: len(levels)] = levels[: self.periods]
        if self.demographics:
            parameters["population_growth"] = self.demographics.growth
        return parameters

    def evaluate(
        self, block: Block, variables: Floats, solved: "TransitionPath | None", context: Context
    ) -> "TransitionPath | None":
        """With the block's variables [variable, t], and all else as `solved` has it.

        Without that, households are solved too. None where their budget makes no sense.
        """
        given = dict(solved.given if solved else self.parameters)
        given |= dict(zip(block.variables, variables, strict=True))
        values = Values(self.after.system, given, self.after.rows, self.horizon)
        households = solved.households if solved else None
        final = self.after.households
        if final and not solved:
            assert self.demographics is not None
            assert self.initial is not None
            households = final.households.path(
                values.budget(), self.demographics, self.initial, final, context
            )
            if households is None:
                return None
        path = TransitionPath(self, given, values, households)
        if not solved:
            path.add_means(block.means, context)
        return path


@dataclass(frozen=True)
class TransitionPath:
    """It is an equilibrium if the residuals of every equation are zero."""

    problem: TransitionProblem
    given: dict[str, Level]
    values: Values
    households: HouseholdPath | None
    _residuals: dict[Block, Floats] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Floats:
        return self.values[name] + np.zeros(self.problem.periods)

    def give(self, means: Mapping[str, Floats]) -> None:
        self.given.update(means)
        self.values.give(means)

    def add_means(self, names: tuple[str, ...], context: Context) -> None:
        """With the means within them first, which takes households one more pass for each level."""
        system = self.values.system
        missing = tuple(name for name in names if name not in self.given)
        if missing and self.households:
            self.add_means(system.means_within(missing), context)
            self.give(self.households.means(outputs_of(self.values, missing), context))

    def sides_of_kinks(self) -> list[bytes]:
        """The periods in which each `max`, `min` or `abs` binds, of those that have a value yet."""
        system = self.values.system
        gaps = (
            self.values.of(gap).value
            for _, gap in system.aggregate_kinks
            if system.sources_of(system.series_in(gap)) <= self.given.keys()
        )
        return [np.greater(gap, 0).tobytes() for gap in gaps]

    def residuals(self, block: Block) -> Floats:
        """[equation, t]"""
        if block not in self._residuals:
            residuals = np.empty((len(block.equations), self.problem.periods))
            for row, equation in zip(residuals, block.equations, strict=True):
                row[:] = self.values.of(equation.residual).value
            self._residuals[block] = residuals
        return self._residuals[block]

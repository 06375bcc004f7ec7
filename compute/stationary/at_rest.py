"""A steady state as the equations see it, whether a user wrote them or we ship them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.equations.blocks import structure_of
from compute.equations.evaluation import Partials
from compute.equations.syntax import Name
from compute.equations.system import Equation, System
from compute.equations.values import Rows, Values
from compute.household.outputs import Output
from compute.household.protocol import HouseholdSteadyState
from compute.stationary.means import output_of, outputs_of

_SMALLEST_SIZE = 0.01
"""Below this, as for a rate or for what is zero at rest, a change is not measured relatively."""
_STEP = 1e-6


@dataclass(frozen=True)
class AtRest:
    system: System
    given: Mapping[str, float]
    """The parameters and the variables."""
    rows: Rows | None = None
    households: HouseholdSteadyState | None = None
    undetermined: tuple[str, ...] = ()
    """Variables with a unit root, such as a price level, which keep their guesses."""

    @cached_property
    def values(self) -> Values:
        values = Values(self.system, self.given, self.rows)
        # A mean may read earlier ones.
        for name in self.system.formulas:
            if name in self.system.household_means:
                values.give({name: self._mean(output_of(values, self.system.means[name]))})
        return values

    @cached_property
    def levels(self) -> dict[str, float]:
        """Of every series."""
        return {name: float(self.values[name]) for name in (*self.given, *self.system.formulas)}

    @cached_property
    def outputs(self) -> dict[str, Output]:
        return outputs_of(self.values, self.system.household_means)

    @cached_property
    def slopes_of_means(self) -> dict[str, dict[Name, float]]:
        """By each aggregate within them, with households' choices held."""
        return {
            name: {leaf: self._slope(name, leaf) for leaf in self.system.series_in(body)}
            for name in self.system.household_means
            for body in [self.system.means[name]]
        }

    @cached_property
    def drifting(self) -> set[str]:
        """The series that need not return after a shock, as they read an `undetermined` one."""
        system = self.system
        if not self.undetermined:
            return set()
        blocks = structure_of(system).blocks
        moved = (block for block in blocks if not block.upstream.isdisjoint(self.undetermined))
        variables = {name for block in moved for name in block.variables}
        definitions = (
            name for name in system.definitions if system.sources_of([Name(name)]) & variables
        )
        return {*variables, *definitions}

    @cached_property
    def smallest_size(self) -> float:
        largest = max(abs(self.given[name]) for name in self.system.variables)
        return _SMALLEST_SIZE * (largest if 1e-8 < largest < 1 else 1)

    @cached_property
    def sizes(self) -> dict[str, float]:
        """What a change in each series is measured against."""
        smallest = self.smallest_size
        sizes = {name: max(abs(level), smallest) for name, level in self.levels.items()}
        for name, output in self.outputs.items() if self.households else ():
            gross = self._mean(Output(lambda section, of=output.of: np.abs(of(section))))  # type: ignore[misc]
            sizes[name] = gross if gross > 1e-6 * smallest else smallest
        return sizes

    def scale_of(self, partials: Partials) -> float:
        """Of a residual with these derivatives: the most that any one series moves it by."""
        effects = (np.abs(x).max() * self.sizes[name] for (name, _), x in partials.items())
        return float(max(effects, default=0.0)) or 1.0

    @cached_property
    def differentiated(self) -> Values:
        """By the variables and the household means."""
        independent = {*self.system.variables, *self.system.household_means}
        return Values(self.system, self.levels, self.rows, independent=independent)

    def scale_of_equation(self, equation: Equation) -> float:
        """Each side counts too, since at rest x − x(-1) has no derivative at all."""
        sides = (self.differentiated.of(side).partials for side in (equation.left, equation.right))
        return max((self.scale_of(partials) for partials in sides if partials), default=1.0)

    def _mean(self, output: Output) -> float:
        assert self.households is not None
        return self.households.mean(output.of(self.households.cross_section))

    def _slope(self, mean: str, leaf: Name) -> float:
        step = _STEP * max(abs(self.values[leaf.name]), _SMALLEST_SIZE)
        body = self.system.means[mean]
        up, down = (self._mean(output_of(self.values, body, (leaf, x))) for x in (step, -step))
        return (up - down) / (2 * step)

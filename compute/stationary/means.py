"""The `mean(...)` of an equation, as an output that households can sum."""

from collections.abc import Callable, Iterable

import numpy as np

from compute.equations.algebra import factored
from compute.equations.evaluation import OPERATIONS, Dual, Operation, evaluate
from compute.equations.syntax import Name, Node
from compute.equations.values import Values
from compute.household import outputs
from compute.household.outputs import HouseholdChoices, Output, Quantity
from compute.model.markets import Level
from compute.numerics.arrays import Floats

_PLAIN_QUANTITIES: dict[Node, Quantity] = {
    Name("consumption"): outputs.consumption,
    Name("hours"): outputs.hours,
    Name("savings"): outputs.savings,
    Name("assets"): outputs.assets,
}


def outputs_of(values: Values, means: Iterable[str]) -> dict[str, Output]:
    """The aggregates within them have these values."""
    return {name: output_of(values, values.system.means[name]) for name in means}


def output_of(values: Values, body: Node, moved: tuple[Name, float] | None = None) -> Output:
    """`moved` adds an amount to one of the aggregates within it."""

    def by_row(leaf: Name) -> Level:
        level = values.by_row(leaf).value
        return level + moved[1] if moved and leaf == moved[0] else level

    def quantity(households: HouseholdChoices) -> Floats:
        def look_up(leaf: Name) -> Dual:
            if leaf.name in values.system.wealth_names:
                return Dual(getattr(households, leaf.name))
            return Dual(households.select(by_row(leaf)))

        return evaluate(of_wealth, look_up, _OPERATIONS_ON_A_GRID).value

    of_wealth, of_row = factored(body, values.system.wealth_names)
    weight = evaluate(of_row, lambda leaf: Dual(by_row(leaf))).value
    return Output(_PLAIN_QUANTITIES.get(of_wealth, quantity), weight)


def _over_cells(at_a_point: Callable[[Level, Level], Level]) -> Operation:
    """A comparison, as the share of each node's cell in which it holds.

    A step at the nodes themselves would make a mean jump as the threshold passes one. The first
    node is an atom, and every other's cell reaches the half-way points to its neighbours.
    """

    def share(left: Level, right: Level) -> Level:
        gap = left - right
        if np.shape(gap)[-1:] in ((), (1,)):
            return at_a_point(left, right)
        middles = (gap[..., :-1] + gap[..., 1:]) / 2
        lower = np.concatenate([gap[..., :1], middles], axis=-1)
        upper = np.concatenate([gap[..., :1], middles[..., 1:], gap[..., -1:]], axis=-1)
        holds = at_a_point(lower, 0.0) * np.abs(lower) + at_a_point(upper, 0.0) * np.abs(upper)
        width = np.abs(lower) + np.abs(upper)
        return np.where(width > 0, holds / width, at_a_point(gap, 0.0))

    return Operation(share)


_OPERATIONS_ON_A_GRID = {
    **OPERATIONS,
    **{name: _over_cells(OPERATIONS[name].value) for name in ("<", "<=", ">", ">=")},
}

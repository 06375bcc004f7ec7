"""A `policy` table as an array, and the reference solution at the same nodes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.submissions.checks.findings import Findings, UnusableFile
from compute.submissions.checks.state_codes import StateCounts, with_valid_codes


@dataclass(frozen=True)
class PolicyArray:
    """The table's columns are its states, any aggregates, own wealth and savings, in that order.

    It fills their grid, with the last argument running fastest.
    """

    table: Table
    state_counts: StateCounts
    """Of the columns that have more than one state."""

    @staticmethod
    def checked(table: Table, counts: StateCounts, findings: Findings) -> "PolicyArray":
        counts = {name: count for name, count in counts.items() if count > 1}
        table = with_valid_codes(table, counts, findings)
        for name, count in counts.items():
            given = len(np.unique(table[name])) if name in table else 0
            if given != count:
                message = f"it has {given} values of {name}, and the model has {count}."
                raise UnusableFile("unknown_state", message)
        return PolicyArray(table, counts)

    @property
    def wealth_column(self) -> str:
        return list(self.table.columns)[-2]

    @property
    def savings_column(self) -> str:
        return list(self.table.columns)[-1]

    @cached_property
    def grid(self) -> Floats:
        """The nodes of own wealth."""
        return np.unique(self.table[self.wealth_column]).astype(float)

    @property
    def savings(self) -> Floats:
        return self.as_array(self.table[self.savings_column]).astype(float)

    @property
    def chooses_among_nodes(self) -> bool:
        """As a search over the grid does."""
        return bool(np.isin(self.savings, self.grid).mean() > 0.9)

    def as_array(self, column: Floats) -> Floats:
        """[z, s, aggregate node, own node]. A steady state has one z and one aggregate node."""
        aggregate_states = self.state_counts.get("aggregate_state", 1)
        own_states = int(np.prod(list(self.state_counts.values()))) // aggregate_states
        return column.reshape(aggregate_states, own_states, -1, len(self.grid))

    def with_savings(self, savings: Floats) -> "PolicyArray":
        return replace(self, table=self.table.with_columns({self.savings_column: savings.ravel()}))


@dataclass(frozen=True)
class ReferenceAtNodes:
    """An accurate solution at a table's own nodes, so that no interpolation of the table enters.

    Arrays are shaped like `PolicyArray.savings`.
    """

    savings_at: Callable[[Floats], Floats]
    """For any ascending own wealth."""
    consumption: Floats
    cash_on_hand: Floats
    """The most that a household could save."""
    is_visited: NDArray[np.bool_]
    """[z, aggregate node]: whether an ordinary path reads the node."""
    min_wealth: float
    mean_wealth: float
    """Measured from `min_wealth`."""
    mean_income: float
    asset_price: float | None
    """In consumption. None where hours are chosen, so that consumption does not give savings."""

"""The one interface between solution methods and everything that simulates or tests them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.solution.basis import Basis
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.numerics.arrays import Floats
from compute.specs.methods import Interval


class AggregateNodes(NamedTuple):
    """Distributions between which a smooth function can be interpolated."""

    basis: Basis
    statistics: Floats
    """[z, node, statistic], with K among them."""


class Convergence(NamedTuple):
    iterations: int = 0
    residual: float = 0.0
    household_residual: float = 0.0


@dataclass(frozen=True)
class Solution:
    """What a method, or a participant's tables, say about an economy.

    The policy's basis tells which statistics of the distribution households read.
    """

    economy: FlatEconomy
    policy: PolicyFunction
    law: LawOfMotion | None
    aggregate_range: Interval
    """The aggregate capital for which the policy is meant."""
    convergence: Convergence = field(default_factory=Convergence)
    details: Mapping[str, float] = field(default_factory=dict)
    """Numbers peculiar to the method, for the user to see."""
    nodes: AggregateNodes | None = None
    """Where to find the value function. A participant's tables have none."""
    law_without_bins: LawOfMotion | None = None
    """The law before it allowed for the simulator's bins, which add a little risk of their own."""

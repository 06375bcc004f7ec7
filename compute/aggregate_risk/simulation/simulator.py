"""The interface of a simulator, and the idiosyncratic shocks of those that carry no households."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from compute.aggregate_risk.economy.flat_economy import EMPLOYED, UNEMPLOYED, FlatEconomy
from compute.aggregate_risk.simulation.record import Record
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.solution.policy_function import PolicyFunction, new_local_policy
from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import LANES, combine_rows, load, one_by_one, store


class Simulator(ABC):
    """Holds a distribution at the start of a period, and moves it with the policy alone."""

    periods_per_block: int = 1000
    """How far to advance between looks at progress and cancellation."""

    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        self.economy = economy
        self.policy = policy
        self.local = new_local_policy(policy)

    def along(self, scenario: Scenario) -> Self:
        """Another at the same start, for other shocks. This one must not have advanced."""
        return type(self)(self.economy, self.policy, scenario)

    @abstractmethod
    def advance(self, record: Record, start: int, stop: int) -> None:
        """Simulate and record these periods, arriving at the start of period `stop`."""

    @abstractmethod
    def distribution(self) -> Histogram:
        """The distribution at the start of the current period."""


@inner_kernel
def change_states(
    economy: FlatEconomy,
    record: Record,
    t: int,
    closing: Floats,
    columns: int,
    opening: Floats,
    start: int | np.int64,  # A plain 0 would be compiled apart.
) -> None:
    """Households draw their next state: opening[:, start:] from `closing`, which is overwritten.

    A row describes the households in one state, by anything that is linear in their distribution.
    So opening[s′] = Σ P(s | s′, z, z′) closing[s], which is taken over groups and then over types.
    """
    if t + 1 == record.shocks.size:
        return
    states = closing.shape[0]
    types = len(economy.type_origins)
    origins = economy.group_origins[record.shocks[t], record.shocks[t + 1]]
    has_groups_only = types == 1 and states == 2
    for s in range(states - types):
        unemployed = closing[s]
        employed = closing[types + s]
        next_unemployed = opening[UNEMPLOYED][start:] if has_groups_only else unemployed
        next_employed = opening[EMPLOYED][start:] if has_groups_only else employed
        _mix_two_rows(origins, unemployed, employed, columns, next_unemployed, next_employed)
    if not has_groups_only:
        for s in range(states):
            own_type = s % types
            own_group = closing[s - own_type :]
            combine_rows(economy.type_origins[own_type], own_group, columns, opening[s][start:])


@inner_kernel
def _mix_two_rows(
    origins: Floats,
    unemployed: Floats,
    employed: Floats,
    columns: int,
    next_unemployed: Floats,
    next_employed: Floats,
) -> None:
    """Safe in place."""
    still_unemployed = origins[UNEMPLOYED, UNEMPLOYED]
    lost_job = origins[UNEMPLOYED, EMPLOYED]
    found_job = origins[EMPLOYED, UNEMPLOYED]
    still_employed = origins[EMPLOYED, EMPLOYED]
    in_lanes = columns - columns % LANES
    for i in range(0, in_lanes, LANES):
        out_of_work = load(unemployed, i)
        in_work = load(employed, i)
        store(next_unemployed, i, still_unemployed * out_of_work + lost_job * in_work)
        store(next_employed, i, found_job * out_of_work + still_employed * in_work)
    for i in range(in_lanes, columns):
        one_by_one()
        mixed = still_unemployed * unemployed[i] + lost_job * employed[i]
        next_employed[i] = found_job * unemployed[i] + still_employed * employed[i]
        next_unemployed[i] = mixed

"""Young's simulator: point masses on nodes, each split between the nodes around its savings."""

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.simulation.bins import bin_edges, blocks_for, occupied
from compute.aggregate_risk.simulation.record import (
    Record,
    Simulator,
    average_features,
    change_states,
    close_period,
    open_period,
    record_quantiles,
)
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    fit_forward,
    savings_along,
    trace,
)
from compute.aggregate_risk.solution.statistics import features_at
from compute.distribution.histogram import Histogram
from compute.distribution.lottery import spread
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel

_NO_MASS = 1e-12
"""Of a state's households, on one node."""


class Lottery(Simulator):
    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        super().__init__(economy, policy, scenario)
        self.nodes = bin_edges(economy, policy, scenario.settings)
        self.periods_per_block = blocks_for(self.nodes, economy)
        self.mass = scenario.initial.cut_at(self.nodes).onto(self.nodes)
        self.features = features_at(self.nodes, economy.min_capital, economy.capital_scale)
        # For quantiles, a node's mass is taken to reach half way to its neighbours.
        self.edges = Histogram.around_nodes(self.nodes, self.mass).upper

    def advance(self, record: Record, start: int, stop: int) -> None:
        state = self.nodes, self.edges, self.mass, self.features, np.zeros((3, *self.mass.shape))
        _advance(self.economy, self.policy, self.local, record, start, stop, *state)

    def distribution(self) -> Histogram:
        count = occupied(self.mass, len(self.nodes), _NO_MASS)
        mass = np.add.reduceat(self.mass, np.arange(count), axis=1)
        return Histogram(self.nodes[:count], self.nodes[:count], mass)


@inner_kernel
def _advance(
    economy: FlatEconomy,
    policy: PolicyFunction,
    local: LocalPolicy,
    record: Record,
    start: int,
    stop: int,
    nodes: Floats,
    edges: Floats,
    mass: Floats,
    features: Floats,
    work: Floats,
) -> None:
    states, points = mass.shape
    savings, closing, above = work[0], work[1], work[2]
    reach = points
    for t in range(start, stop):
        z, count = record.shocks[t], occupied(mass, reach, _NO_MASS)
        open_period(economy, record, t)
        for s in range(states):
            # The trace of mass that is too high to follow joins the last node that is.
            for i in range(count, reach):
                mass[s, count - 1] += mass[s, i]
                mass[s, i] = 0.0
            for i in range(points - 1 if record.levels.size else 0, 0, -1):
                above[s, i - 1] = above[s, i] + mass[s, i]
        record_quantiles(economy, record, t, edges, above)
        trace(policy, economy, z, record.statistics[t], local)
        fit_forward(policy, local)
        savings_along(policy, local, nodes[:count], savings)
        reach = count
        for s in range(states):
            for i in range(count):
                while reach < points and savings[s, i] >= nodes[reach - 1]:
                    reach += 1
        for s in range(states):
            held = closing[s, :reach]
            held.fill(0.0)
            spread(nodes, savings[s, :count], mass[s], held)
            average_features(record, s, features, held)
            record.capped[t] += economy.shares[z, s] * held[reach - 1] * (reach == points)
        close_period(economy, record, t)
        change_states(economy, record, t, closing, reach, mass, np.int64(0))

"""A fast simulator of smooth averages, for the rounds of a solution method.

It is Young's lottery with cubic Lagrange weights in place of linear ones. Of the mass that
saves k′, each of the four nodes κⱼ around k′ gets the share

    Lⱼ(k′) = Π (k′ - κᵢ) / (κⱼ - κᵢ) over i ≠ j,    so that Σⱼ Lⱼ(k′) κⱼⁿ = k′ⁿ for n ≤ 3.

Every move keeps three moments, so a few dozen nodes do the work of thousands. Some weights are
negative: the masses are a quadrature rule, not a distribution, and no result is reported from them.
"""

from copy import copy
from typing import Self

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.simulation.record import (
    Record,
    Simulator,
    average_features,
    change_states,
    close_period,
    open_period,
)
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.solution.basis import Basis, blend, fill_weights, statistics_at_nodes
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.statistics import features_at
from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats, Integers
from compute.numerics.grids import logarithmic_grid
from compute.numerics.kernels import inner_kernel

_POINTS = 64
_TOP_IN_MEANS = 200
_EVEN_BELOW_MEANS = 0.05  # Nodes are about evenly spaced below this wealth, and geometric above.
_TAIL_ABOVE_MEANS = 3  # Few are richer, so beyond it nodes thin out further,
_TAIL_THINNING = 0.75  # until this share of the geometric ones is left out.
_SAMPLES = 2000  # Of the nodes' spacing function, to invert it.
_Grid = tuple[Floats, Floats, Floats, Floats]  # Nodes, 1/Π (κⱼ - κᵢ), savings and features.


class Collocation(Simulator):
    """For a rule that reads K or log K, and perhaps more."""

    periods_per_block = 20_000

    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        super().__init__(economy, policy, scenario)
        bound = scenario.settings.upper_bound or _TOP_IN_MEANS * economy.capital_scale
        self.nodes = nodes = _nodes(economy, min(bound, policy.max_savings))
        savings = tabulate_savings(
            policy, economy, statistics_at_nodes(policy.basis, economy.aggregate_states), nodes
        )
        stencils = np.lib.stride_tricks.sliding_window_view(nodes, 4)
        scales = 1 / (stencils[:, :, None] - stencils[:, None, :] + np.eye(4)).prod(axis=2)
        self.grid = (
            nodes,
            scales,
            savings,
            features_at(nodes, economy.min_capital, economy.capital_scale),
        )
        initial, self.mass = scenario.initial.cut_at(nodes), np.zeros((len(economy.beta), _POINTS))
        for row, mass in zip(self.mass, np.ascontiguousarray(initial.mass), strict=True):
            _spread(nodes, scales, initial.middles, mass, np.zeros(len(mass), np.int64), row)

    def along(self, scenario: Scenario) -> Self:
        other = copy(self)
        other.mass = self.mass.copy()
        return other

    def advance(self, record: Record, start: int, stop: int) -> None:
        basis, mass = self.policy.basis, self.mass
        weights, hints = np.empty(basis.count_of_nodes), np.zeros(mass.shape, np.int64)
        work = weights, hints, np.empty_like(mass), np.empty_like(mass)
        _advance(self.economy, basis, record, start, stop, self.grid, mass, work)

    def distribution(self) -> Histogram:
        return Histogram(self.nodes, self.nodes, self.mass.copy())


def _nodes(economy: FlatEconomy, top: float) -> Floats:
    """Geometric through the bulk of the distribution, and sparser still in the far tail."""
    even, tail = (
        _EVEN_BELOW_MEANS * economy.capital_scale,
        _TAIL_ABOVE_MEANS * economy.capital_scale,
    )
    fine = logarithmic_grid(0, top - economy.min_capital, _SAMPLES, even)
    place = np.log(fine + even) - _TAIL_THINNING * np.log(fine + tail)
    return economy.min_capital + np.interp(np.linspace(place[0], place[-1], _POINTS), place, fine)


@inner_kernel
def _advance(
    economy: FlatEconomy,
    basis: Basis,
    record: Record,
    start: int,
    stop: int,
    grid: _Grid,
    mass: Floats,
    work: tuple[Floats, Integers, Floats, Floats],
) -> None:
    nodes, scales, savings_by_node, features = grid
    weights, hints, savings, closing = work
    for t in range(start, stop):
        z = record.shocks[t]
        open_period(economy, record, t)
        fill_weights(basis, record.statistics[t], weights)
        blend(weights, savings_by_node[z], savings)
        closing.fill(0.0)
        for s in range(mass.shape[0]):
            _spread(nodes, scales, savings[s], mass[s], hints[s], closing[s])
            average_features(record, s, features, closing[s])
        close_period(economy, record, t)
        change_states(economy, record, t, closing, nodes.size, mass, np.int64(0))


@inner_kernel
def _spread(
    nodes: Floats, scales: Floats, landing: Floats, mass: Floats, hints: Integers, out: Floats
) -> None:
    """Share each mass among the four nodes around its landing. `hints` remembers the first."""
    one, two, three, last = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(nodes.size - 4)
    for i in range(landing.size):
        x, j = min(max(landing[i], nodes[0]), nodes[nodes.size - 1]), np.uint64(hints[i])
        while j < last and nodes[j + two] < x:
            j += one
        while j > 0 and nodes[j + one] > x:
            j -= one
        hints[i] = j
        a, b, c, d = x - nodes[j], x - nodes[j + one], x - nodes[j + two], x - nodes[j + three]
        ab, cd = mass[i] * a * b, mass[i] * c * d
        out[j] += scales[j, 0] * b * cd
        out[j + one] += scales[j, 1] * a * cd
        out[j + two] += scales[j, 2] * ab * d
        out[j + three] += scales[j, 3] * ab * c

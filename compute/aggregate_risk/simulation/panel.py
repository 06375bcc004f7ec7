"""A seeded panel of households, as in Krusell and Smith (1998).

The numbers that change state each period are the expected ones, rounded at random, so the
unemployment rate is right to within a household or two. Only who moves is left to chance.
"""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import (
    EMPLOYED,
    EXPECTED,
    TODAY,
    FlatEconomy,
    group_shares,
)
from compute.aggregate_risk.simulation.record import Record, average_by_group
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.simulation.simulator import Simulator
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    fit_forward,
    set_aggregate_state,
)
from compute.aggregate_risk.solution.statistics import feature_of, read_statistics
from compute.distribution.histogram import Histogram
from compute.errors import InvalidInput
from compute.numerics.arrays import Floats, Integers
from compute.numerics.curves import piece_at, value_on_piece
from compute.numerics.kernels import inner_kernel, kernel

_MIN_GROUP_SIZE = 10
_CHOICES_PER_BLOCK = 10_000_000


class _Panel(NamedTuple):
    capital: Floats
    """[household], in order of their state."""
    bounds: Integers
    """The households in state s are bounds[s] to bounds[s + 1]."""
    max_savings: float


class HouseholdPanel(Simulator):
    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        super().__init__(economy, policy, scenario)
        settings = scenario.settings
        needed = _MIN_GROUP_SIZE / group_shares(economy)[:, economy.groups].min()
        if settings.agents < needed:
            raise InvalidInput(
                "simulation.agents", f"The smaller group needs {needed + 1:,.0f} agents."
            )
        self.periods_per_block = max(1, _CHOICES_PER_BLOCK // settings.agents)
        self.random = np.random.default_rng(settings.seed)
        cumulative_shares = np.append(0, economy.shares[scenario.shocks[0]].cumsum())
        bounds = np.round(settings.agents * cumulative_shares).astype(np.int64)
        capital = [
            scenario.initial.quantiles(s, (np.arange(count) + 0.5) / count)
            for s, count in enumerate(np.diff(bounds))
        ]
        max_savings = min(settings.upper_bound or np.inf, policy.max_savings)
        self.panel = _Panel(np.concatenate(capital), bounds, max_savings)

    def advance(self, record: Record, start: int, stop: int) -> None:
        if not record.levels.size:
            self._advance(record, start, stop)
            return
        # NumPy's vectorized sort beats any selection that a kernel could do.
        for t in range(start, stop):
            for group in self.economy.groups:
                record.quantiles[t, group] = _quantiles(self._members(group), record.levels)
            self._advance(record, t, t + 1)

    def distribution(self) -> Histogram:
        counts = np.diff(self.panel.bounds)
        points, point_of = np.unique(self.panel.capital, return_inverse=True)
        mass = np.zeros((len(counts), len(points)))
        np.add.at(mass, (np.repeat(np.arange(len(counts)), counts), point_of), 1)
        # A rare state may have no household. It then takes its group's distribution.
        group = self.economy.group
        for s in np.flatnonzero(counts == 0):
            mass[s] = mass[(group == group[s]) & (counts > 0)].sum(axis=0)
        return Histogram(points, points, mass / mass.sum(axis=1, keepdims=True))

    def _advance(self, record: Record, start: int, stop: int) -> None:
        _advance(
            self.economy, self.policy, self.local, record, start, stop, self.panel, self.random
        )

    def _members(self, group: int) -> Floats:
        first_employed = self.panel.bounds[np.searchsorted(self.economy.group, EMPLOYED)]
        return np.split(self.panel.capital, [first_employed])[group]


def _quantiles(capital: Floats, levels: Floats) -> Floats:
    """For ascending levels. It sorts only the households up to the highest."""
    ranks = levels * len(capital) - 0.5
    count = min(int(ranks[-1]) + 2, len(capital))
    poorest = np.sort(np.partition(capital, count - 1)[:count])
    return np.interp(ranks, np.arange(count), poorest)


@kernel
def _advance(
    economy: FlatEconomy,
    policy: PolicyFunction,
    local: LocalPolicy,
    record: Record,
    start: int,
    stop: int,
    panel: _Panel,
    random: np.random.Generator,
) -> None:
    counts = np.empty(economy.beta.size)
    for t in range(start, stop):
        previous_z = record.shocks[max(t - 1, 0)]
        z = record.shocks[t]
        statistics = record.statistics[t]
        _average_by_state(economy, record, panel, counts)
        average_by_group(economy, record, counts, economy.type_scores[TODAY], record.opening[t])
        read_statistics(economy, previous_z, z, record.closing[t], record.opening[t], statistics)

        set_aggregate_state(policy, economy, z, statistics, local)
        fit_forward(policy, local)
        for s in range(counts.size):
            capital = panel.capital[panel.bounds[s] : panel.bounds[s + 1]]
            capped = _save(local.curves[s], panel.max_savings, capital)
            record.capped[t] += capped / panel.capital.size

        _average_by_state(economy, record, panel, counts)
        scores = economy.type_scores[EXPECTED]
        average_by_group(economy, record, counts, scores, record.closing[t + 1])
        if t + 1 < record.shocks.size:
            chain = economy.idiosyncratic_chain[z, record.shocks[t + 1]]
            _draw_states(chain, panel.capital, panel.bounds, random)


@inner_kernel
def _save(curve: Floats, max_savings: float, capital: Floats) -> int:
    """Replace capital by savings, and count the households that the cap holds back."""
    capped = 0
    for i in range(capital.size):
        k = max(capital[i], curve[0, 0])
        savings = value_on_piece(curve, piece_at(curve[0], k), k)
        capped += savings >= max_savings
        capital[i] = min(savings, max_savings)
    return capped


@inner_kernel
def _average_by_state(economy: FlatEconomy, record: Record, panel: _Panel, counts: Floats) -> None:
    for s in range(counts.size):
        capital = panel.capital[panel.bounds[s] : panel.bounds[s + 1]]
        counts[s] = capital.size
        for feature in record.features:
            total = 0.0
            for i in range(capital.size):
                total += feature_of(feature, capital[i], economy.min_capital, economy.capital_scale)
            record.by_state[s, feature] = total / max(capital.size, 1)


@kernel
def _draw_states(
    chain: Floats, capital: Floats, bounds: Integers, random: np.random.Generator
) -> None:
    """Choose who moves from each s to each s′, and sort the households by their new state.

    The numbers come from systematic sampling, and the movers from a partial Fisher-Yates shuffle.
    """
    states = bounds.size - 1
    # Those who go from s to s′ are count[s, s′] households from position first[s, s′].
    first = np.empty((states, states), np.int64)
    count = np.empty((states, states), np.int64)
    for s in range(states):
        position = bounds[s]
        end = bounds[s + 1]
        movers_due = random.random()
        for s_next in range(states):
            if s_next == s:
                continue
            movers_due += chain[s, s_next] * (end - bounds[s])
            first[s, s_next] = position
            count[s, s_next] = min(int(movers_due), end - position)
            movers_due -= count[s, s_next]
            for _ in range(count[s, s_next]):
                chosen = position + int(random.random() * (end - position))
                capital[position], capital[chosen] = capital[chosen], capital[position]
                position += 1
        first[s, s] = position
        count[s, s] = end - position

    shuffled = capital.copy()
    position = 0
    for s_next in range(states):
        for s in range(states):
            for i in range(count[s, s_next]):
                capital[position + i] = shuffled[first[s, s_next] + i]
            position += count[s, s_next]
        bounds[s_next + 1] = position

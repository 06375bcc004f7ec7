"""A seeded panel of households.

The numbers that change state each period are the expected ones, rounded at random, so the
unemployment rate is right to within a household or two. Only who moves is left to chance.
"""

import numpy as np

from compute.aggregate_risk.economy.flat_economy import (
    EMPLOYED,
    NEXT,
    NOW,
    FlatEconomy,
    group_shares,
)
from compute.aggregate_risk.simulation.record import Record, Simulator, average_by_group
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    fit_forward,
    trace,
)
from compute.aggregate_risk.solution.statistics import feature_of, read_statistics
from compute.distribution.histogram import Histogram
from compute.errors import InvalidInput
from compute.numerics.arrays import Floats, Integers
from compute.numerics.curves import piece_at, value_on_piece
from compute.numerics.kernels import inner_kernel, kernel

_FEWEST_IN_A_GROUP = 10


class HouseholdPanel(Simulator):
    """Households are kept in order of their state: those in s are bounds[s] to bounds[s + 1]."""

    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        super().__init__(economy, policy, scenario)
        settings, shares = scenario.settings, economy.shares[scenario.shocks[0]]
        if settings.agents < (needed := _FEWEST_IN_A_GROUP / _smallest_group(economy)):
            raise InvalidInput(
                "simulation.agents", f"The smaller group needs {needed + 1:,.0f} agents."
            )
        self.periods_per_block = max(1, 10_000_000 // settings.agents)
        self.random = np.random.default_rng(settings.seed)
        self.max_savings = min(settings.upper_bound or np.inf, policy.max_savings)
        self.bounds = np.round(settings.agents * np.append(0, shares.cumsum())).astype(np.int64)
        self.capital = np.concatenate(
            [
                scenario.initial.quantiles(s, (np.arange(count) + 0.5) / count)
                for s, count in enumerate(np.diff(self.bounds))
            ]
        )

    def advance(self, record: Record, start: int, stop: int) -> None:
        state = self.capital, self.bounds, self.max_savings, self.random
        if not record.levels.size:
            _advance(self.economy, self.policy, self.local, record, start, stop, *state)
            return
        for t in range(start, stop):
            for group in self.economy.groups:
                members = self._members(group)
                # NumPy's vectorized sort beats any selection that a kernel could do.
                ranks = record.levels * len(members) - 0.5
                record.quantiles[t, group] = np.interp(ranks, *_ranked(members, ranks[-1]))
            _advance(self.economy, self.policy, self.local, record, t, t + 1, *state)

    def distribution(self) -> Histogram:
        counts = np.diff(self.bounds)
        points, place = np.unique(self.capital, return_inverse=True)
        mass = np.zeros((len(counts), len(points)))
        np.add.at(mass, (np.repeat(np.arange(len(counts)), counts), place), 1)
        # A rare state may have no household. It then takes its group's distribution.
        for s in np.flatnonzero(counts == 0):
            mass[s] = mass[(self.economy.group == self.economy.group[s]) & (counts > 0)].sum(axis=0)
        return Histogram(points, points, mass / mass.sum(axis=1, keepdims=True))

    def _members(self, group: int) -> Floats:
        first_employed = self.bounds[np.searchsorted(self.economy.group, EMPLOYED)]
        return np.split(self.capital, [first_employed])[group]


def _smallest_group(economy: FlatEconomy) -> float:
    return float(group_shares(economy)[:, economy.groups].min())


def _ranked(members: Floats, highest_rank: float) -> tuple[Integers, Floats]:
    count = min(int(highest_rank) + 2, len(members))
    return np.arange(count), np.sort(np.partition(members, count - 1)[:count])


@kernel
def _advance(
    economy: FlatEconomy,
    policy: PolicyFunction,
    local: LocalPolicy,
    record: Record,
    start: int,
    stop: int,
    capital: Floats,
    bounds: Integers,
    max_savings: float,
    random: np.random.Generator,
) -> None:
    counts = np.empty(bounds.size - 1)
    for t in range(start, stop):
        previous_z, z = record.shocks[max(t - 1, 0)], record.shocks[t]
        _average(economy, record, capital, bounds, counts)
        average_by_group(economy, record, counts, economy.type_scores[NOW], record.opening[t])
        statistics = record.statistics[t]
        read_statistics(economy, previous_z, z, record.closing[t], record.opening[t], statistics)
        trace(policy, economy, z, statistics, local)
        fit_forward(policy, local)
        for s in range(bounds.size - 1):
            capped = _save(local.curves[s], max_savings, capital[bounds[s] : bounds[s + 1]])
            record.capped[t] += capped / capital.size
        _average(economy, record, capital, bounds, counts)
        average_by_group(economy, record, counts, economy.type_scores[NEXT], record.closing[t + 1])
        if t + 1 < record.shocks.size:
            _change_states(
                economy.idiosyncratic_chain[z, record.shocks[t + 1]], capital, bounds, random
            )


@inner_kernel
def _save(curve: Floats, max_savings: float, capital: Floats) -> int:
    """Replace capital by savings, and count the households that the ceiling holds back."""
    capped = 0
    for i in range(capital.size):
        k = max(capital[i], curve[0, 0])
        savings = value_on_piece(curve, piece_at(curve[0], k), k)
        capped += savings >= max_savings
        capital[i] = min(savings, max_savings)
    return capped


@inner_kernel
def _average(
    economy: FlatEconomy, record: Record, capital: Floats, bounds: Integers, counts: Floats
) -> None:
    for s in range(bounds.size - 1):
        members = capital[bounds[s] : bounds[s + 1]]
        counts[s] = members.size
        for feature in record.features:
            total = 0.0
            for i in range(members.size):
                total += feature_of(feature, members[i], economy.min_capital, economy.capital_scale)
            record.by_state[s, feature] = total / max(members.size, 1)


@kernel
def _change_states(
    chain: Floats, capital: Floats, bounds: Integers, random: np.random.Generator
) -> None:
    states = bounds.size - 1
    first, count = np.empty((states, states), np.int64), np.empty((states, states), np.int64)
    for s in range(states):
        # Movers are shuffled to the front of their state's stretch, one destination at a time.
        place, end = bounds[s], bounds[s + 1]
        expected = random.random()
        for s_next in range(states):
            if s_next != s:
                expected += chain[s, s_next] * (end - bounds[s])
                first[s, s_next], count[s, s_next] = place, min(int(expected), end - place)
                expected -= count[s, s_next]
                for _ in range(count[s, s_next]):
                    chosen = place + int(random.random() * (end - place))
                    capital[place], capital[chosen] = capital[chosen], capital[place]
                    place += 1
        first[s, s], count[s, s] = place, end - place
    before, place = capital.copy(), 0
    for s_next in range(states):
        for s in range(states):
            for i in range(count[s, s_next]):
                capital[place + i] = before[first[s, s_next] + i]
            place += count[s, s_next]
        bounds[s_next + 1] = place

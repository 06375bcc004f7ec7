"""What a solution is simulated on: shocks and an initial distribution, fitted to the model."""

from dataclasses import dataclass, replace

import numpy as np

from compute.aggregate_risk.economy.flat_economy import BAD, EMPLOYED, GOOD, FlatEconomy
from compute.context import Context
from compute.distribution.histogram import Histogram
from compute.errors import InvalidInput
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import kernel
from compute.results.result import Table, Tables
from compute.specs.simulators import BUILTIN_DATASET, SimulationSettings

# Changing this seed changes the `builtin` dataset, which users rely on to stay the same.
_BUILTIN_SEED = 1998
_PECULIAR_SPELL = 100
_MAX_START_RATIO = 1.5
_MAX_FORCED_START_RATIO = 20
"""Between an initial distribution's mean and the steady state's, either way."""
_NEGLIGIBLE_MASS = 1e-5


@dataclass(frozen=True)
class Scenario:
    shocks: Integers
    """z in each period."""
    employment: Integers
    """One household's group in each period."""
    initial: Histogram
    settings: SimulationSettings
    richest: float
    """Capital that next to nobody exceeds, at the start or in the stationary economy."""

    @property
    def burn_in(self) -> int:
        return self.settings.dropped(len(self.shocks))

    def initial_capital(self, economy: FlatEconomy) -> float:
        return float(economy.shares[self.shocks[0]] @ self.initial.means()) - economy.debt

    def along(self, shocks: Integers) -> "Scenario":
        """The same start, followed by these shocks."""
        return replace(self, shocks=shocks, employment=np.full(len(shocks), EMPLOYED))

    def peculiar(self, extremes: tuple[int, int] = (BAD, GOOD)) -> "Scenario":
        """The suite's test path: 100 periods in the worst state, then 100 in the best."""
        return self.along(np.repeat(extremes, _PECULIAR_SPELL))

    def redrawn(self, economy: FlatEconomy, seed: int, periods: int) -> "Scenario":
        """The same start, followed by other shocks."""
        shocks = draw_shocks(economy, seed, periods, int(self.shocks[0]))
        return replace(self, shocks=shocks, employment=draw_employment(economy, seed, shocks))


def load_scenario(
    dataset: str,
    settings: SimulationSettings,
    economy: FlatEconomy,
    stationary: Histogram,
    context: Context,
) -> Scenario:
    """Whatever the dataset lacks is generated to suit the model."""
    periods = settings.length(dataset, context.store)
    tables: Tables = {} if dataset == BUILTIN_DATASET else context.store.dataset(dataset) or {}
    if "aggregate_shocks" in tables:
        shocks = tables["aggregate_shocks"]["aggregate_state"][:periods] - 1
        _warn_of_impossible_moves(shocks, economy, context)
    else:
        shocks = draw_shocks(economy, _BUILTIN_SEED, periods, settings.first_state - 1)
    if "individual_shocks" in tables:
        employment = tables["individual_shocks"]["employment"][:periods] - 1
    else:
        employment = draw_employment(economy, _BUILTIN_SEED, shocks)
    scenario = Scenario(
        shocks, employment, stationary, settings, 1.2 * stationary.top(_NEGLIGIBLE_MASS)
    )
    if settings.start == "stationary" or "initial_distribution" not in tables:
        return scenario
    initial = _as_histogram(tables["initial_distribution"], economy)
    given = replace(
        scenario, initial=initial, richest=max(scenario.richest, initial.top(_NEGLIGIBLE_MASS))
    )
    misfit = _misfit(given, economy, scenario.initial_capital(economy))
    if not misfit:
        return given
    if settings.start == "dataset":
        raise InvalidInput("simulation.start", misfit)
    context.warn(
        "initial_distribution_replaced",
        f"{misfit} The simulation starts from the model's own stationary distribution instead.",
    )
    return scenario


def _warn_of_impossible_moves(shocks: Integers, economy: FlatEconomy, context: Context) -> None:
    moves = np.flatnonzero(economy.aggregate_chain[shocks[:-1], shocks[1:]] == 0)
    if moves.size:
        t = moves[0]
        context.warn(
            "impossible_shocks",
            f"The dataset makes {moves.size:,} moves that the model's chain never does, first from "
            f"state {shocks[t] + 1} to {shocks[t + 1] + 1} in period {t + 2:,}.",
        )


def _as_histogram(table: Table, economy: FlatEconomy) -> Histogram:
    mass = np.array([table["unemployed"], table["employed"]])[economy.group]
    held = mass.any(axis=0)
    return Histogram(table["capital_from"][held], table["capital"][held], mass[:, held])


def _misfit(scenario: Scenario, economy: FlatEconomy, steady_capital: float) -> str | None:
    """Why the model cannot start from this distribution, if it cannot."""
    if scenario.initial.lower[0] < economy.min_capital:
        return (
            f"The dataset's initial distribution reaches down to {scenario.initial.lower[0]:g}, "
            f"below the model's limit of {economy.min_capital:g}."
        )
    K = scenario.initial_capital(economy)
    max_ratio = _MAX_START_RATIO if scenario.settings.start == "auto" else _MAX_FORCED_START_RATIO
    if not 1 / max_ratio <= K / steady_capital <= max_ratio:
        return (
            f"The dataset's initial distribution has mean {K:.4g}, far from this model's "
            f"{steady_capital:.4g}."
        )
    return None


def draw_shocks(economy: FlatEconomy, seed: int, periods: int, first_state: int) -> Integers:
    return _draw_from(economy.aggregate_chain, uniforms(seed, 0, periods), first_state)


def draw_employment(economy: FlatEconomy, seed: int, shocks: Integers) -> Integers:
    """The history of a household that starts employed."""
    by_group = economy.group_chain.reshape(-1, 2, 2)
    moves = np.roll(shocks, 1) * economy.aggregate_states + shocks
    return _simulate_chain(by_group.cumsum(axis=2), moves, uniforms(seed, 1, len(shocks)), EMPLOYED)


def draw_types(economy: FlatEconomy, periods: int, first: int) -> Integers:
    return _draw_from(economy.type_chain, uniforms(_BUILTIN_SEED, 2, periods), first)


def _draw_from(chain: Floats, draws: Floats, first: int) -> Integers:
    always_the_same = np.zeros(len(draws), np.int64)
    return _simulate_chain(chain[None].cumsum(axis=2), always_the_same, draws, first)


def uniforms(seed: int, stream: int, count: int) -> Floats:
    # NumPy keeps a generator's raw bits the same across versions, but not its distributions.
    return (np.random.PCG64([seed, stream]).random_raw(count) >> np.uint64(11)) / 2.0**53


@kernel
def _simulate_chain(
    cumulative: Floats, chain_of_period: Integers, draws: Floats, first: int
) -> Integers:
    """A Markov chain that enters period t by the rows of cumulative[chain_of_period[t]]."""
    states = np.empty(draws.size, np.int64)
    last = cumulative.shape[2] - 1
    states[0] = first
    for t in range(1, draws.size):
        state = 0
        while state < last and draws[t] >= cumulative[chain_of_period[t], states[t - 1], state]:
            state += 1
        states[t] = state
    return states

"""Paths of aggregate shocks, drawn so that their luck in booms and slumps matters little.

Errors depend on mean capital and on the spread of wealth. Both follow a discounted sum of past
shocks, h_t = Σ_j m^j x(z_{t−1−j}), where x ranks the states by output and m is a memory.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, states_by_output
from compute.numerics.arrays import Floats, Integers
from compute.numerics.markov import stationary_shares

BURN_IN = 200

# Model B's memories, at its discount factor: the slope of its law of motion, and for the spread
# of wealth the value that best predicted Euler errors. Other economies' scale with log β.
_CAPITAL_MEMORY = 0.964
_SPREAD_MEMORY = 0.995
_MEMORY_DISCOUNT_FACTOR = 0.99
_MAX_MEMORY = 0.999
_LONG_RUN_PERIODS = 200_000
_PATHS_FOR_MEAN_CONTROLS = 500
_MAX_REDRAWS = 20
_BLOCK_PERIODS = 20
_BLOCK_CANDIDATES = 32
_WEIGHT_OF_MOVES = 0.1


@dataclass(frozen=True)
class ShockProcess:
    """An economy's aggregate chain, in a form that can key a cache."""

    chain: tuple[tuple[float, ...], ...]
    ranks: tuple[int, ...]
    """Of each state, by output."""
    discount_factor: float

    @staticmethod
    def of(economy: FlatEconomy) -> "ShockProcess":
        chain = tuple(map(tuple, economy.aggregate_chain.tolist()))
        ranks = tuple(states_by_output(economy).argsort().tolist())
        return ShockProcess(chain, ranks, round(float(economy.shares[0] @ economy.beta), 10))

    @cached_property
    def shares(self) -> Floats:
        return stationary_shares(np.array(self.chain))

    @cached_property
    def levels(self) -> Floats:
        """x[z], with a range of 1 and a mean of 0."""
        levels = np.array(self.ranks) / max(len(self.ranks) - 1, 1)
        return levels - self.shares @ levels

    @cached_property
    def memories(self) -> Floats:
        """Of mean capital, and of the spread of wealth."""
        pace = np.log(self.discount_factor) / np.log(_MEMORY_DISCOUNT_FACTOR)
        return (np.array([_CAPITAL_MEMORY, _SPREAD_MEMORY]) ** pace).clip(max=_MAX_MEMORY)

    @cached_property
    def _cumulative(self) -> list[list[float]]:
        """[z, n]: the chance of moving at most n states on, counted round in a circle."""
        return [np.roll(row, -z).cumsum()[:-1].tolist() for z, row in enumerate(self.chain)]

    def walk(self, previous: int, uniforms: Floats) -> Integers:
        cumulative = self._cumulative
        count = len(cumulative)
        states = accumulate(
            uniforms.tolist(),
            lambda z, uniform: (z + bisect_left(cumulative[z], uniform)) % count,
            initial=previous,
        )
        return np.fromiter(states, np.int64)[1:]

    def history(self, shocks: Integers, memory: float) -> Floats:
        """h_t"""
        weights = np.append(0, memory ** np.arange(3.5 / (1 - memory)))
        return np.convolve(self.levels[shocks], weights)[: len(shocks)]

    def draw_matched(self, periods: int, generator: np.random.Generator) -> Integers:
        """A path whose long swings are those of a public one, and whose details are its own.

        Each block is the one, of several drawn from the chain, that keeps both histories nearest
        to the public path's. This stratifies on what would be most of the sampling error.
        The count of moves is matched too, or the choice would favor short spells.
        """
        public = self.walk(0, np.random.default_rng(0).random(periods))
        weights = self.memories ** np.arange(_BLOCK_PERIODS)[::-1, None]
        gap = np.zeros(len(self.memories))
        excess_moves = 0
        blocks = [public[:1]]
        moves = (np.diff(public, prepend=public[0]) != 0).reshape(-1, _BLOCK_PERIODS).sum(axis=1)
        for target, target_moves in zip(public.reshape(-1, _BLOCK_PERIODS), moves, strict=True):
            candidates = self._draw_blocks(blocks[-1][-1], generator)
            differences = self.levels[candidates] - self.levels[target]
            gaps = gap * self.memories**_BLOCK_PERIODS + differences @ weights
            excesses = np.count_nonzero(np.diff(candidates, prepend=blocks[-1][-1]), axis=1)
            excesses += excess_moves - target_moves
            nearest = ((gaps**2).sum(axis=1) + (_WEIGHT_OF_MOVES * excesses) ** 2).argmin()
            excess_moves = excesses[nearest]
            gap = gaps[nearest]
            blocks.append(candidates[nearest])
        return np.concatenate(blocks[1:])

    def _draw_blocks(self, previous: int, generator: np.random.Generator) -> Integers:
        """[candidate, period]: `walk`, for many short paths side by side."""
        uniforms = generator.random((_BLOCK_PERIODS, _BLOCK_CANDIDATES))
        moves = [z + np.searchsorted(row, uniforms) for z, row in enumerate(self._cumulative)]
        next_state = np.stack(moves, axis=-1) % len(moves)
        candidates = np.arange(_BLOCK_CANDIDATES)
        states = [np.full(_BLOCK_CANDIDATES, previous)]
        for by_candidate in next_state:
            states.append(by_candidate[candidates, states[-1]])
        return np.transpose(states[1:])


@dataclass(frozen=True)
class SampledPath:
    shocks: Integers
    dates: Integers
    """The periods in which households are sampled."""
    weights: Floats
    """The share of all periods that each date stands for."""


@dataclass(frozen=True)
class SamplingDesign:
    process: ShockProcess
    periods: int
    dates: int

    def draw(self, generator: np.random.Generator) -> SampledPath:
        """Its dates match the long-run quantiles of capital's history, within each state."""
        process = self.process
        targets = _long_run_quantiles(self)
        for _ in range(_MAX_REDRAWS):
            shocks = process.walk(0, generator.random(self.periods))
            if np.isin(list(targets), shocks[BURN_IN:]).all():
                break
        history = process.history(shocks, process.memories[0])
        dates = []
        for z, quantiles in targets.items():
            # A state that the path never reaches gives way to the nearest that it does.
            distance = np.abs(process.levels[shocks[BURN_IN:]] - process.levels[z])
            eligible = BURN_IN + np.flatnonzero(distance == distance.min())
            dates.append(eligible[np.abs(history[eligible] - quantiles[:, None]).argmin(axis=1)])
        return SampledPath(shocks, np.concatenate(dates), self._date_weights)

    @cached_property
    def _date_weights(self) -> Floats:
        """Each state has its long-run share. One too rare for a date gives it to the nearest."""
        counts = {z: len(quantiles) for z, quantiles in _long_run_quantiles(self).items()}
        levels = self.process.levels
        nearest = np.abs(levels[:, None] - levels[list(counts)]).argmin(axis=1)
        dates = np.array(list(counts.values()))
        return np.repeat(np.bincount(nearest, self.process.shares) / dates, dates)

    def control_variates(self, path: SampledPath) -> Floats:
        """How far the spread of wealth has wandered on the path's dates, less what is usual."""
        return _spread_statistics(self.process, path) - _mean_spread_statistics(self)


def _spread_statistics(process: ShockProcess, path: SampledPath) -> Floats:
    capital, spread = (process.history(path.shocks, m)[path.dates] for m in process.memories)
    apart = np.abs(spread - capital).mean()
    return np.array([spread.mean(), np.abs(spread).mean(), apart, apart**2])


@cache
def _mean_spread_statistics(design: SamplingDesign) -> Floats:
    generator = np.random.default_rng(0)
    paths = (design.draw(generator) for _ in range(_PATHS_FOR_MEAN_CONTROLS))
    return np.mean([_spread_statistics(design.process, path) for path in paths], axis=0)


@cache
def _long_run_quantiles(design: SamplingDesign) -> dict[int, Floats]:
    """By state. Each has dates in proportion to its long-run frequency."""
    process = design.process
    shocks = process.walk(0, np.random.default_rng(0).random(_LONG_RUN_PERIODS))
    history = process.history(shocks, process.memories[0])
    counts = np.diff(np.round(design.dates * process.shares.cumsum()), prepend=0)
    return {
        z: np.quantile(history[shocks == z], (np.arange(count) + 0.5) / count)
        for z, count in enumerate(counts)
        if count and z in shocks
    }

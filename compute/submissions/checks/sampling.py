"""Households drawn from a distribution of wealth, for the dynamic Euler test."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats, Integers

DYNAMIC_TEST_PERIODS = 400
"""A gap in wealth fades by about 1% a quarter, so by then it has all but stopped growing."""

RELATIVE_STANDARD_ERROR = 0.014
"""What sampling aims for. Ten draws span about three standard errors, and hardly ever seven."""

_TAIL_STRATA = 11


class HouseholdSample(NamedTuple):
    states: Integers
    wealth: Floats
    weights: Floats
    """They sum to 1."""


def draw_by_rank(
    populations: Sequence[Histogram], shares: Floats, strata: int, generator: np.random.Generator
) -> HouseholdSample:
    """From each population, one household at random in each stratum of the ranks by wealth.

    The strata are equal, but for the richest, which is halved again and again. Each population
    has the same weight, and `shares[s]` of its households in each state.
    """
    tail = 1 - 0.5 ** np.arange(1, _TAIL_STRATA + 1) / strata
    edges = np.concatenate([np.arange(strata) / strata, tail, [1]])
    widths = np.diff(edges)
    draws = []
    for population in populations:
        cdf = (population.mass.T * shares).cumsum()
        ranks = edges[:-1] + widths * generator.random(len(widths))
        bins, states = np.divmod(np.searchsorted(cdf, ranks * cdf[-1]), len(shares))
        wealth = generator.uniform(population.lower[bins], population.upper[bins])
        draws.append((states, wealth, widths / len(populations)))
    return HouseholdSample(*map(np.concatenate, zip(*draws, strict=True)))

"""What a survey of the stationary employment process measures."""

import math
from dataclasses import dataclass

import numpy as np

from compute.specs.income import EmploymentIncome
from compute.specs.monte_carlo import MonteCarloJob


@dataclass(frozen=True)
class Sample:
    size: int
    number: int
    """From 1: within its size if drawn, and within the whole list if supplied."""
    unemployment_rate: float
    unemployment_duration: float
    """NaN if nobody in the sample is unemployed."""


def sample_at(spec: MonteCarloJob, row: int) -> Sample:
    if spec.moments:
        given = spec.moments[row]
        rate, duration = given.unemployment_rate, given.unemployment_duration
        return Sample(given.sample_size or 0, row + 1, rate, duration)
    assert isinstance(spec.model.income, EmploymentIncome)
    size, earlier = divmod(row, spec.replications)
    return draw(spec.model.income, spec.sample_sizes[size], earlier + 1, spec.seed)


def draw(truth: EmploymentIncome, size: int, number: int, seed: int) -> Sample:
    """Exactly, with no burn-in. Duration is the mean spell so far of those now unemployed.

    The number unemployed is binomial. Looking back, each one's spell, this period included, is
    geometric with the job-finding chance, so the earlier periods sum to a negative binomial.
    """
    generator = np.random.default_rng([size, number, seed])
    (rate, _), (finding, _) = truth.moments(), truth.flows()
    unemployed = int(generator.binomial(size, rate))
    if unemployed == 0:
        return Sample(size, number, 0.0, math.nan)
    earlier_periods = int(generator.negative_binomial(unemployed, finding))
    return Sample(size, number, unemployed / size, 1 + earlier_periods / unemployed)

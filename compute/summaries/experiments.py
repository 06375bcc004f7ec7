"""Results of Monte Carlo experiments and sweeps. Most of each is in its tables."""

from compute.summaries.base import Summary
from compute.summaries.stationary import ReformWelfare


class SampleSizeResult(Summary):
    """The utility change of all households over the samples of one size, in percentage points."""

    sample_size: int
    """People in each sample."""
    solved: int
    """Samples with a pair of equilibria. Only these enter the statistics."""
    failed: int
    """Samples that could not be calibrated or solved. `replications` gives each one's reason."""
    mean: float | None
    """The mean estimate."""
    sd: float | None
    """The standard deviation of the estimates."""
    bias: float | None
    """The mean less the true value."""
    largest_error: float | None
    """The greatest distance from the true value."""
    share_right_sign: float | None
    """The share of estimates, as a fraction, that have the true value's sign."""


class MonteCarloSummary(Summary):
    true_welfare: ReformWelfare
    """The reform's effect in the economy that generates the samples."""
    solved: int
    """Replications with a pair of equilibria."""
    failed: int
    """Replications that could not be calibrated or solved."""
    by_sample_size: list[SampleSizeResult]
    """The table `summary` has the same for every measure and group."""
    convergence_rate: float | None
    """p in sd ∝ n^-p, for the utility change of all households. Ordinary sampling error gives 0.5.
    Null with fewer than two sample sizes."""


class SweepSummary(Summary):
    cells: int
    """Combinations of values: the rows of the table `results`."""
    succeeded: int
    """Cells with a result."""
    failed: int
    """Cells that were invalid or could not be solved. Their rows give the reason."""
    with_warnings: int
    """Cells whose result came with a warning."""

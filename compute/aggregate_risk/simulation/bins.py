"""The grids of the two histogram simulators."""

import math

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.numerics.arrays import Floats
from compute.numerics.grids import logarithmic_grid, round_number
from compute.numerics.kernels import inner_kernel
from compute.specs.simulators import SimulationSettings

_BINS_PER_MEAN = 400
_EVEN_UP_TO_MEANS = 7.5
_TOP_IN_MEANS = 5000
_TAIL_GROWTH = 1.005
_GRADED_GROWTH = 0.015
"""Each graded bin is this much wider than the one below."""
_CELLS_PER_BLOCK = 20_000_000


def bin_width(economy: FlatEconomy, settings: SimulationSettings) -> float:
    return settings.step or round_number(
        (economy.capital_scale - economy.min_capital) / _BINS_PER_MEAN
    )


def bin_edges(economy: FlatEconomy, policy: PolicyFunction, settings: SimulationSettings) -> Floats:
    """The lottery's nodes, and the bins on which distributions are reported.

    Earnings risk moves wealth by many bins and spreads it far, so there the bins widen from the
    start, unless the user sets the step. That suits the lottery, which keeps the mean on any grid.
    """
    if not is_graded(economy, settings):
        return even_edges(economy, policy, settings)
    bend = bin_width(economy, settings) / _GRADED_GROWTH
    reach = _TOP_IN_MEANS * economy.capital_scale
    top = min(settings.upper_bound or reach, policy.max_savings)
    count = math.ceil(math.log1p((top - economy.min_capital) / bend) / _GRADED_GROWTH) + 1
    return logarithmic_grid(economy.min_capital, top, count, bend)


def is_graded(economy: FlatEconomy, settings: SimulationSettings) -> bool:
    return economy.has_earnings_risk and settings.step is None


def width_at_mean(economy: FlatEconomy, settings: SimulationSettings) -> float:
    """Of the `bin_edges`, at mean wealth."""
    growth = _GRADED_GROWTH if is_graded(economy, settings) else 0
    return bin_width(economy, settings) + growth * (economy.capital_scale - economy.min_capital)


def even_edges(
    economy: FlatEconomy, policy: PolicyFunction, settings: SimulationSettings
) -> Floats:
    """Even steps, as the suite prescribes, up to 7.5 times mean wealth; then a widening tail.

    Simulators work only as far up as there is mass, so a tail that nobody reaches is free.
    """
    step = bin_width(economy, settings)
    mean_wealth = economy.capital_scale - economy.min_capital
    top = min(settings.upper_bound or math.inf, policy.max_savings) - economy.min_capital
    even = min(top, _EVEN_UP_TO_MEANS * mean_wealth) if settings.upper_bound is None else top
    edges: Floats = step * np.arange(math.ceil(even / step - 1e-9) + 1, dtype=np.float64)
    if edges[-1] < top - 1e-9 * step:
        span = min(top, _TOP_IN_MEANS * mean_wealth) - edges[-1]
        count = math.ceil(math.log1p(span / step * (_TAIL_GROWTH - 1)) / math.log(_TAIL_GROWTH))
        tail = step * np.cumsum(_TAIL_GROWTH ** np.arange(count))
        edges = np.concatenate([edges, edges[-1] + tail])
    return economy.min_capital + edges


def block_length(edges: Floats, economy: FlatEconomy) -> int:
    """Periods that take a small fraction of a second on this grid."""
    return max(1, _CELLS_PER_BLOCK // (len(edges) * len(economy.beta)))


@inner_kernel
def occupied(mass: Floats, count: int, negligible: float) -> int:
    """How many of the first `count` columns to keep. In the rest, all mass is negligible."""
    while count > 2:
        for s in range(mass.shape[0]):
            if mass[s, count - 1] > negligible:
                return count
        count -= 1
    return count

"""Running any simulator along a scenario, and reading what it recorded."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, group_shares
from compute.aggregate_risk.simulation.inverse_cdf import InverseCdf
from compute.aggregate_risk.simulation.lottery import Lottery
from compute.aggregate_risk.simulation.panel import HouseholdPanel
from compute.aggregate_risk.simulation.parametric import Parametric
from compute.aggregate_risk.simulation.record import PERCENTILES, Record, new_record
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.simulation.simulator import Simulator
from compute.aggregate_risk.solution.basis import statistics_read
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.aggregate_risk.solution.statistics import Feature, Statistic, features_for
from compute.context import Context
from compute.distribution.histogram import Histogram
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats
from compute.specs.simulators import FEWEST_OBSERVATIONS, SimulatorName

SIMULATORS: dict[SimulatorName, type[Simulator]] = {
    "inverse_cdf": InverseCdf,
    "lottery": Lottery,
    "parametric": Parametric,
    "panel": HouseholdPanel,
}

POWERS = (Feature.SQUARE, Feature.CUBE, Feature.FOURTH_POWER, Feature.FIFTH_POWER)

_NOTICEABLE_SHARE = 3e-5
_MIN_SUM_OF_SQUARES = 1e-10
"""Of log K. Less is too little to regress on."""
_INTERPOLATED_PER_BLOCK = 300_000_000


@dataclass(frozen=True)
class Measurements:
    """What to measure beyond the statistics that the policy reads."""

    features: Iterable[Feature] = ()
    percentiles: Iterable[int] = ()
    distributions: Iterable[int] = ()
    """Periods, from 0, whose opening distribution is kept."""

    @staticmethod
    def full(distributions: Iterable[int] = ()) -> "Measurements":
        return Measurements(POWERS, PERCENTILES, distributions)


@dataclass(frozen=True)
class Simulation:
    economy: FlatEconomy
    scenario: Scenario
    record: Record
    distributions: Mapping[int, Histogram]

    def statistic(self, statistic: Statistic) -> Floats:
        return self.record.statistics[:, statistic]

    def capital(self) -> Floats:
        """K at the start of each period, and then after the last."""
        return self._capital

    @cached_property
    def _capital(self) -> Floats:
        shares = group_shares(self.economy)[self.scenario.shocks[-1]]
        last = shares @ self.record.closing[-1, :, Feature.CAPITAL] - self.economy.debt
        return np.append(self.statistic(Statistic.CAPITAL), last)

    def typical_statistics(self, K: Floats) -> Floats:
        """[z, row, statistic]: each statistic's regression on log K, within a spell of each state.

        A state that is seldom seen takes the regression over all periods.
        """
        intercepts, slopes = self._regressions[:, :, None]
        typical = intercepts + np.log(K)[:, None] * slopes
        typical[..., Statistic.PREVIOUS_STATE] = np.arange(len(typical))[:, None]
        typical[..., Statistic.CAPITAL] = K
        typical[..., Statistic.LOG_CAPITAL] = np.log(K)
        return typical

    @cached_property
    def _regressions(self) -> Floats:
        """[(intercept, slope), z, statistic]"""
        shocks = self.scenario.shocks[self.scenario.burn_in :]
        history = self.record.statistics[self.scenario.burn_in :]
        log_capital = history[:, Statistic.LOG_CAPITAL].copy()
        lines = []
        for z in range(self.economy.aggregate_states):
            is_used = (shocks == z) | ((shocks == z).sum() < FEWEST_OBSERVATIONS)
            center = log_capital[is_used].mean()
            deviations = (log_capital - center) * is_used
            mean_weights = is_used / is_used.sum()
            slope_weights = deviations / max(deviations @ deviations, _MIN_SUM_OF_SQUARES)
            means, slopes = np.array([mean_weights, slope_weights]) @ history
            lines.append([means - center * slopes, slopes])
        return np.array(lines).swapaxes(0, 1)

    def group_averages(self, feature: Feature) -> Floats:
        """[t, group], at the start of each period."""
        return self.record.opening[:, :, feature]

    def average(self, feature: Feature) -> Floats:
        shares = group_shares(self.economy)[self.scenario.shocks]
        return (shares * self.group_averages(feature)).sum(axis=1)

    def share_above(self, capital: float) -> float:
        """The largest share of households with more, among the distributions that were kept."""
        shares = self.economy.shares[self.scenario.shocks]
        kept = self.distributions.items()
        return max(
            (shares[t] @ held.mass @ (held.middles > capital) for t, held in kept), default=0
        )

    def percentile(self, percent: int) -> Floats:
        """[t, group]"""
        return self.record.quantiles[:, :, PERCENTILES.index(percent)]


def simulate(
    simulator_type: type[Simulator],
    economy: FlatEconomy,
    policy: PolicyFunction,
    scenario: Scenario,
    context: Context,
    measurements: Measurements | None = None,
) -> Simulation:
    """The economy under the policy function alone. No law of motion is used."""
    simulator = simulator_type(economy, policy, scenario)
    return _run(simulator, scenario, context, measurements or Measurements())


def simulate_each(
    simulator_type: type[Simulator],
    economy: FlatEconomy,
    policy: PolicyFunction,
    scenarios: Sequence[Scenario],
    context: Context,
    measurements: Measurements | None = None,
) -> Iterator[Simulation]:
    """Of scenarios that differ only in their shocks."""
    if scenarios:
        last = simulator_type(economy, policy, scenarios[-1])
        measurements = measurements or Measurements()
        for scenario in scenarios[:-1]:
            yield _run(last.along(scenario), scenario, context, measurements)
        yield _run(last, scenarios[-1], context, measurements)


def _run(
    simulator: Simulator, scenario: Scenario, context: Context, measurements: Measurements
) -> Simulation:
    economy = simulator.economy
    policy = simulator.policy
    features = {*measurements.features, *features_for(statistics_read(policy.basis))}
    record = new_record(economy, scenario, features, measurements.percentiles)
    periods = len(scenario.shocks)
    kept = set(measurements.distributions)
    # Interpolating the policy across its nodes can be most of a period's work.
    affordable = max(1, _INTERPOLATED_PER_BLOCK // policy.table[0].size)
    block = min(simulator.periods_per_block, affordable)
    starts = sorted(kept | set(range(0, periods, block)))
    distributions = {}
    for start, stop in zip(starts, [*starts[1:], periods], strict=True):
        context.progress("Simulating", start / periods)
        if start in kept:
            distributions[start] = simulator.distribution()
        simulator.advance(record, start, stop)
        size = record.statistics[start:stop, Statistic.CAPITAL] / economy.capital_scale
        has_diverged = ~((size > 1e-2) & (size < 1e4))
        if has_diverged.any():
            period = start + has_diverged.argmax() + 1
            raise OutOfRange(
                f"By period {period} of the simulation, aggregate capital had vanished or "
                "exploded. The policy function is far from any equilibrium."
            )
    return Simulation(economy, scenario, record, distributions)


def warn_if_capped(simulation: Simulation, policy: PolicyFunction, context: Context) -> None:
    capped = simulation.record.capped.max()
    beyond = simulation.share_above(policy.grid[-1])
    if capped > _NOTICEABLE_SHARE:
        context.warn(
            "grid_top_binds",
            f"The top of the capital grid holds up to {100 * capped:.3g}% of households, which "
            "understates the spread of wealth. Raise method.household.maximum or "
            "simulation.upper_bound, or leave them unset.",
        )
    elif beyond > _NOTICEABLE_SHARE:
        context.warn(
            "grid_top_exceeded",
            f"Up to {100 * beyond:.3g}% of households hold more than {policy.grid[-1]:.6g}, where "
            "the policy function's grid ends. Their savings are extrapolated.",
        )

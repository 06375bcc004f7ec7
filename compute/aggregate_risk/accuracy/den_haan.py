"""Den Haan's (2010) test: the law of motion, left to itself, against the simulation.

Both start from the same distribution and meet the same shocks. The law is fed only its own
forecasts, X̂′ = law(X̂, z, z′), and its error is 100 |K̂/K − 1|. This is the suite's section 8.3.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from compute.aggregate_risk.economy.flat_economy import EMPLOYED, UNEMPLOYED, prices_at
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.statistics import GROUP_MEANS, UNCONSTRAINED_MEANS, Statistic
from compute.numerics.arrays import Floats, Integers
from compute.results.result import Table
from compute.summaries.aggregate_risk import Errors, HorizonErrors, PathAccuracy

HORIZONS = (1, 4, 40, 100)
_MAX_FORECASTS = 10_000


@dataclass(frozen=True)
class DenHaanTest:
    shocks: Integers
    simulated: Floats
    law: Floats
    """Aggregate capital in each period."""
    simulated_groups: Floats | None = None
    law_groups: Floats | None = None
    """[t, group]: mean capital of those not at the limit, if the law forecasts group means."""
    statistics: Mapping[str, Floats] = field(default_factory=dict)
    """All that the law forecasts, as simulated."""

    def accuracy(self) -> PathAccuracy:
        overall = percent_errors(self.law / self.simulated - 1).model_dump()
        if self.law_groups is None or self.simulated_groups is None:
            return PathAccuracy(**overall)
        unemployed, employed = map(percent_errors, (self.law_groups / self.simulated_groups - 1).T)
        return PathAccuracy(**overall, unemployed=unemployed, employed=employed)

    def table(self) -> Table:
        description = "Mean capital in the simulation, and under the law of motion alone."
        if self.law_groups is None or self.simulated_groups is None:
            series = {"simulated_capital": self.simulated, "law_capital": self.law}
        else:
            series = {
                "simulated_unemployed": self.simulated_groups[:, UNEMPLOYED],
                "simulated_employed": self.simulated_groups[:, EMPLOYED],
                "law_unemployed": self.law_groups[:, UNEMPLOYED],
                "law_employed": self.law_groups[:, EMPLOYED],
            }
        return Table({"aggregate_state": self.shocks + 1, **series}, description)


def percent_errors(relative: Floats) -> Errors:
    size = 100 * np.abs(relative)
    return Errors(max_error_pct=size.max(), mean_error_pct=size.mean())


def den_haan_test(law: LawOfMotion, simulation: Simulation, start: int = 0) -> DenHaanTest:
    """The law starts from the simulation's statistics in period `start`, counted from 0."""
    shocks = simulation.record.shocks[start:]
    simulated = simulation.record.statistics[start:]
    forecast = law.forecast(simulated[0], shocks)
    test = DenHaanTest(
        shocks=shocks,
        simulated=simulated[:, Statistic.CAPITAL],
        law=forecast[:, Statistic.CAPITAL],
        statistics={known.name.lower(): simulated[:, known] for known in sorted(law.forecasts)},
    )
    if law.forecasts.issuperset(UNCONSTRAINED_MEANS):
        groups = forecast[:, UNCONSTRAINED_MEANS]
    elif law.forecasts.issuperset(GROUP_MEANS):
        # This law says nothing of how many are at the limit, so it borrows the simulated share.
        limit = simulation.economy.min_capital
        ratio = (simulated[:, UNCONSTRAINED_MEANS] - limit) / (simulated[:, GROUP_MEANS] - limit)
        groups = limit + (forecast[:, GROUP_MEANS] - limit) * ratio
    else:
        return test
    return replace(test, simulated_groups=simulated[:, UNCONSTRAINED_MEANS], law_groups=groups)


def errors_by_horizon(law: LawOfMotion, simulation: Simulation) -> list[HorizonErrors]:
    """Forecasts from every period after the burn-in, each given the shocks that then came.

    Krusell and Smith (1998) quote the last horizon. On a long path the starts are thinned.
    """
    economy = simulation.economy
    record = simulation.record
    K = simulation.capital()
    end = len(record.shocks) - HORIZONS[-1]
    first = min(simulation.scenario.burn_in, end - 1)
    starts = range(first, end, 1 + (end - first - 1) // _MAX_FORECASTS)
    forecasts = law.capital_ahead(record.statistics, record.shocks, starts, HORIZONS)
    errors = []
    rentals = prices_at(economy, record.shocks, K[:-1]).rental
    for horizon, forecast in zip(HORIZONS, forecasts, strict=True):
        due = slice(starts.start + horizon, starts.stop + horizon, starts.step)
        actual = K[due]
        rental = rentals[due]
        expected = prices_at(economy, record.shocks[due], forecast).rental
        errors.append(
            HorizonErrors(
                periods=horizon,
                capital=percent_errors(forecast / actual - 1),
                interest_rate=percent_errors(expected / rental - 1),
                interest_rate_points=percent_errors(expected - rental),
            )
        )
    return errors

"""Section 8 and the Euler tests, for any solution that has been simulated."""

from dataclasses import asdict, dataclass

import numpy as np

from compute.aggregate_risk.accuracy.euler_errors import (
    SimulatedHousehold,
    exogenous_path,
    simulate_household,
)
from compute.aggregate_risk.economy.flat_economy import EMPLOYED, UNEMPLOYED
from compute.aggregate_risk.job import SimulatedSolution
from compute.aggregate_risk.solution.statistics import Statistic
from compute.results.result import Table
from compute.specs.aggregate_jobs import BusinessCycleSettings
from compute.suite.aggregates import Aggregates, aggregates_along, business_cycle, prices
from compute.suite.households import cross_section, euler_errors, risk_sharing
from compute.suite.series import LAGS
from compute.summaries.base import Summary
from compute.summaries.suite import BusinessCycle


@dataclass(frozen=True)
class Exercises:
    solved: SimulatedSolution
    household: SimulatedHousehold
    simulated: Aggregates
    by_law: Aggregates | None

    def sections(self, settings: BusinessCycleSettings) -> dict[str, Summary]:
        """The fields that a suite's summary adds for the economy with aggregate risk."""
        household = self.household
        return {
            "risk_sharing": risk_sharing(
                household.consumption, household.capital, household.gross_income, self.simulated
            ),
            "cross_section": cross_section(self.solved.simulation, household),
            "prices": prices(self.simulated, self.by_law),
            "business_cycle": business_cycle(self.simulated, self.by_law, settings),
            "euler_errors": euler_errors(household),
        }

    def tables(self, settings: BusinessCycleSettings) -> dict[str, Table]:
        tests = self.solved.den_haan_tests
        return {
            "time_series": self._time_series(),
            **{f"accuracy_{path}": test.table() for path, test in tests.items()},
            "aggregates": self._aggregates(),
            "business_cycle": _cycle_table(business_cycle(self.simulated, self.by_law, settings)),
            "euler_errors": self._euler_errors(),
        }

    def _time_series(self) -> Table:
        simulation = self.solved.simulation
        fifth = simulation.percentile(5)
        tenth = simulation.percentile(10)
        columns = {
            "aggregate_state": simulation.scenario.shocks + 1,
            "employment": simulation.scenario.employment + 1,
            "capital": self.household.capital,
            "consumption": self.household.consumption,
            "mean_unemployed": simulation.statistic(Statistic.MEAN_UNEMPLOYED),
            "mean_employed": simulation.statistic(Statistic.MEAN_EMPLOYED),
            "rental_rate": self.simulated.rental_rate,
            "wage": self.simulated.wage,
            "p5_unemployed": fifth[:, UNEMPLOYED],
            "p10_unemployed": tenth[:, UNEMPLOYED],
            "p5_employed": fifth[:, EMPLOYED],
            "p10_employed": tenth[:, EMPLOYED],
        }
        return Table(columns, "The suite's section 8.1.3, a row for each period.")

    def _aggregates(self) -> Table:
        by_law = asdict(self.by_law) if self.by_law else {}
        columns = {
            "period": np.arange(len(self.simulated.capital)) + 1,
            **asdict(self.simulated),
            **{f"law_{name}": series for name, series in by_law.items()},
        }
        return Table(columns, "Aggregates in the simulation, and under the law of motion alone.")

    def _euler_errors(self) -> Table:
        household = self.household
        columns = {
            "period": np.arange(len(household.capital)) + 1,
            "capital": household.capital,
            "one_period_pct": 100 * household.euler_errors(),
            "dynamic_consumption_pct": 100 * household.dynamic_consumption_errors(),
            "dynamic_capital_pct": 100 * household.dynamic_capital_errors(),
        }
        return Table(columns, "The one household's Euler errors, expecting the true distribution.")


def run_exercises(solved: SimulatedSolution, first_capital: float) -> Exercises:
    """The simulation must have been run in full detail."""
    solution = solved.solution
    simulation = solved.simulation
    economy = solution.economy
    shocks = simulation.scenario.shocks
    by_law = None
    if solution.law is not None:
        forecast = solution.law.forecast(
            simulation.record.statistics[0], np.append(shocks, shocks[-1])
        )
        by_law = aggregates_along(economy, shocks, forecast[:, Statistic.CAPITAL])
    return Exercises(
        solved,
        simulate_household(economy, solution.policy, exogenous_path(simulation), first_capital),
        aggregates_along(economy, shocks, simulation.capital()),
        by_law,
    )


def _cycle_table(cycle: BusinessCycle) -> Table:
    names = ["sd", *(f"autocorr_{lag + 1}" for lag in range(LAGS))]
    names += [f"lag_{lag}" for lag in range(LAGS, 0, -1)]
    names += ["same_period", *(f"lead_{lead + 1}" for lead in range(LAGS))]
    rows = [
        (source, series, [found.sd, *found.autocorr, *found.corr_with_output])
        for source, statistics in (("simulation", cycle.simulation), ("law", cycle.law))
        for series, found in statistics or ()
        if found is not None
    ]
    sources, series, numbers = zip(*rows, strict=True)
    columns = dict(zip(names, np.array(numbers, dtype=float).T, strict=True))
    return Table(
        {"source": sources, "series": series, **columns},
        f"Business-cycle statistics ({cycle.transform}). The lags and leads are the series' own, "
        "in its correlation with output.",
    )

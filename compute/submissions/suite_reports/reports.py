"""A participant's report files: checked, repaired where it is safe, and turned into statistics."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from compute.aggregate_risk.accuracy.den_haan import DenHaanTest
from compute.aggregate_risk.accuracy.euler_errors import gross_income, typical_states
from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.job import capital_statistics
from compute.aggregate_risk.methods.problem import Problem
from compute.errors import InvalidInput
from compute.numerics.arrays import Floats
from compute.results.result import Table, Tables
from compute.specs.aggregate_jobs import BusinessCycleSettings
from compute.specs.submissions import Interpolation
from compute.submissions.checks.findings import Findings
from compute.submissions.checks.state_codes import reverse_codes
from compute.submissions.suite_reports.alignment import Series
from compute.submissions.suite_reports.no_risk import (
    checked_no_risk_path,
    checked_no_risk_policy,
    no_risk_policy,
)
from compute.submissions.suite_reports.series import (
    aggregate_capital,
    checked_den_haan_test,
    checked_time_series,
)
from compute.suite.aggregates import Aggregates, aggregates_along, business_cycle, prices
from compute.suite.households import percentiles, risk_sharing
from compute.suite.no_aggregate_risk import (
    NoRiskEconomy,
    default_reference_capital,
    held_in_bad_state,
)
from compute.suite.series import time_averages
from compute.summaries.aggregate_risk import Accuracy
from compute.summaries.submissions import ReportedCrossSection, SuiteStatistics


@dataclass
class Reports:
    problem: Problem
    series: dict[str, Series] = field(default_factory=dict)
    no_risk_policy: Table | None = None

    @property
    def economy(self) -> FlatEconomy:
        return self.problem.economy

    @cached_property
    def _no_risk_economy(self) -> FlatEconomy:
        """That of the suite's section 6."""
        return held_in_bad_state(self.problem.full_economy)[1]

    def add(self, name: str, table: Table, reference: Tables, findings: Findings) -> None:
        expected = reference[name]
        no_risk = self._no_risk_economy
        K = default_reference_capital(self.economy)
        if name == "no_risk_policy":
            self.no_risk_policy = checked_no_risk_policy(table, expected, no_risk, K, findings)
        elif name == "no_risk_path":
            self.series[name] = checked_no_risk_path(table, expected, no_risk, K, findings)
        elif name == "time_series":
            self.series[name] = checked_time_series(table, expected, self.economy, findings)
        elif name == "accuracy_peculiar" and _starts_in_a_boom(table):
            # The suite lets this path start in either state. Ours starts in the bad one.
            mirrored = reverse_codes(expected, "aggregate_state")
            self.series[name] = Series(checked_den_haan_test(table, mirrored, findings).table, None)
        else:
            self.series[name] = checked_den_haan_test(table, expected, findings)

    def tables(self) -> dict[str, Table]:
        tables = {name: series.table for name, series in self.series.items()}
        return (
            tables
            if self.no_risk_policy is None
            else {**tables, "no_risk_policy": self.no_risk_policy}
        )

    def no_risk_solution(self, interpolation: Interpolation) -> NoRiskEconomy | None:
        if self.no_risk_policy is None:
            return None
        policy = no_risk_policy(self.no_risk_policy, self._no_risk_economy, interpolation)
        return NoRiskEconomy(self._no_risk_economy, default_reference_capital(self.economy), policy)

    def den_haan_tests(self) -> dict[str, DenHaanTest]:
        return {
            path: _den_haan_test(self.series[f"accuracy_{path}"].table, self.economy)
            for path in ("random", "peculiar")
            if f"accuracy_{path}" in self.series
        }

    def capital(self) -> Series | None:
        """Simulated aggregate capital, from whichever file shows it."""
        if "time_series" in self.series:
            series = self.series["time_series"]
            means = series.table["mean_unemployed"], series.table["mean_employed"]
            K = aggregate_capital(self.economy, series.table["aggregate_state"] - 1, *means)
        elif "accuracy_random" in self.series:
            series = self.series["accuracy_random"]
            K = self.den_haan_tests()["random"].simulated
        else:
            return None
        return Series(
            Table({"aggregate_state": series.table["aggregate_state"], "capital": K}),
            series.first_period,
        )

    def statistics(self, interpolation: Interpolation) -> SuiteStatistics | None:
        if not self.tables():
            return None
        sections: dict[str, Any] = {}
        if tests := self.den_haan_tests():
            paths = {path: test.accuracy() for path, test in tests.items()}
            sections["accuracy"] = Accuracy(
                random=paths.get("random"), peculiar=paths.get("peculiar")
            )
        if no_risk := self.no_risk_solution(interpolation):
            sections["no_aggregate_risk"] = no_risk.summary()
        if capital := self.capital():
            shocks = capital.table["aggregate_state"] - 1
            K = capital.table["capital"]
            # A file has no capital after its last row, so that row has no investment.
            simulated = aggregates_along(self.economy, shocks[:-1], K)
            by_law = self._law_aggregates(tests["random"], capital) if "random" in tests else None
            sections["prices"] = prices(simulated, by_law)
            sections["business_cycle"] = business_cycle(simulated, by_law, BusinessCycleSettings())
            try:
                sections |= capital_statistics(K, shocks, len(K) // 10)
            except InvalidInput:
                sections |= {
                    "initial_capital": K[0],
                    "mean_capital": K.mean(),
                    "sd_capital": K.std(),
                }
            if "time_series" in self.series:
                sections |= self._household_statistics(
                    self.series["time_series"].table, K, simulated
                )
        return SuiteStatistics(**sections)

    def _law_aggregates(self, test: DenHaanTest, capital: Series) -> Aggregates:
        K = test.law
        rows = min(len(test.law), len(capital.table))
        if (
            test.law_groups is not None
            and self.series["accuracy_random"].first_period == capital.first_period == 0
        ):
            # Group means leave out the constrained. The simulation shows how much that matters.
            K = (K / test.simulated)[:rows] * capital.table["capital"][:rows]
        return aggregates_along(self.economy, test.shocks[: len(K) - 1], K)

    def _household_statistics(
        self, table: Table, K: Floats, simulated: Aggregates
    ) -> dict[str, Any]:
        shocks = table["aggregate_state"] - 1
        states = typical_states(self.economy, table["employment"] - 1)
        capital = table["capital"]
        earned = gross_income(self.economy, shocks, K, states, capital)
        fifth, tenth = (
            np.column_stack([table[f"{p}_unemployed"], table[f"{p}_employed"]])
            for p in ("p5", "p10")
        )
        at_limit = (capital <= self.economy.min_capital + 1e-10).astype(float)
        return {
            "risk_sharing": risk_sharing(
                table["consumption"][:-1], capital[:-1], earned[:-1], simulated
            ),
            "cross_section": ReportedCrossSection(
                household_at_constraint=time_averages(at_limit, shocks),
                percentiles=percentiles(fifth, tenth, shocks),
            ),
        }


def _starts_in_a_boom(table: Table) -> bool:
    """Its first state has the higher code, and capital rises in it as it does only in a boom."""
    states = table["aggregate_state"]
    capital = table[list(table.columns)[2]]
    return bool(states[0] > states[-1] and capital[len(table) // 2 - 1] > capital[-1])


def _den_haan_test(table: Table, economy: FlatEconomy) -> DenHaanTest:
    shocks = table["aggregate_state"] - 1
    if "law_capital" in table:
        return DenHaanTest(shocks, table["simulated_capital"], table["law_capital"])
    simulated, law = (
        [table[f"{by}_unemployed"], table[f"{by}_employed"]] for by in ("simulated", "law")
    )
    return DenHaanTest(
        shocks,
        aggregate_capital(economy, shocks, *simulated),
        aggregate_capital(economy, shocks, *law),
        np.column_stack(simulated),
        np.column_stack(law),
    )

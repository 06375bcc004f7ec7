"""A participant's report files: checked, repaired where it is safe, and turned into statistics."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from compute.aggregate_risk.accuracy.den_haan import DenHaanTest
from compute.aggregate_risk.accuracy.euler_errors import gross_income
from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.job import capital_statistics
from compute.errors import InvalidInput
from compute.numerics.arrays import Floats
from compute.results.result import Table, Tables
from compute.specs.aggregate_jobs import BusinessCycleSettings
from compute.specs.submissions import Interpolation
from compute.submissions import no_risk_checks, series_checks
from compute.submissions.alignment import Series
from compute.submissions.findings import Findings
from compute.submissions.repairs import reversed_codes
from compute.submissions.series_checks import aggregate_capital
from compute.suite.aggregates import Aggregates, aggregates_along, business_cycle, prices
from compute.suite.households import percentiles, risk_sharing
from compute.suite.no_aggregate_risk import SUITE_CAPITAL, NoRiskEconomy
from compute.suite.series import time_averages
from compute.summaries.aggregate_risk import Accuracy
from compute.summaries.submissions import ReportedCrossSection, SuiteStatistics

REPORT_FILES = (
    "time_series",
    "accuracy_random",
    "accuracy_peculiar",
    "no_risk_path",
    "no_risk_policy",
)


@dataclass
class Reports:
    economy: FlatEconomy
    calm: FlatEconomy
    """The economy of section 6."""
    series: dict[str, Series] = field(default_factory=dict)
    no_risk_policy: Table | None = None

    def add(self, name: str, table: Table, reference: Tables, findings: Findings) -> None:
        calm, expected = self.calm, reference[name]
        if name == "no_risk_policy":
            self.no_risk_policy = no_risk_checks.checked_no_risk_policy(table, calm, findings)
        elif name == "no_risk_path":
            self.series[name] = no_risk_checks.checked_no_risk_path(table, expected, calm, findings)
        elif name == "time_series":
            self.series[name] = series_checks.checked_time_series(
                table, expected, self.economy, findings
            )
        elif name == "accuracy_peculiar" and _starts_in_a_boom(table):
            # The suite lets this path start in either state. Ours starts in the bad one.
            mirrored = reversed_codes(expected, "aggregate_state")
            self.series[name] = Series(
                series_checks.checked_law_test(table, mirrored, findings).table, None
            )
        else:
            self.series[name] = series_checks.checked_law_test(table, expected, findings)

    def tables(self) -> dict[str, Table]:
        tables = {name: series.table for name, series in self.series.items()}
        return (
            tables
            if self.no_risk_policy is None
            else {**tables, "no_risk_policy": self.no_risk_policy}
        )

    def calm_economy(self, interpolation: Interpolation) -> NoRiskEconomy | None:
        if self.no_risk_policy is None:
            return None
        calm = self.calm
        return NoRiskEconomy(
            calm,
            SUITE_CAPITAL,
            no_risk_checks.no_risk_rule(self.no_risk_policy, calm, interpolation),
        )

    def den_haan_tests(self) -> dict[str, DenHaanTest]:
        return {
            path: _law_test(self.series[f"accuracy_{path}"].table, self.economy)
            for path in ("random", "peculiar")
            if f"accuracy_{path}" in self.series
        }

    def capital(self) -> Series | None:
        """Simulated aggregate capital, from whichever file shows it."""
        if (series := self.series.get("time_series")) is not None:
            means = series.table["mean_unemployed"], series.table["mean_employed"]
            K = aggregate_capital(self.economy, series.table["aggregate_state"] - 1, *means)
        elif (series := self.series.get("accuracy_random")) is not None:
            K = self.den_haan_tests()["random"].simulated
        else:
            return None
        return Series(
            Table({"aggregate_state": series.table["aggregate_state"], "capital": K}), series.first
        )

    def statistics(self, interpolation: Interpolation) -> SuiteStatistics | None:
        if not self.tables():
            return None
        found: dict[str, Any] = {}
        if tests := self.den_haan_tests():
            paths = {path: test.accuracy() for path, test in tests.items()}
            found["accuracy"] = Accuracy(random=paths.get("random"), peculiar=paths.get("peculiar"))
        if calm := self.calm_economy(interpolation):
            found["no_aggregate_risk"] = calm.summary()
        if capital := self.capital():
            shocks, K = capital.table["aggregate_state"] - 1, capital.table["capital"]
            # A file has no capital after its last row, so that row has no investment.
            simulated, by_law = aggregates_along(self.economy, shocks[:-1], K), None
            if "random" in tests:
                by_law = self._law_aggregates(tests["random"], capital)
            found["prices"] = prices(simulated, by_law)
            found["business_cycle"] = business_cycle(simulated, by_law, BusinessCycleSettings())
            try:
                found |= capital_statistics(K, shocks, len(K) // 10)
            except InvalidInput:
                found |= {"initial_capital": K[0], "mean_capital": K.mean(), "sd_capital": K.std()}
            if "time_series" in self.series:
                found |= self._household_statistics(self.series["time_series"].table, K, simulated)
        return SuiteStatistics(**found)

    def _law_aggregates(self, test: DenHaanTest, capital: Series) -> Aggregates:
        K, rows = test.law, min(len(test.law), len(capital.table))
        if (
            test.law_groups is not None
            and self.series["accuracy_random"].first == capital.first == 0
        ):
            # Group means leave out the constrained. The simulation shows how much that matters.
            K = (K / test.simulated)[:rows] * capital.table["capital"][:rows]
        return aggregates_along(self.economy, test.shocks[: len(K) - 1], K)

    def _household_statistics(
        self, table: Table, K: Floats, simulated: Aggregates
    ) -> dict[str, Any]:
        shocks, capital = table["aggregate_state"] - 1, table["capital"]
        earned = gross_income(self.economy, shocks, K, table["employment"] - 1, capital)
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
    states, capital = table["aggregate_state"], table[list(table.columns)[2]]
    return bool(states[0] > states[-1] and capital[len(table) // 2 - 1] > capital[-1])


def _law_test(table: Table, economy: FlatEconomy) -> DenHaanTest:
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

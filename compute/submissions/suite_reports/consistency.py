"""Whether a participant's files tell the same story as each other."""

import numpy as np

from compute.results.result import Table, Tables
from compute.specs.submissions import Interpolation
from compute.submissions.checks.findings import Findings
from compute.submissions.suite_reports.alignment import Series
from compute.submissions.suite_reports.reports import Reports

# Two non-stochastic simulators of one policy differ by far less than these fractions.
_TOLERANCES = {
    "mean_employed": 5e-4,
    "mean_unemployed": 5e-4,
    "consumption": 1e-3,
    "simulated_capital": 5e-4,
    "law_capital": 5e-4,
}
# At first enough households are at the limit for means with and without them to differ.
_FIRST_COMPARED = 10


def check_files_agree(
    reports: Reports, recomputed: Tables, interpolation: Interpolation, findings: Findings
) -> None:
    """`recomputed` holds our own run of the participant's policy, if there is one."""
    series = reports.series
    tests = reports.den_haan_tests()
    capital = reports.capital()
    no_risk = reports.no_risk_solution(interpolation)
    cause = "Was it made with another policy, interpolation or simulator?"
    if "time_series" in series and "time_series" in recomputed:
        ours = recomputed["time_series"]
        _compare(
            series["time_series"], ours, "your policy gives", cause, findings.about("time_series")
        )
    for number, path in enumerate(("random", "peculiar"), start=1):
        if path not in tests:
            continue
        name = f"accuracy_{path}"
        totals = {"simulated_capital": tests[path].simulated, "law_capital": tests[path].law}
        own = Series(Table(totals), series[name].first_period)
        if "law_test" in recomputed:
            ours = recomputed["law_test"].select(recomputed["law_test"]["path"] == number)
            _compare(own, ours, "your policy and law give", cause, findings.about(name))
        elif path == "random" and capital and capital.first_period == 0:
            ours = Table({"simulated_capital": capital.table["capital"]})
            _compare(own, ours, "time_series has", "Are they from one run?", findings.about(name))
    if "no_risk_path" in series and no_risk:
        path_rows = series["no_risk_path"].table
        ours = no_risk.path_table(path_rows["employment"] - 1)
        if series["no_risk_path"].first_period == 0:
            about = findings.about("no_risk_path")
            _compare(series["no_risk_path"], ours, "no_risk_policy gives", cause, about)


def _compare(series: Series, other: Table, source: str, cause: str, findings: Findings) -> None:
    """Note the first column that differs."""
    rows = series.overlap_with(other)
    if rows is None:
        return
    own, expected = rows
    for name, tolerance in _TOLERANCES.items():
        if name in own and name in expected:
            gaps = np.abs(own[name] - expected[name]) / np.abs(expected[name]).mean()
            if gaps[_FIRST_COMPARED:].max() > tolerance:
                row = gaps[_FIRST_COMPARED:].argmax() + _FIRST_COMPARED
                period = (series.first_period or 0) + row + 1
                findings.add(
                    "files_disagree",
                    f"{name} is {own[name][row]:.6g} in period {period}, "
                    f"where {source} {expected[name][row]:.6g}. {cause}",
                )
                return

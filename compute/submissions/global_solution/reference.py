"""The references for an economy with aggregate risk, and a solution's series beside them."""

import numpy as np

from compute.aggregate_risk import job as aggregate_risk
from compute.aggregate_risk.methods import solve_by
from compute.aggregate_risk.simulation.simulate import Measurements, Simulation
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.aggregate_risk.solution.stored_policy import load_policy, store_policy
from compute.context import Context
from compute.errors import ComputeError
from compute.results.figures import Figure, Line, Panel
from compute.results.result import Table, Tables
from compute.specs.aggregate_jobs import SuiteJob
from compute.specs.methods import Interval, KrusellSmith
from compute.specs.simulators import BUILTIN_DATASET
from compute.specs.submissions import ScoringJob
from compute.submissions.checks.reference import cached_reference, numbers_table
from compute.submissions.checks.state_codes import SUITE_STATES
from compute.submissions.suite_reports.alignment import Series
from compute.suite import job as suite
from compute.summaries.simulation import Gap
from compute.summaries.submissions import SuiteStatistics

_SUITE_TABLES = ("time_series", "no_risk_policy", "no_risk_path", "aggregates")
_USUAL_RANGE = 0.77, 1.28
"""Of K over its steady state. Participants' programs span about this: 30 to 50 for Model B."""
_POLICY_PERIODS = 3000
_DRAWN_PERIODS = 500
_DRAWN_SERIES = {
    "aggregate_capital": "Aggregate capital",
    "capital": "One household's capital",
    "consumption": "One household's consumption",
    "p5_unemployed": "5th percentile, unemployed",
}


def reference_tables(spec: ScoringJob, context: Context) -> Tables:
    """By `generalized_moments`, on the dataset."""

    def build(context: Context) -> Tables:
        job = spec.solve_job()
        if isinstance(job, SuiteJob):
            return _suite_tables(job, context)
        solved = aggregate_risk.solve(job, Measurements(), context)
        statistics = SuiteStatistics(**aggregate_risk.common_summary_fields(solved))
        aggregates = capital_table(solved.simulation)
        return {"statistics": numbers_table(statistics), "aggregates": aggregates}

    return cached_reference(f"reference/{spec.dataset}", spec.model, build, context)


def _suite_tables(job: SuiteJob, context: Context) -> Tables:
    result = suite.run(job, context)
    tables = {name: result.tables[name] for name in _SUITE_TABLES}
    tables["statistics"] = numbers_table(result.summary)
    tests = result.tables["law_test"]
    for number, path in enumerate(("random", "peculiar"), start=1):
        K = tests["simulated_capital"][tests["path"] == number]
        both_layouts = {"simulated_capital": K, "law_capital": np.array(K)}
        tables[f"accuracy_{path}"] = result.tables[f"accuracy_{path}"].with_columns(both_layouts)
    return tables


def capital_table(simulation: Simulation) -> Table:
    K = simulation.capital()[:-1]
    return Table({"period": np.arange(len(K)) + 1, "capital": K}, "Simulated aggregate capital.")


def reference_policy(spec: ScoringJob, context: Context) -> PolicyFunction:
    """By Krusell and Smith's method, which reads mean capital alone, as any table can."""

    def build(context: Context) -> Tables:
        simulation = {"periods": _POLICY_PERIODS}
        job = spec.solve_job("krusell_smith", dataset=BUILTIN_DATASET, simulation=simulation)
        problem = aggregate_risk.build_problem(job, Measurements(), context)
        needed = problem.aggregate_range(job.method)
        low, high = (share * problem.steady_state.capital for share in _USUAL_RANGE)
        wide = Interval(low=min(low, needed.low), high=max(high, needed.high))
        try:
            solution = solve_by(KrusellSmith(aggregate_range=wide), problem, context)
        except ComputeError:
            # So far from the steady state, debts or taxes may be more than households can pay.
            solution = solve_by(job.method, problem, context)
        return store_policy(solution.policy)

    return load_policy(cached_reference("policy", spec.model, build, context))


def series_beside_reference(
    capital: Series | None, time_series: Series | None, reference: Tables
) -> Table | None:
    """The columns `name` and `reference_name` of each series that is on the dataset's shocks."""
    aggregates = capital.overlap_with(reference["aggregates"]) if capital else None
    if aggregates is None:
        return None
    own, expected = aggregates
    columns = {
        "period": expected["period"],
        "aggregate_capital": own["capital"],
        "reference_aggregate_capital": expected["capital"],
    }
    rows = time_series.overlap_with(reference["time_series"]) if time_series else None
    if rows:
        own, expected = rows
        for name in [name for name in own.columns if name not in SUITE_STATES]:
            columns |= {name: own[name], f"reference_{name}": expected[name]}
    return Table(columns, "The solution's series beside the reference's.")


def gaps_to_reference(series: Table | None, files: Tables, reference: Tables) -> dict[str, Gap]:
    """`files` may hold a `no_risk_policy`, and a `no_risk_path` that starts in the first period."""
    pairs = {}
    if series is not None:
        names = [name for name in series.columns if f"reference_{name}" in series]
        pairs = {name: (series[name], series[f"reference_{name}"]) for name in names}
    if "no_risk_policy" in files:
        policy = files["no_risk_policy"]
        ours = reference["no_risk_policy"]
        top = ours["capital"][-1]
        # Savings near the limit are too close to zero for a relative gap to mean anything.
        shared = policy.select((policy["capital"] >= top / 100) & (policy["capital"] <= top))
        for group in ("unemployed", "employed") if len(shared) else ():
            expected = np.interp(shared["capital"], ours["capital"], ours[f"{group}_bad"])
            pairs[f"no_risk_savings_{group}"] = shared[f"{group}_bad"], expected
    if "no_risk_path" in files:
        consumption = files["no_risk_path"]["consumption"]
        expected = reference["no_risk_path"]["consumption"][: len(consumption)]
        pairs["no_risk_consumption"] = consumption, expected
    return {name: Gap.between(*pair) for name, pair in pairs.items()}


def reference_figure(series: Table) -> Figure:
    table = "against_reference"
    panels = [
        Panel(
            lines=[
                Line(table=table, x="period", y=f"reference_{name}", label="the reference"),
                Line(table=table, x="period", y=name),
            ],
            x_label="Period",
            y_label=label,
            x_range=(1, _DRAWN_PERIODS),
        )
        for name, label in _DRAWN_SERIES.items()
        if name in series
    ]
    title = f"The first {_DRAWN_PERIODS} periods"
    return Figure(title=title, panels=panels).less_its_first_line(1e-5)

"""Job kind `simulation`: several simulators on one policy function."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from compute.aggregate_risk.economy.flat_economy import GROUP_NAMES
from compute.aggregate_risk.methods import solve_by
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.report.tables import distribution_table
from compute.aggregate_risk.simulation.simulate import (
    SIMULATORS,
    Measurements,
    Simulation,
    simulate,
    warn_if_capped,
)
from compute.aggregate_risk.solution.basis import share_outside
from compute.aggregate_risk.solution.from_tables import policy_from_table
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.aggregate_risk.solution.statistics import Feature, Statistic
from compute.aggregate_risk.solution.stored_policy import load_policy
from compute.context import Context
from compute.layout.titles import economy_of
from compute.results.figures import Figure, Line, Panel
from compute.results.result import Result, Table
from compute.specs.methods import KrusellSmith
from compute.specs.simulation_job import SimulationJob
from compute.specs.simulators import usual_simulator
from compute.summaries.simulation import Differences, Gap, SimulationSummary, SimulatorMeans

# Algan, Allais and Den Haan leave out as many, while the initial distribution fades.
_BURN_IN = 100
_NOTICEABLE_SHARE = 0.01
_COMPARED = [
    name
    for name, field in Differences.model_fields.items()
    if field.annotation in (Gap, Gap | None)
]


def run(spec: SimulationJob, context: Context) -> Result:
    model, dataset = spec.model_and_dataset(context.store)
    method = spec.method or KrusellSmith()
    problem = Problem.of(model.economy(context), dataset, spec.simulation, method, context)
    problem = replace(problem, simulator=usual_simulator(model))
    economy = problem.economy
    scenario = problem.scenario
    policy = _policy(spec, problem, context.part(0, 0.2))
    if spec.aggregate_state is not None:
        scenario = replace(scenario, shocks=np.full_like(scenario.shocks, spec.aggregate_state - 1))

    last = len(scenario.shocks) - 1
    count = len(spec.simulators)
    series = {}
    distributions = []
    for number, name in enumerate(spec.simulators):
        step = context.part(0.2, 1).part(number / count, (number + 1) / count)
        simulation = simulate(
            SIMULATORS[name], economy, policy, scenario, step, Measurements.full([last])
        )
        _warn(simulation, policy, context)
        series[name] = _series(name, simulation)
        distributions.append(_cumulative(name, distribution_table(simulation, policy, [last])))

    burn_in = _BURN_IN if spec.simulation.burn_in is None else spec.simulation.burn_in
    compared = {name: table.select(slice(burn_in, None)) for name, table in series.items()}
    summary = SimulationSummary(
        economy=economy_of({"kind": spec.kind, "spec": {"model": model.model_dump(mode="json")}}),
        periods=last + 1,
        burn_in=burn_in,
        simulators={name: _means(table) for name, table in compared.items()},
        differences=[_differences(one, other) for one, other in combinations(compared.values(), 2)],
    )
    tables = {
        "series": Table.stack(list(series.values()), "Statistics at the start of each period."),
        "distribution": Table.stack(distributions, "Each group's CDF in the last period."),
    }
    return Result(summary, tables, _figures(list(spec.simulators), tables["distribution"]))


def _policy(spec: SimulationJob, problem: Problem, context: Context) -> PolicyFunction:
    stored = spec.stored_job(context.store)
    if stored is not None:
        return load_policy(stored.tables)
    if spec.policy is not None:
        return policy_from_table(spec.policy.as_table(), problem.economy, "linear")
    return solve_by(spec.method or KrusellSmith(), problem, context).policy


def _warn(simulation: Simulation, policy: PolicyFunction, context: Context) -> None:
    warn_if_capped(simulation, policy, context)
    outside = share_outside(policy.basis, simulation.record.statistics, policy.is_egm)
    if outside > _NOTICEABLE_SHARE:
        context.warn(
            "aggregate_range_left",
            f"In about {100 * outside:.0f}% of periods the economy is beyond the aggregate nodes "
            "of the policy function, which is extrapolated there.",
        )


def _series(name: str, simulation: Simulation) -> Table:
    periods = len(simulation.scenario.shocks)
    columns = {
        "simulator": np.full(periods, name),
        "period": np.arange(periods) + 1,
        "aggregate_state": simulation.scenario.shocks + 1,
        "aggregate_capital": simulation.statistic(Statistic.CAPITAL),
        "share_at_constraint": simulation.average(Feature.AT_LIMIT).clip(min=0),
    }
    by_group = {f"p{percent}": simulation.percentile(percent) for percent in (1, 5, 10)}
    for measure, values in {"mean": simulation.group_averages(Feature.CAPITAL), **by_group}.items():
        columns |= {f"{measure}_{GROUP_NAMES[i]}": values[:, i] for i in simulation.economy.groups}
    return Table(columns)


def _cumulative(name: str, masses: Table) -> Table:
    shares = {group: masses[group].cumsum() for group in GROUP_NAMES if group in masses}
    return Table({"simulator": np.full(len(masses), name), "capital": masses["capital"], **shares})


def _means(series: Table) -> SimulatorMeans:
    return SimulatorMeans(
        mean_capital=series["aggregate_capital"].mean(),
        share_at_constraint=series["share_at_constraint"].mean(),
        p1_unemployed=series["p1_unemployed"].mean() if "p1_unemployed" in series else None,
        p1_employed=series["p1_employed"].mean(),
    )


def _differences(one: Table, other: Table) -> Differences:
    return Differences(
        first=str(one["simulator"][0]),
        second=str(other["simulator"][0]),
        share_at_constraint=np.abs(one["share_at_constraint"] - other["share_at_constraint"]).max(),
        **{
            name: Gap.between(one[name], other[name]) if name in one else None for name in _COMPARED
        },
    )


def _figures(simulators: list[str], distribution: Table) -> dict[str, Figure]:
    def panel(table: str, x: str, y: str, label: str, x_range: tuple[float, float]) -> Panel:
        lines = [
            Line(
                table=table,
                x=x,
                y=y,
                where={"simulator": name},
                label=name,
                style=("solid", "dashed", "dotted", "dotted")[number],
            )
            for number, name in enumerate(simulators)
        ]
        return Panel(lines=lines, x_label=x.capitalize(), y_label=label, x_range=x_range)

    groups = [group for group in GROUP_NAMES if group in distribution]
    over_time = {
        **{f"mean_{group}": f"Mean capital, {group}" for group in groups},
        **{f"p1_{group}": f"1st percentile, {group}" for group in groups},
        f"p10_{groups[0]}": f"10th percentile, {groups[0]}",
        "share_at_constraint": "Share at the limit",
    }
    capital = distribution["capital"]
    bulk = (capital.min(), 1.1 * capital[distribution["employed"] < 0.995].max(initial=capital[1]))
    figures = {
        "series": Figure(
            title="Simulators over the first 300 periods",
            panels=[
                panel("series", "period", y, label, (1, 300)) for y, label in over_time.items()
            ],
        ),
        "distribution": Figure(
            title="The distribution in the last period",
            panels=[
                panel("distribution", "capital", group, f"Cumulative share, {group}", bulk)
                for group in groups
            ],
        ),
    }
    if len(simulators) > 1:
        figures["differences"] = figures["series"].less_its_first_line(1e-7)
    return figures

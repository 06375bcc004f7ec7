"""A solution and its simulation as tables. `policy` and `law` are laid out as in a submission."""

from collections.abc import Iterable, Mapping

import numpy as np

from compute.aggregate_risk.accuracy.den_haan import DenHaanTest
from compute.aggregate_risk.economy.accounts import accounts_with_capital, hours_at
from compute.aggregate_risk.economy.flat_economy import (
    GROUP_NAMES,
    FlatEconomy,
    cash_on_hand,
    group_shares,
)
from compute.aggregate_risk.household.egm import capital_grid
from compute.aggregate_risk.methods.regression import coefficients_of
from compute.aggregate_risk.report.welfare import CycleWelfare
from compute.aggregate_risk.simulation.bins import bin_edges
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.basis import axes_of, statistics_read
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.solution import Solution
from compute.aggregate_risk.solution.statistics import (
    GROUP_MEANS,
    Statistic,
    statistics_of_group_means,
)
from compute.model.economy import Economy
from compute.model.labor_supply import GHH
from compute.numerics.arrays import Floats, Integers
from compute.results.result import Table
from compute.specs.methods import HouseholdSettings
from compute.summaries.aggregate_risk import LawOfMotionFit

# Dense enough that linear interpolation in the table reproduces the job's statistics.
_CAPITAL_POINTS = 400
_AGGREGATE_POINTS = 21
_GROUP_POINTS = (5, 15)
_MAX_POLICY_ROWS = 150_000
_MIN_AGGREGATE_POINTS = 5
_VALUE_STRIDE = 2
_TOP_IN_MEANS = 10


def policy_table(solution: Solution, simulation: Simulation) -> Table:
    economy = solution.economy
    policy = solution.policy
    if statistics_read(policy.basis) == set(GROUP_MEANS):
        means = _group_mean_nodes(policy)
        statistics = statistics_of_group_means(means + np.zeros((2, 1, 1)), _shares(economy))
        aggregates = {"mean_unemployed": means[:, 0], "mean_employed": means[:, 1]}
    else:
        span = solution.aggregate_range
        room = _MAX_POLICY_ROWS // (economy.shares.size * _CAPITAL_POINTS)
        points = np.clip(room, _MIN_AGGREGATE_POINTS, _AGGREGATE_POINTS)
        K = np.linspace(span.low, span.high, points)
        statistics = simulation.typical_statistics(K)
        aggregates = {"aggregate_capital": K}
    capital = _export_grid(economy, policy, simulation)
    return _by_household(
        economy,
        aggregates,
        capital,
        {"next_capital": tabulate_savings(policy, economy, statistics, capital)},
        "Savings. Statistics without a column are at their usual values given the others.",
    )


def policy_at_mean_table(full: Economy, solution: Solution, simulation: Simulation) -> Table:
    """Its arrays are [z, 1, s, point]."""
    economy = solution.economy
    K = np.array([simulation.capital()[simulation.scenario.burn_in :].mean()])
    capital = _export_grid(economy, solution.policy, simulation)
    savings = tabulate_savings(solution.policy, economy, simulation.typical_statistics(K), capital)
    z = np.arange(economy.aggregate_states)[:, None, None, None]
    s = np.arange(len(economy.beta))[:, None]
    choices = {
        "next_capital": savings,
        "net_saving": savings - capital,
        "consumption": cash_on_hand(economy, z, K[0], s, capital) - savings,
    }
    if full.labor_supply.kind == GHH:
        net_wage = accounts_with_capital(full, np.log(K)).net_wage
        chosen_hours = hours_at(full, net_wage)[s, z]
        choices["consumption"] += full.labor_supply.labor_disutility(chosen_hours)
        choices["hours"] = full.population.hours[s] * chosen_hours
    description = "Choices when aggregate capital is at its mean."
    return _by_household(economy, {"aggregate_capital": K}, capital, choices, description)


def value_table(welfare: CycleWelfare, simulation: Simulation) -> Table:
    value = welfare.value
    steady = welfare.averaged.steady
    seen = simulation.capital()[simulation.scenario.burn_in :]
    K = np.interp(np.arange(5), [0, 2, 4], [seen.min(), seen.mean(), seen.max()])
    top = _TOP_IN_MEANS * max(steady.total("assets"), K[-1])
    shown = slice(None, np.searchsorted(value.grid.capital, top), _VALUE_STRIDE)
    with np.errstate(all="ignore"):
        levels = value.at(simulation.typical_statistics(K))[..., shown]
    equivalent = value.utility.inverse(levels / steady.horizons)
    lifetime = value.utility.in_goods(levels, steady.horizons)
    return _by_household(
        value.economy,
        {"aggregate_capital": K},
        value.grid.capital[shown],
        {"value": lifetime, "equivalent_consumption": equivalent},
        "Expected lifetime utility under the solution's law of motion, from the least "
        "simulated K through its mean to the most. Other statistics are at their usual values.",
    )


def cost_table(welfare: CycleWelfare) -> Table:
    steady = welfare.averaged.steady
    costs = welfare.costs_pct
    s, node = np.indices(costs.shape).reshape(2, -1)
    columns = {
        **idiosyncratic_columns(welfare.value.economy, s),
        "capital": steady.assets[node],
        "mass": steady.masses.ravel(),
        "cost_pct": np.where(np.isfinite(costs), costs, np.nan).ravel(),
    }
    return Table(
        columns, "What each household of the averaged economy would pay to be spared the shocks."
    ).select(columns["capital"] <= welfare.value.grid.capital[-1])


def idiosyncratic_columns(economy: FlatEconomy, s: Integers) -> dict[str, Integers]:
    """Each counts from 1. What all households have in common has no column, except employment."""
    income_state, beta_type = np.divmod(s % economy.household_types, economy.beta_types)
    columns = {"employment": economy.group[s] + 1}
    if economy.income_states > 1:
        columns["income_state"] = income_state + 1
    if economy.beta_types > 1:
        columns["patience"] = beta_type + 1
    return columns


def law_table(solution: Solution, fit: LawOfMotionFit) -> Table:
    """The law that households believe where a table can hold it, and else the log-linear fit."""
    law = solution.law
    if law is not None and statistics_read(law.basis) == set(GROUP_MEANS):
        return _group_law_table(law, _group_mean_nodes(solution.policy))
    coefficients = coefficients_of(fit)
    description = "The log-linear fit to the simulation."
    line = law.straight_line() if law and Statistic.LOG_CAPITAL in law.forecasts else None
    if line is not None:
        coefficients = line
        description = "The law that households believe: log K′ = intercept + slope × log K."
    intercept, slope = coefficients.T
    states = np.arange(len(slope)) + 1
    return Table({"aggregate_state": states, "intercept": intercept, "slope": slope}, description)


def law_test_table(tests: Mapping[str, DenHaanTest]) -> Table:
    parts = [
        Table(
            {
                "path": np.full(len(test.shocks), number),
                "period": np.arange(len(test.shocks)) + 1,
                "simulated_capital": test.simulated,
                "law_capital": test.law,
                "error_pct": 100 * (test.law / test.simulated - 1),
                "aggregate_state": test.shocks + 1,
                **{f"simulated_{name}": series for name, series in test.statistics.items()},
            }
        )
        for number, test in enumerate(tests.values(), start=1)
    ]
    return Table.stack(parts, "The multi-step test of K: path 1 is random, path 2 peculiar.")


def distribution_table(
    simulation: Simulation, policy: PolicyFunction, periods: Iterable[int]
) -> Table:
    """Every simulator's distributions on the suite's bins. `periods` count from 0."""
    economy = simulation.economy
    edges = bin_edges(economy, policy, simulation.scenario.settings)
    parts = []
    for period in sorted(set(periods)):
        z = simulation.scenario.shocks[period]
        within_group = economy.shares[z] / group_shares(economy)[z, economy.group]
        by_state = simulation.distributions[period].rebinned(edges)
        mass = (np.eye(2)[economy.group].T * within_group) @ by_state
        groups = {GROUP_NAMES[group]: group for group in economy.groups}
        count = np.flatnonzero(mass.any(axis=0))[-1] + 1
        density = mass / np.append(np.nan, np.diff(edges))
        columns = {
            "period": np.full(len(edges), period + 1),
            "capital": edges,
            **{name: mass[group] for name, group in groups.items()},
            **{f"density_{name}": density[group] for name, group in groups.items()},
        }
        parts.append(Table(columns).select(slice(count)))
    return Table.stack(
        parts,
        "Each group's mass on the bin below `capital`, at the start of a period. "
        "A period's first row is the mass at the limit, which has no density.",
    )


def _by_household(
    economy: FlatEconomy,
    aggregates: Mapping[str, Floats],
    capital: Floats,
    values: Mapping[str, Floats],
    description: str,
) -> Table:
    """From values[z, row of `aggregates`, s, point]."""
    rows = len(next(iter(aggregates.values())))
    shape = (*economy.shares.shape, rows, len(capital))
    z, s, row, point = np.indices(shape, sparse=True)
    columns = {
        "aggregate_state": z + 1,
        **idiosyncratic_columns(economy, s),
        **{name: levels[row] for name, levels in aggregates.items()},
        "capital": capital[point],
        **{name: array.swapaxes(1, 2) for name, array in values.items()},
    }
    filled = {name: np.broadcast_to(column, shape).flatten() for name, column in columns.items()}
    return Table(filled, description)


def _export_grid(economy: FlatEconomy, policy: PolicyFunction, simulation: Simulation) -> Floats:
    last = simulation.distributions[len(simulation.scenario.shocks) - 1]
    top = min(max(_TOP_IN_MEANS * economy.capital_scale, last.top(1e-9)), policy.max_savings)
    return capital_grid(economy, HouseholdSettings(points=_CAPITAL_POINTS, maximum=top))


def _shares(economy: FlatEconomy) -> Floats:
    return group_shares(economy)[:, None]


def _group_mean_nodes(policy: PolicyFunction) -> Floats:
    """[row, group]: an even grid over the box that the policy was solved on."""
    lines = [
        np.linspace(axis.nodes[0], axis.nodes[-1], points)
        for axis, points in zip(axes_of(policy.basis), _GROUP_POINTS, strict=True)
    ]
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)


def _group_law_table(law: LawOfMotion, means: Floats) -> Table:
    today = statistics_of_group_means(means + np.zeros((2, 1, 1)), np.full(2, 0.5))
    tomorrow = law.step(today).swapaxes(1, 2)
    z, z_next, row = np.indices(tomorrow.shape[:3]).reshape(3, -1)
    columns = {
        "aggregate_state": z + 1,
        "next_aggregate_state": z_next + 1,
        "mean_unemployed": means[row, 0],
        "mean_employed": means[row, 1],
        "next_mean_unemployed": tomorrow[..., Statistic.MEAN_UNEMPLOYED].ravel(),
        "next_mean_employed": tomorrow[..., Statistic.MEAN_EMPLOYED].ravel(),
    }
    return Table(columns, "The law that households believe, for the two group means.")

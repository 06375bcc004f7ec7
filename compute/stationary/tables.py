"""A steady state as tables."""

import numpy as np

from compute.context import Context
from compute.household.outputs import output
from compute.numerics.arrays import Floats, Integers
from compute.results.result import Table
from compute.stationary.long_run import LongRun
from compute.stationary.statistics import propensity_to_consume, wealth_lorenz
from compute.stationary.welfare import StationaryValue
from compute.summaries.stationary import Equilibrium

Columns = dict[str, Floats | Integers]

_DENSITY_BINS = 60


def steady_state_tables(
    steady: LongRun, described: Equilibrium, context: Context
) -> dict[str, Table]:
    wellbeing = StationaryValue.of(steady, context)
    economy, policy, households = steady.economy, steady.policy, household_columns(steady)
    saved, mpc = (
        policy.savings - np.reshape(steady.accounts.limit, (-1, 1)),
        propensity_to_consume(steady),
    )
    columns = policy_columns(
        steady, policy.consumption, policy.hours, saved, wellbeing.in_goods(), mpc=mpc
    )
    columns["net_saving"] = (saved - steady.assets).ravel()
    tables = {
        "policy": Table(
            households | columns, "Choices and lifetime utility by income state and opening assets."
        ),
        "distribution": Table(
            households | distribution_columns(steady.masses),
            "The share of all households at each point, and of the income state up to it.",
        ),
        "income": _income_table(steady),
        "wealth_density": _density_table(steady),
    }
    if described.types:
        rows = [{"patience": j, **dict(one)} for j, one in enumerate(described.types, start=1)]
        rows = [{name: np.nan if x is None else x for name, x in row.items()} for row in rows]
        tables["by_type"] = Table.of_rows(rows, "The households of each type of patience.")
    if lorenz := wealth_lorenz(economy, *steady.by_wealth(steady.masses)):
        population = np.linspace(0, 1, 201)
        tables["lorenz"] = Table(
            {
                "population_share": population,
                "wealth_share": np.interp(population, lorenz.population, lorenz.wealth),
            },
            "The share of wealth that the poorest households hold.",
        )
    return tables


def household_columns(steady: LongRun, assets: Floats | None = None) -> Columns:
    """Who each row is about, for a table of [s, node] arrays."""
    (rows, points), population = steady.weights.shape, steady.economy.population
    age, state = np.divmod(np.repeat(np.arange(rows), points), len(population.chain))
    types = {"patience": np.repeat(population.beta_type + 1, points)}
    return {
        **({"age": age + 1} if population.ages > 1 else {}),
        "income_state": state + 1,
        **(types if population.types > 1 else {}),
        "assets": np.broadcast_to(
            steady.assets if assets is None else assets, (rows, points)
        ).ravel(),
    }


def asset_range(steady: LongRun) -> tuple[float, float]:
    """From the borrowing limit to where all but the richest 0.5% are."""
    assets, masses = steady.by_wealth(steady.masses)
    inside = np.searchsorted(np.cumsum(masses.sum(axis=0)), 0.995) + 1
    return float(assets[0]), float(assets[np.clip(inside, len(assets) // 4, len(assets) - 1)])


def _density_table(steady: LongRun) -> Table:
    """Each node's mass is spread to the half-way points. Equal bins then smooth over the atoms
    that a discrete income chain puts just above the limit, where the grid is dense."""
    assets, masses = steady.by_wealth(steady.masses)
    ends = np.r_[assets[0], (assets[1:-1] + assets[2:]) / 2, assets[-1]]
    edges = np.linspace(*asset_range(steady), _DENSITY_BINS + 1)
    below = np.interp(edges, ends, np.cumsum(masses.sum(axis=0)))
    return Table(
        {"assets": (edges[:-1] + edges[1:]) / 2, "density": np.diff(below) / np.diff(edges)},
        "The density of wealth in equal bins, without those at the limit and the richest 0.5%.",
    )


def policy_columns(
    steady: LongRun,
    consumption: Floats,
    hours: Floats,
    saved: Floats,
    value: Floats,
    **more: Floats,
) -> Columns:
    economy = steady.economy
    columns = {"consumption": consumption, "next_assets": saved, **more}
    columns["value"] = np.where(np.isfinite(value), value, np.nan)
    if economy.labor_unknowns:
        columns["hours"] = output("hours", economy, consumption, hours, saved)
    return {name: column.ravel() for name, column in columns.items()}


def distribution_columns(masses: Floats) -> Columns:
    running = np.cumsum(masses, axis=1)
    return {
        "mass": masses.ravel(),
        "cumulative": (running / np.maximum(running[:, -1:], 1e-300)).ravel(),
    }


def _mean_by_state(steady: LongRun) -> Floats:
    """Over all ages."""
    economy, by_row = steady.economy, steady.accounts.income
    if economy.labor_unknowns:
        by_row = (steady.weights * steady.net_income()).sum(axis=1) / economy.population.shares
    shares = economy.population.shares.reshape(economy.population.ages, -1)
    return (by_row.reshape(shares.shape) * (shares / shares.sum(axis=0))).sum(axis=0)


def _income_table(steady: LongRun) -> Table:
    population, chain = steady.economy.cohort, steady.economy.cohort.chain
    return Table(
        {
            "income_state": np.arange(1, len(chain) + 1),
            "endowment": population.efficiency,
            **({"discount_factor": population.discount_factors} if population.types > 1 else {}),
            "net_income": _mean_by_state(steady),
            "share": population.shares,
            **{f"to_state_{state}": column for state, column in enumerate(chain.T, start=1)},
        },
        "Each state's labor, its mean income after tax and transfers, and the transition matrix.",
    )

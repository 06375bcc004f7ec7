"""Households' choices, values and distribution in chosen periods of a path."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.dynamics.gains import values_along
from compute.dynamics.history import History
from compute.dynamics.transition import Path
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.stationary.long_run import LongRun
from compute.stationary.tables import distribution_columns, household_columns, policy_columns
from compute.stationary.welfare import StationaryValue


class Snapshot(NamedTuple):
    """Arrays are [s, node]."""

    period: int
    assets: Floats
    consumption: Floats
    hours: Floats
    saved: Floats
    value: Floats
    masses: Floats


def take_snapshots(history: History, periods: list[int], context: Context) -> Iterator[Snapshot]:
    """Of households who live for ever."""
    path = history.path
    assert isinstance(path, Path)
    final, plans, accounts = path.transition.after, path.plans, path.accounts
    wellbeing, nodes = StationaryValue.of(final, context), final.grid.nodes
    values = values_along(path, wellbeing, periods)
    last = final.horizons * np.ones(len(nodes))
    horizon = path.present_values(lambda t: np.ones_like(plans.savings[t]), last, periods)
    for t in periods:
        yield Snapshot(
            t,
            nodes - accounts.opening_limit[t],
            plans.consumption[t],
            plans.hours[min(t, len(plans.hours) - 1)],
            plans.savings[t] - accounts.limit[t],
            wellbeing.scale.in_goods(values[t], horizon[t]),
            path.masses(slice(t, t + 1))[0],
        )


def snapshot_tables(final: LongRun, snapshots: Iterable[Snapshot]) -> dict[str, Table]:
    policies, distributions = [], []
    for t, assets, consumption, hours, saved, value, masses in snapshots:
        rows = {"period": np.full(final.weights.size, t), **household_columns(final, assets)}
        policies.append(Table(rows | policy_columns(final, consumption, hours, saved, value)))
        distributions.append(Table(rows | distribution_columns(masses)))
    return {
        "policies": Table.stack(policies, "Choices and lifetime utility in the chosen periods."),
        "distributions": Table.stack(
            distributions, "The distribution that opens each chosen period."
        ),
    }

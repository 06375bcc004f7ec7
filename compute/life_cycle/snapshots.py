"""Every age's choices, values and distribution in chosen periods of a path."""

from collections.abc import Iterator

import numpy as np

from compute.context import Context
from compute.distribution.masses import probabilities
from compute.dynamics.snapshots import Snapshot
from compute.life_cycle.history import CohortHistory, discounted, lifetime_utility


def cohort_snapshots(
    history: CohortHistory, periods: list[int], context: Context
) -> Iterator[Snapshot]:
    transition, wellbeing = history.path.transition, history.final
    final, accounts = transition.after, history.path.accounts
    nodes, horizons = final.grid.nodes, np.broadcast_to(final.horizons, final.weights.shape)
    kept = np.empty((len(periods), 5, *final.policy.plans.savings.shape))
    for cohort in transition.cohorts(accounts, context):
        _, steps, places = np.intersect1d(cohort.periods, periods, return_indices=True)
        if not len(steps):
            continue
        plans, ones = cohort.plans, np.ones(cohort.plans.savings.shape)
        values = wellbeing.scale.in_goods(
            lifetime_utility(transition, cohort, wellbeing),
            discounted(transition, cohort, ones, horizons),
        )
        weights = (
            cohort.weights[:-1] * transition.age_shares[cohort.ages, cohort.periods, None, None]
        )
        parts = plans.consumption, plans.hours * ones, plans.savings, values, weights
        kept[places, :, cohort.ages[steps]] = np.stack([part[steps] for part in parts], axis=1)
    for t, parts_of_period in zip(periods, kept, strict=True):
        consumption, hours, savings, value, weights = parts_of_period.reshape(5, -1, len(nodes))
        assets, saved = (
            nodes - accounts.opening_limit[:, t, None],
            savings - accounts.limit[:, t, None],
        )
        yield Snapshot(t, assets, consumption, hours, saved, value, probabilities(nodes, weights))

"""A solved path lived through once more, for its aggregates, inequality and lifetime utility."""

from dataclasses import dataclass, replace

import numpy as np

from compute.context import Context
from compute.distribution.masses import probabilities, share_constrained, share_in_debt
from compute.distribution.tally import Tally
from compute.dynamics.history import History, path_table
from compute.household.finite_horizon import discount
from compute.life_cycle.transition import Cohort, CohortPath, CohortTransition
from compute.numerics.arrays import Floats
from compute.stationary.welfare import StationaryValue, Utility

_EVEN_BINS_BELOW = 0.05
"""The share of mean consumption below which the bins of a `Tally` stop getting narrower."""


@dataclass(frozen=True)
class CohortHistory(History):
    path: CohortPath
    final: StationaryValue
    opening_values: Floats
    """[age × s, node]: lifetime utility in period 0, on the scale of `final`."""
    birth_values: Floats
    """[t]: that of a household about to be born."""


def cohort_history(path: CohortPath, context: Context) -> CohortHistory:
    transition, accounts = path.transition, path.accounts
    final, shares = transition.after, transition.age_shares
    economy, nodes = final.economy, final.grid.nodes
    wellbeing = StationaryValue.of(final, context, scale=Utility.in_units_of(transition.before))
    owed = economy.by_age(accounts.opening_limit)[:, 0]
    unit = _EVEN_BINS_BELOW * final.total("consumption")
    wealth = Tally(transition.periods, -owed.max(), nodes[-1] - owed.min(), unit)
    spending = Tally(transition.periods, 0, 2 * final.policy.consumption.max(), unit)
    totals = ["consumption"] + ["hours"] * bool(economy.labor_unknowns)
    means = {name: np.empty(shares.shape) for name in (*totals, "in_debt", "constrained")}
    opening, bundles, last = np.empty((3, *final.policy.plans.savings.shape))
    at_birth, pooled = np.empty(transition.periods), np.zeros((transition.periods, len(nodes)))
    for cohort in transition.cohorts(accounts, context):
        ages, t, plans = cohort.ages, cohort.periods, cohort.plans
        masses, assets = probabilities(nodes, cohort.weights[:-1]), nodes - owed[ages, t, None]
        for name in totals:
            means[name][ages, t] = transition.mean(name, cohort)
        means["in_debt"][ages, t] = share_in_debt(assets, masses)
        means["constrained"][ages, t] = share_constrained(nodes, plans.kinks, masses)
        masses *= shares[ages, t, None, None]
        pooled[t] += (by_node := masses.sum(axis=1))
        wealth.add(t[0], assets, by_node)
        spending.add(t[0], plans.consumption, masses)
        first = lifetime_utility(transition, cohort, wellbeing)[0]
        if t[0] == 0:
            opening[ages[0]] = first
            bundles[ages[0]] = economy.labor_supply.bundle(plans.consumption[0], plans.hours[0])
        if ages[0] == 0:
            at_birth[t[0]] = cohort.weights[0, :, 0] @ first[:, 0]
        if t[-1] == transition.periods - 1:
            last[ages[-1]] = cohort.weights[-2] * shares[ages[-1], -1]
    path = replace(path, means=path.means | means)
    lorenz, taxes = wealth.lorenz(), accounts.taxes
    measured = {
        "wealth_gini": lorenz.gini(),
        "top_10_share": lorenz.top_share(0.1),
        "consumption_gini": spending.lorenz().gini(),
        "share_in_debt": path.total("in_debt"),
        "share_constrained": path.total("constrained"),
        "pension_rate": transition.economy.government.pension_rate,
        "pension_tax": taxes.pension_tax,
        "pension": taxes.pension,
        "bequest": accounts.income_components["bequest"],
        "share_retired": transition.economy.population.retired,
    }
    fullest, rows = pooled.max(axis=0, keepdims=True), final.weights.shape
    table, ends = path_table(path, measured), (bundles.reshape(rows), last.reshape(rows))
    return CohortHistory(path, table, fullest, *ends, wellbeing, opening.reshape(rows), at_birth)


def lifetime_utility(
    transition: CohortTransition, cohort: Cohort, final: StationaryValue
) -> Floats:
    """V[age, s, node], from V = u + β ψ E V′."""
    flows = final.scale.flow(cohort.plans.consumption, cohort.plans.hours)
    return discounted(transition, cohort, flows, final.value)


def discounted(
    transition: CohortTransition, cohort: Cohort, flows: Floats, final: Floats
) -> Floats:
    """The present value of flows[age, s, node], given that in the final steady state."""
    steady, later = transition.after, cohort.ages[-1] + 1
    values = np.concatenate([flows, steady.economy.by_age(final)[later : later + 1]])
    savings = cohort.plans.savings[: len(values) - 1]
    discount(steady.household, steady.grid.nodes, savings, cohort.patience, values)
    return values[: len(flows)]

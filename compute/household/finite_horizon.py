"""Households over many periods: choices backward from the last, then the distribution forward."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.household.egm import Budget, Choices, EndogenousGrid, Household, choose_on, find_knots
from compute.model.labor_supply import FIXED
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel
from compute.numerics.pieces import DEGREE
from compute.numerics.stencils import (
    first_knot,
    interval_of,
    mix_rows,
    scaled_weights,
    scales_at,
    scales_of,
    share_out,
    weighted_sum,
)

_POINTS_AT_A_TIME = 2_000_000
"""A fraction of a second's work, between looks at progress and cancellation."""


class Budgets(NamedTuple):
    """A `Budget` for each period."""

    price: Floats
    gross_return: Floats
    income: Floats
    wage: Floats
    patience: Floats
    """[t]: the factor on every type's β between t and t + 1."""


class Plans(NamedTuple):
    """[t, s, node]"""

    consumption: Floats
    hours: Floats
    """With fixed labor, one period's stand for all."""
    savings: Floats
    kinks: Floats
    """[t, s]: the assets below which the constraint binds."""


def plan(
    household: Household,
    nodes: Floats,
    budgets: Budgets,
    last: tuple[Floats, float],
    context: Context,
) -> Plans:
    """`last` is the shadow consumption and the payoff of the period after these."""
    periods, shape = len(budgets.price), last[0].shape
    worked = 1 if household.preferences.labor.kind == FIXED else periods
    # In one piece, the allocator keeps it for the next path instead of handing it back by pages.
    block = np.empty((2 * periods + worked, *shape))
    consumption, savings, hours = (
        block[:periods],
        block[periods : 2 * periods],
        block[2 * periods :],
    )
    plans = Plans(consumption, hours, savings, np.empty((periods, shape[0])))
    work, payoffs = (
        np.empty((3, *shape)),
        np.append(budgets.gross_return[1:], last[1]) * budgets.patience,
    )
    work[0], pieces = last[0], np.empty((DEGREE, len(nodes)))
    for start, stop in _blocks(periods, last[0].size, context):
        span = periods - stop, periods - start
        _plan(household, nodes, budgets, payoffs, *span, work, pieces, plans)
    return plans


def follow(
    chain: Floats, nodes: Floats, savings: Floats, first: Floats, context: Context
) -> Floats:
    """[t, s, node]: the weights that open each period, and last those that close the path."""
    weights, work = np.empty((len(savings) + 1, *first.shape)), np.empty(first.shape)
    weights[0], arrivals, scales = first, chain.T.copy(), scales_of(nodes)
    for start, stop in _blocks(len(savings), first.size, context):
        _follow(arrivals, nodes, scales, savings[start:stop], work, weights[start:])
    return weights


def discount(
    household: Household, nodes: Floats, savings: Floats, patience: Floats, values: Floats
) -> None:
    """Turn values[t], each period's utility, into lifetime utility. The last already is one."""
    discounted = household.discount_factors[:, None] * household.chain
    work = np.empty(values.shape[1:])
    _discount(discounted, nodes, scales_of(nodes), savings, patience, work, values)


def _blocks(periods: int, size: int, context: Context) -> Iterator[tuple[int, int]]:
    length = max(_POINTS_AT_A_TIME // size, 1)
    for start in range(0, periods, length):
        context.progress("Following the path", start / periods)
        yield start, min(start + length, periods)


@inner_kernel
def _plan(
    household: Household,
    nodes: Floats,
    budgets: Budgets,
    next_payoffs: Floats,
    start: int,
    stop: int,
    work: Floats,
    pieces: Floats,
    plans: Plans,
) -> None:
    inverse_marginal, endogenous = work[0], EndogenousGrid(work[1], work[2])
    for t in range(stop - 1, start - 1, -1):
        budget = Budget(
            budgets.price[t], budgets.gross_return[t], budgets.income[t], budgets.wage[t]
        )
        find_knots(
            household, nodes, budget, inverse_marginal, next_payoffs[t], pieces[0], endogenous
        )
        hours = plans.hours[min(t, plans.hours.shape[0] - 1)]
        today = Choices(inverse_marginal, plans.consumption[t], hours, plans.savings[t])
        choose_on(household.preferences, nodes, budget, endogenous, nodes, pieces, today)
        for s in range(inverse_marginal.shape[0]):
            plans.kinks[t, s] = (endogenous.cash[s, 0] - budget.income[s]) / budget.gross_return


@inner_kernel
def _follow(
    arrivals: Floats, nodes: Floats, scales: Floats, savings: Floats, work: Floats, out: Floats
) -> None:
    """`Motion.advance` for savings that are used once. `arrivals` is the chain, transposed."""
    bottom, top = nodes[0], nodes[nodes.size - 1]
    for t in range(savings.shape[0]):
        for s in range(savings.shape[1]):
            landed, j = work[s], 0
            landed.fill(0.0)
            for i in range(nodes.size):
                x = min(max(savings[t, s, i], bottom), top)
                j = interval_of(nodes, x, j)
                shares = scaled_weights(nodes, j, x, scales_at(scales, j))
                share_out(shares, out[t, s, i], first_knot(nodes, j), landed)
        mix_rows(arrivals, work, out[t + 1])


@inner_kernel
def _discount(
    discounted: Floats,
    nodes: Floats,
    scales: Floats,
    savings: Floats,
    patience: Floats,
    work: Floats,
    out: Floats,
) -> None:
    bottom, top = nodes[0], nodes[nodes.size - 1]
    for t in range(savings.shape[0] - 1, -1, -1):
        mix_rows(discounted, out[t + 1], work)
        for s in range(savings.shape[1]):
            expected, j = work[s], 0
            for i in range(nodes.size):
                x = min(max(savings[t, s, i], bottom), top)
                j = interval_of(nodes, x, j)
                shares = scaled_weights(nodes, j, x, scales_at(scales, j))
                out[t, s, i] += patience[t] * weighted_sum(shares, expected, first_knot(nodes, j))

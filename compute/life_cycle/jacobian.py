"""The markets' sequence-space Jacobian with overlapping generations.

It is the fake-news algorithm of dynamics/linearization.py, with a sum over the age a at which the
news is heard. Let da′(a, d) be the change in savings at that age from news of something d periods
ahead, and E′(a, t) the slope in savings of what the household adds to an aggregate t periods later:

    F(0, d) = Σ_a D_a · dy(a, d),    F(t, d) = Σ_a D_a · E′(a, t) da′(a, d),
    J(t, s) = F(t, s) + J(t − 1, s − 1).

Nobody lives more than J periods, so F is a square of that size whatever the horizon. The Jacobian
only steers Newton's steps, and so it is computed on a coarse grid.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.dynamics.linearization import NUDGE
from compute.household.finite_horizon import Budgets, Plans, plan
from compute.household.grid import Grid
from compute.household.outputs import MARKET_OUTPUTS
from compute.life_cycle.candidates import life_residuals
from compute.life_cycle.generations import Generations
from compute.life_cycle.schedule import CohortSchedule
from compute.numerics.arrays import Floats
from compute.numerics.stencils import WIDTH, Stencil
from compute.specs.transition import Paths

_REACH = 3
"""The periods whose budgets an unknown moves: its own, the next through prices, and the one after
through debt that is a share of output."""
_POINTS_PER_LOG = 10
"""Nodes of the coarse grid to each e-fold of assets."""
_FAR_ABOVE_A_NUDGE = 300 * NUDGE
"""Where nothing is left at the limit, a household at the first node must be able to pay a nudge."""


class _Nudged(NamedTuple):
    """The changes over `_REACH` periods when one unknown moves by `size` in the first."""

    size: float
    gross_return: Floats
    income: Floats
    wage: Floats
    """Both [period, age, s]."""
    residuals: Floats
    """[residual, period], with what households supply held fixed."""


def life_cycle_jacobian(steady: Generations, periods: int, context: Context) -> Floats:
    """[residual, t, unknown, s]"""
    coarse = Generations.under(steady.accounts, _coarse_grid(steady), steady.warm_start, context)
    count = len(steady.unknowns)
    names, importance = _outputs(steady)
    jacobian = np.empty((count, periods, count, periods))
    for unknown in range(count):
        nudged = _nudge(steady, unknown)
        fake = _fake_news(coarse, nudged, names, importance, context)
        # Column d of the fake news is of an unknown whose last effect is d periods ahead.
        whole = np.zeros((count, periods, periods + _REACH - 1))
        rows, columns = map(min, whole.shape[1:], fake.shape[1:])
        whole[:, :rows, :columns] = fake[:, :rows, :columns]
        for t in range(1, periods):
            whole[:, t, 1:] += whole[:, t - 1, :-1]
        block = whole[:, :, _REACH - 1 :]
        for lag in range(_REACH):
            dates = np.arange(periods - lag)
            block[:, dates + lag, dates] += nudged.residuals[:, lag, None]
        jacobian[:, :, unknown] = block / nudged.size
    return jacobian


def _coarse_grid(steady: Generations) -> Grid:
    grid = steady.grid
    if grid.bottom:
        lowest = min(_FAR_ABOVE_A_NUDGE * steady.accounts.scale, grid.top / 100)
        grid = replace(grid, bottom=lowest, bend=lowest)
    return replace(grid, points=min(grid.points, round(_POINTS_PER_LOG * (1 + grid.log_range))))


def _outputs(steady: Generations) -> tuple[list[str], Floats]:
    """For each residual, the output that it adds up, and its slope in each age's mean of that."""
    economy, ages = steady.economy, steady.economy.ages
    held, left = ages.handed_on(np.diag(ages.shares), ages.growth)
    names = [*MARKET_OUTPUTS[: 1 + economy.labor_unknowns], "savings"]
    by_age = np.array([held, *[ages.shares] * economy.labor_unknowns, left])
    steps = NUDGE * (np.abs(steady.supplied) + NUDGE * steady.accounts.scale)
    moved = life_residuals(steady.accounts, steady.assumed_estates, list(steady.supplied + steps))
    count = len(moved)
    return names[:count], ((moved - steady.residuals) / steps[:count])[:, None] * by_age[:count]


def _nudge(steady: Generations, unknown: int) -> _Nudged:
    still, old = CohortSchedule(steady, steady, Paths(), _REACH), steady.accounts
    unknowns, sides = np.repeat(steady.unknowns[:, None], _REACH, axis=1), []
    size, supplied = (
        NUDGE * max(1, abs(unknowns[unknown, 0])),
        np.outer(steady.supplied, [1] * _REACH),
    )
    for step in (0, size):
        unknowns[unknown, 0] += step
        # The natural limit binds on nobody, so it may as well stay where it is.
        limits = {"opening_limit": old.opening_limit[:, None], "limit": old.limit[:, None]}
        accounts = replace(still.accounts(unknowns), **limits)
        by_age = (
            np.moveaxis(steady.economy.by_age(rows), -1, 0)
            for rows in (accounts.spare_income, accounts.net_wage)
        )
        residuals = life_residuals(accounts, still.estates(unknowns), list(supplied))
        sides.append((accounts.gross_return + np.zeros(_REACH), *by_age, residuals))
    return _Nudged(size, *(after - before for before, after in zip(*sides, strict=True)))


def _fake_news(
    steady: Generations, nudged: _Nudged, names: list[str], importance: Floats, context: Context
) -> Floats:
    """F[residual, t, d]"""
    economy, old, nodes = steady.economy, steady.policy.plans, steady.grid.nodes
    ages, columns = np.arange(len(economy.ages)), len(economy.ages) + _REACH - 1
    weights = economy.by_age(steady.weights) / economy.ages.shares[:, None, None]
    levels = np.array([steady.output_at(name, ages, old) for name in names])
    fake = np.zeros((len(names), len(ages), columns))
    # D_a da′(a, d). Single precision halves the one large array.
    moved = np.zeros((len(ages), columns, weights[0].size), np.float32)
    for last in range(columns):
        plans = _replanned(steady, nudged, last, context)
        heard = ages[: len(plans.savings)]
        saved = weights[heard] * (plans.savings - old.savings[heard])
        moved[heard, last - heard] = saved.reshape(len(heard), -1)
        for row, name, level, slope in zip(fake, names, levels, importance, strict=True):
            change = steady.output_at(name, heard, plans) - level[heard]
            row[0, last - heard] += slope[heard] * np.einsum("jsi,jsi->j", weights[heard], change)
    # [s, residual, age, node]: what a household expects to add at each age still ahead.
    expected = np.moveaxis(levels * importance[:, :, None, None], 2, 0).copy()
    for age in ages[-2::-1]:
        context.progress("Linearizing", 0)
        ahead = np.tensordot(steady.household.chain, expected[:, :, age + 1 :], axes=1)
        flat, landing = ahead.reshape(len(ahead), -1, len(nodes)), old.savings[age]
        expected[:, :, age + 1 :] = (flat @ _reading(nodes, landing)).reshape(ahead.shape)
        slopes = (flat @ _reading(nodes, landing, slopes=True)).swapaxes(0, 1)
        news = slopes.reshape(len(slopes), -1) @ moved[age, : columns - age].T
        fake[:, 1 : len(ages) - age, : columns - age] += news.reshape(len(names), -1, columns - age)
    return fake


def _replanned(steady: Generations, nudged: _Nudged, last: int, context: Context) -> Plans:
    """From birth to the age `last`, at which the nudge has its last effect, or to death."""
    policy, oldest = steady.policy, len(steady.economy.ages) - 1
    budgets = Budgets(*(term[: last + 1].copy() for term in policy.budgets))
    for period, age in enumerate(range(last - _REACH + 1, last + 1)):
        if 0 <= age <= oldest:
            budgets.gross_return[age] += nudged.gross_return[period]
            budgets.income[age] += nudged.income[period, age]
            budgets.wage[age] += nudged.wage[period, age]
    return plan(policy.household, policy.nodes, budgets, policy.after(min(last, oldest)), context)


def _reading(nodes: Floats, savings: Floats, slopes: bool = False) -> Floats:
    """[s, node′, node]: the matrix that reads a function, or its slope, at each node's savings."""
    first, weights = Stencil.locate(nodes, savings.clip(nodes[0], nodes[-1]), slopes)
    matrix = np.zeros((*savings.shape, len(nodes)))
    np.put_along_axis(matrix, first[..., None] + np.arange(WIDTH), weights, axis=2)
    return matrix.swapaxes(1, 2)

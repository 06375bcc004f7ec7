"""Households over a sequence of periods or ages: backward induction, then the distribution forward.

    x(t) = EGM step from x(t + 1),    D(t + 1) = Λ(t)ᵀ D(t),    V(t) = u(t) + β(t) Λ(t) V(t + 1),

where Λ(t) is the forward operator under the savings of t.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.household.egm import (
    Budget,
    Choices,
    EndogenousGrid,
    Household,
    Tomorrow,
    fill_kinks,
    interpolate_policy,
    invert_euler_equation,
)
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


class PolicySequence(NamedTuple):
    """[t, s, node]"""

    consumption: Floats
    hours: Floats
    """With fixed labor, one period's stand for all."""
    savings: Floats
    kinks: Floats
    """[t, s]: the assets below which the borrowing constraint binds."""

    def during(self, span: slice) -> "PolicySequence":
        hours = self.hours[span] if len(self.hours) > 1 else self.hours
        return PolicySequence(self.consumption[span], hours, self.savings[span], self.kinks[span])


class _Workspace(NamedTuple):
    inverse_marginal: Floats
    """[s, node]: tomorrow's before a step, and today's after it."""
    gross_return: Floats
    """[s], likewise."""
    endogenous: EndogenousGrid
    pieces: Floats


def solve_backward(
    household: Household, nodes: Floats, budgets: Budget, terminal: Tomorrow, context: Context
) -> PolicySequence:
    """`terminal` is the period after these."""
    periods = len(budgets.price)
    shape = terminal.inverse_marginal.shape
    periods_of_hours = 1 if household.preferences.labor.kind == FIXED else periods
    # In one piece, the allocator keeps it for the next path instead of handing it back by pages.
    block = np.empty((2 * periods + periods_of_hours, *shape))
    policies = PolicySequence(
        consumption=block[:periods],
        hours=block[2 * periods :],
        savings=block[periods : 2 * periods],
        kinks=np.empty((periods, shape[0])),
    )
    work = _Workspace(
        terminal.inverse_marginal.copy(),
        terminal.gross_return.copy(),
        EndogenousGrid(np.empty(shape), np.empty(shape)),
        np.empty((DEGREE, len(nodes))),
    )
    for start, stop in _blocks(periods, work.inverse_marginal.size, context):
        _solve_backward(household, nodes, budgets, periods - stop, periods - start, work, policies)
    return policies


def simulate_forward(
    chain: Floats, nodes: Floats, savings: Floats, first: Floats, context: Context
) -> Floats:
    """[t, s, node]: the weights that open each period, and last those that close the sequence."""
    weights = np.empty((len(savings) + 1, *first.shape))
    weights[0] = first
    arrivals = chain.T.copy()
    scales = scales_of(nodes)
    saved = np.empty(first.shape)
    for start, stop in _blocks(len(savings), first.size, context):
        _simulate_forward(arrivals, nodes, scales, savings[start:stop], saved, weights[start:])
    return weights


def discount_backward(
    chain: Floats, nodes: Floats, savings: Floats, betas: Floats, values: Floats
) -> None:
    """Turn values[t], each period's flow, into its present value. The last already is one."""
    expected = np.empty(values.shape[1:])
    _discount_backward(chain, nodes, scales_of(nodes), savings, betas, expected, values)


def _blocks(periods: int, size: int, context: Context) -> Iterator[tuple[int, int]]:
    length = max(_POINTS_AT_A_TIME // size, 1)
    for start in range(0, periods, length):
        context.progress("Following the path", start / periods)
        yield start, min(start + length, periods)


@inner_kernel
def _solve_backward(
    household: Household,
    nodes: Floats,
    budgets: Budget,
    start: int,
    stop: int,
    work: _Workspace,
    out: PolicySequence,
) -> None:
    tomorrow = Tomorrow(work.inverse_marginal, work.gross_return)
    for t in range(stop - 1, start - 1, -1):
        budget = Budget(
            budgets.price[t],
            budgets.gross_return[t],
            budgets.income[t],
            budgets.wage[t],
            budgets.progressivity[t],
            budgets.least_savings[t],
            budgets.beta[t],
        )
        hours = out.hours[min(t, out.hours.shape[0] - 1)]
        today = Choices(work.inverse_marginal, out.consumption[t], hours, out.savings[t])
        invert_euler_equation(household, nodes, budget, tomorrow, work.pieces[0], work.endogenous)
        interpolate_policy(
            household.preferences, nodes, budget, work.endogenous, nodes, work.pieces, today
        )
        fill_kinks(nodes, budget, work.endogenous, out.kinks[t])
        for s in range(work.gross_return.size):
            work.gross_return[s] = budget.gross_return[s]


@inner_kernel
def _simulate_forward(
    arrivals: Floats, nodes: Floats, scales: Floats, savings: Floats, saved: Floats, out: Floats
) -> None:
    """`ForwardOperator.advance` for savings that are used once. `arrivals` is Π transposed."""
    bottom = nodes[0]
    top = nodes[nodes.size - 1]
    for t in range(savings.shape[0]):
        for s in range(savings.shape[1]):
            landed = saved[s]
            landed.fill(0.0)
            j = 0
            for i in range(nodes.size):
                z = min(max(savings[t, s, i], bottom), top)
                j = interval_of(nodes, z, j)
                shares = scaled_weights(nodes, j, z, scales_at(scales, j))
                share_out(shares, out[t, s, i], first_knot(nodes, j), landed)
        mix_rows(arrivals, saved, out[t + 1])


@inner_kernel
def _discount_backward(
    chain: Floats,
    nodes: Floats,
    scales: Floats,
    savings: Floats,
    betas: Floats,
    expected: Floats,
    values: Floats,
) -> None:
    bottom = nodes[0]
    top = nodes[nodes.size - 1]
    for t in range(savings.shape[0] - 1, -1, -1):
        mix_rows(chain, values[t + 1], expected)
        for s in range(savings.shape[1]):
            beta = betas[t, s]
            row = expected[s]
            j = 0
            for i in range(nodes.size):
                z = min(max(savings[t, s, i], bottom), top)
                j = interval_of(nodes, z, j)
                shares = scaled_weights(nodes, j, z, scales_at(scales, j))
                values[t, s, i] += beta * weighted_sum(shares, row, first_knot(nodes, j))

"""Steps of the household's problem by endogenous grid points, at every aggregate node."""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.household.crra import from_marginal_utility, to_marginal_utility
from compute.numerics.arrays import Floats
from compute.numerics.curves import CURVE_ROWS, fit_cubic, values_at
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import combine_rows


class Expectations(NamedTuple):
    """What households at each (z, node) expect for each z′."""

    weights: Floats
    """[z, z′, node, node′]"""
    gross_return: Floats
    """[z, node, z′]"""
    income: Floats
    """[z, node, z′, s′]"""


def sweep_repeatedly(
    economy: FlatEconomy,
    chains: tuple[Floats, Floats],
    outlook: Expectations,
    policy: PolicyFunction,
    sweeps: int,
) -> Floats:
    table, points = policy.table, len(policy.grid)
    work = np.empty_like(table[0, 0]), np.empty(points), np.empty((CURVE_ROWS, points))
    # A basis that reads last period's state gives no weight to the nodes of the other states.
    used = [
        slice(row.argmax(), len(row) - row[::-1].argmax())
        for row in np.array(outlook.weights.any((1, 2)))
    ]
    for _ in range(sweeps):
        old, table = table, np.empty_like(table)
        for z, nodes in enumerate(used):
            blended = outlook.weights[z, ..., nodes] @ old.reshape(*old.shape[:2], -1)[:, nodes]
            _sweep(
                economy.beta,
                economy.gamma,
                chains[0][z],
                chains[1],
                outlook.gross_return[z],
                outlook.income[z],
                policy.grid,
                blended.reshape(old.shape),
                work,
                table[z],
            )
    return table


@inner_kernel
def _sweep(
    beta: Floats,
    gamma: float,
    groups: Floats,
    traits: Floats,
    gross_return: Floats,
    income: Floats,
    grid: Floats,
    tomorrow: Floats,
    work: tuple[Floats, Floats, Floats],
    out: Floats,
) -> None:
    """In one z. `groups` is P(z′, group′ | group), and the chain of `traits` is applied last."""
    (aggregate_states, nodes, states, _), count = tomorrow.shape, len(traits)
    by_trait, marginal, curve = work
    for node in range(nodes):
        by_trait.fill(0.0)
        for z_next in range(aggregate_states):
            if groups[z_next, 0, 0] + groups[z_next, 0, -1] == 0.0:
                continue
            R = gross_return[node, z_next]
            for s in range(states):
                y = income[node, z_next, s]
                _marginal_utility(grid, tomorrow[z_next, node, s], R, y, gamma, curve, marginal)
                for group in range(states // count):
                    chance = groups[z_next, group, s // count]
                    _add(chance * R, marginal, by_trait, group * count + s % count)
        _invert_euler_equation(beta, gamma, traits, by_trait, out[node])


@inner_kernel
def _invert_euler_equation(
    beta: Floats, gamma: float, traits: Floats, by_trait: Floats, out: Floats
) -> None:
    """c̃[s] from E R′u′(c′) given today's group and tomorrow's traits."""
    for s in range(beta.size):
        trait = s % len(traits)
        combine_rows(traits[trait], by_trait[s - trait :], out.shape[1], out[s])
        for i in range(out.shape[1]):
            out[s, i] *= beta[s]
        from_marginal_utility(out[s], gamma)


@inner_kernel
def _add(chance: float, values: Floats, totals: Floats, row: int) -> None:
    # Marginal value is infinite with nothing to eat, and 0 × ∞ is NaN.
    if chance > 0.0:
        for i in range(values.size):
            totals[row, i] += chance * values[i]


@inner_kernel
def _marginal_utility(
    grid: Floats, consumption: Floats, R: float, y: float, gamma: float, curve: Floats, out: Floats
) -> None:
    """u′(c) for a household that holds `grid`, given what those who save `grid` consume."""
    for i in range(grid.size):
        out[i] = (consumption[i] + grid[i] - y) / R
    fit_cubic(out, grid, curve)
    values_at(curve, grid, grid[0], out)
    for i in range(grid.size):
        out[i] = max(R * grid[i] + y - out[i], 0.0)
    to_marginal_utility(out, gamma)

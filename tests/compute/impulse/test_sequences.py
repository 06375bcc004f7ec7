"""The tools under the Jacobians, each against a closed form or the plain loop."""

import numpy as np
import pytest

from compute.context import Context
from compute.dynamics.determinacy import winding_number
from compute.numerics.sequences import iterates
from compute.numerics.skyline import Operator
from compute.numerics.stencils import Stencil


@pytest.mark.parametrize(("stay", "most_dates"), [(0.99, 130), (0.001, 2000)])
def test_a_sampled_sequence_is_the_plain_one(stay, most_dates):
    """A chain that nearly always switches state has a mode that flips sign every period."""
    random, nodes = np.random.default_rng(0), np.linspace(0, 1, 12)
    chain, first = np.array([[stay, 1 - stay], [1 - stay, stay]]), random.random((2, 12))
    operator = Operator(Stencil.locate(nodes, np.tile(0.99 * nodes, (2, 1))), chain, 0 * first + 1)
    sampled = iterates(operator, first, random.random(first.shape), 2000, Context())
    plain = [0 * first, first]
    while len(plain) < 2000:
        plain.append(operator.apply(plain[-1]))
    assert np.abs(sampled.spread @ sampled.flat - np.reshape(plain, (2000, -1))).max() < 1e-6
    assert len(sampled.rows) <= most_dates


@pytest.mark.parametrize("seed", range(20))
def test_the_winding_number_counts_roots_as_blanchard_and_kahn_do(seed):
    """For A x₊₁ + B x + C x₋₁ = 0 in n variables, it is n less the number of stable roots."""
    count, periods = 1 + seed % 3, 200
    A, B, C = np.random.default_rng(seed).normal(size=(3, count, count))
    shifts = [np.eye(periods, k=k) for k in (1, 0, -1)]
    jacobian = np.einsum("kij,kts->itjs", [A, B, C], shifts)
    companion = np.block([[-np.linalg.solve(A, B), -np.linalg.solve(A, C)], [np.eye(count), 0 * A]])
    stable = (np.abs(np.linalg.eigvals(companion)) < 1).sum()
    assert winding_number(jacobian) == count - stable

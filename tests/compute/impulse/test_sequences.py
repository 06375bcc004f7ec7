"""The tools under the Jacobians, each against a closed form or the plain loop."""

import numpy as np
import pytest

from compute.context import Context
from compute.dynamics.linearization import Linearization
from compute.numerics.sequences import iterates
from compute.numerics.skyline import Operator
from compute.numerics.stencils import Stencil
from compute.specs.equation_model import EquationModel
from compute.stationary.at_rest import AtRest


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
    equations = [
        " + ".join(
            f"{matrix[row, column]:.17g}*x{column}({shift})"
            for matrix, shift in ((A, 1), (B, 0), (C, -1))
            for column in range(count)
        )
        for row in range(count)
    ]
    model = EquationModel(variables={f"x{n}": 0 for n in range(count)}, equations=equations)
    linearization = Linearization(AtRest(model.system, model.given()), periods, Context())
    companion = np.block([[-np.linalg.solve(A, B), -np.linalg.solve(A, C)], [np.eye(count), 0 * A]])
    stable = (np.abs(np.linalg.eigvals(companion)) < 1).sum()
    assert linearization.verdict().winding == count - stable


@pytest.mark.parametrize(("root", "is_regular"), [(0.5, True), (0.9999, True), (1.0001, False)])
def test_a_forward_root_outside_the_circle_leaves_many_paths(root, is_regular):
    """x(t) − root x(t + 1) = 0 has the solution root⁻ᵗ, which dies out if the root exceeds 1."""
    model = EquationModel(variables={"x": 0}, equations=[f"x = {root}*x(+1)"])
    verdict = Linearization(AtRest(model.system, model.given()), 100, Context()).verdict()
    assert verdict.has_many_paths != is_regular

"""Expected values come from the recursion written out, and from LAPACK on the dense matrix."""

import numpy as np
import pytest

from compute.context import Context
from compute.dynamics.determinacy import invert
from compute.dynamics.jacobian import market_jacobian
from compute.dynamics.linearization import HouseholdJacobians
from compute.numerics.toeplitz import DiagonalSums, NearlyToeplitz
from compute.specs.model import Model
from compute.specs.numerics import Numerics
from compute.stationary.refinement import solve


@pytest.mark.parametrize("ahead", [0, 2])
def test_every_product_is_that_of_the_sums_written_out(ahead):
    rng, periods = np.random.default_rng(ahead), 17
    block = DiagonalSums(rng.normal(size=(periods, 3)), rng.normal(size=(3, periods + ahead)))
    sums, x = block.left @ block.right, rng.normal(size=periods)
    for t in range(1, periods):
        sums[t, 1:] += sums[t - 1, :-1]
    expected = sums[:, ahead:]
    assert block.compressed().dense() == pytest.approx(expected)
    assert block.times(x[None])[0] == pytest.approx(expected @ x)
    assert NearlyToeplitz([[block]]).times(x) == pytest.approx(expected @ x)
    assert block.by_lag(9) == pytest.approx(np.append(expected[:8, 8], expected[8, 8::-1]))


@pytest.mark.parametrize(("preset", "periods"), [("cozzi", 800), ("huggett", 800), ("hank", 600)])
def test_long_horizons_are_solved_as_dense_factors_solve_them(preset, periods):
    steady = solve(Model.named(preset).economy(), Numerics(), Context())
    jacobian = market_jacobian(HouseholdJacobians(steady, periods, Context()))
    assert jacobian.is_worth_iterating()
    assert jacobian.compressed().rough_condition() < 1e5
    excess = np.random.default_rng(1).normal(size=(periods * len(jacobian.blocks), 2))
    quick, dense = invert(jacobian), invert(jacobian.dense())
    assert quick[1:] == dense[1:]
    expected = dense.solve(excess)
    assert quick.solve(excess) == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize(("root", "is_regular"), [(0.5, True), (1.5, False)])
def test_a_singular_matrix_is_left_to_dense_factors(root, is_regular):
    """x(t) − root x(t + 1) = 0 has the solution root⁻ᵗ, which dies out if the root exceeds 1."""
    left, right = np.eye(800, 1), np.zeros((1, 800))
    right[0, :2] = 1, -root
    jacobian = NearlyToeplitz([[DiagonalSums(left, right)]])
    assert (jacobian.rough_condition() < 1e7) == is_regular
    assert invert(jacobian).has_many_solutions != is_regular

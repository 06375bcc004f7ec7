"""Expected values come from the recursion written out, and from LAPACK on the dense matrix."""

import numpy as np
import pytest

from compute.numerics.gmres import Gmres
from compute.numerics.toeplitz import DiagonalSums, NearlyToeplitz
from tests.compute.engine import core_of


@pytest.mark.parametrize("periods", [17, 520])
def test_every_product_is_that_of_the_sums_written_out(periods):
    rng = np.random.default_rng(periods)
    left, x = rng.normal(size=(periods, 3)), rng.normal(size=(2, periods))
    blocks = [DiagonalSums(left, rng.normal(size=(3, periods))) for _ in x]
    expected = np.array([left @ block.right for block in blocks])
    for t in range(1, periods):
        expected[:, t, 1:] += expected[:, t - 1, :-1]
    assert np.abs(blocks[0].dense() - expected[0]).max() < 1e-10
    assert blocks[0].times(x)[1] == pytest.approx(expected[0] @ x[1])
    row = NearlyToeplitz([blocks])
    assert row.times(x)[0] == pytest.approx(expected[0] @ x[0] + expected[1] @ x[1])
    edges = np.append(expected[1, :8, 8], expected[1, 8, 8::-1])
    assert row.by_lag(9)[0, 1] == pytest.approx(edges)


@pytest.mark.parametrize(("preset", "periods"), [("cozzi", 800), ("huggett", 800), ("hank", 300)])
def test_long_horizons_are_solved_as_dense_factors_solve_them(preset, periods):
    _, stage = core_of(preset, periods)
    assert stage.jacobian.is_worth_iterating
    assert stage.verdict.block is None
    excess = np.random.default_rng(1).normal(size=(len(stage.variables), periods))
    dense = stage.jacobian.dense_solver()
    assert not dense.is_singular
    expected = dense.solve(excess)
    found = stage.solver(1e-9)(excess)
    assert found == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())


def test_gmres_solves_what_can_be_solved_and_claims_no_more():
    rng = np.random.default_rng(0)
    matrix, b = np.eye(40) + 0.1 * rng.normal(size=(40, 40)), rng.normal(size=40)
    assert Gmres(matrix.dot, len(b), 40).solve(b, 1e-12) == pytest.approx(
        np.linalg.solve(matrix, b)
    )
    matrix[0] = 0
    assert Gmres(matrix.dot, len(b), 40).solve(b, 1e-8) is None


def test_gmres_learns_a_change_of_low_rank_once():
    rng = np.random.default_rng(0)
    matrix = np.eye(200) + rng.normal(size=(200, 12)) @ rng.normal(size=(12, 200)) / 50
    products = []
    gmres = Gmres(lambda x: products.append(1) or matrix @ x, 200, 100)
    counts = []
    for b in rng.normal(size=(4, 200)):
        products.clear()
        assert gmres.solve(b, 1e-10) == pytest.approx(np.linalg.solve(matrix, b), abs=1e-7)
        counts.append(len(products))
    assert counts[0] > 12
    assert max(counts[1:]) <= 5

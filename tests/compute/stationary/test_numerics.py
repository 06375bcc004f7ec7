import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compute.context import Context
from compute.distribution.masses import gini_over_states, probabilities
from compute.numerics.broyden import broyden
from compute.numerics.pieces import DEGREE, fit_pieces, piece_slope, piece_value
from compute.numerics.powers import raise_all
from compute.numerics.roots import RootSearch
from compute.numerics.skyline import Operator, SkylineLU
from compute.numerics.stencils import Stencil

SEEDS = st.integers(0, 2**32)


def random_motion(seed, states=3, points=25):
    rng = np.random.default_rng(seed)
    nodes = np.cumsum(rng.uniform(0.8, 1.2, points))
    landing = (nodes + rng.normal(0, 3, (states, points))).clip(nodes[0], nodes[-1])
    return rng, nodes, landing, Stencil.locate(nodes, landing)


@given(SEEDS)
def test_stencils_are_exact_for_cubics_inside_and_quadratics_everywhere(seed):
    _, nodes, landing, stencil = random_motion(seed)
    assert stencil.interpolate(np.tile(nodes**2, (3, 1))) == pytest.approx(landing**2)
    inside = (landing > nodes[1]) & (landing < nodes[-2])
    assert stencil.interpolate(np.tile(nodes**3, (3, 1)))[inside] == pytest.approx(
        landing[inside] ** 3
    )


@given(SEEDS)
def test_slopes_are_exact_for_quadratics(seed):
    _, nodes, landing, _ = random_motion(seed)
    slopes = Stencil.locate(nodes, landing, slopes=True).interpolate(np.tile(nodes**2, (3, 1)))
    assert slopes == pytest.approx(2 * landing)


@pytest.mark.parametrize("power", [-50, -4.5, -1 / 3, 0.37, 2.5])
def test_vector_powers_are_the_c_librarys(power):
    values = np.append(
        np.exp(np.random.default_rng(0).normal(0, 4, 2000)), [0, np.inf, np.nan, 1e-300, 1e300]
    )
    with np.errstate(all="ignore"):
        expected = values**power
    raise_all(values, float(power))
    assert values == pytest.approx(expected, rel=2e-13, abs=1e-300, nan_ok=True)


@given(SEEDS, st.integers(1, 9))
def test_the_gini_over_states_is_half_the_relative_mean_difference(seed, states):
    rng = np.random.default_rng(seed)
    values, masses = rng.random((3, 11 * states)), rng.dirichlet(np.ones(11 * states), 3)
    found = gini_over_states(masses.reshape(3, states, 11), values.reshape(3, states, 11))
    for gini, mass, value in zip(found, masses, values, strict=True):
        differences = mass @ np.abs(value[:, None] - value) @ mass
        assert gini == pytest.approx(differences / (2 * mass @ value))


def test_broydens_method_keeps_to_where_the_function_is_defined():
    def logs(x):
        return np.array([np.log(x[0]) + x[1], x[0] * x[1] - 0.2]) if x[0] > 0 else None

    found = broyden(logs, np.array([0.02, 6.0]), None, 1e-12, 60, 2, 1e-6)
    assert np.abs(logs(found.point)).max() < 1e-12
    assert broyden(logs, np.array([-1.0, 0]), None, 1e-12, 60, 2, 1e-6) is None


@given(SEEDS)
def test_the_skyline_solves_its_system_and_the_transpose(seed):
    rng, _, landing, stencil = random_motion(seed)
    mixing, b = 0.8 * rng.dirichlet(np.ones(3), 3), rng.normal(size=landing.shape)
    factors = SkylineLU.of(Operator(stencil, mixing, np.ones(b.shape)), Context())
    x, y = factors.solve(b), factors.solve(b, transposed=True)
    assert x == pytest.approx(b + stencil.interpolate(mixing @ x), abs=1e-9)
    assert y == pytest.approx(b + mixing.T @ stencil.spread(y, 25), abs=1e-9)


@given(SEEDS)
def test_masses_are_never_negative_and_keep_the_mean(seed):
    rng, nodes, landing, stencil = random_motion(seed)
    weights = stencil.spread(rng.random(landing.shape) ** 8, 25)
    masses = probabilities(nodes, weights)
    assert masses.min() >= 0
    assert masses.sum(axis=1) == pytest.approx(weights.sum(axis=1))
    assert masses @ nodes == pytest.approx(weights @ nodes)
    assert probabilities(nodes, masses) == pytest.approx(masses, abs=1e-12)


def test_a_root_is_found_beside_an_edge_and_against_a_wrong_slope():
    def search(shift):
        return RootSearch(lambda x: math.log(x) + shift if x > 0 else None, "It", 1e-12, 100, 1)

    assert search(6).find(1, slope=1) == pytest.approx(math.exp(-6))
    assert search(-0.5).find(1, slope=-1) == pytest.approx(math.exp(0.5))
    assert (
        RootSearch(lambda x: 1 + x * x if abs(x) < 5 else None, "It", 1e-9, 100, 1).find(1, 1)
        is None
    )


@given(SEEDS)
def test_pieces_are_the_curve_of_the_stencils(seed):
    """Newton's form against Lagrange's, also beyond both ends."""
    rng, nodes, _, _ = random_motion(seed)
    values, pieces = rng.normal(size=len(nodes)), np.empty((DEGREE, len(nodes)))
    points = rng.uniform(nodes[0] - 2, nodes[-1] + 2, 60)
    fit_pieces(nodes, values, pieces)
    held = (np.searchsorted(nodes, points) - 1).clip(0)
    found = [
        (piece_value(nodes, values, pieces, j, x), piece_slope(nodes, pieces, j, x))
        for j, x in zip(held, points, strict=True)
    ]
    for column, slopes in zip(np.transpose(found), (False, True), strict=True):
        expected = Stencil.locate(nodes, points[None], slopes).interpolate(values[None])[0]
        assert column == pytest.approx(expected, abs=1e-10)


@given(SEEDS)
def test_the_skyline_keeps_groups_that_never_meet_apart(seed):
    rng, _, landing, stencil = random_motion(seed, states=5)
    group, b = np.array([0, 1, 0, 2, 1]), rng.normal(size=landing.shape)
    mixing = 0.8 * rng.dirichlet(np.ones(5), 5) * (group[:, None] == group)
    x = SkylineLU.of(Operator(stencil, mixing, np.ones(b.shape)), Context()).solve(b)
    assert x == pytest.approx(b + stencil.interpolate(mixing @ x), abs=1e-9)

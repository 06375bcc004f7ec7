import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compute.aggregate_risk.solution.basis import (
    ADDITIVE,
    CUBIC,
    Axis,
    make_basis,
    node_statistics,
    weights_at,
)
from compute.aggregate_risk.solution.statistics import STATISTICS, Statistic
from compute.distribution.exponential_density import (
    Workspace,
    fit_density,
    polynomials_at,
    quadrature_on,
)
from compute.distribution.histogram import Histogram
from compute.distribution.inequality import lorenz_curve
from compute.numerics.anderson import AndersonMixer
from compute.numerics.curves import (
    CURVE_ROWS,
    fit_cubic,
    fit_linear,
    value_at,
    values_at,
)

seeds = st.integers(0, 10_000)


def ascending(random, count):
    return random.lognormal(0, 1.5, count).cumsum()


@given(seeds, st.sampled_from([fit_linear, fit_cubic]))
def test_curves_pass_through_their_knots_and_never_turn_back(seed, fit):
    random = np.random.default_rng(seed)
    x, y, curve = ascending(random, 12), ascending(random, 12), np.empty((CURVE_ROWS, 12))
    fit(x, y, curve)
    points = np.union1d(x, np.linspace(x[0] - 1, x[-1] + 1, 700))
    merged = np.empty(len(points))
    values_at(curve, points, 0.0, merged)
    assert merged[np.isin(points, x)] == pytest.approx(y)
    assert np.diff(merged).min() >= -1e-9
    assert [value_at(curve, point, 0.0) for point in points[::20]] == pytest.approx(merged[::20])


def test_cubic_pieces_are_exact_for_a_parabola():
    x, curve = np.geomspace(1, 9, 15), np.empty((CURVE_ROWS, 15))
    fit_cubic(x, x**2, curve)
    assert [value_at(curve, point, 0.0) for point in (1.05, 2.5, 7)] == pytest.approx(
        [1.05**2, 6.25, 49]
    )


@given(seeds)
def test_a_basis_reproduces_the_functions_that_it_spans(seed):
    a, b, c, d = (
        Statistic.CAPITAL,
        Statistic.GROUP_RATIO,
        Statistic.CONCAVE_LOW,
        Statistic.CONCAVE_HIGH,
    )
    unit = np.array([0.0, 1])
    basis = make_basis(
        [
            Axis.polynomial(a, np.array([0, 0.4, 1])),
            Axis.piecewise(b, np.linspace(0, 1, 7), CUBIC),
            Axis({c: 2.0, d: 1.0}, unit, ADDITIVE, -0.5),
            Axis({d: 1.0}, unit, ADDITIVE),
        ]
    )

    def function(m):
        return m[:, a] ** 2 * m[:, b] ** 3 * (1 + m[:, c] - 3 * m[:, d])

    points = np.random.default_rng(seed).random((5, STATISTICS))
    assert weights_at(basis, points) @ function(node_statistics(basis)) == pytest.approx(
        function(points)
    )


@pytest.mark.parametrize("moments", [2, 6])
def test_the_fitted_density_recovers_a_normal(moments):
    """The normal is the exponential of a quadratic, so it is its own fit."""
    quadrature = quadrature_on(0, 100, 40, moments)
    normal = quadrature.widths * np.exp(-(((quadrature.points - 40) / 9) ** 2) / 2)
    normal /= normal.sum()
    mass = np.empty_like(normal)
    assert fit_density(
        quadrature,
        quadrature.polynomials @ normal,
        np.zeros(moments),
        mass,
        Workspace.on(quadrature),
    )
    assert mass == pytest.approx(normal, abs=1e-9)


def test_impossible_moments_have_no_density():
    quadrature = quadrature_on(0, 100, 40, 2)
    negative_variance = polynomials_at(np.array([40.0]), quadrature.bulk, 2)[:, 0] - [0, 0.1]
    assert not fit_density(
        quadrature, negative_variance, np.zeros(2), np.empty(400), Workspace.on(quadrature)
    )


@given(seeds)
def test_regridding_a_histogram_keeps_mass_and_mean(seed):
    random = np.random.default_rng(seed)
    edges = np.append(0, ascending(random, 8))
    histogram = Histogram.on_edges(edges, random.dirichlet(np.ones(9), size=2))
    nodes = np.linspace(0, edges[-1], 30)
    mass = histogram.cut_at(nodes).onto(nodes)
    assert mass.min() >= 0
    assert mass.sum(axis=1) == pytest.approx(1)
    assert mass @ nodes == pytest.approx(histogram.means())


def test_inequality_of_a_uniform_distribution():
    curve = lorenz_curve((np.arange(1000) + 0.5) / 1000, np.full(1000, 0.001))
    assert curve.gini() == pytest.approx(1 / 3, abs=1e-5)
    assert curve.top_share(0.1) == pytest.approx(1 - 0.9**2)


def test_anderson_solves_a_linear_system_in_as_many_steps_as_unknowns():
    matrix, shift = np.diag([0.999, 0.9, -0.5]), np.ones(3)
    mixer, guess = AndersonMixer(3), np.zeros(3)
    for _ in range(6):
        guess = mixer.next_guess(guess, matrix @ guess + shift)
    assert guess == pytest.approx([1000, 10, 2 / 3])

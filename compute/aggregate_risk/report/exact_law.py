"""Any method's law of motion as a polynomial, in two tables from which to iterate it elsewhere.

uⱼ = constantⱼ + Σᵢ weightⱼᵢ xᵢ, held within [lowestⱼ, highestⱼ]        (`law_coordinates`)
x′ = Σ coefficient × Πⱼ uⱼ^powerⱼ, over the rows for z, z′ and x          (`law_exact`)
"""

from dataclasses import replace

import numpy as np

from compute.aggregate_risk.solution.basis import (
    ADDITIVE,
    LINEAR,
    Axis,
    axes_of,
    make_basis,
    statistics_read,
    trusted_ends,
)
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.numerics.arrays import Floats, Integers
from compute.results.result import Table


def exact_law_tables(law: LawOfMotion) -> dict[str, Table]:
    """For a law that is one polynomial along each axis, as every method's is."""
    axes = [_centered(axis) for axis in axes_of(law.basis)]
    return {"law_exact": _terms_table(law, axes), "law_coordinates": _coordinates_table(law, axes)}


def _monomials(axes: list[Axis]) -> tuple[Floats, Integers]:
    """The matrix from values at the nodes to coefficients, and each term's powers [term, axis].

    Nodes and terms are in the same order: the last axis moves fastest.
    """
    additive = sum(axis.order == ADDITIVE for axis in axes)
    # In the additive coordinates, f = f₀ + Σ uᵢ (fᵢ − f₀).
    to_coefficients: Floats = np.eye(1 + additive)
    to_coefficients[1:, 0] = -1
    powers = np.eye(1 + additive, dtype=int)[:, 1:]
    for axis in reversed(axes[: len(axes) - additive]):
        size = len(axis.nodes)
        along_axis = np.linalg.inv(np.vander(axis.nodes, increasing=True))
        to_coefficients = np.kron(along_axis, to_coefficients)
        powers = np.column_stack([np.arange(size).repeat(len(powers)), np.tile(powers, (size, 1))])
    return to_coefficients, powers


def _terms_table(law: LawOfMotion, axes: list[Axis]) -> Table:
    forecasts = sorted(law.forecasts)
    to_coefficients, powers = _monomials(axes)
    coefficients = (to_coefficients @ law.table[..., forecasts]).swapaxes(2, 3)
    z, z_next, forecast, term = np.indices(coefficients.shape).reshape(4, -1)
    columns = {
        "aggregate_state": z + 1,
        "next_aggregate_state": z_next + 1,
        "statistic": np.array([statistic.name.lower() for statistic in forecasts])[forecast],
        **{f"power_{j + 1}": powers[term, j] for j in range(len(axes))},
        "coefficient": coefficients.ravel(),
    }
    return Table(
        columns,
        "The law exactly as solved. Next period's statistic is the sum, over its rows, of the "
        "coefficient times each of the `law_coordinates` raised to its power.",
    )


def _coordinates_table(law: LawOfMotion, axes: list[Axis]) -> Table:
    basis = make_basis(axes)
    bounds = np.array([trusted_ends(basis, axis) for axis in range(len(axes))])
    bounds[np.isinf(bounds)] = np.nan
    read = sorted(statistics_read(law.basis))
    columns = {
        "coordinate": np.arange(len(axes)) + 1,
        "constant": basis.offsets,
        **{f"weight_{statistic.name.lower()}": basis.loadings[:, statistic] for statistic in read},
        "lowest": bounds[:, 0],
        "highest": bounds[:, 1],
    }
    return Table(
        columns,
        "Each coordinate is a constant plus weights on today's statistics, held between its "
        "lowest and highest values where it has them.",
    )


def _centered(axis: Axis) -> Axis:
    """With nodes from -1 to 1 if it has high powers, whose coefficients would otherwise cancel."""
    if axis.order <= LINEAR:
        return axis
    middle = axis.nodes[[0, -1]].mean()
    half = np.ptp(axis.nodes) / 2
    return replace(
        axis,
        loadings={read: weight / half for read, weight in axis.loadings.items()},
        offset=(axis.offset - middle) / half,
        nodes=(axis.nodes - middle) / half,
    )

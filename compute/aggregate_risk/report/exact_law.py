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
from compute.results.result import Table


def exact_law_tables(law: LawOfMotion) -> dict[str, Table]:
    """For a law that is one polynomial along each axis, as every method's is."""
    axes, forecasts = [_centered(axis) for axis in axes_of(law.basis)], sorted(law.forecasts)
    additive = sum(axis.order == ADDITIVE for axis in axes)
    # Nodes and terms are in the same order: the last axis moves fastest.
    to_terms = np.eye(1 + additive) - np.outer(np.arange(1 + additive) > 0, np.eye(1 + additive)[0])
    powers = np.eye(1 + additive, dtype=int)[:, 1:]
    for axis in reversed(axes[: len(axes) - additive]):
        size = len(axis.nodes)
        to_terms = np.kron(np.linalg.inv(np.vander(axis.nodes, increasing=True)), to_terms)
        powers = np.column_stack([np.arange(size).repeat(len(powers)), np.tile(powers, (size, 1))])
    coefficients = (to_terms @ law.table[..., forecasts]).swapaxes(2, 3)
    z, z_next, forecast, term = np.indices(coefficients.shape).reshape(4, -1)
    terms = {
        "aggregate_state": z + 1,
        "next_aggregate_state": z_next + 1,
        "statistic": np.array([statistic.name.lower() for statistic in forecasts])[forecast],
        **{f"power_{j + 1}": powers[term, j] for j in range(len(axes))},
        "coefficient": coefficients.ravel(),
    }
    centered = make_basis(axes)
    bounds = np.array([trusted_ends(centered, axis) for axis in range(len(axes))])
    bounds[np.isinf(bounds)] = np.nan
    coordinates = {
        "coordinate": np.arange(len(axes)) + 1,
        "constant": np.array([axis.offset for axis in axes]),
        **{
            f"weight_{read.name.lower()}": np.array([a.loadings.get(read, 0.0) for a in axes])
            for read in sorted(statistics_read(law.basis))
        },
        "lowest": bounds[:, 0],
        "highest": bounds[:, 1],
    }
    return {
        "law_exact": Table(
            terms,
            "The law exactly as solved. Next period's statistic is the sum, over its rows, of the "
            "coefficient times each of the `law_coordinates` raised to its power.",
        ),
        "law_coordinates": Table(
            coordinates,
            "Each coordinate is a constant plus weights on today's statistics, held between its "
            "lowest and highest values where it has them.",
        ),
    }


def _centered(axis: Axis) -> Axis:
    """With nodes from -1 to 1 if it has high powers, whose coefficients would otherwise cancel."""
    if axis.order <= LINEAR:
        return axis
    middle, half = axis.nodes[[0, -1]].mean(), np.ptp(axis.nodes) / 2
    return replace(
        axis,
        loadings={read: weight / half for read, weight in axis.loadings.items()},
        offset=(axis.offset - middle) / half,
        nodes=(axis.nodes - middle) / half,
    )

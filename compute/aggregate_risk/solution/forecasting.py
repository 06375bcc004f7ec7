"""Iterating a law of motion from many dates at once.

The law takes the statistics X to X′ = Σₙ wₙ(X) table[z, z′, :, n], with the interpolation weights
w of `basis`. A forecast starts from the simulated X of its date, and meets the shocks that came.

All the forecasts that are under way in a period meet the same (z, z′), so they move side by side,
in batches of `LANES`. Forecast number i has lane i mod LANES of batch (i div LANES) mod batches.
There are just enough batches for a forecast to pass its longest horizon before its lane is reused.
"""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.solution.basis import ADDITIVE, Basis, trusted_ends
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import LANES, Lanes, aligned, load, one_by_one, repeated, store, where

_NOT_REPORTED = -1


class _Forecasts(NamedTuple):
    starts: Integers
    """[forecast]: its first period, ascending."""
    initial: Floats
    """[forecast, statistic]"""
    result_rows: Integers
    """[horizon], from 0 to the longest: its row in the result, or _NOT_REPORTED."""
    current: Floats
    """[batch, statistic, lane]: the forecasts that are under way."""
    weights: Floats
    """[node, lane]: room for one batch's interpolation weights."""


def iterate_law(
    basis: Basis,
    table: Floats,
    shocks: Integers,
    starts: range,
    initial: Floats,
    horizons: Integers,
) -> Floats:
    """[horizon, start, statistic], from initial[start] under table[z, z′, statistic, node]."""
    result_rows = np.full(horizons[-1] + 1, _NOT_REPORTED)
    result_rows[horizons] = np.arange(len(horizons))
    batches = min(len(starts) - 1, horizons[-1] // starts.step) // LANES + 1
    forecasts = _Forecasts(
        starts=np.array(starts, np.int64),
        initial=np.array(initial, order="C"),
        result_rows=result_rows,
        current=aligned(batches, initial.shape[1], LANES),
        weights=aligned(basis.count_of_nodes, LANES),
    )
    result = np.empty((len(horizons), *initial.shape))
    _iterate(basis, table, np.array(shocks), forecasts, result)
    return result


@inner_kernel
def _iterate(
    basis: Basis, table: Floats, shocks: Integers, forecasts: _Forecasts, result: Floats
) -> None:
    starts = forecasts.starts
    longest_horizon = forecasts.result_rows.size - 1
    last_period = starts[-1] + longest_horizon
    # The forecasts under way are those numbered from `finished` up to `started`.
    finished = 0
    started = 0
    for t in range(starts[0], last_period + 1):
        if started < starts.size and starts[started] == t:
            _start_forecast(forecasts, started)
            started += 1
        for number in range(finished, started):
            row = forecasts.result_rows[np.uint64(t - starts[np.uint64(number)])]
            if row != _NOT_REPORTED:
                _report_forecast(forecasts, number, result[row])
        if finished < started and t - starts[finished] == longest_horizon:
            finished += 1
        if t < last_period:
            law = table[shocks[t], shocks[t + 1]]
            for batch in range(len(forecasts.current)):
                _fill_weights(basis, forecasts.current[batch], forecasts.weights)
                _apply_law(law, forecasts.weights, forecasts.current[batch])


@inner_kernel
def _start_forecast(forecasts: _Forecasts, number: int) -> None:
    batch = forecasts.current[number // LANES % len(forecasts.current)]
    for statistic in range(len(batch)):
        batch[statistic, number % LANES] = forecasts.initial[number, statistic]


@inner_kernel
def _report_forecast(forecasts: _Forecasts, number: int, out: Floats) -> None:
    batch = forecasts.current[number // LANES % len(forecasts.current)]
    for statistic in range(len(batch)):
        one_by_one()
        out[number, statistic] = batch[statistic, number % LANES]


@inner_kernel
def _apply_law(law: Floats, weights: Floats, out: Floats) -> None:
    """out[statistic, lane] = Σₙ law[statistic, n] weights[n, lane].

    Four statistics are summed at a time, so that no addition waits for the one before. Where fewer
    are left, the last is repeated.
    """
    last = len(law) - 1
    for first in range(0, len(law), 4):
        second = min(first + 1, last)
        third = min(first + 2, last)
        fourth = min(first + 3, last)
        first_sum = second_sum = third_sum = fourth_sum = repeated(0.0)
        for node in range(len(weights)):
            weight = load(weights, node * LANES)
            first_sum += law[first][node] * weight
            second_sum += law[second][node] * weight
            third_sum += law[third][node] * weight
            fourth_sum += law[fourth][node] * weight
        store(out[first], 0, first_sum)
        store(out[second], 0, second_sum)
        store(out[third], 0, third_sum)
        store(out[fourth], 0, fourth_sum)


@inner_kernel
def _fill_weights(basis: Basis, statistics: Floats, weights: Floats) -> None:
    """As `basis.fill_weights`, from statistics[statistic, lane] to weights[node, lane]."""
    filled = 1
    remainder = repeated(1.0)
    for axis in range(basis.sizes.size):
        if basis.orders[axis] == ADDITIVE:
            x = _coordinate(basis, axis, statistics)
            store(weights[filled], 0, x)
            remainder = remainder - x
            filled += 1
    store(weights, 0, remainder)

    tensor_axes = basis.sizes.size - (filled - 1)
    for axis in range(tensor_axes - 1, -1, -1):
        size = basis.sizes[axis]
        low, high = trusted_ends(basis, axis)
        x = _coordinate(basis, axis, statistics)
        x = where(x < low, low, where(x > high, high, x))
        for j in range(size - 1, -1, -1):
            weight = _lagrange_weight(basis.nodes[axis], size, basis.orders[axis], j, x)
            for node in range(filled):
                store(weights, (j * filled + node) * LANES, weight * load(weights, node * LANES))
        filled *= size


@inner_kernel
def _coordinate(basis: Basis, axis: int, statistics: Floats) -> Lanes:
    x: Lanes = repeated(basis.offsets[axis])
    for statistic in range(len(statistics)):
        x += basis.loadings[axis, statistic] * load(statistics[statistic], 0)
    return x


@inner_kernel
def _lagrange_weight(nodes: Floats, size: int, order: int, j: int, x: Lanes) -> Lanes:
    """Lⱼ(x), on whichever piece holds each lane's x.

    The pieces are tried from left to right, and each replaces the weight in the lanes that reach
    it. The last one tried may lie beyond node j, and gives it no weight.
    """
    weight: Lanes = repeated(0.0)
    for first in range(max(j - order + 1, 0), min(j + 1, size - order) + 1):
        numerator = repeated(1.0 * (first <= j))
        denominator = 1.0
        for other in range(first, first + order):
            if other != j:
                one_by_one()
                numerator = numerator * (x - nodes[other])
                denominator *= nodes[j] - nodes[other]
        on_piece = numerator * (1.0 / denominator)
        weight = where(x > nodes[first - 1 + order // 2], on_piece, weight) if first else on_piece
    return weight

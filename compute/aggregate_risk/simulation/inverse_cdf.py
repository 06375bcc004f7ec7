"""Ríos-Rull's simulator, which is the procedure of the suite's section 7.2.

Mass is uniform within bins. Those who end a period above κ are those who began it above the
capital at which κ is chosen. The state is the share above each edge rather than below it, which
keeps the thin upper tail accurate.
"""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.simulation.bins import blocks_for, even_edges, occupied
from compute.aggregate_risk.simulation.record import (
    Record,
    Simulator,
    bin_features,
    change_states,
    close_period,
    open_period,
    record_quantiles,
)
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    fit_inverse,
    trace,
)
from compute.aggregate_risk.solution.statistics import Feature
from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats, Integers
from compute.numerics.curves import lanes_on_piece, piece_of, value_at
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import (
    LANES,
    Lanes,
    dot,
    in_any,
    load,
    padded,
    repeated,
    store,
    where,
)

_NO_MASS = 1e-10
"""Of a state's households, in all the bins above an edge. They join the bin below it."""
_CACHED = 2048
"""So many shares are moved at a time, to stay in the fastest cache until they are mixed."""
_ROUND = 4 * LANES
_NOBODY = -1e300
"""The capital at which a household would save less than the rule ever has it save."""


class _Bins(NamedTuple):
    """With empty bins at both ends, so that lanes may stray there. The limit is edge `LANES`."""

    edges: Floats
    per_width: Floats
    last_even: int
    last: int
    """The top edge, and before it the top of the bins that are equally wide."""
    at_floor: Floats
    increments: Floats
    """[feature, edge]. Summing by parts turns a mean over bins into a sum over shares above."""

    @staticmethod
    def on(edges: Floats, economy: FlatEconomy) -> "_Bins":
        histogram, widths = Histogram.on_edges(edges, np.empty(0)), np.diff(edges)
        features = bin_features(
            histogram.lower,
            histogram.upper,
            np.arange(Feature.CAPITAL_BY_SKILL),
            economy.min_capital,
            economy.capital_scale,
        )
        last, last_even = LANES + len(widths), LANES + int((widths < (1 + 1e-6) * widths[0]).sum())
        (margined, per_width), increments = padded(2, last), padded(len(features), last)
        margined[:] = edges.take(np.arange(len(margined)) - LANES, mode="clip")
        per_width[LANES:last], increments[:, LANES:last] = 1 / widths, np.diff(features)
        return _Bins(margined, per_width, last_even, last, features[:, 0].copy(), increments)


class _State(NamedTuple):
    above: Floats
    """[t mod 2, s, edge]"""
    closing: Floats
    """[s, edge of one stretch]"""
    places: Integers
    """[s, (piece of the rule, bin)], where the last stretch ended."""


class InverseCdf(Simulator):
    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        super().__init__(economy, policy, scenario)
        self.edges = even_edges(economy, policy, scenario.settings)
        self.periods_per_block = blocks_for(self.edges, economy)
        self.bins, self.period = _Bins.on(self.edges, economy), 0
        mass, states = scenario.initial.rebinned(self.edges), len(economy.beta)
        above = padded(2, states, self.bins.last)
        above[..., :LANES] = 1
        above[0, :, LANES : self.bins.last] = np.cumsum(mass[:, :0:-1], axis=1)[:, ::-1].clip(max=1)
        closing = padded(states, max(_CACHED // states // _ROUND, 2) * _ROUND)
        self.state = _State(above, closing, np.empty((states, 2), np.int64))

    def advance(self, record: Record, start: int, stop: int) -> None:
        _advance(self.economy, self.policy, self.local, record, start, stop, self.bins, self.state)
        self.period = stop

    def distribution(self) -> Histogram:
        above = self.state.above[self.period % 2]
        count = max(occupied(above, self.bins.last, _NO_MASS) - LANES, 2) + 1
        # Whoever is above the last edge joins the bin below it.
        mass = above[:, LANES - 1 : LANES + count - 1].copy()
        mass[:, :-1] -= above[:, LANES : LANES + count - 1]
        return Histogram.on_edges(self.edges[:count], mass.clip(min=0))


@inner_kernel
def _advance(
    economy: FlatEconomy,
    policy: PolicyFunction,
    local: LocalPolicy,
    record: Record,
    start: int,
    stop: int,
    bins: _Bins,
    state: _State,
) -> None:
    edges, last, closing = bins.edges, bins.last, state.closing
    states, stretch = len(closing), closing.shape[1] // _ROUND * _ROUND
    end = count = last
    for t in range(start, stop):
        z, above, ahead = record.shocks[t], state.above[t % 2], state.above[(t + 1) % 2]
        stale, count = count, occupied(above, min(end, last), _NO_MASS)
        for s in range(states):
            above[s, count:end].fill(0.0)
        open_period(economy, record, t)
        record_quantiles(economy, record, t, edges, above)
        trace(policy, economy, z, record.statistics[t], local)
        fit_inverse(policy, local)
        reach = max(count, LANES + 2)
        for s in range(states):
            while reach < last and value_at(local.curves[s], edges[reach], -np.inf) < edges[count]:
                reach = min(reach + LANES, last)
            state.places[s, 0], state.places[s, 1] = -1, LANES
            for feature in record.features:
                record.by_state[s, feature] = bins.at_floor[feature]
        end = reach + -reach % LANES
        for s in range(states):
            ahead[s, end:stale].fill(0.0)
        for low in range(LANES, end, stretch):
            size = min(stretch, end - low)
            for s in range(states):
                _save(bins, local.curves[s], above[s], low, size, state.places[s], closing[s])
                if low < last <= low + size:
                    record.capped[t] += economy.shares[z, s] * closing[s, last - 1 - low]
            for feature in record.features:
                # Being at the limit changes across the first edge alone.
                length = size if feature != Feature.AT_LIMIT.value else int(low == LANES)
                for s in range(states):
                    increments = bins.increments[feature][low:]
                    record.by_state[s, feature] += dot(increments, closing[s], length)
            change_states(economy, record, t, closing, size, ahead, low)
        close_period(economy, record, t)


@inner_kernel
def _save(
    bins: _Bins, inverse: Floats, above: Floats, low: int, size: int, place: Integers, out: Floats
) -> None:
    """The shares that save more than each edge from `low` on.

    Neighbouring edges are nearly always on one piece of the rule, and chosen in neighbouring bins.
    """
    edges, per_step, piece, first = bins.edges, bins.per_width[LANES], place[0], place[1]
    i, next_knot = low, _knot(inverse, piece + 1)
    while i < low + size:
        savings = load(edges, i)
        choosers = lanes_on_piece(inverse, piece, savings) if piece >= 0 else repeated(_NOBODY)
        while next_knot <= edges[np.uint64(i + LANES - 1)]:
            piece += 1
            choosers = where(
                savings >= next_knot, lanes_on_piece(inverse, piece, savings), choosers
            )
            next_knot = _knot(inverse, piece + 1)
        while in_any(choosers < load(edges, first)) and first > 0:
            first -= 1
        shares = _between(above, first, _part(bins, first, choosers))
        while in_any(choosers >= load(edges, first + 1)) and first < bins.last:
            first += 1
            part = _part(bins, first, choosers)
            shares = where(choosers >= load(edges, first), _between(above, first, part), shares)
        store(out, i - low, shares)
        i, shift = i + LANES, first - i
        # Among even bins, the place within the bin is itself a cubic until the piece ends.
        on_piece = LANES + int(min((next_knot - edges[0]) * per_step, bins.last))
        stop = min(low + size, on_piece, bins.last_even - max(shift, 0)) - LANES
        if piece >= 0 and i <= stop:
            knot, y, b, c, d = piece_of(inverse, piece)
            y, b, c, d = (
                (y - knot) * per_step - shift,
                (b - 1) * per_step,
                c * per_step,
                d * per_step,
            )
            u = load(edges, i) - knot
            while i <= stop:
                part = y + u * (b + u * (c + u * d))
                if in_any(part * part > part):
                    break
                store(out, i - low, _between(above, i + shift, part))
                u, i = u + LANES / per_step, i + LANES
        first = min(i + shift, bins.last)
    place[0], place[1] = piece, first


@inner_kernel
def _knot(curve: Floats, j: int) -> float:
    return curve[0, np.uint64(j)] if j < curve.shape[1] else np.inf


@inner_kernel
def _part(bins: _Bins, first: int, points: Lanes) -> Lanes:
    """How far each point is through its bin, for bin `first` and those after it."""
    return (points - load(bins.edges, first)) * load(bins.per_width, first)


@inner_kernel
def _between(above: Floats, first: int, part: Lanes) -> Lanes:
    lower = load(above, first)
    return lower + part * (load(above, first + 1) - lower)

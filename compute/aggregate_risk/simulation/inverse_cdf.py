"""Ríos-Rull's simulator, which is section 7.2 of Den Haan, Judd and Juillard (2007).

Mass is uniform within bins, so the share G(κ, s) of a state's households above κ is linear between
edges. Those who end a period above κ are those who began it above the capital at which κ is chosen:

    G′(κ, s′) = Σ P(s | s′, z, z′) G(k′⁻¹(κ, s), s).

Carrying the share above each edge, rather than the CDF, keeps the thin upper tail accurate. Edges
are taken `LANES` at a time, and in chunks that stay in the cache until states have been mixed.
"""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.simulation.bins import block_length, even_edges, occupied
from compute.aggregate_risk.simulation.record import (
    Record,
    bin_features,
    close_period,
    open_period,
    record_quantiles,
)
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.simulation.simulator import Simulator, change_states
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    fit_inverse,
    set_aggregate_state,
)
from compute.aggregate_risk.solution.statistics import Feature
from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats, Integers
from compute.numerics.curves import lanes_on_piece, piece_of, value_at
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import LANES, Lanes, dot, in_any, load, padded, repeated, store, where

_NEGLIGIBLE_MASS = 1e-10
"""Of a state's households, in all the bins above an edge. They join the bin below it."""
_SHARES_PER_CHUNK = 2048
"""Over all states. So many fit in the fastest cache."""
_CHUNK_MULTIPLE = 4 * LANES
_BELOW_ALL_CAPITAL = -1e300
"""k′⁻¹(κ), where every household saves more than κ."""
_BEFORE_FIRST_PIECE = -1


class _Bins(NamedTuple):
    """With empty bins at both ends, so that lanes may stray there. The limit is edge `LANES`."""

    edges: Floats
    inverse_widths: Floats
    last_even: int
    """The top edge of the bins that are equally wide."""
    last: int
    """The top edge."""
    features_at_limit: Floats
    feature_increments: Floats
    """[feature, edge]. Summing by parts turns a mean over bins into a sum over shares above."""

    @staticmethod
    def on(edges: Floats, economy: FlatEconomy) -> "_Bins":
        histogram = Histogram.on_edges(edges, np.empty(0))
        features = bin_features(
            histogram.lower,
            histogram.upper,
            np.arange(Feature.CAPITAL_BY_SKILL),
            economy.min_capital,
            economy.capital_scale,
        )
        widths = np.diff(edges)
        last = LANES + len(widths)
        last_even = LANES + int((widths < (1 + 1e-6) * widths[0]).sum())
        padded_edges, inverse_widths = padded(2, last)
        padded_edges[:] = edges.take(np.arange(len(padded_edges)) - LANES, mode="clip")
        inverse_widths[LANES:last] = 1 / widths
        increments = padded(len(features), last)
        increments[:, LANES:last] = np.diff(features)
        at_limit = features[:, 0].copy()
        return _Bins(padded_edges, inverse_widths, last_even, last, at_limit, increments)


class _State(NamedTuple):
    above: Floats
    """[t mod 2, s, edge]: G"""
    closing: Floats
    """[s, edge of one chunk]: G after households have saved."""
    pieces: Integers
    """[s]: the piece of the inverse policy on which the last chunk ended."""
    source_bins: Integers
    """[s]: the bin that held k′⁻¹ there."""


class InverseCdf(Simulator):
    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        super().__init__(economy, policy, scenario)
        self.edges = even_edges(economy, policy, scenario.settings)
        self.periods_per_block = block_length(self.edges, economy)
        self.bins = _Bins.on(self.edges, economy)
        self.period = 0
        states = len(economy.beta)
        mass = scenario.initial.rebinned(self.edges)
        above = padded(2, states, self.bins.last)
        above[..., :LANES] = 1
        above[0, :, LANES : self.bins.last] = np.cumsum(mass[:, :0:-1], axis=1)[:, ::-1].clip(max=1)
        chunk = max(_SHARES_PER_CHUNK // states // _CHUNK_MULTIPLE, 2) * _CHUNK_MULTIPLE
        self.state = _State(
            above=above,
            closing=padded(states, chunk),
            pieces=np.empty(states, np.int64),
            source_bins=np.empty(states, np.int64),
        )

    def advance(self, record: Record, start: int, stop: int) -> None:
        _advance(self.economy, self.policy, self.local, record, start, stop, self.bins, self.state)
        self.period = stop

    def distribution(self) -> Histogram:
        above = self.state.above[self.period % 2]
        count = max(occupied(above, self.bins.last, _NEGLIGIBLE_MASS) - LANES, 2) + 1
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
    """Works only as far up as there is mass, and keeps G at zero beyond."""
    states = len(state.closing)
    chunk = state.closing.shape[1] // _CHUNK_MULTIPLE * _CHUNK_MULTIPLE
    top = bins.last  # The first edge with nobody above it.
    # Where the last period stopped writing. Its last lanes may have gone past the top edge.
    end = bins.last + -bins.last % LANES
    for t in range(start, stop):
        z = record.shocks[t]
        above = state.above[t % 2]
        next_above = state.above[(t + 1) % 2]
        previous_top = top
        top = occupied(above, min(end, bins.last), _NEGLIGIBLE_MASS)
        for s in range(states):
            above[s, top:end].fill(0.0)

        open_period(economy, record, t)
        record_quantiles(economy, record, t, bins.edges, above)
        set_aggregate_state(policy, economy, z, record.statistics[t], local)
        fit_inverse(policy, local)

        end = _end_of_savings(bins, local.curves, top)
        for s in range(states):
            next_above[s, end:previous_top].fill(0.0)
            state.pieces[s] = _BEFORE_FIRST_PIECE
            state.source_bins[s] = LANES
            for feature in record.features:
                record.by_state[s, feature] = bins.features_at_limit[feature]
        for low in range(LANES, end, chunk):
            size = min(chunk, end - low)
            for s in range(states):
                _save(bins, local.curves[s], above[s], low, size, state, s)
                if low < bins.last <= low + size:
                    record.capped[t] += economy.shares[z, s] * state.closing[s, bins.last - 1 - low]
            _add_to_averages(record, bins, state.closing, low, size)
            change_states(economy, record, t, state.closing, size, next_above, low)
        close_period(economy, record, t)


@inner_kernel
def _end_of_savings(bins: _Bins, inverse_policies: Floats, top: int) -> int:
    """A multiple of `LANES`, past the most that any household below edge `top` saves."""
    end = max(top, LANES + 2)
    for s in range(len(inverse_policies)):
        inverse = inverse_policies[s]
        while end < bins.last and value_at(inverse, bins.edges[end], -np.inf) < bins.edges[top]:
            end = min(end + LANES, bins.last)
    return end + -end % LANES


@inner_kernel
def _add_to_averages(record: Record, bins: _Bins, closing: Floats, low: int, size: int) -> None:
    """One chunk's part of E f = f(limit) + Σ Δf(κ) G(κ)."""
    for feature in record.features:
        # Being at the limit changes across the first edge alone.
        length = size if feature != Feature.AT_LIMIT.value else int(low == LANES)
        increments = bins.feature_increments[feature][low:]
        for s in range(len(closing)):
            record.by_state[s, feature] += dot(increments, closing[s], length)


@inner_kernel
def _save(
    bins: _Bins, inverse: Floats, above: Floats, low: int, size: int, state: _State, s: int
) -> None:
    """closing[s, i − low] = G(k′⁻¹(κᵢ)), for `size` edges from `low`.

    Neighbouring edges are nearly always on one piece of the inverse policy, and chosen in
    neighbouring bins. So a general step is followed by as many quick ones as that holds for.
    """
    out = state.closing[s]
    piece = state.pieces[s]
    source = state.source_bins[s]
    next_knot = _knot(inverse, piece + 1)
    i = low
    while i < low + size:
        savings = load(bins.edges, i)
        capital = repeated(_BELOW_ALL_CAPITAL)
        if piece >= 0:
            capital = lanes_on_piece(inverse, piece, savings)
        while next_knot <= bins.edges[np.uint64(i + LANES - 1)]:
            piece += 1
            capital = where(savings >= next_knot, lanes_on_piece(inverse, piece, savings), capital)
            next_knot = _knot(inverse, piece + 1)

        # Lane n is tried in bin source + n, for each `source` that some lane needs.
        while in_any(capital < load(bins.edges, source)) and source > 0:
            source -= 1
        shares = _interpolate(above, source, _fraction_of_bin(bins, source, capital))
        while in_any(capital >= load(bins.edges, source + 1)) and source < bins.last:
            source += 1
            in_next_bin = _interpolate(above, source, _fraction_of_bin(bins, source, capital))
            shares = where(capital >= load(bins.edges, source), in_next_bin, shares)
        store(out, i - low, shares)

        shift = source - i
        i += LANES
        knot_position = (next_knot - bins.edges[0]) * bins.inverse_widths[LANES]
        end_of_piece = LANES + int(min(knot_position, bins.last))
        last_start = min(low + size, end_of_piece, bins.last_even - max(shift, 0)) - LANES
        if piece >= 0 and i <= last_start:
            i = _save_on_piece(bins, inverse, piece, above, shift, i, last_start, low, out)
        source = min(i + shift, bins.last)
    state.pieces[s] = piece
    state.source_bins[s] = source


@inner_kernel
def _save_on_piece(
    bins: _Bins,
    inverse: Floats,
    piece: int,
    above: Floats,
    shift: int,
    i: int,
    last_start: int,
    low: int,
    out: Floats,
) -> int:
    """Go on from edge i for as long as k′⁻¹(κᵢ) lies in bin i + shift, and return where that ends.

    Among bins of one width h, the fraction of that bin is (k′⁻¹(κ) − κ)/h − shift. On one piece of
    the inverse policy this is a cubic in u = κ − knot, so no edge need be read.
    """
    inverse_width = bins.inverse_widths[LANES]
    knot, constant, linear, quadratic, cubic = piece_of(inverse, piece)
    constant = (constant - knot) * inverse_width - shift
    linear = (linear - 1) * inverse_width
    quadratic *= inverse_width
    cubic *= inverse_width
    u = load(bins.edges, i) - knot
    while i <= last_start:
        fraction = constant + u * (linear + u * (quadratic + u * cubic))
        is_outside_bin = fraction * fraction > fraction
        if in_any(is_outside_bin):
            break
        store(out, i - low, _interpolate(above, i + shift, fraction))
        u = u + LANES / inverse_width
        i += LANES
    return i


@inner_kernel
def _knot(curve: Floats, j: int) -> float:
    return curve[0, np.uint64(j)] if j < curve.shape[1] else np.inf


@inner_kernel
def _fraction_of_bin(bins: _Bins, first: int, capital: Lanes) -> Lanes:
    """How far each lane is through its bin, for bin `first` and those after it."""
    return (capital - load(bins.edges, first)) * load(bins.inverse_widths, first)


@inner_kernel
def _interpolate(above: Floats, first: int, fraction: Lanes) -> Lanes:
    at_lower_edge = load(above, first)
    return at_lower_edge + fraction * (load(above, first + 1) - at_lower_edge)

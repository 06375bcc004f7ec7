"""A wealth distribution in a form that every simulator can start from and report in."""

from dataclasses import dataclass

import numpy as np

from compute.distribution.lottery import spread
from compute.numerics.arrays import Floats


@dataclass(frozen=True)
class Histogram:
    """Mass spread evenly over ascending bins (lower, upper]. A bin of no width is an atom."""

    lower: Floats
    upper: Floats
    mass: Floats
    """[s, bin]. Each row sums to 1."""

    @staticmethod
    def on_edges(edges: Floats, mass: Floats) -> "Histogram":
        """An atom at the first edge, then one bin up to each later edge."""
        return Histogram(np.append(edges[0], edges[:-1]), edges, mass)

    @staticmethod
    def around_nodes(nodes: Floats, mass: Floats) -> "Histogram":
        """Point masses smoothed over the half-way points between nodes. The first stays an atom."""
        edges = np.concatenate([nodes[:1], (nodes[1:-1] + nodes[2:]) / 2, nodes[-1:]])
        lower = np.concatenate([nodes[:1], [(nodes[0] + nodes[1]) / 2], edges[1:-1]])
        return Histogram(lower, edges, mass)

    @property
    def middles(self) -> Floats:
        return (self.lower + self.upper) / 2

    def means(self) -> Floats:
        return self.mass @ self.middles

    def stretched(self, origin: float, factor: float) -> "Histogram":
        lower, upper = (origin + factor * (edge - origin) for edge in (self.lower, self.upper))
        return Histogram(lower, upper, self.mass)

    def cut_at(self, cuts: Floats) -> "Histogram":
        """The same distribution, with no bin straddling a cut."""
        owner = np.searchsorted(self.upper, cuts).clip(max=len(self.upper) - 1)
        inside = (cuts > self.lower[owner]) & (cuts < self.upper[owner])
        if not inside.any():
            return self
        owner = np.concatenate([np.arange(len(self.upper)), owner[inside]])
        lower = np.concatenate([self.lower, cuts[inside]])
        order = np.lexsort((lower, owner))
        owner, lower = owner[order], lower[order]
        is_last = np.append(owner[1:] != owner[:-1], True)
        upper = np.where(is_last, self.upper[owner], np.roll(lower, -1))
        width = (self.upper - self.lower)[owner]
        part = np.divide(upper - lower, width, out=np.ones(len(owner)), where=width > 0)
        return Histogram(lower, upper, self.mass[:, owner] * part)

    def onto(self, points: Floats) -> Floats:
        """[s, point]: masses with the same means, if the points span the bins' middles."""
        out = np.zeros((len(self.mass), len(points)))
        for row, mass in zip(out, self.mass, strict=True):
            spread(points, self.middles, np.ascontiguousarray(mass), row)
        return out

    def rebinned(self, edges: Floats) -> Floats:
        """[s, bin]: masses with the same means, on an atom at the first edge and the bins above."""
        pieces, middles = self.cut_at(edges), Histogram.on_edges(edges, self.mass).middles
        owner = np.searchsorted(edges, pieces.middles).clip(max=len(edges) - 1)
        out = np.zeros((len(self.mass), len(edges)))
        for row, mass in zip(out, pieces.mass, strict=True):
            held = np.bincount(owner, mass, len(edges)).astype(float)
            wealth = np.bincount(owner, mass * pieces.middles, len(edges))
            # A bin whose mass is off-center passes some to a neighbour, which keeps the mean.
            spread(middles, np.divide(wealth, held, out=middles.copy(), where=held > 0), held, row)
        return out

    def top(self, share: float) -> float:
        """The capital that no more than this share of any state exceeds."""
        return max(self.quantiles(s, np.array([1 - share]))[0] for s in range(len(self.mass)))

    def quantiles(self, s: int, levels: Floats) -> Floats:
        cumulative = np.cumsum(self.mass[s])
        bins = np.searchsorted(cumulative, levels * cumulative[-1]).clip(max=len(cumulative) - 1)
        short = (cumulative[bins] - levels * cumulative[-1]) / self.mass[s, bins].clip(min=1e-300)
        return self.upper[bins] - short.clip(0, 1) * (self.upper - self.lower)[bins]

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
        lower = origin + factor * (self.lower - origin)
        upper = origin + factor * (self.upper - origin)
        return Histogram(lower, upper, self.mass)

    def cut_at(self, cuts: Floats) -> "Histogram":
        """The same distribution, with no bin straddling a cut."""
        bin_of = np.searchsorted(self.upper, cuts).clip(max=len(self.upper) - 1)
        inside = (cuts > self.lower[bin_of]) & (cuts < self.upper[bin_of])
        if not inside.any():
            return self
        bin_of = np.concatenate([np.arange(len(self.upper)), bin_of[inside]])
        lower = np.concatenate([self.lower, cuts[inside]])
        order = np.lexsort((lower, bin_of))
        bin_of = bin_of[order]
        lower = lower[order]
        is_last = np.append(bin_of[1:] != bin_of[:-1], True)
        upper = np.where(is_last, self.upper[bin_of], np.roll(lower, -1))
        width = (self.upper - self.lower)[bin_of]
        part = np.divide(upper - lower, width, out=np.ones(len(bin_of)), where=width > 0)
        return Histogram(lower, upper, self.mass[:, bin_of] * part)

    def onto(self, points: Floats) -> Floats:
        """[s, point]: masses with the same means, if the points span the bins' middles."""
        out = np.zeros((len(self.mass), len(points)))
        for row, mass in zip(out, self.mass, strict=True):
            spread(points, self.middles, np.ascontiguousarray(mass), row)
        return out

    def rebinned(self, edges: Floats) -> Floats:
        """[s, bin]: masses with the same means, on an atom at the first edge and the bins above."""
        pieces = self.cut_at(edges)
        middles = Histogram.on_edges(edges, self.mass).middles
        bin_of = np.searchsorted(edges, pieces.middles).clip(max=len(edges) - 1)
        out = np.zeros((len(self.mass), len(edges)))
        for row, mass in zip(out, pieces.mass, strict=True):
            bin_mass = np.bincount(bin_of, mass, len(edges)).astype(float)
            wealth = np.bincount(bin_of, mass * pieces.middles, len(edges))
            # A bin whose mass is off-center passes some to a neighbour, which keeps the mean.
            bin_mean = np.divide(wealth, bin_mass, out=middles.copy(), where=bin_mass > 0)
            spread(middles, bin_mean, bin_mass, row)
        return out

    def top(self, share: float) -> float:
        """The capital that no more than this share of any state exceeds."""
        return max(self.quantiles(s, np.array([1 - share]))[0] for s in range(len(self.mass)))

    def quantiles(self, s: int, levels: Floats) -> Floats:
        cumulative = np.cumsum(self.mass[s])
        targets = levels * cumulative[-1]
        bins = np.searchsorted(cumulative, targets).clip(max=len(cumulative) - 1)
        overshoot = (cumulative[bins] - targets) / self.mass[s, bins].clip(min=1e-300)
        return self.upper[bins] - overshoot.clip(0, 1) * (self.upper - self.lower)[bins]

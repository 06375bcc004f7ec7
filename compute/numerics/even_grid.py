"""Fourth-order calculus along the last axis, for values at evenly spaced points."""

import numpy as np

from compute.numerics.arrays import Floats


def interpolate_evenly(values: Floats, places: Floats) -> Floats:
    """The cubic through the four nearest values, by Newton's forward differences:

        f(u) = f₀ + u (Δf + (u − 1)/2 (Δ²f + (u − 2)/3 Δ³f)).

    Places count points from 0.
    """
    first = np.clip(places.astype(int) - 1, 0, values.shape[-1] - 4)
    a, b, c, d = (np.take_along_axis(values, first + j, -1) for j in range(4))
    u = places - first
    second_difference = c - 2 * b + a
    third_difference = d - a + 3 * (b - c)
    return a + u * (b - a + (u - 1) / 2 * (second_difference + (u - 2) / 3 * third_difference))


def integral_from_above(values: Floats, step: float) -> Floats:
    """From each point to the last: the trapezoid rule with Euler and Maclaurin's correction,

        ∫ f = trapezoids + h² (f′(start) − f′(end))/12.

    Summing from above keeps its digits where the first values are huge.
    """
    tail = np.cumsum(values[..., ::-1], axis=-1)[..., ::-1] - (values + values[..., -1:]) / 2
    slopes = np.gradient(values, axis=-1, edge_order=2)
    return step * (tail + (slopes - slopes[..., -1:]) / 12)

"""Young's (2010) lottery: mass that lands between two nodes is split so that its mean is kept.

Of mass at x between nodes a and b, the share (x − a)/(b − a) goes to b, and the rest to a.
"""

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel


@inner_kernel
def spread(nodes: Floats, landing: Floats, mass: Floats, out: Floats) -> None:
    """Add mass[i], landing at landing[i], to `out`. Mass beyond an end node stays on that node."""
    j = 0
    last = nodes.size - 1
    for i in range(landing.size):
        x = min(max(landing[i], nodes[0]), nodes[last])
        while nodes[j + 1] < x:
            j += 1
        while nodes[j] > x:
            j -= 1
        upper = min(mass[i] * (x - nodes[j]) / (nodes[j + 1] - nodes[j]), mass[i])
        out[j] += mass[i] - upper
        out[j + 1] += upper

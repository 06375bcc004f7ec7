"""A zero of a costly function of one variable that may be undefined in places."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from scipy.optimize import brentq

from compute.errors import NotConverged

_CLOSEST_TO_AN_EDGE = 1e-5
"""As a share of the longest step."""


@dataclass
class RootSearch:
    """Secant steps until the sign changes, then Brent's method."""

    function: Callable[[float], float | None]
    """None where it is undefined."""
    what: str
    tolerance: float
    max_iterations: int
    longest_step: float
    values: dict[float, float] = field(default_factory=dict)
    """Every point at which the function was found defined, in order."""

    def find(self, start: float, slope: float) -> float | None:
        """A zero, or None if no change of sign is found on either side.

        The function must be defined at `start`; `slope` is a guess at its derivative. Where the
        function jumps across zero the result is the jump, so check its value.
        """
        value = self._at(start)
        if value is None or value == 0:
            return None if value is None else start
        step = -value / slope
        root = self._walk(start, step, setbacks=self.max_iterations)
        if root is None:
            root = self._walk(start, -math.copysign(self.longest_step / 4, step), setbacks=3)
        return root

    def slope_near(self, root: float, default: float) -> float:
        """The secant to the nearest point that is far enough to be free of rounding."""
        apart = [x for x in self.values if abs(x - root) > 1e-7 * self.longest_step]
        if not apart:
            return default
        other = min(apart, key=lambda x: abs(x - root))
        return (self.values[other] - self.values[root]) / (other - root) or default

    def _walk(self, x: float, step: float, setbacks: int) -> float | None:
        """Go one way until the function ends, or has moved away from zero `setbacks` times."""
        edge = math.copysign(math.inf, step)
        while setbacks and abs(edge - x) > _CLOSEST_TO_AN_EDGE * self.longest_step:
            length = min(max(abs(step), 4 * math.ulp(x)), self.longest_step, abs(edge - x) / 2)
            ahead = x + math.copysign(length, step)
            here, there = self.values[x], self._at(ahead)
            if there is None:
                edge = ahead
            elif there == 0:
                return ahead
            elif (there > 0) != (here > 0):
                return self._close_in(x, ahead)
            else:
                is_closer = abs(there) < abs(here)
                step = (ahead - x) * (there / (here - there) if is_closer else 4)
                setbacks -= abs(there) > 1.001 * abs(here)
                x = ahead
        return None

    def _close_in(self, one: float, other: float) -> float:
        # SciPy wraps the function in a cycle, which would keep a closure's trials in memory.
        width, most = 1e-12 * self.longest_step, self.max_iterations + 2
        return float(
            brentq(lambda x, search: search._inside(x), one, other, (self,), width, maxiter=most)
        )

    def _inside(self, x: float) -> float:
        if (value := self._at(x)) is None:
            raise self._failure("It is undefined between two points of opposite sign.")
        return value

    def _at(self, x: float) -> float | None:
        """The function's value, as exactly 0 when it is within the tolerance."""
        if x not in self.values:
            if len(self.values) >= self.max_iterations:
                raise self._failure()
            value = self.function(x)
            if value is None:
                return None
            self.values[x] = value
        return self.values[x] if abs(self.values[x]) > self.tolerance else 0.0

    def _failure(self, advice: str = "") -> NotConverged:
        last = abs(next(reversed(self.values.values())))
        return NotConverged(self.what, len(self.values), last, self.tolerance, advice)

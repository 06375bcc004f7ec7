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
    """Secant steps, x′ = x − f Δx/Δf, until the sign changes, and then Brent's (1973) method."""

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
        root = self._bracket(start, step, increases=self.max_iterations)
        if root is None:
            root = self._bracket(start, -math.copysign(self.longest_step / 4, step), increases=3)
        return root

    def slope_near(self, root: float, default: float) -> float:
        """The secant to the nearest point that is far enough to be free of rounding."""
        apart = [x for x in self.values if abs(x - root) > 1e-7 * self.longest_step]
        if not apart:
            return default
        other = min(apart, key=lambda x: abs(x - root))
        return (self.values[other] - self.values[root]) / (other - root) or default

    def _bracket(self, x: float, step: float, increases: int) -> float | None:
        """Go one way until the sign changes, the function ends, or |f| has had these increases."""
        edge = math.copysign(math.inf, step)
        while increases and abs(edge - x) > _CLOSEST_TO_AN_EDGE * self.longest_step:
            length = min(max(abs(step), 4 * math.ulp(x)), self.longest_step, abs(edge - x) / 2)
            ahead = x + math.copysign(length, step)
            value = self.values[x]
            value_ahead = self._at(ahead)
            if value_ahead is None:
                edge = ahead
            elif value_ahead == 0:
                return ahead
            elif (value_ahead > 0) != (value > 0):
                return self._brent(x, ahead)
            else:
                is_closer = abs(value_ahead) < abs(value)
                step = (ahead - x) * (value_ahead / (value - value_ahead) if is_closer else 4)
                increases -= abs(value_ahead) > 1.001 * abs(value)
                x = ahead
        return None

    def _brent(self, one: float, other: float) -> float:
        # SciPy wraps the function in a cycle, which would keep a closure's trials in memory.
        root = brentq(
            lambda x, search: search._within_bracket(x),
            one,
            other,
            args=(self,),
            xtol=1e-12 * self.longest_step,
            maxiter=self.max_iterations + 2,
        )
        return float(root)

    def _within_bracket(self, x: float) -> float:
        value = self._at(x)
        if value is None:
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

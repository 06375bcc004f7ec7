"""The economy's response to each shock, to first order, and the horizon that it needs.

With H(X, Z) the markets' residuals at every date, the unknowns move by dX = −H_X⁻¹ H_Z dZ (Auclert,
Bardóczy, Rognlie and Straub, 2021). Prices and taxes follow from dX and dZ by formula, and
consumption and hours from the household Jacobians.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.dynamics.determinacy import invert
from compute.dynamics.jacobian import lagged, market_jacobian, of_unknowns, residual_response
from compute.dynamics.linearization import NOW, HouseholdJacobians, Loadings
from compute.errors import NoSolution, OutOfRange
from compute.impulse.series import Series, in_percent, largest
from compute.impulse.shocks import of_shock
from compute.numerics.arrays import Floats
from compute.specs.impulse_response import SETTLED_SHARE, Impulse, ImpulseResponseJob
from compute.stationary.steady_state import SteadyState

_VISIBLE_END_GAP, _MISLEADING_END_GAP = 1e-3, 0.03
"""What the horizon cuts from a variance is about the square of the gap."""
_LONGEST_FOR_DETERMINACY = 1200
"""A winding number that is still unsettled is on a knife edge, and not worth more time."""


@dataclass(frozen=True)
class Responses:
    """Each array is [shock, t], and a change in levels."""

    households: HouseholdJacobians
    shocks: Series
    """By name, [t]."""
    inputs: Series
    """The terms of households' budgets."""
    consumption_by_input: Series
    aggregates: Series
    winding: int | None

    @staticmethod
    def of(households: HouseholdJacobians, impulses: Mapping[str, Impulse]) -> "Responses":
        steady, periods = households.steady, households.periods
        unknowns = of_unknowns(steady)
        inverse = invert(market_jacobian(households, unknowns))
        if fault := inverse.fault(steady.economy):
            raise NoSolution(fault, "indeterminate" if inverse.has_many_solutions else None)

        shocks = {name: impulse.deviations(periods) for name, impulse in impulses.items()}
        causes = [of_shock(steady, name) for name in shocks]
        # Each shock moves in its own response alone.
        paths = np.eye(len(shocks))[..., None] * np.array([*shocks.values()])
        excess = [
            residual_response(households, cause, path).ravel()
            for cause, path in zip(causes, shocks.values(), strict=True)
        ]
        moves = -inverse.solve(np.transpose(excess)).reshape(len(unknowns), periods, -1)
        causes, paths = [*unknowns, *causes], lagged(np.concatenate([moves.swapaxes(1, 2), paths]))

        inputs = _effects((cause.loadings for cause in causes), paths)
        aggregates = _effects((cause.aggregates for cause in causes), paths)
        by_input = {
            name: households.response("consumption", {name: NOW}, x) for name, x in inputs.items()
        }
        aggregates["consumption"] += sum(by_input.values())
        for name, path in inputs.items() if steady.economy.labor_unknowns else ():
            aggregates["hours"] += households.response("hours", {name: NOW}, path)
        return Responses(households, shocks, inputs, by_input, aggregates, inverse.winding)

    @property
    def steady(self) -> SteadyState:
        return self.households.steady

    def end_gap(self) -> float:
        """The largest late response to any shock, relative to the largest response to it."""
        series, late = in_percent(self.steady, self.aggregates), int(SETTLED_SHARE * self.periods)
        peak, left = largest(series), largest({name: x[:, -late:] for name, x in series.items()})
        return float((left / np.where(peak > 0, peak, 1)).max())

    @property
    def periods(self) -> int:
        return self.households.periods

    def goods_residual(self) -> float:
        """By Walras's law it is zero, so it tests the Jacobians of consumption against the rest."""
        changes, accounts = self.aggregates, self.steady.accounts
        uses = changes["consumption"] + changes["investment"] + changes["spending"]
        earnings = accounts.prices.wage * accounts.labor_aggregates.labor
        return float(np.abs(changes["output"] - uses).max() / earnings)


def respond(
    steady: SteadyState, spec: ImpulseResponseJob, periods: int, context: Context
) -> Responses:
    """The horizon doubles until the responses have died out and determinacy is settled."""
    longest, tolerance = spec.longest_horizon(), spec.numerics.end_tolerance
    while True:
        working = context.pinned(f"Linearizing over {periods} periods", periods / longest)
        households = HouseholdJacobians(steady, periods, working, split_kinks=True)
        responses = Responses.of(households, spec.shocks.given())
        gap = responses.end_gap()
        is_judged = responses.winding == 0 or periods >= _LONGEST_FOR_DETERMINACY
        if (gap <= tolerance and is_judged) or periods >= longest:
            break
        periods = min(2 * periods, longest)
    message = f"After {periods} periods, {gap:.3%} of the largest response is still left."
    if gap > max(tolerance, _MISLEADING_END_GAP):
        raise OutOfRange(
            f"{message} The shock or the economy is too persistent for the longest horizon. For a "
            "change that lasts, use the job kind transition."
        )
    if gap > min(tolerance, _VISIBLE_END_GAP):
        context.warn("end_not_reached", f"{message} Late periods may be off by as much.")
    if responses.winding is None:
        context.warn(
            "determinacy_unclear",
            "The economy is so close to the edge of determinacy, or so slow, that the winding "
            f"number had not settled in {periods} periods. Other equilibria may exist.",
        )
    if spec.periods is not None and periods > spec.periods:
        context.warn(
            "horizon_lengthened",
            f"{spec.periods} periods are too few for the responses and the tables asked for, "
            f"so {periods} were solved.",
        )
    return responses


def _effects(loadings: Iterable[Loadings], paths: Floats) -> dict[str, Floats]:
    """[shock, t], summed over causes whose `lagged` paths these are. Zero by default."""
    effects: dict[str, Floats] = defaultdict(lambda: np.zeros(paths.shape[1:3]))
    for by_name, path in zip(loadings, paths, strict=True):
        for name, by_lag in by_name.items():
            effects[name] += path @ by_lag
    return effects

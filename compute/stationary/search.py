"""The search for the prices that clear the markets, whatever the households behind them.

A *position* stands for the interest rate, and a *tilt* for the other aggregates that households
take as given, such as the supply of labor. Secant steps and then Brent's method drive excess supply
to zero. Where there is a tilt, Broyden's method first tries for everything together, and failing
that finds the tilt anew at each position.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from compute.context import Context
from compute.errors import NoSolution, NotConverged
from compute.household.grid import Grid
from compute.model.economy import Accounts, Economy
from compute.numerics.arrays import Floats
from compute.numerics.broyden import broyden
from compute.numerics.roots import RootSearch
from compute.specs.numerics import Numerics
from compute.stationary.long_run import LongRun, WarmStart

State = TypeVar("State", bound=LongRun)

NOISIEST_EXCESS = 1e-5
_LONGEST_STEP, _LONGEST_JOINT_STEP, _LONGEST_TILT = 3, 1.5, 0.5
_JOINT_TRIALS, _NUDGE = 25, 1e-4
_OTHER_STARTS = (0.0, 4.0, -2.0, -4.0)


class MarketDoesNotClear(NoSolution):
    """Excess supply has one sign wherever households can pay their way, or jumps across zero."""

    def __init__(self, closest: LongRun | None, limit_jumps: bool = False) -> None:
        super().__init__("No price clears the asset market.")
        self.closest, self.limit_jumps = closest, limit_jumps


class MarketSearch(ABC, Generic[State]):
    """Steady states of one economy, on one grid."""

    def __init__(self, economy: Economy, grid: Grid, numerics: Numerics, context: Context) -> None:
        self.economy, self.numerics, self.context = economy, numerics, context
        self._tilt = np.zeros(self.tilts(economy))
        self._tilt_jacobian: Floats | None = None
        self.use(grid)

    @staticmethod
    @abstractmethod
    def accounts_at(economy: Economy, position: float, tilt: Any) -> Accounts:
        """The prices and taxes that these stand for."""

    @staticmethod
    @abstractmethod
    def is_viable(accounts: Accounts) -> bool:
        """Whether the households' problem has a solution."""

    @staticmethod
    @abstractmethod
    def first_position(economy: Economy) -> float | None:
        """A typical one that is viable with no tilt."""

    @staticmethod
    @abstractmethod
    def rates_to_trace(economy: Economy, rate: float) -> Floats:
        """At fixed prices, those at which to show the supply of assets."""

    @abstractmethod
    def under(self, accounts: Accounts, warm_start: WarmStart) -> State | None:
        """What households do in the long run. None where the poorest could not pay their way."""

    @staticmethod
    def tilts(economy: Economy) -> int:
        return economy.labor_unknowns

    @classmethod
    def starting_point(cls, economy: Economy, guess: State | None) -> WarmStart:
        """The bearings of a similar economy or grid, if households could pay their way there."""
        is_alike = guess is not None and len(guess.warm_start.tilt) == cls.tilts(economy)
        if guess and is_alike and cls.is_viable(cls.accounts_at(economy, *guess.warm_start[:2])):
            return guess.warm_start
        if (position := cls.first_position(economy)) is None:
            raise MarketDoesNotClear(None)
        return WarmStart(position, np.zeros(cls.tilts(economy)))

    def use(self, grid: Grid) -> None:
        self.grid = grid

    def start_from(self, near: State) -> None:
        """Take whatever speeds up the next trial from a state near it."""

    def clear(self, guess: State | None) -> State:
        """The equilibrium, starting from that of a similar economy or grid if there is one."""
        start = self.starting_point(self.economy, guess)
        if guess is not None and start is guess.warm_start:
            self.start_from(guess)
        self._tilt = start.tilt
        return self._search_jointly(start) or self._search(start)

    def at(self, position: float) -> State | None:
        """With the tilt that households bring about. None if there is no such."""
        if not len(self._tilt):
            return self._trial(np.array([position]))
        trials: list[State] = []

        def tilt_residuals(tilt: Floats) -> Floats | None:
            if (trial := self._trial(np.append(position, tilt))) is not None:
                trials.append(trial)
            return trial.residuals[1:] if trial else None

        tolerance, most = self.numerics.tolerance / 10, self.numerics.max_iterations
        # From untaxed effort, the steps come to the near side of the Laffer curve first.
        for start in ((self._tilt, self._tilt_jacobian), (0 * self._tilt, None)):
            found = broyden(tilt_residuals, *start, tolerance, most, _LONGEST_TILT, _NUDGE)
            if found and found.miss <= max(tolerance, NOISIEST_EXCESS / 100):
                self._tilt, _, self._tilt_jacobian = found
                return min(trials, key=lambda trial: np.abs(trial.residuals[1:]).max())
            if not self._tilt.any():
                break
        return None

    def _trial(self, point: Floats) -> State | None:
        position, tilt = float(point[0]), point[1:]
        trial = self.under(
            self.accounts_at(self.economy, position, tilt), WarmStart(position, tilt)
        )
        # With a large enough transfer, nobody works.
        return trial if trial and np.isfinite(trial.residuals).all() else None

    def _search_jointly(self, start: WarmStart) -> State | None:
        trials: list[State | None] = []

        def all_residuals(point: Floats) -> Floats | None:
            trials.append(trial := self._trial(point))
            return trial.residuals if trial else None

        tolerance, most = self.numerics.tolerance, min(self.numerics.max_iterations, _JOINT_TRIALS)
        with suppress(NotConverged):
            found = len(start.tilt) and broyden(
                all_residuals,
                np.append(start.position, start.tilt),
                start.jacobian,
                *(tolerance, most, _LONGEST_JOINT_STEP, _NUDGE),
            )
            if found and found.miss <= tolerance and (steady := trials[-1]):
                return replace(
                    steady, warm_start=steady.warm_start._replace(jacobian=found.jacobian)
                )
        return None

    def _search(self, start: WarmStart) -> State:
        trials: dict[float, State] = {}

        def excess(position: float) -> float | None:
            if (trial := self.at(position)) is None:
                return None
            trials[position] = trial
            if self._straddles_a_jump(list(trials.values())):
                raise MarketDoesNotClear(trial, limit_jumps=True)
            return trial.excess_supply()

        what, tolerance = "The asset market", self.numerics.tolerance
        search = RootSearch(excess, what, tolerance, self.numerics.max_iterations, _LONGEST_STEP)
        # A viable start may still have no labor supply that balances the budget.
        others = _OTHER_STARTS if len(start.tilt) else ()
        root = None
        for position in (start.position, *others):
            if (root := search.find(position, start.slope)) is not None or trials:
                break
        if root is None:
            closest = min(trials.values(), key=lambda t: abs(t.excess_supply()), default=None)
            raise MarketDoesNotClear(closest)
        if (left := abs(search.values[root])) > max(tolerance, NOISIEST_EXCESS):
            advice = "Asset supply jumps at this rate, as it does when income risk is tiny."
            raise NotConverged(what, len(trials), left, tolerance, advice)
        slope = search.slope_near(root, start.slope)
        return replace(trials[root], warm_start=trials[root].warm_start._replace(slope=slope))

    def _straddles_a_jump(self, trials: list[State]) -> bool:
        """Whether these show that the borrowing limit jumps just where the market would clear."""
        return False

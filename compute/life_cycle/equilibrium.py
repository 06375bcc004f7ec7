"""The steady state of overlapping generations.

A trial of the search is one pass backward over the ages and one forward, with no fixed point to
find. So its time is linear in ages, and it exists whether or not β(1 + r) is below 1.
"""

import math
from typing import Any, cast

import numpy as np

from compute.context import Context
from compute.errors import ComputeError, NoSolution, OutOfRange
from compute.household.grid import Grid
from compute.life_cycle.candidates import life_accounts_at
from compute.life_cycle.generations import Generations
from compute.model.economy import Accounts, Economy
from compute.model.life_cycle import LifeCycleEconomy
from compute.model.markets import FixedPrices
from compute.numerics.arrays import Floats
from compute.specs.numerics import Numerics
from compute.stationary.candidates import FARTHEST, NEAREST_FIRST
from compute.stationary.diagnostics import judge_search
from compute.stationary.long_run import WarmStart
from compute.stationary.refinement import refine
from compute.stationary.search import MarketDoesNotClear, MarketSearch

_TRACED_RETURNS = np.linspace(-3, 3, 25)
"""Logs of the return over a whole life, relative to the economy's own."""
_CROWDED_TOP = 1e-4


class GenerationSolver(MarketSearch[Generations]):
    @staticmethod
    def accounts_at(economy: Economy, position: float, tilt: Any) -> Accounts:
        return life_accounts_at(cast(LifeCycleEconomy, economy), position, tilt)

    @staticmethod
    def is_viable(accounts: Accounts) -> bool:
        """The limits see to every later age, so only the poorest newborn can fall short."""
        return accounts.is_affordable()

    @classmethod
    def first_position(cls, economy: Economy) -> float | None:
        level = np.zeros(cls.tilts(economy))
        viable = (x for x in NEAREST_FIRST if cls.is_viable(cls.accounts_at(economy, x, level)))
        return next(viable, None)

    @staticmethod
    def rates_to_trace(economy: Economy, rate: float) -> Floats:
        others = _TRACED_RETURNS[_TRACED_RETURNS != 0]
        return (1 + rate) * np.exp(others / economy.population.ages) - 1

    @staticmethod
    def tilts(economy: Economy) -> int:
        return economy.labor_unknowns + cast(LifeCycleEconomy, economy).ages.has_early_deaths

    def under(self, accounts: Accounts, warm_start: WarmStart) -> Generations | None:
        if abs(warm_start.position) > FARTHEST or not self.is_viable(accounts):
            return None
        if accounts.slack.min() + self.grid.bottom == 0:
            self.use(Grid.fitting(accounts, self.grid.top, self.grid.points))
        with np.errstate(all="ignore"):
            return Generations.under(accounts, self.grid, warm_start, self.context)


def solve(
    economy: LifeCycleEconomy, numerics: Numerics, context: Context, guess: Generations | None
) -> Generations:
    """The equilibrium, with a warning or an error if it is in doubt."""
    solving = context.pinned("Solving the steady state", 0)
    try:
        steady = refine(GenerationSolver, economy, numerics, solving, guess)
    except MarketDoesNotClear as failure:
        raise explain(economy, numerics, failure) from None
    if (most := steady.accounts.limit.max()) < economy.borrowing_limit < math.inf:
        context.warn(
            "natural_limit",
            f"borrowing_limit: {economy.borrowing_limit:g} is more than the lowest income can "
            f"repay before the last age. The natural limit is used, which is at most {most:.6g}.",
        )
    judge_search(GenerationSolver, steady, numerics, context)
    return steady


def explain(economy: Economy, numerics: Numerics, failure: MarketDoesNotClear) -> ComputeError:
    """Why there is no steady state, in words that say what to change."""
    closest, government = failure.closest, economy.government
    at_top = closest.masses[:, -1].sum() if closest else 0.0
    if numerics.maximum is not None and at_top > _CROWDED_TOP:
        return OutOfRange(
            f"No rate clears the market on this grid: {at_top:.1%} of households are held at its "
            f"top, {numerics.maximum:g}. Raise numerics.maximum, or leave it out."
        )
    outlays = ("spending", "spending_share", "transfer", "debt", "debt_share", "pension_rate")
    given = [f"government.{name}" for name in outlays if getattr(government, name)]
    given += ["borrowing_limit"] * bool(economy.borrowing_limit)
    advice = f" Move {' or '.join(given)} toward 0." * bool(given)
    if closest is None and isinstance(economy.market, FixedPrices):
        return NoSolution(
            "At these prices no taxes and bequests are consistent: either the poorest cannot pay "
            "their way, or each generation leaves more than it inherited, without bound. Lower "
            f"market.interest_rate.{advice}"
        )
    if closest is None:
        return NoSolution(
            "There is no steady state in which the government's budget balances and the poorest "
            f"newborn can pay their way through life.{advice}"
        )
    side = "more" if closest.excess_supply() > 0 else "less"
    return NoSolution(
        f"Households save {side} than is demanded at every rate at which the government's budget "
        "balances and the poorest can pay their way. They come closest at "
        f"{closest.interest_rate:.2%}, with {closest.mean_assets:.4g} against "
        f"{closest.accounts.demand:.4g}.{advice}"
    )

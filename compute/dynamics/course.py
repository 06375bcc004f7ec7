"""What households learn in period 0, and what any path has, however long they live."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Generic

import numpy as np

from compute.context import Context
from compute.dynamics.opening import Opening
from compute.errors import NoSolution
from compute.household.finite_horizon import Budgets
from compute.model.economy import Accounts, Economy
from compute.model.government import LaborAggregates
from compute.model.population import Population
from compute.numerics.arrays import Floats
from compute.numerics.toeplitz import NearlyToeplitz
from compute.specs.transition import EITHER_OR, InitialDistribution, Paths
from compute.stationary.search import State

_MORSEL = 1e-9
_NOBODY = 1e-12


@dataclass(frozen=True)
class Schedule(Generic[State]):
    """Two steady states on one grid, and the periods between. Then the second holds for ever."""

    before: State
    after: State
    paths: Paths
    periods: int
    discount_factor: float = 1.0
    """What a path of discount factors is relative to: the final `preferences.discount_factor`."""
    initial: InitialDistribution | None = None

    @cached_property
    def opening(self) -> Opening:
        return Opening.of(self.before, self.initial)

    @cached_property
    def patience(self) -> Floats:
        """The factor on every type's β in each period."""
        return self._along(self.paths.discount_factor, self.discount_factor) / self.discount_factor

    @cached_property
    def economy(self) -> Economy:
        """The final economy, with an array over periods for whatever varies."""
        final, given = self.after.economy, self.paths.given()
        for one, other in (*EITHER_OR, *(pair[::-1] for pair in EITHER_OR)):
            if getattr(self.paths, one):
                given[other] = [0.0] * len(given[one])
        market, government = (
            {
                f.name: self._along(given[f.name], getattr(part, f.name))
                for f in fields(part)
                if f.name in given
            }
            for part in (final.market, final.government)
        )
        return replace(
            final,
            population=self.population(),
            market=replace(final.market, **market),  # type: ignore[arg-type]
            government=replace(final.government, **government),  # type: ignore[arg-type]
            borrowing_limit=self._along(self.paths.borrowing_limit, final.borrowing_limit),
        )

    def accounts(self, unknowns: Floats) -> Accounts:
        """From `LongRun.unknowns` in each period, [unknown, t], under the legal limits."""
        states, work = unknowns[0], np.exp(unknowns[1:])
        labor_aggregates = LaborAggregates(work[0], work[-1]) if len(work) else None
        opening = np.append(self.opening.state, states[:-1])
        ends = self.opening.debt, self.after.accounts.state
        return self.economy.accounts(opening, states, labor_aggregates, *ends)

    def population(self) -> Population:
        """Households open period 0 in their old income states, and then follow the new chain."""
        shares, chain = (
            np.empty((self.periods, len(self.after.weights))),
            self.after.economy.population.chain,
        )
        shares[0] = self.opening.weights.sum(axis=1)
        for period in range(1, self.periods):
            shares[period] = shares[period - 1] @ chain
        return replace(self.after.economy.population, shares=shares.T)

    def budgets(self, accounts: Accounts) -> Budgets:
        # Until the grid is fitted to this path, its first node must leave something to eat.
        grid = self.after.grid
        forgiven = ((0 if grid.bottom else _MORSEL * grid.bend) - accounts.slack).clip(min=0)
        forgiven[:, 0] *= grid.bottom == 0
        price, gross_return = (
            x + np.zeros(self.periods) for x in (accounts.prices.asset_price, accounts.gross_return)
        )
        income, wage = (x.T.copy() for x in (accounts.spare_income + forgiven, accounts.net_wage))
        return Budgets(price, gross_return, income, wage, self.patience)

    def _along(self, levels: list[float], last: float) -> Floats:
        return np.append(levels, np.full(self.periods - len(levels), last))


@dataclass(frozen=True)
class Course(Schedule[State], ABC):
    """A schedule, and the households who live through it."""

    @abstractmethod
    def play(self, unknowns: Floats, context: Context) -> "Outcome | None":
        """What they do at the prices that these stand for. None at absurd prices."""

    @abstractmethod
    def jacobian(self, context: Context) -> Floats | NearlyToeplitz:
        """[residual, t, unknown, s], at the final steady state."""

    @abstractmethod
    def most_periods(self) -> int:
        """The longest horizon that memory allows."""


@dataclass(frozen=True)
class Outcome(ABC):
    """What households do along a course, at prices that need not clear the markets."""

    transition: Course[Any]
    unknowns: Floats
    accounts: Accounts

    @cached_property
    @abstractmethod
    def residuals(self) -> Floats:
        """[residual, t]. In equilibrium they are zero."""

    @abstractmethod
    def total(self, name: str) -> Floats:
        """[t]: the mean of one of the households' outputs."""

    @abstractmethod
    def assets(self) -> tuple[Floats, Floats]:
        """[t]: per head, as each period opens and as the next one does."""

    def check_solvency(self) -> None:
        accounts, transition = self.accounts, self.transition
        slack = accounts.slack.min(axis=0)
        # Under a natural limit, next to nobody opens the path deep enough in debt to fall short.
        most = (
            accounts.slack[:, :1] + np.ravel(accounts.gross_return)[0] * transition.after.grid.nodes
        )
        is_short = np.append(transition.opening.masses[most < 0].sum() > _NOBODY, slack[1:] < 0)
        if is_short.any():
            period = int(is_short.argmax())
            raise NoSolution(
                f"In period {period}, at the prices that clear the market, households at the "
                f"borrowing limit with the lowest income would be {-slack[period]:.2g} short of "
                "paying their taxes and debts. Phase the change in more slowly with `paths`, or "
                "lower the borrowing limit."
            )

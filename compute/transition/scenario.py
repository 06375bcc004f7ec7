"""What households learn in period 0, and what they then do at given prices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats
from compute.specs.transition import Paths
from compute.stationary.distribution import Motion
from compute.stationary.economy import Accounts, Economy
from compute.stationary.equilibrium import SteadyState, excess_supply
from compute.stationary.households import Budget, Choices

Item = TypeVar("Item")


@dataclass(frozen=True)
class Scenario:
    """Two steady states on one grid, and the periods between. Then the second holds for ever."""

    before: SteadyState
    after: SteadyState
    paths: Paths
    periods: int

    @cached_property
    def economy(self) -> Economy:
        """The final economy, with an array over periods for whatever varies."""
        final, given = self.after.economy, self.paths.given()
        for one, other in (("spending", "spending_share"), ("spending_share", "spending")):
            if getattr(self.paths, one):
                given[other] = [0.0] * len(given[one])

        def along(name: str, holder: object) -> Floats:
            levels = given.get(name, [])
            return np.append(levels, np.full(self.periods - len(levels), getattr(holder, name)))

        market, policy = (
            {field.name: along(field.name, part) for field in fields(part) if field.name in given}
            for part in (final.market, final.policy)
        )
        limits = along("borrowing_limit", final)
        return replace(
            final,
            shares=self._shares(),
            market=replace(final.market, **market),  # type: ignore[arg-type]
            policy=replace(final.policy, **policy),  # type: ignore[arg-type]
            borrowing_limit=limits,
            opening_limit=np.append(self.before.economy.borrowing_limit, limits[:-1]),
        )

    def settle(self, states: Floats) -> tuple[Economy, Accounts]:
        """The limits and accounts that follow from the market's state at the close of each period.

        Households who foresee a period in which they could not service the full debt borrow less
        beforehand. That natural limit takes the place of the legal one wherever it is tighter.
        """
        economy, opening = self.economy, np.append(self.before.state, states[:-1])
        accounts = economy.accounts(opening, states)
        is_short = accounts.spare_income.min(axis=0) <= 0
        if is_short.any() and self._anyone_can_become_poorest(accounts):
            limits = _repayable(economy.borrowing_limit, accounts, np.flatnonzero(is_short)[-1])
            economy = replace(
                economy,
                borrowing_limit=limits,
                opening_limit=np.append(economy.opening_limit[0], limits[:-1]),
            )
            accounts = economy.accounts(opening, states)
        return economy, accounts

    def play(self, states: Floats, context: Context) -> "Path | None":
        """Choices backward from the end, then assets forward. None if the poorest cannot pay."""
        economy, accounts = self.settle(states)
        if not accounts.is_affordable():
            return None
        if self.after.grid.bottom == 0:
            # Until the grid is fitted to this path, its first node must leave something to eat.
            spare = np.maximum(accounts.spare_income, 1e-9 * self.after.grid.bend)
            accounts = replace(accounts, spare_income=spare)
        choices = choices_along(self.after, budgets_of(accounts), context)
        nodes = np.tile(self.after.grid.nodes, len(self.after.weights))
        held = [np.vdot(weights, nodes) for weights in self.distributions(choices, context)]
        excess = excess_supply(economy, accounts, np.array(held[1:]))
        if not np.isfinite(excess).all():
            return None
        return Path(self, economy, states, accounts, choices, excess)

    def distributions(self, choices: list[Choices], context: Context) -> Iterator[Floats]:
        """The weights that open each period, and last those that close the path."""
        weights, chain = self.before.weights, self.economy.household.chain
        for today in with_progress(choices, context):
            yield weights
            weights = Motion.under(today, chain).advance(weights)
        yield weights

    def _anyone_can_become_poorest(self, accounts: Accounts) -> bool:
        """Otherwise the natural limit would differ by income state."""
        poorest = np.unique(accounts.income.argmin(axis=0))
        return bool((self.economy.household.chain[:, poorest] > 0).all())

    def _shares(self) -> Floats:
        """Households open period 0 in their old income states, and then follow the new chain."""
        shares = [self.before.economy.shares]
        for _ in range(self.periods - 1):
            shares.append(shares[-1] @ self.after.economy.household.chain)
        return np.array(shares).T


@dataclass(frozen=True)
class Path:
    scenario: Scenario
    economy: Economy
    """With the borrowing limits that bind: the legal ones, or natural ones where tighter."""
    states: Floats
    accounts: Accounts
    choices: list[Choices]
    excess: Floats
    """Excess supply of assets in each period. In equilibrium it is zero."""


def with_progress(periods: Sequence[Item], context: Context) -> Iterator[Item]:
    """Reports only now and then, since a report costs about as much as a period's work."""
    for done, item in enumerate(periods):
        if done % 64 == 0:
            context.progress("Following the path", done / len(periods))
        yield item


def _repayable(limits: Floats, accounts: Accounts, last_short: int) -> Floats:
    """b[t-1] ≤ (y[t] + q[t] b[t])/R[t] for the lowest income y."""
    limits, lowest = limits.copy(), accounts.income.min(axis=0)
    price, payoff = np.broadcast_arrays(accounts.prices.asset_price, accounts.payoff, limits)[:2]
    for t in range(last_short, 0, -1):
        limits[t - 1] = min(limits[t - 1], (lowest[t] + price[t] * limits[t]) / payoff[t])
    return limits


def budgets_of(accounts: Accounts) -> list[Budget]:
    incomes = np.ascontiguousarray(accounts.spare_income.T)
    prices, payoffs = (
        np.broadcast_to(level, len(incomes)).astype(float).tolist()
        for level in (accounts.prices.asset_price, accounts.payoff)
    )
    return [Budget(*terms) for terms in zip(prices, payoffs, incomes, strict=True)]


@np.errstate(all="ignore")
def choices_along(final: SteadyState, budgets: list[Budget], context: Context) -> list[Choices]:
    """What households do under these budgets, if the steady state follows them."""
    household, nodes = final.economy.household, final.grid.nodes
    choices: list[Choices] = [final.rule]
    for budget in with_progress(budgets[::-1], context):
        tomorrow = choices[-1]
        rule = household.step_back(nodes, budget, tomorrow.consumption, tomorrow.budget.payoff)
        choices.append(rule.without_knots())
    return choices[:0:-1]

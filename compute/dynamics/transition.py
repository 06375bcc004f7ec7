"""What households who live for ever do along a path of prices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compute.context import Context
from compute.distribution.masses import probabilities
from compute.dynamics.course import Course, Outcome
from compute.dynamics.jacobian import market_jacobian
from compute.dynamics.linearization import HouseholdJacobians
from compute.household.finite_horizon import Plans, discount, follow, plan
from compute.household.outputs import MARKET_OUTPUTS, output
from compute.model.economy import Accounts
from compute.numerics.arrays import Floats
from compute.numerics.toeplitz import NearlyToeplitz
from compute.specs.transition import MOST_PATH_POINTS
from compute.stationary.candidates import residuals
from compute.stationary.steady_state import SteadyState

_POINTS_AT_A_TIME = 60_000


@dataclass(frozen=True)
class Transition(Course[SteadyState]):
    """For households who live for ever."""

    def most_periods(self) -> int:
        return MOST_PATH_POINTS // self.after.weights.size

    def jacobian(self, context: Context) -> NearlyToeplitz:
        return market_jacobian(HouseholdJacobians(self.after, self.periods, context))

    def settle(self, unknowns: Floats) -> Accounts:
        """The same under the limits that bind.

        Households who foresee a period in which they could not service the full debt borrow less
        beforehand. That natural limit takes the place of the legal one wherever it is tighter.
        """
        accounts = self.accounts(unknowns)
        limits = accounts.limit.copy()
        limits[-1] = min(limits[-1], self.after.accounts.limit)
        is_natural = self.after.accounts.limit < self.after.economy.borrowing_limit
        if is_natural or self._anyone_can_become_poorest(accounts):
            limits = _repayable(limits, accounts)
        return replace(
            accounts, opening_limit=np.append(self.opening.limit, limits[:-1]), limit=limits
        )

    def play(self, unknowns: Floats, context: Context) -> "Path | None":
        """Choices backward from the end, then the distribution forward. None at absurd prices.

        Debts that the poorest cannot pay are forgiven, so that the search for prices can pass
        through such paths. `check_solvency` refuses an equilibrium that relies on it.
        """
        accounts, final = self.settle(unknowns), self.after
        if not (np.isfinite(accounts.spare_income).all() and accounts.pays_for_work_and_saving()):
            return None
        nodes, last = (
            final.grid.nodes,
            (final.policy.inverse_marginal, final.policy.budget.gross_return),
        )
        plans = plan(final.household, nodes, self.budgets(accounts), last, context)
        weights = follow(final.household.chain, nodes, plans.savings, self.opening.weights, context)
        path = Path(self, unknowns, accounts, plans, weights)
        return path if np.isfinite(path.residuals).all() else None

    def _anyone_can_become_poorest(self, accounts: Accounts) -> bool:
        """Otherwise the natural limit would differ by income state."""
        income, chain = accounts.highest_income, self.after.household.chain
        return bool((chain @ (income == income.min(axis=0)) > 0).all())


@dataclass(frozen=True)
class Path(Outcome):
    transition: Transition
    plans: Plans
    weights: Floats
    """[t, s, node], as each period opens and as the last one closes."""

    @cached_property
    def residuals(self) -> Floats:
        labor_aggregates = map(self.total, MARKET_OUTPUTS[1 : len(self.unknowns)])
        return residuals(self.accounts, [self._held[1:], *labor_aggregates])

    @cached_property
    def _held(self) -> Floats:
        """Mean assets above the limit, as each period opens and as the last one closes."""
        nodes = self.transition.after.grid.nodes
        return self.weights.reshape(len(self.weights), -1) @ np.tile(nodes, self.weights.shape[1])

    def present_values(
        self, flow: Callable[[slice], Floats], last: Floats, periods: list[int]
    ) -> dict[int, Floats]:
        """V[s, node] in these periods, from V = flow + β E V′ and the V that follows the path."""
        final, patience = self.transition.after, self.transition.patience
        found: dict[int, Floats] = {}
        for span in reversed(self.spans()):
            values = np.concatenate([flow(span), last[None]])
            discount(
                final.household, final.grid.nodes, self.plans.savings[span], patience[span], values
            )
            last = values[0]
            found |= {
                t: values[t - span.start].copy() for t in periods if span.start <= t < span.stop
            }
        return found

    def spans(self) -> list[slice]:
        """The periods, in runs short enough to stay in the processor's cache."""
        periods, length = self.transition.periods, max(_POINTS_AT_A_TIME // self.weights[0].size, 8)
        return [slice(start, min(start + length, periods)) for start in range(0, periods, length)]

    def masses(self, periods: slice) -> Floats:
        masses = probabilities(self.transition.after.grid.nodes, self.weights[periods])
        if periods.start == 0:
            masses[0] = self.transition.opening.masses
        return masses

    def total(self, name: str) -> Floats:
        economy, totals = self.transition.after.economy, np.empty(self.transition.periods)
        for span in self.spans():
            values = output(name, economy, *self.choices(span))
            totals[span] = np.vecdot(*(x.reshape(len(x), -1) for x in (self.weights[span], values)))
        return totals

    def choices(self, periods: slice) -> tuple[Floats, Floats, Floats]:
        """Consumption, hours and savings. With fixed labor, one period's hours stand for all."""
        consumption, hours, savings, _ = self.plans
        return consumption[periods], hours[periods] if len(hours) > 1 else hours, savings[periods]

    def assets(self) -> tuple[Floats, Floats]:
        held = self._held[:-1] - self.accounts.opening_limit
        return held, self.total("savings") - self.accounts.limit


def _repayable(limits: Floats, accounts: Accounts) -> Floats:
    """b[t-1] ≤ (y[t] + q[t] b[t])/R[t] for the lowest income y."""
    terms = (
        accounts.highest_income.min(axis=0),
        accounts.prices.asset_price,
        accounts.gross_return,
        limits,
    )
    lowest, price, gross_return, b = (term.tolist() for term in np.broadcast_arrays(*terms))
    for t in range(len(b) - 1, 0, -1):
        b[t - 1] = min(b[t - 1], (lowest[t] + price[t] * b[t]) / gross_return[t])
    return np.array(b)

"""Section 6: the household's problem with the bad state's employment flows and fixed prices."""

from dataclasses import dataclass, replace

import numpy as np

from compute.aggregate_risk.accuracy.den_haan import percent_errors
from compute.aggregate_risk.accuracy.euler_errors import (
    MIN_CONSUMPTION,
    simulate_at_fixed_prices,
    typical_states,
)
from compute.aggregate_risk.economy.flat_economy import (
    BAD,
    EMPLOYED,
    UNEMPLOYED,
    FlatEconomy,
    cash_on_hand,
    flatten,
    prices_at,
)
from compute.aggregate_risk.household.egm import capital_grid
from compute.aggregate_risk.household.steady_state import at_every_node, policy_at_fixed_capital
from compute.aggregate_risk.household.value_iteration import ValueIteration
from compute.aggregate_risk.solution.basis import Axis, make_basis
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.statistics import Statistic, statistics_of_capital
from compute.context import Context
from compute.model.economy import Economy
from compute.numerics.arrays import Floats, Integers
from compute.results.result import Table
from compute.specs.methods import KrusellSmith, MethodSpec
from compute.summaries.suite import GridErrors, NoAggregateRisk, NoRiskErrors

SUITE_CAPITAL = 43.0
_POLICY_GRID = np.concatenate([np.arange(500) / 100, np.arange(50, 1001) / 10])
_ERROR_GRID = np.arange(10_001) / 100
_GRID_REFINEMENT = 8
"""With one aggregate node, there is time for the points that resolve the policy's kinks."""
_KINK_TOLERANCE = 0.01


def default_reference_capital(economy: FlatEconomy) -> float:
    """The suite's 43, where that is a little above steady-state capital as it is for Model B."""
    return (
        SUITE_CAPITAL
        if 1.03 < SUITE_CAPITAL / economy.capital_scale < 1.5
        else 1.1 * economy.capital_scale
    )


def held_in_bad_state(economy: Economy) -> tuple[Economy, FlatEconomy]:
    """With productivity half-way between the two states."""
    no_risk = economy.averaged(np.diag(np.arange(2) == BAD).astype(float))
    no_risk = replace(no_risk, market=economy.averaged(np.eye(2) / 2).market)
    return no_risk, flatten(no_risk, economy.capital_scale())


@dataclass(frozen=True)
class NoRiskEconomy:
    """An economy `held_in_bad_state`, its fixed capital, and a policy function for it."""

    economy: FlatEconomy
    capital: float
    policy: PolicyFunction

    @staticmethod
    def of(economy: Economy, K: float, method: MethodSpec, context: Context) -> "NoRiskEconomy":
        """Solved by the method's own household solver, on a finer version of its grid."""
        no_risk, flat = held_in_bad_state(economy)
        settings = method.household.model_copy(
            update={"points": _GRID_REFINEMENT * method.household.points}
        )
        basis = make_basis([Axis.polynomial(Statistic.CAPITAL, np.array([K]))])
        grid = capital_grid(flat, settings)
        policy = at_every_node(policy_at_fixed_capital(no_risk, K, grid, context), grid, basis)
        exact = NoRiskEconomy(flat, K, policy)
        if not isinstance(method, KrusellSmith) or method.household_solver == "endogenous_grid":
            return exact
        solver = ValueIteration(flat, basis, settings)
        policy, _ = solver.solve(solver.nodes[:, None], settings.tolerance, context)
        found = replace(exact, policy=policy)
        right = exact.binding_capital() or flat.min_capital
        kink = found.binding_capital() or flat.min_capital
        if abs(kink - right) > _KINK_TOLERANCE * (right - flat.min_capital):
            context.warn(
                "misplaced_kink",
                f"Value iteration puts binding_capital at {kink:.4g}, and the Euler equation at "
                f"{right:.4g}. Raise method.household.points, or space them logarithmically.",
            )
        return found

    def summary(self) -> NoAggregateRisk:
        grid, errors = self.euler_errors()
        unemployed, employed = (
            GridErrors(**percent_errors(row).model_dump(), max_at_capital=grid[row.argmax()])
            for row in errors
        )
        return NoAggregateRisk(
            aggregate_capital=self.capital,
            binding_capital=self.binding_capital(),
            euler_errors=NoRiskErrors(
                unemployed_bad=unemployed,
                employed_bad=employed,
                unemployed_good=unemployed,
                employed_good=employed,
            ),
        )

    def binding_capital(self) -> float | None:
        """Found by narrowing in on the last point at which the unemployed stay at the limit."""
        low = self.economy.min_capital
        high = self.economy.min_capital + self.capital
        for _ in range(5):
            grid = np.linspace(low, high, 1001)
            binds = np.flatnonzero(
                self._savings(grid)[self._typical_states[0]] <= self.economy.min_capital
            )
            if not binds.size:
                return None
            low = grid[binds[-1]]
            high = grid[min(binds[-1] + 1, len(grid) - 1)]
        return float(low)

    def euler_errors(self) -> tuple[Floats, Floats]:
        """The suite's grid, and the errors |c − ĉ|/ĉ [group, point] on it."""
        economy = self.economy
        grid = self._scaled(_ERROR_GRID)
        prices = prices_at(economy, 0, self.capital)
        R = prices.gross_return
        income = prices.income[:, None]
        errors = []
        for s in self._typical_states:
            cash = R * grid + income[s]
            saved = self._savings(grid)[s]
            tomorrow = (R * saved + income - self._savings(saved)).clip(
                min=MIN_CONSUMPTION * economy.capital_scale
            )
            expectation = economy.idiosyncratic_chain[0, 0, s] @ (R * tomorrow**-economy.gamma)
            implied = (economy.beta[s] * expectation) ** (-1 / economy.gamma)
            implied = np.minimum(implied, cash - economy.min_capital)
            # With no income and no capital there is nothing to consume, and nothing to get wrong.
            gap = np.abs(cash - saved - implied)
            errors.append(np.divide(gap, implied, out=np.zeros(len(grid)), where=implied > 0))
        return grid, np.array(errors)

    def policy_table(self) -> Table:
        grid = self._scaled(_POLICY_GRID)
        savings = np.tile(self._savings(grid)[self._typical_states], (2, 1))
        return Table(
            {"capital": grid, **dict(zip(NoRiskErrors.model_fields, savings, strict=True))},
            "Savings without aggregate risk, where the two aggregate states coincide.",
        )

    def path_table(self, employment: Integers) -> Table:
        states = typical_states(self.economy, employment)
        K = np.array(self.capital)
        capital = simulate_at_fixed_prices(
            self.economy, self.policy, statistics_of_capital(K), states
        )
        consumption = (
            cash_on_hand(self.economy, 0, self.capital, states, capital[:-1]) - capital[1:]
        )
        return Table(
            {"employment": employment + 1, "capital": capital[:-1], "consumption": consumption},
            "One household without aggregate risk.",
        )

    def errors_table(self) -> Table:
        grid, (unemployed, employed) = self.euler_errors()
        return Table(
            {"capital": grid, "unemployed_pct": 100 * unemployed, "employed_pct": 100 * employed},
            "Euler errors without aggregate risk.",
        )

    @property
    def _typical_states(self) -> Integers:
        return typical_states(self.economy, np.array([UNEMPLOYED, EMPLOYED]))

    def _scaled(self, suite_grid: Floats) -> Floats:
        return self.economy.min_capital + suite_grid * (self.capital / SUITE_CAPITAL)

    def _savings(self, capital: Floats) -> Floats:
        """[s, i] for capital in any order."""
        points, place = np.unique(capital, return_inverse=True)
        statistics = statistics_of_capital(np.full((1, 1), self.capital))
        return tabulate_savings(self.policy, self.economy, statistics, points)[0, 0][:, place]

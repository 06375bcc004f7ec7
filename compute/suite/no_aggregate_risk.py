"""Section 6: the household's problem with the bad state's employment flows and fixed prices."""

from dataclasses import dataclass

import numpy as np

from compute.aggregate_risk.economy import (
    BAD,
    EMPLOYED,
    UNEMPLOYED,
    Economy,
    factor_prices,
    without_aggregate_risk,
)
from compute.aggregate_risk.individual import Surroundings, follow_household, typical_states
from compute.aggregate_risk.law_test import errors_of
from compute.aggregate_risk.rule import SavingsRule
from compute.aggregate_risk.statistics import statistics_of_capital
from compute.aggregate_risk.steady_state import savings_at_fixed_capital
from compute.numerics.arrays import Floats, Integers
from compute.results import Table
from compute.summaries.suite import GridErrors, NoAggregateRisk, NoRiskErrors

SUITE_CAPITAL = 43.0
_POLICY_GRID = np.concatenate([np.arange(500) / 100, np.arange(50, 1001) / 10])
_ERROR_GRID = np.arange(10_001) / 100


def default_reference_capital(economy: Economy) -> float:
    """The suite's 43, where that is a little above steady-state capital as it is for Model B."""
    return SUITE_CAPITAL if 1.03 < SUITE_CAPITAL / economy.scale < 1.5 else 1.1 * economy.scale


def held_in_bad_state(economy: Economy) -> Economy:
    moves = np.zeros((2, 2))
    moves[BAD, BAD] = 1
    calm = without_aggregate_risk(economy, moves)
    return calm._replace(productivity=economy.productivity.mean(keepdims=True))


@dataclass(frozen=True)
class CalmEconomy:
    """An economy `held_in_bad_state`, its fixed capital, and a savings rule for it."""

    economy: Economy
    capital: float
    rule: SavingsRule

    def summary(self) -> NoAggregateRisk:
        grid, errors = self.euler_errors()
        unemployed, employed = (
            GridErrors(**errors_of(row).model_dump(), max_at_capital=grid[row.argmax()])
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
        low, high = self.economy.floor, self.economy.floor + self.capital
        for _ in range(5):
            grid = np.linspace(low, high, 1001)
            binds = np.flatnonzero(self._savings(grid)[self._rows[0]] <= self.economy.floor)
            if not binds.size:
                return None
            low, high = grid[binds[-1]], grid[min(binds[-1] + 1, len(grid) - 1)]
        return float(low)

    def euler_errors(self) -> tuple[Floats, Floats]:
        """The suite's grid, and the errors [group, point] on it."""
        economy, grid = self.economy, self._scaled(_ERROR_GRID)
        rental, wage = factor_prices(economy, 0, self.capital)
        R = 1 + rental - economy.delta
        income = (wage * economy.wage_income[0] + economy.home_income)[:, None]
        errors = []
        for s in self._rows:
            cash, saved = R * grid + income[s], self._savings(grid)[s]
            tomorrow = (R * saved + income - self._savings(saved)).clip(min=1e-6 * economy.scale)
            expectation = economy.own_chain[0, 0, s] @ (R * tomorrow**-economy.gamma)
            implied = (economy.beta[s] * expectation) ** (-1 / economy.gamma)
            implied = np.minimum(implied, cash - economy.floor)
            # With no income and no capital there is nothing to consume, and nothing to get wrong.
            gap = np.abs(cash - saved - implied)
            errors.append(np.divide(gap, implied, out=np.zeros(len(grid)), where=implied > 0))
        return grid, np.array(errors)

    def policy_table(self) -> Table:
        grid = self._scaled(_POLICY_GRID)
        savings = np.tile(self._savings(grid)[self._rows], (2, 1))
        return Table(
            {"capital": grid, **dict(zip(NoRiskErrors.model_fields, savings, strict=True))},
            "Savings without aggregate risk, where the two aggregate states coincide.",
        )

    def path_table(self, employment: Integers) -> Table:
        statistics = statistics_of_capital(np.full(len(employment), self.capital))
        states = typical_states(self.economy, employment)
        surroundings = Surroundings(0 * states, states, statistics, statistics[:, None].copy())
        path = follow_household(self.economy, self.rule, surroundings, self.capital)
        return Table(
            {
                "employment": employment + 1,
                "capital": path.capital,
                "consumption": path.consumption,
            },
            "One household without aggregate risk.",
        )

    def errors_table(self) -> Table:
        grid, (unemployed, employed) = self.euler_errors()
        return Table(
            {"capital": grid, "unemployed_pct": 100 * unemployed, "employed_pct": 100 * employed},
            "Euler errors without aggregate risk.",
        )

    @property
    def _rows(self) -> Integers:
        return typical_states(self.economy, np.array([UNEMPLOYED, EMPLOYED]))

    def _scaled(self, suite_grid: Floats) -> Floats:
        return self.economy.floor + suite_grid * (self.capital / SUITE_CAPITAL)

    def _savings(self, capital: Floats) -> Floats:
        """[s, i] for capital in any order."""
        points, place = np.unique(capital, return_inverse=True)
        return savings_at_fixed_capital(self.economy, self.rule, self.capital, points)[:, place]

"""One economy under every job: from a market's state to prices, taxes and each state's budget."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compute.model.government import Government, LaborAggregates, Taxes
from compute.model.labor_supply import FIXED, SEPARABLE, LaborSupply
from compute.model.markets import Level, Market, Prices, Production
from compute.model.population import Population
from compute.numerics.arrays import Floats
from compute.numerics.markov import stationary_shares

_ROUNDING = 1e-13
"""Relative to the debt, so that a limit that is exactly the natural one leaves exactly nothing."""


@dataclass(frozen=True)
class Accounts:
    """The terms of every household's budget, c + q a′ = R a + y(s) with a′ ≥ −b."""

    economy: "Economy"
    state: Level
    """The market's, as the period closes."""
    prices: Prices
    labor_aggregates: LaborAggregates
    taxes: Taxes
    gross_return: Level
    """R, after tax."""
    income_components: dict[str, Level]
    """The parts of y. Each state gets them in proportion to its `Economy.claims`."""
    opening_limit: Level
    limit: Level
    """b, as it binds at the end of the period."""

    @property
    def demand(self) -> Level:
        """The assets that households must hold at the end of the period."""
        return self.prices.demand + self.taxes.debt

    @cached_property
    def net_wage(self) -> Floats:
        """[s, ...]: the earnings, after tax, from one unit of hours."""
        return self._by_state("earnings")

    @cached_property
    def income(self) -> Floats:
        """y[s, ...], after tax. Where hours are chosen, it has the `full_earnings`."""
        economy = self.economy
        earnings = economy.labor_supply.full_earnings(
            self.net_wage, economy.government.progressivity
        )
        rest = sum(self._by_state(name) for name in self.income_components if name != "earnings")
        return ((earnings + rest).T + economy.population.home_income).T

    @cached_property
    def spare_income(self) -> Floats:
        """What is left of y to a household that stays at the borrowing limit."""
        rolled_over = self.prices.asset_price * self.limit - self.gross_return * self.opening_limit
        spare = self.income + rolled_over
        spare[np.abs(spare) < _ROUNDING * np.abs(self.opening_limit)] = 0
        return spare

    @property
    def highest_income(self) -> Floats:
        """[s, ...]: y for a household that works all it can."""
        return self._unless_unbounded(self.income)

    @property
    def slack(self) -> Floats:
        """[s, ...]: the most that a household could spend and stay at the limit."""
        return self._unless_unbounded(self.spare_income)

    @property
    def scale(self) -> float:
        """A high income in a steady state."""
        return float(max(self.income.max(), self.prices.wage * self.labor_aggregates.labor))

    def pays_for_work_and_saving(self) -> bool:
        is_paid = (
            self.economy.labor_supply.kind == FIXED
            or _least(self.income_components["earnings"]) > 0
        )
        return is_paid and _least(self.gross_return) > 0

    def is_affordable(self) -> bool:
        """Whether a household at the limit with the lowest income can pay its way."""
        has_limit = _least(-self.limit) > -math.inf
        return has_limit and self.pays_for_work_and_saving() and _least(self.slack) >= 0

    def natural_limit(self) -> float:
        """Aiyagari's y_min/r: the most debt that the lowest income can service for ever."""
        lowest, interest = (
            self.highest_income.min(axis=0),
            self.gross_return - self.prices.asset_price,
        )
        with np.errstate(all="ignore"):
            return float(np.where(interest > 0, lowest.clip(min=0) / interest, math.inf).min())

    def _by_state(self, receipt: str) -> Floats:
        amount = self.income_components[receipt] + 0 * self.prices.output
        return np.multiply.outer(self.economy.incidence[receipt], amount)

    def _unless_unbounded(self, income: Floats) -> Floats:
        if self.economy.labor_supply.kind != SEPARABLE:
            return income
        return np.where(self.net_wage > 0, math.inf, income)


def _least(level: Level) -> float:
    return float(level.min() if isinstance(level, np.ndarray) else level)


@dataclass(frozen=True, eq=False)
class Economy:
    """Without aggregate risk there is one aggregate state."""

    population: Population
    risk_aversion: float
    labor_supply: LaborSupply
    market: Market
    government: Government
    borrowing_limit: Level
    """The legal limit. Infinite if there is only the natural one."""
    aggregate_chain: Floats

    @property
    def preferences(self) -> tuple[object, ...]:
        """Equal for two economies whose households rank all plans alike."""
        levels, chain, _ = self.population.patience
        return self.risk_aversion, self.labor_supply, levels.tolist(), chain.tolist()

    @property
    def cohort(self) -> Population:
        """The own states of households of one age, between which the chain moves them."""
        return self.population

    @cached_property
    def labor(self) -> Level:
        """L, if everyone's choice of hours is 1."""
        return self.population.efficiency @ self.population.shares

    @property
    def home_production(self) -> Level:
        return self.population.home_income @ self.population.shares

    @cached_property
    def highest_rate(self) -> float:
        """The rate at which β(1 + r) is 1 after tax. With income risk, steady states lie below."""
        return (1 / self.population.long_run_discount() - 1) / (1 - self.government.capital_tax)

    @cached_property
    def incidence(self) -> dict[str, Floats]:
        by_skill = dict.fromkeys(self.market.shared_by_skill, self.population.skill)
        return self.government.incidence(self.population) | by_skill

    @property
    def labor_unknowns(self) -> int:
        """How many entries of an `LaborAggregates` must be solved for."""
        return 0 if self.labor_supply.kind == FIXED else 1 + (self.government.progressivity > 0)

    @cached_property
    def labor_at_unit_hours(self) -> LaborAggregates:
        return self.labor_aggregates(1.0)

    def labor_aggregates(self, hours: float | Floats) -> LaborAggregates:
        """If households choose these hours, or hours[s]."""
        population, kept = self.population, 1 - self.government.progressivity
        labor, taxable = population.efficiency * hours, self.incidence["earnings"] * hours**kept
        return LaborAggregates(labor @ population.shares, taxable @ population.shares)

    def accounts(
        self,
        opening: Level,
        closing: Level,
        labor_aggregates: LaborAggregates | None = None,
        first_debt: float | None = None,
        final_state: float | None = None,
    ) -> Accounts:
        """Given the market's state as a period opens and as it closes, under the legal limit.

        By default everyone's choice of hours is 1, and debt is rolled over unchanged. A path gives
        the debt that opens it, and the state that holds for ever after it.
        """
        government, population, labor_aggregates = (
            self.government,
            self.population,
            labor_aggregates or self.labor_at_unit_hours,
        )
        prices = self.market.prices(opening, closing, labor_aggregates.labor, final_state)
        if isinstance(opening, np.ndarray) and np.shape(prices.output) != opening.shape:
            prices = replace(prices, output=prices.output + 0 * opening)
        taxes = government.balance(prices, labor_aggregates, population, self.incidence, first_debt)
        income_components = government.income_components(prices.wage, taxes, population)
        for name in self.market.shared_by_skill:
            amount = {"transfer": taxes.transfer, "dividends": prices.dividends}[name]
            income_components[name] = amount / (population.skill @ population.shares)
        gross_return, limit = (
            prices.gross_return - government.capital_tax * prices.interest,
            self.borrowing_limit,
        )
        return Accounts(
            self,
            closing,
            prices,
            labor_aggregates,
            taxes,
            gross_return,
            income_components,
            limit,
            limit,
        )

    def steady_accounts(
        self, state: float, labor_aggregates: LaborAggregates | None = None
    ) -> Accounts:
        """Under the lesser of the legal and the natural limit, as in Aiyagari (1994)."""
        # A search comes back to the same prices on each grid.
        if (state, labor_aggregates) not in self._steady_accounts:
            accounts, legal = self.accounts(state, state, labor_aggregates), self.borrowing_limit
            may_bind = legal and (legal == math.inf or accounts.slack.min() <= 0)
            if may_bind and (limit := accounts.natural_limit()) < legal:
                accounts = replace(accounts, opening_limit=limit, limit=limit)
            self._steady_accounts[state, labor_aggregates] = accounts
        return self._steady_accounts[state, labor_aggregates]

    @cached_property
    def _steady_accounts(self) -> dict[tuple[float, LaborAggregates | None], Accounts]:
        return {}

    def averaged(self, frequencies: Floats | None = None) -> "Economy":
        """With productivity and employment flows at their means over moves from z to z′.

        By default each move has its long-run frequency.
        """
        chain, market = self.aggregate_chain, self.market
        if len(chain) == 1 or not isinstance(market, Production):
            return self
        if frequencies is None:
            frequencies = stationary_shares(chain)[:, None] * chain
        return replace(
            self,
            population=self.population.averaged(frequencies),
            market=replace(market, productivity=frequencies.sum(axis=1) @ market.productivity),
            aggregate_chain=np.ones((1, 1)),
        )

    def capital_scale(self) -> float:
        """Steady-state capital under complete markets, mean patience and average shocks."""
        average = self.averaged()
        assert isinstance(average.market, Production)
        beta = float(average.population.shares @ average.population.discount_factors)
        with np.errstate(over="ignore"):
            return float(np.exp(average.market.state_at(1 / beta - 1, average.labor)))

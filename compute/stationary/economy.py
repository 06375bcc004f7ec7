"""From a market's state to taxes, incomes and the household's budget."""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats
from compute.numerics.markov import chain_moments, rescale_rows, stationary_shares
from compute.specs.income import AutoregressiveIncome
from compute.specs.stationary_model import StationaryModel
from compute.stationary.households import Budget, Household
from compute.stationary.markets import Level, Market, Prices, market_of


@dataclass(frozen=True)
class Policy:
    capital_tax: Level
    replacement_rate: Level
    spending: Level
    spending_share: Level
    labor_tax: Level
    transfer: Level
    balanced_by: str


@dataclass(frozen=True)
class Accounts:
    """Prices and a balanced government budget."""

    prices: Prices
    labor_tax: Level
    insurance_tax: Level
    transfer: Level
    spending: Level
    payoff: Level
    """After tax, for a unit of the asset."""
    income: Floats
    """[s] or [s, period]: wages, benefits and the transfer, after tax."""
    spare_income: Floats
    """The same, less the cost of staying at the borrowing limit."""

    def budget(self) -> Budget:
        """The budget of a steady state."""
        return Budget(float(self.prices.asset_price), float(self.payoff), self.spare_income)

    def is_affordable(self) -> bool:
        """Whether a household at the limit with the lowest income can pay its way."""
        return bool(np.min(self.spare_income) >= 0 and np.min(self.payoff) > 0)


@dataclass(frozen=True)
class Economy:
    household: Household
    endowments: Floats
    """[s]: units of labor."""
    shares: Floats
    """[s] or [s, period]: the population in each income state."""
    market: Market
    policy: Policy
    borrowing_limit: Level
    opening_limit: Level
    """Last period's borrowing limit."""

    @staticmethod
    def of(model: StationaryModel, context: Context, field: str = "model") -> "Economy":
        endowments, rows = model.income.process()
        chain = rescale_rows(rows.tolist(), f"{field}.income.transition", context)
        if isinstance(model.income, AutoregressiveIncome):
            _warn_of_a_poor_chain(model.income, endowments, chain, context)
        preferences, government = model.preferences, model.government
        return Economy(
            Household(preferences.discount_factor, preferences.risk_aversion, chain),
            endowments,
            stationary_shares(chain),
            market_of(model.market),
            Policy(**{**dict(government), "spending_share": government.spending_share or 0.0}),
            model.borrowing_limit,
            model.borrowing_limit,
        )

    @property
    def labor(self) -> Level:
        return self.endowments @ self.shares

    @property
    def highest_rate(self) -> float:
        """The rate at which β(1 + r) is 1 after tax. Steady states lie below it."""
        return (1 / self.household.discount_factor - 1) / (1 - self.policy.capital_tax)

    def is_viable(self, accounts: Accounts) -> bool:
        """Whether the household's problem has a solution under these steady-state accounts."""
        return accounts.is_affordable() and self.household.can_outlast_no_income(accounts.budget())

    def accounts(self, opening: Level, closing: Level) -> Accounts:
        """τ_u w L = φ w U for insurance, and τ_a r A + τ_w w (L + φ U) = G + T for the rest."""
        policy, labor, is_unemployed = self.policy, self.labor, self.endowments == 0
        prices = self.market.prices(opening, closing, labor)
        benefits = policy.replacement_rate * (is_unemployed @ self.shares)
        spending = policy.spending + policy.spending_share * prices.output
        needed = spending - policy.capital_tax * prices.interest * prices.opening_assets
        labor_tax, transfer = policy.labor_tax, policy.transfer
        if policy.balanced_by == "transfer":
            transfer = labor_tax * prices.wage * (labor + benefits) - needed
        else:
            labor_tax = (needed + transfer) / (prices.wage * (labor + benefits))
        insurance_tax = benefits / labor

        each = np.ones_like(opening)
        net_wage = each * (1 - labor_tax - insurance_tax) * prices.wage
        net_benefit = each * (1 - labor_tax) * policy.replacement_rate * prices.wage
        income = np.multiply.outer(self.endowments, net_wage) + transfer
        income += np.multiply.outer(is_unemployed, net_benefit)
        payoff = prices.payoff - policy.capital_tax * prices.interest
        spare = income + (prices.asset_price * self.borrowing_limit - payoff * self.opening_limit)
        # A limit that is exactly the natural one must not fail by rounding.
        spare[np.abs(spare) < 1e-13 * np.abs(self.opening_limit)] = 0
        return Accounts(prices, labor_tax, insurance_tax, transfer, spending, payoff, income, spare)


def _warn_of_a_poor_chain(
    income: AutoregressiveIncome, endowments: Floats, chain: Floats, context: Context
) -> None:
    """Seven Tauchen states at persistence 0.9 overstate the deviation by 17%, as is usual."""
    sd, persistence = chain_moments(np.log(endowments), chain)
    decay = (1 - (persistence or 0)) / (1 - income.persistence)
    if abs(sd / income.log_sd() - 1) > 0.25 or not 0.5 < decay < 2:
        context.warn(
            "poor_chain",
            f"The income chain has a standard deviation of {sd:.4g} and a persistence of "
            f"{persistence or 0:.6g}, for targets of {income.log_sd():.4g} and "
            f'{income.persistence:g}. Use more states, or the method "rouwenhorst".',
        )

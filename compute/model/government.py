"""Taxes, outlays and debt.

Earnings y leave (1 − τ_w) y^(1-p) after tax, as in Heathcote, Storesletten and Violante (2017).
Benefits count as earnings. With Y_e and Y_u the means of y^(1-p) in work and out of it,

    τ_u Y_e = φ w U                                   pays for the benefits,
    τ_p Y_e = m P,    P = θ w L/(1 − m)               pays the pension P of the retired share m, and
    G + T + R B₋₁ = (1 + g) q B + τ_a r A + w (L + φ U) − (1 − τ_w)(Y_e + Y_u)

balances the rest, by T or by τ_w. U is the skill of the unemployed. All is per head of a population
that grows at the rate g. Pensions are not taxed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.model.markets import Level, Prices
from compute.model.population import Population
from compute.numerics.arrays import Floats


class LaborAggregates(NamedTuple):
    """What the firm and the government need to know of households' work."""

    labor: Level
    """L, the mean of e n."""
    taxable: Level
    """The mean of (e n)^(1-p), counting only those in work."""


class Taxes(NamedTuple):
    """The government's instruments once its budget balances."""

    labor_tax: Level
    insurance_tax: Level
    transfer: Level
    spending: Level
    opening_debt: Level
    debt: Level
    pension_tax: Level
    pension: Level


@dataclass(frozen=True)
class Government:
    capital_tax: Level
    replacement_rate: Level
    spending: Level
    spending_share: Level
    labor_tax: Level
    transfer: Level
    balanced_by: str
    progressivity: float
    debt: Level
    debt_share: Level
    pension_rate: Level

    def incidence(self, population: Population) -> dict[str, Floats]:
        """[s]: what each state gets for one unit of each of the `income_components`."""
        kept, out_of_work = 1 - self.progressivity, population.is_unemployed
        return {
            "earnings": population.efficiency**kept * ~out_of_work,
            "benefits": population.skill**kept * out_of_work,
            "transfer": np.ones(len(out_of_work)),
        }

    def income_components(
        self, wage: Level, taxes: Taxes, population: Population
    ) -> dict[str, Level]:
        """After tax."""
        kept = 1 - self.progressivity
        return {
            "earnings": (1 - taxes.labor_tax - taxes.insurance_tax - taxes.pension_tax)
            * wage**kept,
            "benefits": (1 - taxes.labor_tax) * self._out_of_work(wage, population),
            "transfer": taxes.transfer,
        }

    def balance(
        self,
        prices: Prices,
        labor_aggregates: LaborAggregates,
        population: Population,
        incidence: dict[str, Floats],
        first_debt: float | None,
    ) -> Taxes:
        """`first_debt` opens a path. Without it, debt is rolled over unchanged."""
        debt = opening_debt = self.debt + self.debt_share * prices.output
        if first_debt is not None:
            opening_debt = np.append(first_debt, debt[:-1])
        spending = self.spending + self.spending_share * prices.output
        borrowed = (1 + population.growth) * prices.asset_price * debt
        needed = spending + prices.gross_return * opening_debt - borrowed
        needed = needed - self.capital_tax * prices.interest * (
            prices.opening_assets + opening_debt
        )

        benefits = self.replacement_rate * prices.wage * population.unemployed_skill
        in_work = prices.wage ** (1 - self.progressivity) * labor_aggregates.taxable
        claimants = incidence["benefits"] @ population.shares
        base = in_work + self._out_of_work(prices.wage, population) * claimants
        # With a flat tax, the base is all of earnings and benefits, and nothing is left over here.
        needed = needed - (prices.wage * labor_aggregates.labor + benefits - base) * (
            self.progressivity > 0
        )

        labor_tax, transfer = self.labor_tax, self.transfer
        if self.balanced_by == "transfer":
            transfer = labor_tax * base - needed
        else:
            labor_tax = (needed + transfer) / base
        pension = (
            self.pension_rate * prices.wage * labor_aggregates.labor / (1 - population.retired)
        )
        pay_as_you_go = population.retired * pension / in_work, pension
        return Taxes(
            labor_tax, benefits / in_work, transfer, spending, opening_debt, debt, *pay_as_you_go
        )

    def _out_of_work(self, wage: Level, population: Population) -> Level:
        """y^(1-p) for an unemployed household of unit skill."""
        hours = population.hours[0] if population.is_unemployed[0] else 0.0
        return ((self.replacement_rate + hours) * wage) ** (1 - self.progressivity)

"""Taxes, outlays and debt at rest, in closed form. equations/shipped.py has their dynamics.

Earnings y leave (1 − τ_w) y^(1-p) after tax, as in Heathcote, Storesletten and Violante (2017).
Benefits count as earnings. With Y_e and Y_u the means of y^(1-p) in work and out of it,

    τ_u Y_e = φ w U                                   pays for the benefits,
    τ_p Y_e = m P,    P = θ w L/(1 − m)               pays the pension P of the retired share m, and
    G + T + R B = (1 + g) q B + τ_a r A + w (L + φ U) − (1 − τ_w)(Y_e + Y_u)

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
    debt: Level
    pension_tax: Level
    pension: Level


@dataclass(frozen=True)
class Government:
    capital_tax: float
    replacement_rate: float
    spending: float
    spending_share: float
    labor_tax: float
    transfer: float
    balanced_by: str
    progressivity: float
    debt: float
    debt_share: float
    pension_rate: float

    @property
    def has_debt(self) -> bool:
        return bool(self.debt or self.debt_share)

    def incidence(self, population: Population) -> dict[str, Floats]:
        """[row]: what each household gets for one unit of each of the `income_components`."""
        exponent = 1 - self.progressivity
        return {
            "earnings": population.efficiency**exponent * ~population.is_unemployed,
            "benefits": population.skill**exponent * population.is_unemployed,
            "transfer": np.ones(len(population.skill)),
        }

    def income_components(
        self, wage: Level, taxes: Taxes, population: Population
    ) -> dict[str, Level]:
        """After tax."""
        kept_of_earnings = 1 - taxes.labor_tax - taxes.insurance_tax - taxes.pension_tax
        return {
            "earnings": kept_of_earnings * wage ** (1 - self.progressivity),
            "benefits": (1 - taxes.labor_tax) * self._taxable_benefit(wage, population),
            "transfer": taxes.transfer,
        }

    def balance(
        self,
        prices: Prices,
        work: LaborAggregates,
        population: Population,
        incidence: dict[str, Floats],
    ) -> Taxes:
        """With debt rolled over unchanged."""
        debt = self.debt + self.debt_share * prices.output
        spending = self.spending + self.spending_share * prices.output
        borrowed = (1 + population.growth) * prices.asset_price * debt
        deficit = spending + prices.gross_return * debt - borrowed
        deficit = deficit - self.capital_tax * prices.interest * (prices.capital + debt)

        benefits = self.replacement_rate * prices.wage * population.unemployed_skill
        taxable_earnings = prices.wage ** (1 - self.progressivity) * work.taxable
        claimants = incidence["benefits"] @ population.shares
        base = taxable_earnings + self._taxable_benefit(prices.wage, population) * claimants
        # With a flat tax the base is all of earnings and benefits, and nothing is left over here.
        if self.progressivity > 0:
            deficit = deficit - (prices.wage * work.labor + benefits - base)

        labor_tax: Level = self.labor_tax
        transfer: Level = self.transfer
        if self.balanced_by == "transfer":
            transfer = labor_tax * base - deficit
        else:
            labor_tax = (deficit + transfer) / base
        pension = self.pension_rate * prices.wage * work.labor / (1 - population.retired)
        return Taxes(
            labor_tax=labor_tax,
            insurance_tax=benefits / taxable_earnings,
            transfer=transfer,
            spending=spending,
            debt=debt,
            pension_tax=population.retired * pension / taxable_earnings,
            pension=pension,
        )

    def _taxable_benefit(self, wage: Level, population: Population) -> Level:
        """y^(1-p) for an unemployed household of unit skill."""
        hours = population.hours[0] if population.is_unemployed[0] else 0.0
        return ((self.replacement_rate + hours) * wage) ** (1 - self.progressivity)

"""The three asset markets.

Each has one unknown a period, its *state*: log capital, the log bond price, or the assets on which
tax is collected. Prices follow from the state that opens a period and the one that closes it.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from compute.specs import stationary_model as specs

Level: TypeAlias = Any
"""A float in a steady state, and an array over periods along a transition."""


@dataclass(frozen=True)
class Prices:
    interest_rate: Level
    wage: Level
    output: Level
    asset_price: Level
    """Goods paid for a unit of the asset."""
    payoff: Level
    """Goods received, before tax, for a unit bought last period."""
    interest: Level
    """The part of the payoff that is taxed."""
    opening_assets: Level
    demand: Level
    """The assets that households must hold at the end of the period."""


@dataclass(frozen=True)
class Production:
    capital_share: float
    depreciation: float
    productivity: Level

    @property
    def lowest_rate(self) -> float:
        return -self.depreciation

    def state_at(self, rate: float, labor: float) -> float:
        alpha = self.capital_share
        per_worker = math.log(alpha * self.productivity / (rate + self.depreciation)) / (1 - alpha)
        return per_worker + math.log(labor)

    def prices(self, opening: Level, closing: Level, labor: Level) -> Prices:
        alpha, capital = self.capital_share, np.exp(opening)
        output = self.productivity * capital**alpha * labor ** (1 - alpha)
        rate, wage = alpha * output / capital - self.depreciation, (1 - alpha) * output / labor
        return Prices(rate, wage, output, 1.0, 1 + rate, rate, capital, np.exp(closing))


@dataclass(frozen=True)
class Bonds:
    productivity: Level

    depreciation = 0.0
    lowest_rate = -1.0

    def state_at(self, rate: float, labor: float) -> float:
        return -math.log1p(rate)

    def prices(self, opening: Level, closing: Level, labor: Level) -> Prices:
        rate, wage = np.expm1(-closing), self.productivity
        return Prices(rate, wage, wage * labor, np.exp(closing), 1.0, -np.expm1(opening), 0.0, 0.0)


@dataclass(frozen=True)
class FixedPrices:
    interest_rate: Level
    wage: Level

    depreciation = 0.0

    def prices(self, opening: Level, closing: Level, labor: Level) -> Prices:
        """With no firms, output is national income."""
        rate, income = self.interest_rate, self.wage * labor + self.interest_rate * opening
        return Prices(rate, self.wage, income, 1.0, 1 + rate, rate, opening, closing)


Market = Production | Bonds | FixedPrices


def market_of(spec: specs.Market) -> Market:
    if isinstance(spec, specs.ProductionMarket):
        return Production(spec.capital_share, spec.depreciation, spec.productivity)
    if isinstance(spec, specs.BondMarket):
        return Bonds(spec.productivity)
    return FixedPrices(spec.interest_rate, spec.wage)

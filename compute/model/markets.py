"""The four asset markets at rest, in closed form. equations/shipped.py has their dynamics.

Each has one unknown, its *state*: log capital, the log bond price, the real rate, or the assets on
which tax is collected. All prices follow from it and the supply of labor.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

Level: TypeAlias = Any
"""A float, or an array where it varies over periods, rows or aggregate states."""


def investment(
    capital: Level, next_capital: Level, depreciation: Level, growth: Level = 0.0
) -> Level:
    """I = (1 + g) K′ − (1 − δ) K, per head of a population that grows at the rate g."""
    return (1 + growth) * next_capital - (1 - depreciation) * capital


def goods_residual(output: Level, consumption: Level, investment: Level, spending: Level) -> Level:
    """Y − C − I − G. No solver imposes it, so by Walras's law it tests all the rest."""
    return output - consumption - investment - spending


@dataclass(frozen=True)
class Prices:
    interest_rate: Level
    wage: Level
    output: Level
    gross_return: Level
    """Goods received, before tax, for a unit of the asset bought last period."""
    interest: Level
    """The part of the return that is taxed."""
    capital: Level = 0.0
    """The assets that households must hold, besides government debt."""
    asset_price: Level = 1.0
    dividends: Level = 0.0


@dataclass(frozen=True)
class Production:
    """Competitive firms: Y = z K^α L^(1-α), r = αY/K − δ and w = (1 − α)Y/L."""

    capital_share: float
    depreciation: float
    productivity: Level

    in_zero_net_supply: ClassVar[bool] = False
    """Whether households can lend only to each other and to the government."""
    shared_by_skill: ClassVar[tuple[str, ...]] = ()
    """The lump sums that households get in proportion to their skill."""

    @property
    def lowest_rate(self) -> float:
        return -self.depreciation

    def state_at(self, rate: float, labor: float) -> float:
        alpha = self.capital_share
        per_worker = math.log(alpha * self.productivity / (rate + self.depreciation)) / (1 - alpha)
        return per_worker + math.log(labor)

    def prices(self, state: Level, labor: Level) -> Prices:
        alpha = self.capital_share
        capital = np.exp(state)
        output = self.productivity * capital**alpha * labor ** (1 - alpha)
        rate = alpha * output / capital - self.depreciation
        wage = (1 - alpha) * output / labor
        return Prices(rate, wage, output, gross_return=1 + rate, interest=rate, capital=capital)


@dataclass(frozen=True)
class Bonds:
    """Huggett (1993): a bond costs q and pays one unit of goods next period."""

    productivity: Level

    in_zero_net_supply: ClassVar[bool] = True
    shared_by_skill: ClassVar[tuple[str, ...]] = ()
    depreciation: ClassVar[float] = 0.0
    lowest_rate: ClassVar[float] = -1.0

    def state_at(self, rate: float, labor: float) -> float:
        return -math.log1p(rate)

    def prices(self, state: Level, labor: Level) -> Prices:
        return Prices(
            interest_rate=np.expm1(-state),
            wage=self.productivity,
            output=self.productivity * labor,
            gross_return=1.0,
            interest=-np.expm1(state),
            asset_price=np.exp(state),
        )


@dataclass(frozen=True)
class NewKeynesian:
    """The one-asset HANK of Auclert, Bardóczy, Rognlie and Straub (2021), with nominal bonds.

    Firms make Y = zL. At rest there is no inflation, so the wage is z over the markup μ.
    """

    markup: float
    phillips_slope: float
    inflation_response: float
    productivity: Level

    in_zero_net_supply: ClassVar[bool] = True
    shared_by_skill: ClassVar[tuple[str, ...]] = ("transfer", "dividends")
    depreciation: ClassVar[float] = 0.0
    lowest_rate: ClassVar[float] = -1.0

    def state_at(self, rate: float, labor: float) -> float:
        return rate

    def prices(self, state: Level, labor: Level) -> Prices:
        output = self.productivity * labor
        wage = self.productivity / self.markup
        dividends = output - wage * labor
        return Prices(
            state, wage, output, gross_return=1 + state, interest=state, dividends=dividends
        )


@dataclass(frozen=True)
class FixedPrices:
    """A small open economy. With no firms, output is national income."""

    interest_rate: Level
    wage: Level

    in_zero_net_supply: ClassVar[bool] = False
    shared_by_skill: ClassVar[tuple[str, ...]] = ()
    depreciation: ClassVar[float] = 0.0

    def prices(self, state: Level, labor: Level) -> Prices:
        rate = self.interest_rate
        income = self.wage * labor + rate * state
        return Prices(rate, self.wage, income, gross_return=1 + rate, interest=rate, capital=state)


Market = Production | Bonds | NewKeynesian | FixedPrices

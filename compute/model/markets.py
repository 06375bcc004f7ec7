"""The four asset markets.

Each has one unknown a period, its *state*: log capital, the log bond price, the assets on which tax
is collected, or inflation. Prices follow from the state that opens a period and the one that closes
it. On a path these are arrays over periods, so a market may look ahead, up to the `final` state.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

Level: TypeAlias = Any
"""A float in a steady state, and an array over periods or over aggregate states otherwise."""


@dataclass(frozen=True)
class Prices:
    interest_rate: Level
    wage: Level
    output: Level
    asset_price: Level
    """Goods paid for a unit of the asset."""
    gross_return: Level
    """Goods received, before tax, for a unit bought last period."""
    interest: Level
    """The part of the payoff that is taxed."""
    opening_assets: Level
    demand: Level
    """The assets that households must hold at the end of the period, besides government debt."""
    dividends: Level = 0.0
    inflation: Level = 0.0
    nominal_rate: Level = 0.0
    """Set in the period, and paid in the next."""
    adjustment_cost: Level = 0.0
    """Goods used up in changing prices."""


class _Traits:
    """What the rest of the economy needs to know of a market, besides its prices."""

    in_zero_net_supply: ClassVar[bool] = False
    """Households can lend only to each other and to the government. The state is then a price."""
    shared_by_skill: ClassVar[tuple[str, ...]] = ()
    """The lump sums that households get in proportion to their skill."""
    own_prices: ClassVar[tuple[str, ...]] = ()
    """Which of the `Prices` that have a default mean something here."""
    typical_position: ClassVar[float] = 2.0
    """Where the search for a steady state starts. See stationary/candidates.py."""

    def why_undetermined(self) -> str:
        return "This can happen at a negative interest rate."


@dataclass(frozen=True)
class Production(_Traits):
    """Competitive firms: Y = z K^α L^(1-α), r = αY/K − δ and w = (1 − α)Y/L."""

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

    def state_holding(self, assets: float, usual: float) -> float:
        """The state that opens a period in which households hold these assets."""
        return math.log(assets) if assets > 0 else math.nan

    def prices(self, opening: Level, closing: Level, labor: Level, final: Level = None) -> Prices:
        alpha, capital = self.capital_share, np.exp(opening)
        output = self.productivity * capital**alpha * labor ** (1 - alpha)
        rate, wage = alpha * output / capital - self.depreciation, (1 - alpha) * output / labor
        return Prices(rate, wage, output, 1.0, 1 + rate, rate, capital, np.exp(closing))


class _Loans(_Traits):
    """There is no capital."""

    in_zero_net_supply = True
    depreciation = 0.0
    lowest_rate = -1.0

    def state_holding(self, assets: float, usual: float) -> float:
        return usual


@dataclass(frozen=True)
class Bonds(_Loans):
    """Huggett (1993): a bond costs q and pays one unit of goods next period."""

    productivity: Level

    def state_at(self, rate: float, labor: float) -> float:
        return -math.log1p(rate)

    def prices(self, opening: Level, closing: Level, labor: Level, final: Level = None) -> Prices:
        rate, wage = np.expm1(-closing), self.productivity
        return Prices(rate, wage, wage * labor, np.exp(closing), 1.0, -np.expm1(opening), 0.0, 0.0)


@dataclass(frozen=True)
class NewKeynesian(_Loans):
    """The one-asset HANK of Auclert, Bardóczy, Rognlie and Straub (2021), with nominal bonds.

    Firms make Y = zL, and pay Rotemberg's cost μ/(μ − 1) log(1 + π)² Y/(2κ) to change prices:

        log(1 + π) = κ (w/z − 1/μ) + (Y′/Y) log(1 + π′)/(1 + r′),
        i = r* + m + φ π,        1 + r = (1 + i₋₁)/(1 + π).

    The state is r* + π, and the wage is read off the Phillips curve. The intercept r* is the rate
    of the final steady state, where inflation is therefore zero.
    """

    markup: float
    phillips_slope: float
    inflation_response: float
    productivity: Level
    monetary: Level = 0.0
    """m"""

    shared_by_skill = ("transfer", "dividends")
    own_prices = ("inflation", "nominal_rate", "dividends", "adjustment_cost")
    typical_position = 4.5

    def state_at(self, rate: float, labor: float) -> float:
        return rate

    def prices(self, opening: Level, closing: Level, labor: Level, final: Level = None) -> Prices:
        mu, kappa, output = self.markup, self.phillips_slope, self.productivity * labor
        if final is None:
            inflation, nominal, rate, pressure = 0.0, closing, closing, 0.0
        else:
            inflation = closing - final
            nominal = final + self.monetary + self.inflation_response * inflation
            rate = (np.append(opening[0], nominal[:-1]) - inflation) / (1 + inflation)
            ahead = np.append((output * np.log1p(inflation) / (1 + rate))[1:], 0.0)
            pressure = np.log1p(inflation) - ahead / output
        wage = self.productivity * (1 / mu + pressure / kappa)
        cost = mu / (mu - 1) / (2 * kappa) * np.log1p(inflation) ** 2 * output
        own = output - wage * labor - cost, inflation, nominal, cost
        return Prices(rate, wage, output, 1.0, 1 + rate, rate, 0.0, 0.0, *own)

    def why_undetermined(self) -> str:
        return (
            f"The policy rule, with model.market.inflation_response = {self.inflation_response:g}, "
            "does not pin down inflation. It usually takes a response above 1. At a negative "
            "interest rate, even that may not do."
        )


@dataclass(frozen=True)
class FixedPrices(_Traits):
    """A small open economy. With no firms, output is national income."""

    interest_rate: Level
    wage: Level

    depreciation = 0.0
    typical_position = -5.0

    def state_holding(self, assets: float, usual: float) -> float:
        return assets

    def prices(self, opening: Level, closing: Level, labor: Level, final: Level = None) -> Prices:
        rate, income = self.interest_rate, self.wage * labor + self.interest_rate * opening
        return Prices(rate, self.wage, income, 1.0, 1 + rate, rate, opening, closing)


Market = Production | Bonds | NewKeynesian | FixedPrices

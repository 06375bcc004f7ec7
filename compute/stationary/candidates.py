"""The prices and taxes that could be a steady state's, laid out for a search.

A *position* on the real line is stretched over all rates that could clear the market: from -δ,
where firms want unbounded capital, to the rate at which households save without bound. Along it,
excess supply is nearly linear. Where hours are chosen, a *tilt* is the log ratio of the assumed
`LaborAggregates` to that of households who live on their wages, untaxed.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import expit

from compute.household.egm import Household
from compute.model.economy import Accounts, Economy
from compute.model.government import LaborAggregates
from compute.model.markets import FixedPrices, Level
from compute.numerics.arrays import Floats

FARTHEST = 27.0
"""Positions beyond this are within rounding of the ends of the range of rates."""
_MOST_LIMIT_UPDATES = 20
NEAREST_FIRST = sorted(np.arange(-20, 20, 0.125), key=abs)
_NO_RISK = 1e-12
_CUSHION = 0.01
"""The share of earnings added to assets, so that their log is defined when nobody holds any."""


def accounts_at(economy: Economy, position: float, tilt: Any = (0.0,)) -> Accounts:
    market = economy.market
    if not isinstance(market, FixedPrices):
        rate = market.lowest_rate + (economy.highest_rate - market.lowest_rate) * expit(position)
        labor_aggregates = economy.labor_at_unit_hours
        if economy.labor_unknowns:
            state = market.state_at(rate, 1.0)
            labor_aggregates = tilted_effort(economy, market.prices(state, state, 1.0).wage, tilt)
        return economy.steady_accounts(
            market.state_at(rate, labor_aggregates.labor), labor_aggregates
        )
    labor_aggregates, limit = tilted_effort(economy, market.wage, tilt), 0.0
    held = _CUSHION * market.wage * economy.labor * math.expm1(-position)
    # A natural limit moves a little with the assets that are taxed.
    for _ in range(_MOST_LIMIT_UPDATES):
        accounts = economy.steady_accounts(held - limit, labor_aggregates)
        if limit == (limit := accounts.limit) or limit == math.inf:
            break
    return accounts


@np.errstate(divide="ignore", invalid="ignore")
def residuals(accounts: Accounts, supplied: Sequence[Level]) -> Floats:
    """[1 + effort_unknowns, ...]: the log ratio of each of the MARKET_OUTPUTS to what is assumed.

    The first is the excess supply of assets, with both sides counted from the borrowing limit.
    """
    cushion = _CUSHION * accounts.prices.wage * accounts.economy.labor
    held, *labor_aggregates = supplied
    assumed = accounts.demand + accounts.limit + cushion, *accounts.labor_aggregates
    pairs = zip(
        (np.maximum(held, -cushion / 2) + cushion, *labor_aggregates), assumed, strict=False
    )
    return np.log([found / wanted for found, wanted in pairs])


def is_viable(accounts: Accounts) -> bool:
    """Whether the household's problem has a solution, and a market could hold these assets."""
    cushion = _CUSHION * accounts.prices.wage * accounts.economy.labor
    if not (accounts.is_affordable() and accounts.demand + accounts.limit + cushion > 0):
        return False
    return Household.of(accounts.economy).can_outlast_no_income(accounts)


def first_position(economy: Economy) -> float | None:
    """A typical position, or the nearest one at which households can pay their way."""
    typical = economy.market.typical_position
    for distance in NEAREST_FIRST:
        if is_viable(accounts_at(economy, typical + distance)):
            return float(typical + distance)
    return None


@lru_cache(maxsize=2)
def has_risk(economy: Economy) -> bool:
    """At fixed prices it makes no difference: households without risk end up at the limit."""
    levels, chain, _ = economy.population.patience
    if isinstance(economy.market, FixedPrices) or (chain * (levels != levels[:, None])).any():
        return True
    accounts = accounts_at(economy, 0)
    terms = accounts.income, accounts.net_wage * economy.labor_unknowns
    return any(y.max() - y.min() > _NO_RISK * abs(y[0]) for y in terms)


def tilted_effort(economy: Economy, wage: float, tilt: Any) -> LaborAggregates:
    if not economy.labor_unknowns:
        return economy.labor_at_unit_hours
    efficiency, p = economy.population.efficiency, economy.government.progressivity
    untaxed = (wage * np.where(efficiency > 0, efficiency, 1)) ** (1 - p)
    typical = economy.labor_aggregates(
        economy.labor_supply.typical_hours(untaxed, economy.risk_aversion, p)
    )
    return LaborAggregates(typical.labor * math.exp(tilt[0]), typical.taxable * math.exp(tilt[-1]))

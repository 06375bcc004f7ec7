"""The prices, taxes and bequests that could be a steady state's, laid out for a search.

Finite lives bound saving at any rate, so a *position* covers every rate above −δ: it is a multiple
of log(r + δ). At fixed prices it stands for the assets that are taxed. The *tilt* is that of
stationary/candidates.py, and then one for estates if anyone dies early.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from compute.model.economy import Accounts
from compute.model.life_cycle import LifeCycleEconomy
from compute.model.markets import FixedPrices, Level, Production
from compute.numerics.arrays import Floats
from compute.stationary.candidates import tilted_effort

_STRETCH = 3.0
"""Positions to a unit of log(r + δ), which gives excess supply a slope near 1."""
_WEALTH_IN_LIFETIMES = 1 / 20
"""Typical capital over output, with time measured in lives: three years in sixty."""
_LITTLE = 1e-2
"""The share of earnings below which assets are compared by their difference, not their ratio."""


def life_accounts_at(economy: LifeCycleEconomy, position: float, tilt: Any) -> Accounts:
    market, work = economy.market, tilt[: economy.labor_unknowns]
    if isinstance(market, Production):
        rate = (
            _typical_rental(economy, market) * math.exp(position / _STRETCH) - market.depreciation
        )
        state = market.state_at(rate, 1.0)
        wage = market.prices(state, state, 1.0).wage
        labor_aggregates = tilted_effort(economy, wage, work)
        state = market.state_at(rate, labor_aggregates.labor)
    else:
        assert isinstance(market, FixedPrices)
        wage, labor_aggregates = market.wage, tilted_effort(economy, market.wage, work)
        typical = math.asinh(_WEALTH_IN_LIFETIMES * len(economy.ages) / _LITTLE)
        state = _LITTLE * wage * labor_aggregates.labor * math.sinh(typical - position)
    if not economy.ages.has_early_deaths:
        return economy.steady_accounts(state, labor_aggregates)
    # With no tilt, the dead were as rich as the living. It moves estates in proportion.
    little, held = (
        _LITTLE * wage * labor_aggregates.labor,
        market.prices(state, state, labor_aggregates.labor).demand,
    )
    estates = (
        economy.ages.early_death_rate * little * math.sinh(math.asinh(held / little) + tilt[-1])
    )
    return economy.steady_accounts(state, labor_aggregates, estates)


@np.errstate(all="ignore")
def life_residuals(accounts: Accounts, estates: Level, supplied: Sequence[Level]) -> Floats:
    """[unknown, ...]: the log ratio of supplied to assumed assets, effort and closing estates.

    Assets and estates may have either sign, so theirs is a difference of inverse hyperbolic sines.
    """
    economy = accounts.economy
    assert isinstance(economy, LifeCycleEconomy)
    held, *labor_aggregates, left = supplied
    little = _LITTLE * accounts.prices.wage * accounts.labor_aggregates.labor
    found = [np.arcsinh(held / little) - np.arcsinh(accounts.demand / little)]
    found += [
        np.log(x / assumed)
        for x, assumed in zip(labor_aggregates, accounts.labor_aggregates, strict=False)
    ]
    if economy.ages.has_early_deaths:
        little = little * economy.ages.early_death_rate
        found.append(np.arcsinh(left / little) - np.arcsinh(estates / little))
    return np.array(found)


def _typical_rental(economy: LifeCycleEconomy, market: Production) -> float:
    """r + δ, at typical wealth or else at the rate of time preference."""
    by_wealth = market.capital_share / (_WEALTH_IN_LIFETIMES * len(economy.ages))
    return max(by_wealth, economy.highest_rate + market.depreciation)

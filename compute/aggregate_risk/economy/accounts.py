"""Prices, taxes and incomes at any (z, K), with the hours that GHH households choose there.

GHH hours follow from the net wage alone, so households solve the fixed-labor problem in c − v(n).
Hours in each own state are h times a constant, and h solves

    h = n(ω),    where the net wage ω falls with h through the firm, and rises through the tax base.
"""

import numpy as np

from compute.model.economy import Accounts, Economy
from compute.model.government import LaborAggregates
from compute.model.labor_supply import GHH
from compute.model.markets import Level, Production
from compute.numerics.arrays import Floats

_STEPS, _SOLVED, _CLOSE_ENOUGH = 300, 1e-14, 1e-10
_HIGH_START = 10
"""Times the hours without taxes. From above, the steps reach the near side of the Laffer curve."""


@np.errstate(all="ignore")
def accounts_with_capital(economy: Economy, log_capital: Level) -> Accounts:
    """NaN where no tax on work balances the budget."""
    if economy.labor_supply.kind != GHH:
        return economy.accounts(log_capital, log_capital)
    assert isinstance(economy.market, Production)
    kept = 1 - economy.government.progressivity
    unit = economy.labor_aggregates(
        hours_at(economy, economy.incidence["earnings"]) / hours_at(economy, 1.0)
    )

    def under(hours: Floats) -> Accounts:
        effort = LaborAggregates(unit.labor * hours, unit.taxable * hours**kept)
        return economy.accounts(log_capital, log_capital, effort)

    # This is Newton's step where the tax rate is given, since the firm's wage is a power of h.
    elasticity = np.log(hours_at(economy, np.e) / hours_at(economy, 1.0))
    damping = 1 / (1 + elasticity * kept * economy.market.capital_share)
    hours = _HIGH_START * hours_at(economy, under(np.ones(1)).prices.wage ** kept) ** damping
    for _ in range(_STEPS):
        gap = np.log(hours_at(economy, under(hours).income_components["earnings"]) / hours)
        hours = hours * np.exp(damping * gap)
        if not (np.abs(gap) > _SOLVED).any():
            break
    return under(np.where(np.abs(gap) < _CLOSE_ENOUGH, hours, np.nan))


def hours_at(economy: Economy, net_wage: Level) -> Floats:
    """1 with fixed labor."""
    tastes, progressivity = economy.labor_supply, economy.government.progressivity
    return np.ones_like(net_wage) * tastes.typical_hours(net_wage, 0.0, progressivity)

"""Prices, taxes and incomes at any (z, K), with the hours that GHH households choose there.

GHH hours follow from the net wage alone, so households solve the fixed-labor problem in c − v(n).
Hours in each idiosyncratic state are h times a constant, and h solves

    h = n(ω),    where the net wage ω falls with h through the firm, and rises through the tax base.
"""

import numpy as np

from compute.model.economy import Accounts, Economy
from compute.model.government import LaborAggregates
from compute.model.labor_supply import GHH
from compute.model.markets import Level, Production
from compute.numerics.arrays import Floats

_MAX_STEPS = 300
_TOLERANCE = 1e-14
_ACCEPTED_GAP = 1e-10
_FIRST_GUESS = 10
"""Times the hours without taxes. From above, the steps reach the near side of the Laffer curve."""


@np.errstate(all="ignore")
def accounts_with_capital(economy: Economy, log_capital: Level) -> Accounts:
    """NaN where no tax on work balances the budget."""
    if economy.labor_supply.kind != GHH:
        return economy.accounts(log_capital)
    assert isinstance(economy.market, Production)
    tax_exponent = 1 - economy.government.progressivity
    relative_hours = hours_at(economy, economy.incidence["earnings"]) / hours_at(economy, 1.0)
    unit = economy.labor_aggregates(relative_hours)

    def accounts_at(hours: Floats) -> Accounts:
        labor = LaborAggregates(unit.labor * hours, unit.taxable * hours**tax_exponent)
        return economy.accounts(log_capital, labor)

    # This is Newton's step where the tax rate is given, since the firm's wage is a power of h.
    elasticity = np.log(hours_at(economy, np.e) / hours_at(economy, 1.0))
    damping = 1 / (1 + elasticity * tax_exponent * economy.market.capital_share)
    untaxed_wage = accounts_at(np.ones(1)).prices.wage ** tax_exponent
    hours = _FIRST_GUESS * hours_at(economy, untaxed_wage) ** damping
    for _ in range(_MAX_STEPS):
        net_wage = accounts_at(hours).income_components["earnings"]
        gap = np.log(hours_at(economy, net_wage) / hours)
        hours = hours * np.exp(damping * gap)
        if not (np.abs(gap) > _TOLERANCE).any():
            break
    return accounts_at(np.where(np.abs(gap) < _ACCEPTED_GAP, hours, np.nan))


def hours_at(economy: Economy, net_wage: Level) -> Floats:
    """n(ω), the choice that multiplies `labor.hours`. It is 1 with fixed labor."""
    hours = economy.labor_supply.typical_hours(net_wage, 0.0, economy.government.progressivity)
    return np.ones_like(net_wage) * hours

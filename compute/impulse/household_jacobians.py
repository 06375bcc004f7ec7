"""The household Jacobians in the terms that people carry into their own models."""

import numpy as np

from compute.dynamics.linearization import NOW, REACH, HouseholdJacobians, Loadings
from compute.model.markets import Bonds
from compute.results.result import Table
from compute.stationary.steady_state import SteadyState

_NEXT = 1.0 * (REACH == 1)


def jacobian_table(households: HouseholdJacobians, periods: int) -> Table:
    """The entries do not depend on the horizon, so this corner is exact."""
    steady, households = households.steady, households.shortened(periods)
    outputs = {"consumption": "consumption", "assets": "savings"}
    if steady.economy.labor_unknowns:
        outputs["labor"] = "labor"
    period, shock_period = np.indices((periods, periods)).reshape(2, -1)
    derivatives = {
        f"{column}_by_{cause}": households.jacobian(name, loadings).dense().ravel()
        for column, name in outputs.items()
        for cause, loadings in _causes(steady).items()
    }
    return Table(
        {"period": period, "shock_period": shock_period, **derivatives},
        "The derivative of an aggregate in `period` with respect to one input in `shock_period`, "
        "announced in period 0. `consumption_by_transfer` holds the intertemporal MPCs.",
    )


def _causes(steady: SteadyState) -> dict[str, Loadings]:
    """What a unit of each, before tax, does to the terms of the budget. Tax rates are held."""
    accounts, economy = steady.accounts, steady.economy
    tax, price = economy.government.capital_tax, accounts.prices.asset_price
    interest = {"gross_return": (1 - tax) * NOW}
    if isinstance(economy.market, Bonds):
        # The rate is 1/q − 1, and the interest 1 − q is taxed a period later.
        interest = {"asset_price": -(price**2) * NOW, "gross_return": -tax * price**2 * _NEXT}
    elasticity = 1 - economy.government.progressivity
    wage = {
        name: elasticity * accounts.income_components[name] / accounts.prices.wage * NOW
        for name in ("earnings", "benefits")
        if accounts.income_components[name]
    }
    lump_sums = {
        name: {name: NOW / (incidence @ economy.population.shares)}
        for name, incidence in economy.incidence.items()
        if name in ("transfer", "dividends")
    }
    return {"interest_rate": interest, "wage": wage, **lump_sums}

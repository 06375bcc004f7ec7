"""Why an economy has no steady state, in words that say what to change."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from compute.errors import ComputeError, NoSolution, OutOfRange
from compute.specs.numerics import Numerics
from compute.stationary.economy import Accounts, Economy
from compute.stationary.equilibrium import SteadyState, accounts_at
from compute.stationary.markets import FixedPrices


@contextmanager
def after_the_change() -> Iterator[None]:
    """Say that a failure inside belongs to the second of a job's two economies."""
    try:
        yield
    except ComputeError as failure:
        failure.args = (f"After the change: {failure}",)
        raise


def refuse_without_risk(economy: Economy) -> None:
    income = accounts_at(economy, 0).income
    if not isinstance(economy.market, FixedPrices) and np.ptp(income) <= 1e-12 * abs(income[0]):
        raise NoSolution(
            f"The rate is {economy.highest_rate:.4%}, where β(1 + r) = 1: there is no income risk. "
            "Any distribution of wealth is then stationary, so none can be reported."
        )


def explain(economy: Economy, numerics: Numerics, closest: SteadyState | None) -> ComputeError:
    """`closest` is the trial that came nearest to clearing the market, if any was affordable."""
    if isinstance(economy.market, FixedPrices):
        held = closest.mean(closest.assets) if closest else 0.0
        extreme = economy.accounts(held, held)
    else:
        extreme = accounts_at(economy, 20)
    if numerics.maximum is not None and closest and closest.masses[:, -1].sum() > 1e-4:
        return OutOfRange(
            f"No rate clears the market on this grid: {closest.masses[:, -1].sum():.1%} of "
            f"households are held at its top, {numerics.maximum:g}. "
            "Raise numerics.maximum, or leave it out."
        )
    if extreme.spare_income.min() == 0 and (closest is None or closest.excess_supply() > 0):
        return NoSolution(
            "Households this averse to risk save too much against spells with no income, or find "
            "no plan with finite utility. Give every state some income, or lower risk_aversion."
        )
    if extreme.income.min() < 0 or (closest is not None and closest.excess_supply() > 0):
        return NoSolution(
            "There is no steady state in which the government's budget balances and the poorest "
            "households have anything left after taxes and interest. Lower government.spending "
            "or borrowing_limit, or change government.balanced_by. At a negative interest rate, "
            "government.capital_tax is a cost to the budget too."
        )
    if not extreme.is_affordable():
        return _beyond_natural_limit(economy, extreme)
    return OutOfRange(
        f"Households hold too little at every rate below {economy.highest_rate:.4%}, where "
        "β(1 + r) = 1. The grid is too coarse for so little income risk: raise numerics.points."
    )


def _beyond_natural_limit(economy: Economy, accounts: Accounts) -> NoSolution:
    natural = accounts.income.min() / (accounts.payoff - accounts.prices.asset_price)
    message = (
        f"borrowing_limit: {economy.borrowing_limit:g} is beyond the natural limit of "
        f"{natural:.6g}, the largest debt whose interest the lowest income can pay at a rate of "
        f"{accounts.prices.interest_rate:.4%}."
    )
    if not isinstance(economy.market, FixedPrices):
        message += (
            " That is the highest rate that could clear the market. At the lower rates that would "
            "make this debt payable, households save too little to clear it."
        )
    return NoSolution(message)

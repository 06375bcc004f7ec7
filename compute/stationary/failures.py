"""Why an economy has no steady state, in words that say what to change."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from compute.errors import ComputeError, NoSolution, OutOfRange
from compute.model.economy import Economy
from compute.model.markets import FixedPrices
from compute.specs.numerics import Numerics
from compute.stationary.candidates import FARTHEST, accounts_at
from compute.stationary.search import MarketDoesNotClear

_CROWDED_TOP = 1e-4


@contextmanager
def after_the_change() -> Iterator[None]:
    """Say that a failure inside belongs to the second of a job's two economies."""
    try:
        yield
    except ComputeError as failure:
        failure.args = (f"After the change: {failure}",)
        raise


def explain(economy: Economy, numerics: Numerics, failure: MarketDoesNotClear) -> ComputeError:
    closest = failure.closest
    if isinstance(economy.market, FixedPrices):
        held, labor_aggregates = (
            (closest.mean_assets, closest.accounts.labor_aggregates) if closest else (0.0, None)
        )
        extreme = economy.steady_accounts(held, labor_aggregates)
    else:
        extreme = accounts_at(economy, FARTHEST)
    at_top = closest.masses[:, -1].sum() if closest else 0.0
    if numerics.maximum is not None and at_top > _CROWDED_TOP:
        return OutOfRange(
            f"No rate clears the market on this grid: {at_top:.1%} of households are held at its "
            f"top, {numerics.maximum:g}. Raise numerics.maximum, or leave it out."
        )
    if failure.limit_jumps:
        return NoSolution(
            "borrowing_limit: with a state of no income, little or no debt can be serviced at a "
            "positive rate, and households then save too much. At zero or below, where they may "
            "borrow, they save too little. Give every state some income, or lower the limit."
        )
    if math.isinf(extreme.limit):
        return NoSolution(
            "borrowing_limit: there is no natural limit at a rate of zero or below. Give a number."
        )
    saves_too_much = closest is not None and closest.excess_supply() > 0
    government, lowest = economy.government, extreme.highest_income.min()
    if lowest == 0 and (closest is None or saves_too_much):
        return NoSolution(
            "Households this averse to risk save too much against spells with no income, or find "
            "no plan with finite utility. Give every state some income, or lower risk_aversion."
        )
    debt = "government.debt_share" if government.debt_share else "government.debt"
    if economy.labor_unknowns and government.balanced_by == "labor_tax":
        return NoSolution(
            "No labor tax raises enough: the budget needs more than the top of the Laffer curve "
            "yields, where a higher rate loses as much in hours as it gains. Lower "
            f"government.spending, government.transfer or {debt}."
        )
    if economy.labor_unknowns and closest is None and government.replacement_rate:
        return NoSolution(
            "government.replacement_rate: at no interest rate do households work enough to pay for "
            "the benefits, whose cost per hour rises as hours fall. Lower it, or "
            "government.labor_tax, which also discourages work."
        )
    if government.debt or government.debt_share:
        return NoSolution(
            f"{debt}: households will not hold this much at any rate whose interest the poorest "
            "could pay the taxes for. Lower it, or government.spending."
            if extreme.taxes.debt > 0 and not saves_too_much
            else f"{debt}: at this level, households save more than is demanded at every rate that "
            "leaves the poorest anything after taxes. Move it toward 0, or lower spending."
        )
    if lowest < 0 or saves_too_much or not extreme.pays_for_work_and_saving():
        return NoSolution(
            "There is no steady state in which the government's budget balances and the poorest "
            "households have anything left after taxes and interest. Lower government.spending "
            "or borrowing_limit, or change government.balanced_by. At a negative interest rate, "
            "government.capital_tax is a cost to the budget too."
        )
    return OutOfRange(
        f"Households hold too little at every rate below {economy.highest_rate:.4%}, where "
        "β(1 + r) = 1. The grid is too coarse for so little income risk: raise numerics.points."
    )

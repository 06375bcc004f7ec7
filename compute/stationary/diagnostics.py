"""Checks of a steady state against conditions that the solver did not impose."""

import math
from dataclasses import replace

import numpy as np

from compute.context import Context
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats
from compute.specs.numerics import Numerics
from compute.stationary.candidates import has_risk
from compute.stationary.equilibrium import MarketSolver
from compute.stationary.long_run import EulerStep, LongRun
from compute.stationary.search import NOISIEST_EXCESS, MarketSearch, State
from compute.stationary.steady_state import SteadyState
from compute.summaries.stationary import Diagnostics

_NOBODY = 1e-10
_VISIBLE_MASS = 1e-8
_VISIBLE_CHANGE, _MISLEADING_CHANGE = 1e-3, 0.01
_MISLEADING_EULER_ERROR_PCT = 5
_TAX_CUT = 1e-3


def diagnose(steady: LongRun) -> Diagnostics:
    economy, prices = steady.economy, steady.accounts.prices
    earnings = prices.wage * steady.accounts.labor_aggregates.labor
    uses = (
        steady.mean(steady.policy.consumption) + steady.investment + steady.accounts.taxes.spending
    )
    errors, masses = map(
        np.concatenate, zip(*map(_euler_errors, steady.euler_steps()), strict=True)
    )
    return Diagnostics(
        asset_residual=(steady.mean_assets - steady.accounts.demand) / earnings,
        goods_residual=(prices.output + economy.home_production - uses) / earnings,
        budget_residual=_surplus(steady) / earnings,
        euler_error_mean_pct=100 * np.average(errors, weights=masses) if errors.size else 0,
        euler_error_max_pct=100 * errors.max(initial=0),
        grid_points=steady.grid.points,
        grid_maximum=steady.grid.nodes[-1] - np.max(steady.accounts.limit),
        mass_at_top=steady.masses[:, -1].sum(),
        grid_change=steady.grid_change if math.isfinite(steady.grid_change) else None,
    )


def judge(steady: SteadyState, numerics: Numerics, context: Context) -> None:
    """Warn of whatever a reader should know, and refuse an answer that would mislead."""
    economy, limit = steady.economy, steady.accounts.limit
    if limit < economy.borrowing_limit < math.inf:
        warn_of_natural_limit(economy.borrowing_limit, limit, context)
    if not has_risk(economy):
        context.warn(
            "no_income_risk",
            "With no income risk, the rate is that of complete markets and any distribution of "
            "wealth is stationary. The one reported gives every household the same.",
        )
    judge_search(MarketSolver, steady, numerics, context)


def judge_search(
    search: type[MarketSearch[State]], steady: State, numerics: Numerics, context: Context
) -> None:
    """The part of that which holds however long households live."""
    warn_of_mass_at_top(float(steady.masses[:, -1].sum()), numerics, context)
    if min(numerics.tolerance, excess := np.abs(steady.residuals).max()) > NOISIEST_EXCESS:
        context.warn(
            "loose_tolerance",
            f"numerics.tolerance leaves a market {excess:.3%} from clearing.",
        )
    if _is_past_laffer_peak(search, steady, numerics, context):
        context.warn(
            "past_laffer_peak",
            f"The labor tax of {steady.accounts.taxes.labor_tax:.2%} is past the top of the Laffer "
            "curve: at these prices, a lower rate would raise more.",
        )
    if steady.grid_change > min(numerics.grid_tolerance, _VISIBLE_CHANGE):
        _judge_coarse_grid(steady, numerics, context)


def warn_of_natural_limit(legal: float, natural: float, context: Context) -> None:
    context.warn(
        "natural_limit",
        f"borrowing_limit: {legal:g} is beyond the natural limit of {natural:.6g}, the largest "
        "debt whose interest the lowest income can pay. The natural limit is used.",
    )


def warn_of_mass_at_top(mass: float, numerics: Numerics, context: Context) -> None:
    if numerics.maximum is not None and mass > _VISIBLE_MASS:
        context.warn(
            "mass_at_top",
            f"{100 * mass:.3g}% of households are held at the top of the asset grid, "
            f"{numerics.maximum:g}. Raise numerics.maximum, or leave it out.",
        )


def _judge_coarse_grid(steady: LongRun, numerics: Numerics, context: Context) -> None:
    change, points = steady.grid_change, steady.grid.points
    moved = (
        f"Results moved by {change:.3%} between {points // 2} and {points} grid points, and may "
        "be off by about as much."
    )
    if math.isinf(change):
        moved = f"{points} grid points are too few: half as many give no equilibrium."
    if numerics.points is None and change > max(_MISLEADING_CHANGE, numerics.grid_tolerance):
        raise OutOfRange(f"{moved} No finer grid is allowed for this many income states.")
    if (error := diagnose(steady).euler_error_mean_pct) > _MISLEADING_EULER_ERROR_PCT:
        raise OutOfRange(f"{moved} Euler errors average {error:.2g}%. Raise numerics.points.")
    context.warn("coarse_grid", moved)


def _is_past_laffer_peak(
    search: type[MarketSearch[State]], steady: State, numerics: Numerics, context: Context
) -> bool:
    """With no wealth effect the top is at 1/(1 + ν), so a tax of under half that is not tried."""
    accounts, economy = steady.accounts, steady.economy
    if not economy.labor_unknowns or accounts.taxes.labor_tax < 0.5 / (
        1 + economy.labor_supply.frisch
    ):
        return False
    income_components = {
        **accounts.income_components,
        "earnings": (1 + _TAX_CUT) * accounts.income_components["earnings"],
    }
    solver = search(economy, steady.grid, numerics, context)
    solver.start_from(steady)
    cut = solver.under(replace(accounts, income_components=income_components), steady.warm_start)
    return cut is not None and _surplus(cut) > _surplus(steady)


def _surplus(steady: LongRun) -> float:
    """What households earn less what they keep, summed over them, less purchases and interest."""
    accounts, prices, taxes = steady.accounts, steady.accounts.prices, steady.accounts.taxes
    on_labor = (
        prices.wage * steady.output("labor")
        - steady.net_income()
        + steady.economy.population.home_income[:, None]
    )
    on_assets = (prices.gross_return - accounts.gross_return) * steady.mean_assets
    inherited = accounts.gross_return * steady.estates
    interest = (
        prices.gross_return - prices.asset_price * (1 + steady.economy.population.growth)
    ) * taxes.debt
    revenue = steady.mean(on_labor) + prices.dividends + inherited + on_assets
    return revenue - taxes.spending - interest


def _euler_errors(step: EulerStep) -> tuple[Floats, Floats]:
    """|x implied by the Euler equation / x - 1| between nodes, and the mass nearby."""
    policy, nodes = step.today, step.today.nodes
    gross_return, middles = (
        step.survival * step.tomorrow.budget.gross_return,
        (nodes[:-1] + nodes[1:]) / 2,
    )
    today, masses = policy.at(middles), (step.masses[:, :-1] + step.masses[:, 1:]) / 2
    counted = (middles > policy.kink[:, None]) & (masses > _NOBODY)
    savings = np.maximum(today.savings[counted], nodes[0])
    implied = policy.household.endogenous(
        savings, policy.budget, step.tomorrow.at(savings).inverse_marginal, gross_return
    )
    own = implied.inverse_marginal[counted.nonzero()[0], np.arange(len(savings))]
    return np.abs(own / today.inverse_marginal[counted] - 1), masses[counted]

"""The numbers that describe a steady state."""

import math
from typing import Any

import numpy as np

from compute.distribution.inequality import LorenzCurve, lorenz_curve
from compute.distribution.masses import gini_over_states, share_constrained
from compute.model.economy import Economy
from compute.model.markets import Bonds, FixedPrices, Production
from compute.numerics.arrays import Floats
from compute.numerics.markov import chain_moments
from compute.stationary.diagnostics import diagnose
from compute.stationary.long_run import LongRun
from compute.stationary.welfare import average, mean_welfare
from compute.summaries.stationary import (
    CompleteMarkets,
    Equilibrium,
    GovernmentBudget,
    GridError,
    IncomeMoments,
    TypeStatistics,
)


def describe(steady: LongRun) -> Equilibrium:
    economy, accounts, masses = steady.economy, steady.accounts, steady.masses
    market, prices = economy.market, accounts.prices
    assets, lorenz = steady.mean_assets, wealth_lorenz(economy, *steady.by_wealth(masses))
    (value, equivalent), mpc = mean_welfare(steady), propensity_to_consume(steady)
    return Equilibrium(
        interest_rate=prices.interest_rate,
        after_tax_interest_rate=accounts.gross_return / prices.asset_price - 1,
        wage=prices.wage,
        bond_price=prices.asset_price if isinstance(market, Bonds) else None,
        dividends=prices.dividends if "dividends" in market.own_prices else None,
        assets=assets,
        capital=steady.capital if isinstance(market, Production) else None,
        binding_limit=np.max(accounts.limit),
        labor=steady.total("labor") if economy.labor_unknowns else economy.labor,
        hours=steady.total("hours"),
        output=prices.output,
        consumption=steady.mean(steady.policy.consumption),
        saving_rate=steady.investment / prices.output if isinstance(market, Production) else 0,
        capital_output_ratio=steady.capital / prices.output if prices.output > 0 else None,
        wealth_gini=lorenz.gini() if lorenz else None,
        top_1_share=lorenz.top_share(0.01) if lorenz else None,
        top_10_share=lorenz.top_share(0.1) if lorenz else None,
        bottom_50_share=1 - lorenz.top_share(0.5) if lorenz else None,
        consumption_gini=consumption_gini(steady.policy.consumption, masses),
        share_in_debt=steady.share_in_debt(),
        share_constrained=share_constrained(steady.grid.nodes, steady.policy.kink, masses),
        mean_mpc=(masses * mpc).sum(),
        mean_value=finite(value),
        equivalent_consumption=finite(equivalent),
        complete_markets=_complete_markets(economy),
        life_cycle=steady.demography(),
        types=_by_type(steady, mpc),
        income=_income_moments(economy),
        government=_government_budget(steady),
        diagnostics=diagnose(steady),
    )


def grid_error(reported: Equilibrium, refined: Equilibrium) -> GridError:
    return GridError.model_validate(
        {
            name: difference(getattr(reported, name), getattr(refined, name))
            for name in GridError.model_fields
        }
    )


def difference(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def has_wealth(economy: Economy, assets: Floats, pooled: Floats) -> Any:
    """Mean wealth is zero by construction with bonds and no debt, or else may be up to rounding."""
    has_debt = np.any(economy.government.debt) or np.any(economy.government.debt_share)
    can_have = has_debt or not economy.market.in_zero_net_supply
    return can_have & ((pooled * assets).sum(axis=-1) >= 1e-12 * np.abs(assets[..., -1]))


def wealth_lorenz(economy: Economy, assets: Floats, masses: Floats) -> LorenzCurve | None:
    pooled = masses.sum(axis=0)
    return lorenz_curve(assets, pooled) if has_wealth(economy, assets, pooled) else None


def consumption_gini(consumption: Floats, masses: Floats) -> float | None:
    return finite(gini_over_states(masses, consumption))


def propensity_to_consume(steady: LongRun) -> Floats:
    """dc/d(cash), averaged around each node so that its mean is not thrown by the kink."""
    policy, cash = steady.policy, steady.accounts.gross_return * steady.grid.nodes
    slopes = np.gradient(policy.consumption, axis=1) / np.gradient(cash)
    # The first node is an atom, not the middle of a cell.
    consumption, _, outlay = policy.slopes()[:, :, 0]
    is_constrained = policy.savings[:, 0] <= 1e-12 * policy.consumption[:, 0]
    slopes[:, 0] = np.where(is_constrained, consumption / outlay, slopes[:, 0])
    return slopes.clip(0, 1)


def _complete_markets(economy: Economy) -> CompleteMarkets | None:
    """β(1 + r) = 1 after tax, and so δK/Y = δα/(r + δ)."""
    market, rate = economy.market, economy.highest_rate
    if isinstance(market, FixedPrices) or economy.population.ages > 1:
        return None
    share = market.capital_share if isinstance(market, Production) else 0
    saving_rate = market.depreciation * share / (rate + market.depreciation)
    return CompleteMarkets(interest_rate=rate, saving_rate=saving_rate)


def _by_type(steady: LongRun, mpc: Floats) -> list[TypeStatistics]:
    population, found = steady.economy.population, []
    for number, beta in enumerate(population.patience.levels if population.types > 1 else ()):
        is_of_type = (population.beta_type == number)[:, None]
        weights, masses = steady.weights * is_of_type, steady.masses * is_of_type
        share, (levels, held) = weights.sum(), steady.by_wealth(masses)
        lorenz = lorenz_curve(levels, held.sum(axis=0))
        found.append(
            TypeStatistics(
                discount_factor=beta,
                share=share,
                assets=average(steady.assets, weights),
                consumption=average(steady.policy.consumption, weights),
                hours=average(steady.output("hours"), weights),
                wealth_gini=lorenz.gini() if lorenz else None,
                share_constrained=share_constrained(steady.grid.nodes, steady.policy.kink, masses)
                / share,
                mean_mpc=average(mpc, masses),
            )
        )
    return found


def _income_moments(economy: Economy) -> IncomeMoments:
    population = economy.cohort
    shares, endowments, sd, persistence = population.shares, population.efficiency, None, None
    if endowments.min() > 0:
        size, types = len(shares) // population.types, population.types
        chain = population.chain[::types].reshape(size, size, types).sum(axis=2)
        sd, persistence = chain_moments(np.log(endowments[:: population.types]), chain)
    return IncomeMoments(
        states=len(shares) // population.types,
        log_sd=sd,
        log_persistence=persistence,
        unemployment_rate=shares[population.is_unemployed | (endowments == 0)].sum(),
    )


def _government_budget(steady: LongRun) -> GovernmentBudget:
    accounts = steady.accounts
    return GovernmentBudget(
        capital_tax=steady.economy.government.capital_tax,
        labor_tax=accounts.taxes.labor_tax + 0.0,
        insurance_tax=accounts.taxes.insurance_tax,
        transfer=accounts.taxes.transfer + 0.0,
        spending=accounts.taxes.spending,
        debt=accounts.taxes.debt + 0.0,
        progressivity=steady.economy.government.progressivity,
        pension_tax=accounts.taxes.pension_tax,
        pension=accounts.taxes.pension,
    )

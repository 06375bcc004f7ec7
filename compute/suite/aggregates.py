"""Section 8.2: prices and the business cycle, from any path of aggregate capital."""

from dataclasses import dataclass

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, aggregate_resources, prices_at
from compute.model.markets import investment
from compute.numerics.arrays import Floats, Integers
from compute.specs.aggregate_jobs import BusinessCycleSettings
from compute.suite.series import LAGS, autocorrelations, correlation, hodrick_prescott_cycle
from compute.summaries.suite import (
    BusinessCycle,
    Cycle,
    CycleStatistics,
    PricePair,
    PriceSection,
    PriceStatistics,
)


@dataclass(frozen=True)
class Aggregates:
    capital: Floats
    rental_rate: Floats
    wage: Floats
    output: Floats
    consumption: Floats
    investment: Floats


def aggregates_along(economy: FlatEconomy, shocks: Integers, capital: Floats) -> Aggregates:
    """`capital` runs one period past `shocks`, so that the last period has its investment."""
    K = capital[:-1]
    next_K = capital[1:]
    at_K = prices_at(economy, shocks, K)
    return Aggregates(
        capital=K,
        rental_rate=at_K.rental,
        wage=at_K.wage,
        output=at_K.output,
        consumption=aggregate_resources(economy, shocks, K) - next_K,
        investment=investment(K, next_K, economy.delta),
    )


def prices(simulated: Aggregates, by_law: Aggregates | None) -> PriceSection:
    return PriceSection(
        simulation=_price_pair(simulated), law=_price_pair(by_law) if by_law else None
    )


def business_cycle(
    simulated: Aggregates, by_law: Aggregates | None, settings: BusinessCycleSettings
) -> BusinessCycle:
    return BusinessCycle(
        transform=settings.transform,
        simulation=_cycle(simulated, settings),
        law=_cycle(by_law, settings) if by_law else None,
    )


def _price_pair(aggregates: Aggregates) -> PricePair:
    rental_rate, wage = (
        PriceStatistics(mean=price.mean(), sd=price.std(), autocorr=autocorrelations(price))
        for price in (aggregates.rental_rate, aggregates.wage)
    )
    return PricePair(rental_rate=rental_rate, wage=wage)


def _cycle(aggregates: Aggregates, settings: BusinessCycleSettings) -> Cycle:
    output = _transformed(aggregates.output, settings)

    def describe(levels: Floats) -> CycleStatistics | None:
        if settings.transform != "levels" and levels.min() <= 0:
            return None
        series = _transformed(levels, settings)
        return CycleStatistics(
            sd=series.std(),
            autocorr=autocorrelations(series),
            corr_with_output=[correlation(series, output, j) for j in range(-LAGS, LAGS + 1)],
        )

    return Cycle(**{name: describe(getattr(aggregates, name)) for name in Cycle.model_fields})


def _transformed(levels: Floats, settings: BusinessCycleSettings) -> Floats:
    if settings.transform == "levels":
        return levels
    if settings.transform == "logs":
        return np.log(levels)
    return hodrick_prescott_cycle(np.log(levels), settings.smoothing)

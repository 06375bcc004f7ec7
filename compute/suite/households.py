"""Section 8.1: one household's risk sharing, and the cross-section of all households."""

import numpy as np

from compute.aggregate_risk.accuracy.den_haan import percent_errors
from compute.aggregate_risk.accuracy.euler_errors import SimulatedHousehold
from compute.aggregate_risk.economy.flat_economy import BAD, EMPLOYED, GOOD, UNEMPLOYED
from compute.aggregate_risk.simulation.simulate import POWERS, Simulation
from compute.aggregate_risk.solution.statistics import Feature
from compute.numerics.arrays import Floats, Integers
from compute.suite.aggregates import Aggregates
from compute.suite.series import autocorrelations, correlation, time_averages
from compute.summaries.suite import (
    CrossSection,
    EulerErrors,
    GroupPercentiles,
    Moments,
    MomentsByGroup,
    MomentsByState,
    Percentiles,
    RiskSharing,
)


def risk_sharing(
    consumption: Floats, capital: Floats, gross_income: Floats, aggregates: Aggregates
) -> RiskSharing:
    growth = np.diff(np.log(consumption)) if consumption.min() > 0 else None
    return RiskSharing(
        corr_aggregate_consumption=correlation(consumption, aggregates.consumption),
        corr_aggregate_income=correlation(consumption, aggregates.output),
        corr_aggregate_capital=correlation(consumption, aggregates.capital),
        corr_own_income=correlation(consumption, gross_income),
        corr_own_capital=correlation(consumption, capital),
        sd_consumption=consumption.std(),
        sd_capital=capital.std(),
        autocorr_consumption=autocorrelations(consumption),
        autocorr_capital=autocorrelations(capital),
        autocorr_consumption_growth=None if growth is None else correlation(growth, growth, 1),
    )


def cross_section(simulation: Simulation, household: SimulatedHousehold) -> CrossSection:
    """The simulation must have been run in full detail."""
    shocks = simulation.scenario.shocks
    # Shares computed as one less the rest can come out a rounding error below zero.
    at_limit = simulation.group_averages(Feature.AT_LIMIT).clip(min=0)
    powers = (Feature.CAPITAL, *POWERS)
    by_group = np.array([simulation.group_averages(power) for power in powers])
    own_limit = household.capital <= simulation.economy.min_capital
    return CrossSection(
        share_at_constraint=time_averages(simulation.average(Feature.AT_LIMIT).clip(min=0), shocks),
        unemployed_share_at_constraint=time_averages(at_limit[:, UNEMPLOYED], shocks),
        employed_share_at_constraint=time_averages(at_limit[:, EMPLOYED], shocks),
        household_at_constraint=time_averages(own_limit.astype(float), shocks),
        percentiles=percentiles(simulation.percentile(5), simulation.percentile(10), shocks),
        moments=MomentsByGroup(
            population=_moments(np.array([simulation.average(power) for power in powers]), shocks),
            unemployed=_moments(by_group[..., UNEMPLOYED], shocks),
            employed=_moments(by_group[..., EMPLOYED], shocks),
        ),
    )


def percentiles(fifth: Floats, tenth: Floats, shocks: Integers) -> Percentiles:
    """From series shaped [t, group]."""
    unemployed, employed = (
        GroupPercentiles(p5=time_averages(p5, shocks), p10=time_averages(p10, shocks))
        for p5, p10 in zip(fifth.T, tenth.T, strict=True)
    )
    return Percentiles(unemployed=unemployed, employed=employed)


def euler_errors(household: SimulatedHousehold) -> EulerErrors:
    return EulerErrors(
        one_period=percent_errors(household.euler_errors()),
        dynamic_consumption=percent_errors(household.dynamic_consumption_errors()),
        dynamic_capital=percent_errors(household.dynamic_capital_errors()),
    )


def _moments(raw: Floats, shocks: Integers) -> MomentsByState:
    """From raw[n - 1, t] = E kⁿ."""
    order = np.arange(1, len(raw) + 1)[:, None]
    scaled = np.sign(raw) * np.abs(raw) ** (1 / order) / raw[0]
    scaled[0] = raw[0]
    overall, bad, good = (
        Moments(mean=sample.mean(axis=1).tolist(), sd=sample.std(axis=1).tolist())
        for sample in (scaled, scaled[:, shocks == BAD], scaled[:, shocks == GOOD])
    )
    return MomentsByState(all=overall, bad=bad, good=good)

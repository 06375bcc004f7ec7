"""The result of the comparison suite. A correlation with a constant series is null."""

from typing import Annotated

from compute.summaries.aggregate_risk import AggregateRiskSummary, Errors
from compute.summaries.base import Summary
from compute.summaries.labels import Label, Part


class GridErrors(Errors):
    """Euler errors |c - c̄|/c̄ over the suite's grid of capital."""

    max_at_capital: float
    """Where the largest error is, in goods."""


class NoRiskErrors(Summary):
    """In the suite's order. The two aggregate states coincide here, so the pairs are equal."""

    unemployed_bad: GridErrors
    employed_bad: GridErrors
    unemployed_good: GridErrors
    employed_good: GridErrors


class NoAggregateRisk(Summary):
    """Section 6: the bad state's employment flows, average productivity and fixed capital."""

    aggregate_capital: float
    """The level at which capital is held, in goods."""
    binding_capital: float | None
    """The most capital at which an unemployed household saves nothing above the limit, in goods
    and in either aggregate state. Null if the constraint never binds."""
    euler_errors: NoRiskErrors


class RiskSharing(Summary):
    """Section 8.1.1: one household's consumption and capital over time."""

    corr_aggregate_consumption: Annotated[
        float | None, Label("Correlation of own and aggregate consumption")
    ]
    """Correlation of own consumption with aggregate consumption."""
    corr_aggregate_income: float | None
    """Correlation of own consumption with output."""
    corr_aggregate_capital: float | None
    """Correlation of own consumption with aggregate capital."""
    corr_own_income: float | None
    """Correlation of own consumption with own rental and labor income, before depreciation."""
    corr_own_capital: float | None
    """Correlation of own consumption with own capital."""
    sd_consumption: float
    """Standard deviation of own consumption, in goods."""
    sd_capital: float
    """Standard deviation of own capital, in goods."""
    autocorr_consumption: list[float | None]
    """Autocorrelation of own consumption at lags 1, 2 and 3."""
    autocorr_capital: list[float | None]
    """Autocorrelation of own capital at lags 1, 2 and 3."""
    autocorr_consumption_growth: float | None
    """Autocorrelation of the change in log consumption, at lag 1."""


class TimeAverages(Summary):
    """A series' mean over time, in the units of the series. Null for a state that never occurs."""

    all: float
    """Over all periods."""
    bad: float | None
    """Over periods in the bad state."""
    good: float | None
    """Over periods in the good state."""


class GroupPercentiles(Summary):
    """One group's low percentiles of capital."""

    p5: TimeAverages
    """The 5th percentile of capital, in goods, counting households at the limit."""
    p10: TimeAverages
    """The 10th percentile of capital, in goods, counting households at the limit."""


class Percentiles(Summary):
    """Low percentiles of each group's capital."""

    unemployed: GroupPercentiles
    employed: GroupPercentiles


class Moments(Summary):
    """Moments 1 to 5 of capital. The first is in goods; the nth is m(n)^(1/n)/m(1)."""

    mean: list[float]
    """Each moment's mean over time."""
    sd: list[float]
    """Each moment's standard deviation over time."""


class MomentsByState(Summary):
    """Over all periods, and over those in each aggregate state."""

    all: Moments
    bad: Moments
    good: Moments


class MomentsByGroup(Summary):
    """For all households, and by employment status."""

    population: MomentsByState
    unemployed: MomentsByState
    employed: MomentsByState


class CrossSection(Summary):
    """Section 8.1.2: the distribution of capital at the start of a period."""

    share_at_constraint: TimeAverages
    """Fraction of all households at the limit, and so of an average household's periods."""
    unemployed_share_at_constraint: TimeAverages
    """Fraction of the unemployed at the limit."""
    employed_share_at_constraint: TimeAverages
    """Fraction of the employed at the limit."""
    household_at_constraint: TimeAverages
    """Fraction of its periods that the one household begins at the limit."""
    percentiles: Percentiles
    moments: MomentsByGroup


class PriceStatistics(Summary):
    """One price over time."""

    mean: float
    """Mean over time."""
    sd: float
    """Standard deviation over time."""
    autocorr: list[float | None]
    """Autocorrelation at lags 1, 2 and 3."""


class PricePair(Summary):
    """The two factor prices."""

    rental_rate: PriceStatistics
    """The marginal product of capital, as a fraction per period, before depreciation."""
    wage: PriceStatistics
    """Goods per unit of labor, before tax."""


class PriceSection(Summary):
    """Section 8.2.1."""

    simulation: PricePair
    """From the simulation, which uses no law of motion."""
    law: PricePair | None
    """From the law of motion alone. Null for a submission without one."""


class CycleStatistics(Summary):
    """One aggregate's volatility, persistence and timing."""

    sd: float
    """Standard deviation, in goods for levels and else in log points."""
    autocorr: list[float | None]
    """Autocorrelation at lags 1, 2 and 3."""
    corr_with_output: list[float | None]
    """Correlation of the series at t + j with output at t, for j from -3 to 3."""


class Cycle(Summary):
    """A series that is not always positive has no log, and is null unless in levels."""

    output: CycleStatistics | None
    consumption: CycleStatistics | None
    investment: CycleStatistics | None


class BusinessCycle(Summary):
    """Section 8.2.2."""

    transform: str
    """`levels`, `logs` or `hp_filtered`."""
    simulation: Cycle
    """From the simulation, which uses no law of motion."""
    law: Cycle | None
    """From the law of motion alone. Null for a submission without one."""


class EulerErrors(Summary):
    """Along the one household's path, expecting the distribution that would truly follow."""

    one_period: Annotated[Errors, Label("One period")]
    """Consumption against what the Euler equation implies in the same period."""
    dynamic_consumption: Annotated[
        Errors, Part("Dynamic, in consumption", naming="{} of the Euler equation, carried forward")
    ]
    """Consumption against the path on which implied choices are carried forward."""
    dynamic_capital: Annotated[Errors, Label("Dynamic, in capital")]
    """Capital against that path, relative to the household's mean capital."""


class SuiteSummary(AggregateRiskSummary):
    """Unless a field says otherwise, statistics cover every simulated period."""

    no_aggregate_risk: NoAggregateRisk
    risk_sharing: Annotated[RiskSharing, Part("Risk sharing")]
    cross_section: CrossSection
    prices: PriceSection
    business_cycle: BusinessCycle
    euler_errors: Annotated[EulerErrors, Part("Euler errors")]

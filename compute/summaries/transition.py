"""Results of transitions."""

from compute.summaries.base import Summary
from compute.summaries.stationary import Equilibrium


class TransitionWelfare(Summary):
    """Gains in consumption: g(a, y) is the rise in a household's consumption in the old steady
    state, at all dates, that it would value as much as living through the path."""

    mean_gain_pct: float
    """The mean of g(a, y) over the households of period 0."""
    utilitarian_gain_pct: float
    """The one rise for everyone that gives the same mean lifetime utility as the path."""
    steady_state_gain_pct: float
    """The same from comparing the two steady states alone, each with its own distribution."""
    share_gaining: float
    """The share of households, as a fraction, with g(a, y) above zero."""


class PathDiagnostics(Summary):
    """Residuals are the largest over the path, as shares of mean labor income."""

    iterations: int
    """Paths tried at the final horizon."""
    asset_residual: float
    """Assets held less assets demanded."""
    goods_residual: float
    """Output less consumption, investment and government purchases."""
    end_gap: float
    """How far assets or the bond price still are from the final steady state in the last tenth."""
    distribution_gap: float
    """How far wealth must move, per household and relative to its mean above the borrowing limit,
    to turn the last period's distribution into the final steady state's."""
    mass_at_top: float
    """The largest share of households on the last grid point."""


class TransitionGridError(Summary):
    """What moves on a grid with twice the points and twice the range."""

    capital: float
    """The largest change along the path, in goods."""
    interest_rate: float
    """The largest change along the path."""
    mean_gain_pct: float | None
    """The reported value less the finer one, in percentage points."""
    utilitarian_gain_pct: float | None
    """The reported value less the finer one, in percentage points."""


class TransitionSummary(Summary):
    before: Equilibrium
    after: Equilibrium
    periods: int
    """The horizon that was solved."""
    welfare: TransitionWelfare | None
    """Null, with a warning, if preferences change or mean utility may be unbounded."""
    diagnostics: PathDiagnostics
    grid_error: TransitionGridError | None
    """Given on request."""

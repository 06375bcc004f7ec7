"""What differs between a built-in economy and a user's equations: names, units and wording.

The engine solves both alike. `built_in.py` and `written.py` each say how its series are reported.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from compute.context import Context
from compute.dynamics.determinacy import Verdict
from compute.dynamics.moments import SeriesMoments
from compute.dynamics.transitions.problem import Opening, TransitionPath
from compute.equations.syntax import Node
from compute.equations.system import Equation
from compute.household.outputs import Output
from compute.household.path_record import PathRecord
from compute.model.budget import BudgetConstraint
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.specs.transition import InitialDistribution
from compute.stationary.at_rest import AtRest
from compute.summaries.stationary import Equilibrium

Series = Mapping[str, Floats]
"""By name, [shock, t] unless they say otherwise."""

NOISE = 1e-5
"""A response this small beside the largest is within the error of the household Jacobians."""


class ResponseUnit(NamedTuple):
    """Of a reported response."""

    column: str
    factor: float
    """On a change in the level."""
    scale: float
    """What a change in the level is divided by, to be compared with those of other series."""


class SolverHints(NamedTuple):
    stocks: Collection[str]
    """Variables that move slowly from the old steady state. The others jump."""
    in_logs: Collection[str]
    end_scales: Mapping[str, float]
    """Variables that tell whether a path has arrived, each with what its gap is relative to."""
    accepts_many_paths: bool
    """Whether a transition reports one of many with a warning, instead of failing."""


class ModelView(Protocol):
    rest: AtRest
    """The final steady state."""
    output_name: str | None
    """The series with which others are correlated, and whose multipliers are reported."""
    sd_column: str

    @property
    def with_moments(self) -> Sequence[str]:
        """The series whose second moments are reported."""

    @property
    def drawn_responses(self) -> Sequence[str]: ...

    @property
    def interest_rate(self) -> float:
        """At which multipliers discount."""

    @property
    def hints(self) -> SolverHints: ...

    @property
    def outputs(self) -> dict[str, Output]:
        """The households' totals that are reported, besides the means in the equations."""

    def why_not_unique(self, verdict: Verdict) -> str:
        """The likely cause of many paths, or of none."""

    def why_not_converged(self, equation: Equation, period: int) -> str: ...

    def parameter_paths(self, paths: Mapping[str, list[float]]) -> dict[str, Floats]:
        """From a transition's `paths`."""

    def opening(self, before: AtRest, given: InitialDistribution) -> Opening: ...

    def path_table(self, path: TransitionPath, record: PathRecord | None) -> Table: ...

    def path_residuals(
        self, path: TransitionPath, record: PathRecord | None, table: Table, context: Context
    ) -> dict[str, Any]:
        """Fields of `PathDiagnostics`. It warns of those that are large."""

    def drawn_levels(self, start: Equilibrium) -> dict[str, float | None]:
        """The aggregates of the path's figure, each with its level in the old steady state."""

    def shocked_parameter(self, shock: str) -> tuple[str, float]:
        """The parameter that a shock moves, and by how much for a size of 1."""

    def check_levels(self, paths: Mapping[str, Floats]) -> None:
        """Raise NoSolution if a shock takes a parameter out of its range."""

    @property
    def units(self) -> dict[str, ResponseUnit]:
        """Of each series of a response that this economy has."""

    def response_series(self, changes: Series) -> dict[str, Floats]:
        """Those, in levels, from the change in every series and output."""

    def in_units(self, changes: Series) -> dict[str, Floats]:
        """The same in their units."""

    def impact(self, first: Mapping[str, float]) -> dict[str, Any]:
        """Fields of `ShockEffects`, from those in period 0."""

    def summary_of_moments(self, moments: Mapping[str, SeriesMoments]) -> Any: ...

    def response_columns(self, series: Series) -> dict[str, Floats]:
        """The table's, from those in their units."""

    def response_residuals(
        self,
        changes: Series,
        moved: Callable[[Node], list[Floats]],
        largest: float,
        context: Context,
    ) -> dict[str, Any]:
        """Fields of `ResponseDiagnostics`. It warns of those that are large.

        `moved` gives the terms of a formula's change, and `largest` is the largest response over
        its scale.
        """

    def multiplier_base(self, shock: str, changes: Series) -> Floats | None:
        """The change by which that of output is divided, if the shock has a multiplier."""

    @property
    def channels(self) -> dict[str, tuple[str, ...]]:
        """The causes of a change in consumption, each with the budget's inputs that it sums."""

    def jacobian_inputs(self) -> dict[str, dict[int, BudgetConstraint]]:
        """For the table `jacobians`: what each input does to the budget, so many periods later."""

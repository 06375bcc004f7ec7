"""Jobs that solve steady states without aggregate risk."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, JsonValue, Tag, model_validator

from compute.errors import InvalidInput
from compute.specs.base import JobSpec, Spec
from compute.specs.model import Model
from compute.specs.numerics import MOST_LIFE_POINTS, MOST_UNKNOWNS, Numerics
from compute.specs.parsing import unknown_name, within
from compute.store import Store


class SteadyStateJob(JobSpec):
    """An economy, with any aggregate shocks averaged out, and how finely to solve it."""

    model: Model = Field(default_factory=lambda: Model.named("aiyagari"))
    """The economy. By default, the `aiyagari` preset."""
    numerics: Numerics = Numerics()

    @model_validator(mode="after")
    def _grid_fits_the_model(self) -> Self:
        self._check_size(self.model)
        return self

    def estimated_memory(self, store: Store) -> int:
        """The direct solver's factors fill a small part of a square matrix. A life cycle has none,
        and its tables take the most."""
        states = self.model.state_count()
        ages = self.model.age_count()
        if self.model.life_cycle:
            return 400 * self.numerics.most_points(states, ages) * states * ages
        return 8 * (self.numerics.most_points(states) * states) ** 2 // 4

    def estimated_seconds(self, store: Store) -> float:
        return self.seconds_to_solve(self.model)

    def seconds_to_solve(self, model: Model) -> float:
        """For one steady state, which is mostly the direct solver's time."""
        states = model.state_count()
        if model.life_cycle:
            return 0.02 + 1.5e-6 * self.life_points(model)
        return 0.004 + 1e-8 * (self.numerics.first_points(states) * states) ** 2

    def life_points(self, model: Model) -> int:
        """The work in one pass over all ages, counted in grid points with fixed labor.

        Debtors meet the natural limit in old age, and the grid is then usually refined twice.
        """
        states = model.state_count()
        ages = model.age_count()
        points = self.numerics.first_points(states, ages) * states * ages
        is_refined = model.borrowing_limit and self.numerics.points is None
        return points * (3 if model.has_elastic_labor else 1) * (4 if is_refined else 1)

    def _check_size(self, model: Model) -> None:
        states = model.state_count()
        ages = model.age_count()
        if self.numerics.first_points(states, ages) * states * ages > MOST_LIFE_POINTS:
            raise InvalidInput(
                "numerics.points",
                f"With {ages} ages and {states} income states, the most is "
                f"{MOST_LIFE_POINTS // (ages * states)}.",
            )
        if (self.numerics.points or 0) * states > MOST_UNKNOWNS:
            raise InvalidInput(
                "numerics.points",
                f"With {states} income states, the most is {MOST_UNKNOWNS // states}.",
            )


class SingleSolveJob(SteadyStateJob):
    estimate_grid_error: bool = False
    """Solve again on a grid with twice the points and twice the range, and report what moved."""

    def estimated_memory(self, store: Store) -> int:
        return super().estimated_memory(store) * (4 if self.estimate_grid_error else 1)

    def seconds_to_solve(self, model: Model) -> float:
        return super().seconds_to_solve(model) * (5 if self.estimate_grid_error else 1)


class Calibration(Spec):
    """Find the value of one parameter at which one result hits a target."""

    parameter: str = Field(max_length=100)
    """A dotted path in the model, such as `preferences.discount_factor`, or `patience.offsets.0`
    for the first entry of a list. The search starts from the model's own value."""
    target: Literal[
        "interest_rate",
        "after_tax_interest_rate",
        "bond_price",
        "wage",
        "assets",
        "capital",
        "labor",
        "hours",
        "output",
        "consumption",
        "saving_rate",
        "capital_output_ratio",
        "wealth_gini",
        "top_1_share",
        "top_10_share",
        "bottom_50_share",
        "consumption_gini",
        "share_in_debt",
        "share_constrained",
        "mean_mpc",
    ]
    """The field of the result to match."""
    value: float
    """What the target should equal, in its own units."""

    @property
    def path(self) -> str:
        return self.parameter.removeprefix("model.")

    def start(self, model: Model) -> float:
        """The parameter's value in the model."""
        numbers = dict(_real_fields(model.model_dump()))
        if self.path not in numbers:
            message = unknown_name("real-valued parameter of this model", self.path, numbers)
            raise InvalidInput("parameter", message)
        return numbers[self.path]


def _real_fields(section: Any, prefix: str = "") -> Iterator[tuple[str, float]]:
    for name, value in section.items() if isinstance(section, Mapping) else enumerate(section):
        if isinstance(value, Mapping | list) and name not in ("transition", "shares"):
            yield from _real_fields(value, f"{prefix}{name}.")
        elif isinstance(value, int | float) and name != "states":
            yield f"{prefix}{name}", float(value)


def _one_or_several(given: Any) -> str:
    return "list" if isinstance(given, list) else "dict"


Calibrations = Annotated[
    Annotated[Calibration, Tag("dict")]
    | Annotated[list[Calibration], Field(min_length=1, max_length=8), Tag("list")],
    Discriminator(_one_or_several),
]


class CalibratedJob(SingleSolveJob):
    calibrate: Calibrations | None = None
    """A parameter to find before reporting, or a list of them to find together."""

    @model_validator(mode="after")
    def _asks_what_the_model_has(self) -> Self:
        goals = self.goals()
        for place, goal in enumerate(goals):
            with within(f"calibrate.{place}" if isinstance(self.calibrate, list) else "calibrate"):
                goal.start(self.model)
                if goal.path in (other.path for other in goals[:place]):
                    raise InvalidInput("parameter", "Give each parameter once.")
                if goal.target in (other.target for other in goals[:place]):
                    raise InvalidInput("target", "Give each target once.")
        return self

    def goals(self) -> list[Calibration]:
        return [self.calibrate] if isinstance(self.calibrate, Calibration) else self.calibrate or []

    def estimated_seconds(self, store: Store) -> float:
        return (1 + 8 * len(self.goals())) * super().estimated_seconds(store)


class StationaryJob(CalibratedJob):
    """The stationary equilibrium of an economy without aggregate risk."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"kind": "stationary", "model": {"preset": "aiyagari"}},
                {
                    "kind": "stationary",
                    "model": {"preset": "aiyagari", "income": {"method": "rouwenhorst"}},
                    "calibrate": {
                        "parameter": "preferences.discount_factor",
                        "target": "interest_rate",
                        "value": 0.03,
                    },
                },
            ]
        }
    )

    kind: Literal["stationary"] = "stationary"
    """The kind of job."""
    supply_and_demand: bool = False
    """Also trace the assets that households hold and that the market wants at every rate, and
    list all the rates at which the two meet."""

    def estimated_seconds(self, store: Store) -> float:
        tracing = 6 * self.supply_and_demand * self.seconds_to_solve(self.model)
        return super().estimated_seconds(store) + tracing


class ChangeJob(SteadyStateJob):
    """An economy, and another that differs from it."""

    change: dict[str, JsonValue]
    """Fields of the model to override, nested as in `model`."""

    @model_validator(mode="after")
    def _change_gives_a_model(self) -> Self:
        after = self.changed_model()
        self._check_size(after)
        if (after.life_cycle is None) != (self.model.life_cycle is None):
            message = "Households must have a life cycle both before and after, or neither."
            raise InvalidInput("change.life_cycle", message)
        return self

    def estimated_seconds(self, store: Store) -> float:
        return super().estimated_seconds(store) + self.seconds_to_solve(self.changed_model())

    def changed_model(self) -> Model:
        with within("change"):
            return self.model.changed(self.change)

    def changes_nothing(self) -> bool:
        return self.changed_model().changed({}) == self.model.changed({})


class ReformJob(ChangeJob, SingleSolveJob):
    """Compare welfare in the steady states before and after a change."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "reform",
                    "model": {"preset": "cozzi"},
                    "change": {"government": {"replacement_rate": 0.25}},
                }
            ]
        }
    )

    kind: Literal["reform"] = "reform"
    """The kind of job."""

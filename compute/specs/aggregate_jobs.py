"""Jobs that solve an economy with aggregate risk."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from compute.errors import InvalidInput
from compute.specs.base import Spec
from compute.specs.calibration import CalibratedJob
from compute.specs.capabilities import check_capability, check_simulator
from compute.specs.methods import KrusellSmith, Method
from compute.specs.model import Model
from compute.specs.simulators import BUILTIN_DATASET, ReportedSimulation, usual_simulator
from compute.store import Store

DatasetId = Annotated[str, Field(max_length=64, pattern=r"^[\w-]+$")]
_TABLE_BYTES = 600_000
"""For each pair of an aggregate state and an idiosyncratic one."""


class SolveJob(CalibratedJob):
    """A model, a method, and the path on which to simulate the solution."""

    model: Model = Field(default_factory=lambda: Model.named("model-b"))
    """The economy. By default, Model B."""
    method: Method = KrusellSmith()
    """The algorithm and its settings."""
    dataset: DatasetId = BUILTIN_DATASET
    """The shocks and initial distribution: `builtin`, or the id of an uploaded dataset."""
    simulation: ReportedSimulation = Field(ReportedSimulation(), validate_default=True)
    distribution_periods: list[Annotated[int, Field(ge=1)]] = Field([], max_length=100)
    """Periods, from 1, whose opening distribution is stored besides the first and the last."""

    @field_validator("simulation")
    @classmethod
    def _suit_the_model(cls, given: ReportedSimulation, info: ValidationInfo) -> ReportedSimulation:
        if "simulator" in given.model_fields_set or "model" not in info.data:
            return given
        return given.model_copy(update={"simulator": usual_simulator(info.data["model"])})

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        self.method.check_model(self.model)
        check_simulator(self.simulation.simulator, self.model, "simulation.simulator")
        self.simulation.check_model(self.model)
        top = self.method.household.maximum
        scale = self.model.economy().capital_scale()
        if top is not None and top <= scale:
            raise InvalidInput(
                "method.household.maximum", f"This is below mean capital, about {scale:.4g}."
            )
        return self

    def check_references(self, store: Store) -> None:
        self.simulation.check_dataset(self.dataset, self.model, store)
        periods = self.simulation.length(self.dataset, store)
        if max(self.distribution_periods, default=1) > periods:
            raise InvalidInput("distribution_periods", f"There are only {periods:,} periods.")

    def estimated_memory(self, store: Store) -> int:
        periods = self.simulation.length(self.dataset, store)
        kept = 12 + len(self.distribution_periods)
        simulating = self.simulation.estimated_memory(periods, self.model, kept)
        tables = _TABLE_BYTES * self.model.aggregate_states() * self.model.state_count()
        return self.method.estimated_memory(self.model, periods) + simulating + tables

    def estimated_seconds(self, store: Store) -> float:
        """The path is simulated for the report, and sometimes again to correct the law."""
        periods = self.simulation.length(self.dataset, store)
        simulating = self.simulation.estimated_seconds(
            self.simulation.simulator, periods, self.model
        )
        solving = self.method.estimated_seconds(self.model, periods)
        return self.seconds_to_calibrate() + solving + 2 * simulating


class AggregateRiskJob(SolveJob):
    """Solve an economy with aggregate risk, simulate it, and test its law of motion."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"kind": "aggregate_risk", "model": {"preset": "model-b"}},
                {
                    "kind": "aggregate_risk",
                    "model": {"preset": "krusell-smith-1998", "preferences": {"risk_aversion": 2}},
                    "method": {"name": "krusell_smith"},
                },
                {
                    "kind": "aggregate_risk",
                    "model": {
                        "preset": "aiyagari",
                        "shocks": {
                            "type": "ar1",
                            "persistence": 0.8,
                            "innovation_sd": 0.01,
                            "states": 3,
                        },
                    },
                    "simulation": {"periods": 2000},
                },
            ]
        }
    )

    kind: Literal["aggregate_risk"] = "aggregate_risk"
    """The kind of job."""


class BusinessCycleSettings(Spec):
    """How output, consumption and investment are transformed before their statistics are taken."""

    transform: Literal["levels", "logs", "hp_filtered"] = "levels"
    """`hp_filtered` is the Hodrick-Prescott cycle of the logs."""
    smoothing: float = Field(1600, gt=0, le=1e8)
    """The Hodrick-Prescott filter's λ."""


class SuiteJob(SolveJob):
    """Everything that Den Haan, Judd and Juillard ask of a participant, and Euler errors."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "suite",
                    "model": {"preset": "model-b"},
                    "method": {"name": "krusell_smith"},
                    "dataset": "builtin",
                }
            ]
        }
    )

    kind: Literal["suite"] = "suite"
    """The kind of job."""
    business_cycle: BusinessCycleSettings = BusinessCycleSettings()
    reference_capital: float | None = Field(None, gt=0, le=1e12)
    """Aggregate capital without aggregate risk, and the one household's first capital, in goods.
    By default the suite's 43, or 1.1 times steady-state capital in a model that 43 does not fit."""

    @model_validator(mode="after")
    def _has_two_groups(self) -> Self:
        check_capability("suite", self.model)
        return self

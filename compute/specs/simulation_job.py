"""Job kind `simulation`: simulators side by side."""

import json
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from compute.errors import InvalidInput
from compute.results.result import Table
from compute.results.tensor_grids import grid_order
from compute.specs.aggregate_jobs import DatasetId
from compute.specs.base import Spec
from compute.specs.calibration import CalibratedJob
from compute.specs.capabilities import can_take, check_simulator
from compute.specs.income import MAX_STATES
from compute.specs.methods import KrusellSmith, Method
from compute.specs.model import Model
from compute.specs.parsing import parse
from compute.specs.simulators import (
    BUILTIN_DATASET,
    AggregateState,
    SimulationSettings,
    SimulatorName,
    check_aggregate_state,
)
from compute.store import Store, StoredJob

MAX_ROWS = 1_000_000
_DEFAULT_METHOD = KrusellSmith()
_ALL_SIMULATORS: Any = get_args(SimulatorName)
EmploymentCode = Literal[1, 2]
StateNumber = Annotated[int, Field(ge=1, le=MAX_STATES)]
Amount = Annotated[float, Field(ge=-1e12, le=1e12)]


class PolicyColumns(Spec):
    """Savings on a full grid, in any row order: a `policy` table as it downloads in JSON.

    Leave out the columns that savings do not depend on.
    """

    aggregate_state: list[AggregateState] | None = Field(None, max_length=MAX_ROWS)
    """From 1. Of two, 1 is bad."""
    employment: list[EmploymentCode] = Field(min_length=4, max_length=MAX_ROWS)
    """1 unemployed, 2 employed."""
    income_state: list[StateNumber] | None = Field(None, max_length=MAX_ROWS)
    """The state of the income chain, from 1."""
    patience: list[StateNumber] | None = Field(None, max_length=MAX_ROWS)
    """The discount-factor type, from 1."""
    aggregate_capital: list[Amount] | None = Field(None, max_length=MAX_ROWS)
    """Mean capital of all households, in goods."""
    mean_unemployed: list[Amount] | None = Field(None, max_length=MAX_ROWS)
    """Mean capital of the unemployed, in goods."""
    mean_employed: list[Amount] | None = Field(None, max_length=MAX_ROWS)
    """Mean capital of the employed, in goods."""
    capital: list[Amount] = Field(max_length=MAX_ROWS)
    """Own capital, in goods."""
    next_capital: list[Amount] = Field(max_length=MAX_ROWS)
    """Savings, in goods. Linear between nodes, and beyond the last."""

    @model_validator(mode="after")
    def _fills_a_grid(self) -> Self:
        for name, column in self:
            if column is not None and len(column) != len(self.employment):
                raise InvalidInput(name, f"Give {len(self.employment)} values, as for employment.")
        for name in ("aggregate_state", "capital"):
            column = getattr(self, name)
            if column is not None and len(set(column)) < 2:
                raise InvalidInput(name, "Give at least two different values.")
        self.as_table()
        return self

    def check_model(self, model: Model) -> None:
        """Each column of states must have just the model's."""
        types = model.beta_type_count()
        statuses = 2 if model.has_unemployment else 1
        codes = {
            "aggregate_state": range(1, model.aggregate_states() + 1),
            "employment": range(3 - statuses, 3),
            "income_state": range(1, model.state_count() // statuses // types + 1),
            "patience": range(1, types + 1),
        }
        for name, wanted in codes.items():
            column = getattr(self, name)
            if column is not None and set(column) != set(wanted):
                listed = ", ".join(map(str, wanted))
                raise InvalidInput(f"policy.{name}", f"This model needs just the values {listed}.")

    def as_table(self) -> Table:
        table = Table({name: np.array(column) for name, column in self if column is not None})
        axes = list(table.columns)[:-1]
        return table.select(grid_order(table, axes, _refusal, _row_name))


def _row_name(row: int) -> str:
    return f"row {row + 1}"


def _refusal(cause: str, row: int | None) -> InvalidInput:
    return InvalidInput("", cause if row is None else f"{_row_name(row)}: {cause}")


@lru_cache(maxsize=16)
def _stored_model(text: str) -> Model:
    """Each cell of a sweep asks for the same one, several times."""
    return parse(Model, json.loads(text))


class SimulationJob(CalibratedJob):
    """Run several simulators on one policy function and one path, and report how they differ.

    The policy is a stored `job`'s, or a `policy` table, or else is solved here by `method`.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "simulation",
                    "model": {"preset": "model-b"},
                    "simulators": ["inverse_cdf", "lottery", "parametric"],
                    "simulation": {"periods": 1000},
                }
            ]
        }
    )

    kind: Literal["simulation"] = "simulation"
    """The kind of job."""
    job: DatasetId | None = None
    """The id of a finished `aggregate_risk` or `suite` job, whose model and solution to use."""
    policy: PolicyColumns | None = None
    method: Method | None = None
    """How to solve the model, without a `job` or a `policy`. By default `krusell_smith`."""
    model: Model | None = None
    """The economy, without a `job`. By default, Model B."""
    dataset: DatasetId | None = None
    """The shocks and initial distribution. By default the `job`'s, or else `builtin`."""
    aggregate_state: AggregateState | None = None
    """Hold the economy in this state instead of following the dataset. Of two, 1 is bad."""
    simulators: list[SimulatorName] = Field(
        _ALL_SIMULATORS, min_length=1, max_length=4, validate_default=True
    )
    """The simulators to compare. By default, all that take the `model`."""
    simulation: SimulationSettings = SimulationSettings()
    """As for other jobs, except that the comparison leaves out 100 periods by default."""

    @field_validator("simulators", mode="before")
    @classmethod
    def _suit_the_model(cls, given: Any, info: ValidationInfo) -> Any:
        model = info.data.get("model")
        if given is not _ALL_SIMULATORS or model is None:
            return given
        return [name for name in _ALL_SIMULATORS if name != "parametric" or can_take(name, model)]

    @model_validator(mode="after")
    def _has_one_policy(self) -> Self:
        given = [name for name in ("job", "policy", "method") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InvalidInput(given[1], f"Give either {given[0]} or {given[1]}, not both.")
        if self.job is not None and self.model is not None:
            raise InvalidInput("model", "A stored solution brings its own model.")
        if len(set(self.simulators)) < len(self.simulators):
            raise InvalidInput("simulators", "Name each simulator once.")
        return self

    def model_to_calibrate(self) -> Model:
        if self.job is not None:
            raise InvalidInput("calibrate", "A stored solution brings its own model.")
        return self.model or Model.named("model-b")

    def stored_job(self, store: Store) -> StoredJob | None:
        if self.job is None:
            return None
        stored = store.job(self.job)
        if stored is None:
            raise InvalidInput("job", f"There is no job {self.job!r} that has succeeded.")
        if "rule_values" not in stored.tables:
            raise InvalidInput("job", "That job holds no solution with aggregate risk.")
        return stored

    def model_and_dataset(self, store: Store) -> tuple[Model, str]:
        stored = self.stored_job(store)
        source = stored.spec if stored else {}
        calibrated = stored.summary.get("calibrated_model") if stored else None
        given = calibrated or source.get("model", {"preset": "model-b"})
        model = self.model or _stored_model(json.dumps(given))
        return model, self.dataset or source.get("dataset", BUILTIN_DATASET)

    def check_references(self, store: Store) -> None:
        model, dataset = self.model_and_dataset(store)
        (self.method or _DEFAULT_METHOD).check_model(model)
        self.simulation.check_model(model)
        self.simulation.check_dataset(dataset, model, store)
        check_aggregate_state(self.aggregate_state or 1, model, "aggregate_state")
        for name in self.simulators:
            check_simulator(name, model, "simulators")
        if self.policy:
            self.policy.check_model(model)

    def estimated_memory(self, store: Store) -> int:
        model, dataset = self.model_and_dataset(store)
        periods = self.simulation.length(dataset, store)
        solving = (self.method or _DEFAULT_METHOD).estimated_memory(model, periods)
        return solving + len(self.simulators) * self.simulation.estimated_memory(periods, model, 1)

    def estimated_seconds(self, store: Store) -> float:
        model, dataset = self.model_and_dataset(store)
        periods = self.simulation.length(dataset, store)
        is_given = self.job is not None or self.policy is not None
        method = self.method or _DEFAULT_METHOD
        solving = 0 if is_given else method.estimated_seconds(model, periods)
        solving += self.seconds_to_calibrate()
        return solving + sum(
            self.simulation.estimated_seconds(name, periods, model) for name in self.simulators
        )

"""Cozzi's experiment: how sampling error in a calibration carries into welfare effects."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from compute.errors import InvalidInput
from compute.specs.base import Spec
from compute.specs.income import FLOW_FIELDS, MOMENT_FIELDS, EmploymentIncome
from compute.specs.model import Model
from compute.specs.stationary_jobs import ChangeJob
from compute.store import Store

MAX_REPLICATIONS = 100_000
CHUNK_SIZE = 25

SampleSize = Annotated[int, Field(ge=1, le=10**9)]


class MeasuredMoments(Spec):
    """What one sample showed."""

    unemployment_rate: float = Field(ge=0, le=1)
    """The share of the sample that is unemployed."""
    unemployment_duration: float = Field(ge=0)
    """The mean length of a spell, in periods."""
    sample_size: SampleSize | None = None
    """Samples of one size are summarized together. Those without one count as size 0."""


class MonteCarloJob(ChangeJob):
    """Recalibrate the employment process from many samples, and evaluate a reform in each."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "monte_carlo",
                    "model": {"preset": "cozzi"},
                    "change": {"government": {"replacement_rate": 0.25}},
                    "sample_sizes": [1000, 16000],
                    "replications": 20,
                    "seed": 1,
                }
            ]
        }
    )

    kind: Literal["monte_carlo"] = "monte_carlo"
    """The kind of job."""
    model: Model = Field(default_factory=lambda: Model.named("cozzi"))
    """The true economy, with income of type `employment`. By default, the `cozzi` preset."""
    sample_sizes: list[SampleSize] = Field([1000, 4000, 16000, 64000], min_length=1, max_length=20)
    """The number of people in a sample."""
    replications: int = Field(500, ge=1, le=MAX_REPLICATIONS)
    """Samples of each size."""
    seed: int = Field(0, ge=0, lt=2**63)
    """A sample depends only on this, the true employment process, its size and its number."""
    moments: list[MeasuredMoments] | None = Field(None, min_length=1, max_length=10_000)
    """Your own samples, in place of those that `sample_sizes`, `replications` and `seed` draw."""

    @model_validator(mode="after")
    def _is_an_experiment(self) -> Self:
        if not isinstance(self.model.income, EmploymentIncome):
            raise InvalidInput("model.income.type", 'The experiment needs "employment".')
        if self.model.life_cycle:
            raise InvalidInput("model.life_cycle", "The experiment's households live for ever.")
        after = self.changed_model()
        if after.preferences != self.model.preferences:
            raise InvalidInput("change.preferences", "Welfare cannot be compared across these.")
        income = self.change.get("income", {})
        keeps_a_moment = (
            isinstance(income, dict)
            and len(income) < 2
            and set(income) < FLOW_FIELDS | MOMENT_FIELDS
        )
        if "preset" in self.change or not keeps_a_moment:
            raise InvalidInput(
                "change.preset" if "preset" in self.change else "change.income",
                "This would replace the employment process that each sample calibrates.",
            )
        if len(set(self.sample_sizes)) < len(self.sample_sizes):
            raise InvalidInput("sample_sizes", "Give each size once.")
        if self.count() > MAX_REPLICATIONS:
            raise InvalidInput(
                "replications",
                f"That is {self.count():,} over all sizes. The most is {MAX_REPLICATIONS:,}.",
            )
        return self

    def count(self) -> int:
        return len(self.moments) if self.moments else len(self.sample_sizes) * self.replications

    def estimated_seconds(self, store: Store) -> float:
        calibrating = self.seconds_to_calibrate()
        return calibrating + self.count() * (super().estimated_seconds(store) - calibrating)

    def chunk_sizes(self) -> list[int]:
        # The last chunks are small, so that all workers finish at nearly the same time.
        tail = min(self.count(), 2 * CHUNK_SIZE)
        return in_chunks(self.count() - tail, CHUNK_SIZE) + in_chunks(tail, CHUNK_SIZE // 3)


def in_chunks(count: int, size: int) -> list[int]:
    return [min(size, count - start) for start in range(0, count, size)]

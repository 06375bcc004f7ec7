"""The job that sets finished jobs side by side."""

from typing import Literal, Self

from pydantic import Field, model_validator

from compute.errors import InvalidInput
from compute.specs.aggregate_jobs import DatasetId
from compute.specs.base import JobSpec
from compute.store import Store, StoredJob

SOLUTION_KINDS = ("aggregate_risk", "suite", "submission", "baseline")
"""All hold a solution with aggregate risk, so they count as one kind."""
MAX_COMPARED = 30


class ComparisonJob(JobSpec):
    """Finished jobs side by side: what differs, their numbers, and their figures overlaid."""

    kind: Literal["comparison"] = "comparison"
    """The kind of job."""
    jobs: list[DatasetId] = Field(min_length=2, max_length=MAX_COMPARED)
    """Ids of finished jobs of one kind. `suite`, `aggregate_risk`, `submission` and `baseline`
    count as one."""
    reference: DatasetId | None = None
    """The one from which differences are plotted. By default the first solved by
    `generalized_moments`, or else the first."""

    @model_validator(mode="after")
    def _reference_is_compared(self) -> Self:
        if self.reference not in (None, *self.jobs):
            raise InvalidInput("reference", "This must be one of `jobs`.")
        return self

    def stored_jobs(self, store: Store) -> list[StoredJob]:
        found: list[StoredJob] = []
        for place, job_id in enumerate(self.jobs):
            stored = store.job(job_id)
            if stored is None:
                raise InvalidInput(
                    f"jobs.{place}", f"There is no job {job_id!r} that has succeeded."
                )
            if stored.kind == self.kind:
                raise InvalidInput(f"jobs.{place}", "This is a comparison. Give its own jobs.")
            if found and family_of(stored.kind) != family_of(found[0].kind):
                raise InvalidInput(
                    f"jobs.{place}",
                    f"Compare jobs of one kind. This one is `{stored.kind}`, and the first is "
                    f"`{found[0].kind}`.",
                )
            found.append(stored)
        return found

    def check_references(self, store: Store) -> None:
        self.stored_jobs(store)


def family_of(kind: str) -> str:
    """Jobs of one family can be compared."""
    return SOLUTION_KINDS[0] if kind in SOLUTION_KINDS else kind

"""What a job may read besides its spec. The service backs this with its database."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from compute.results.result import Tables


@dataclass(frozen=True)
class StoredJob:
    """A job that succeeded. Its tables may load on first use."""

    kind: str
    spec: Mapping[str, Any]
    summary: Mapping[str, Any]
    tables: Tables
    figures: Mapping[str, Any] = field(default_factory=dict)
    """Each as a dumped `Figure`."""
    warnings: Sequence[Mapping[str, str]] = ()


class Store(Protocol):
    """Scoped to the job's owner: what they may not see is None, like what does not exist."""

    def dataset(self, dataset_id: str) -> Tables | None:
        """An uploaded dataset."""

    def upload(self, upload_id: str) -> Tables | None:
        """The files of a submission, as read."""

    def job(self, job_id: str) -> StoredJob | None:
        """Another job, if it has succeeded."""

    def cached(self, key: str, build: Callable[[], Tables], is_charged: bool = False) -> Tables:
        """Tables shared by all jobs of this version, built the first time a key is asked for.

        Put the id of any dataset that they are made from in the key, so that they go with it.
        If `is_charged`, they count against the quota of the job that builds them, and go with that.
        """

    def secret_seed(self) -> int:
        """A random seed fixed for the installation, which no user can read."""


@dataclass
class MemoryStore:
    """A store for running jobs in one process: warm-up, tests and benchmarks."""

    datasets: dict[str, Tables] = field(default_factory=dict)
    uploads: dict[str, Tables] = field(default_factory=dict)
    jobs: dict[str, StoredJob] = field(default_factory=dict)
    cache: dict[str, Tables] = field(default_factory=dict)
    seed: int = 0

    def dataset(self, dataset_id: str) -> Tables | None:
        return self.datasets.get(dataset_id)

    def upload(self, upload_id: str) -> Tables | None:
        return self.uploads.get(upload_id)

    def job(self, job_id: str) -> StoredJob | None:
        return self.jobs.get(job_id)

    def cached(self, key: str, build: Callable[[], Tables], is_charged: bool = False) -> Tables:
        if key not in self.cache:
            self.cache[key] = build()
        return self.cache[key]

    def secret_seed(self) -> int:
        return self.seed

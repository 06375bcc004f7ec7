"""Compute's Store, backed by the database and limited to what one viewer may see."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress

from sqlalchemy.exc import IntegrityError

from compute.errors import ComputeError
from compute.results.result import Table, Tables
from compute.store import StoredJob
from db import cache, facts, jobs, tables, uploads
from db.database import Database
from db.keys import Viewer
from db.models import JobDeleted
from worker.settings import VERSION
from worker.table_codec import decode, encode_all


class StoredTables(Mapping[str, Table]):
    """Tables that load on first use."""

    def __init__(self, database: Database, holder: str, names: Iterable[str]) -> None:
        self._database, self._holder = database, holder
        self._tables: dict[str, Table | None] = dict.fromkeys(names)

    def __getitem__(self, name: str) -> Table:
        if (table := self._tables[name]) is None:
            with self._database.read() as session:
                data = tables.get(session, self._holder, name)
            if data is None:
                raise ComputeError(
                    f"{self._holder} was deleted while it was being read.", "deleted"
                )
            table = self._tables[name] = decode(data)
        return table

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


class DatabaseStore:
    def __init__(
        self,
        database: Database,
        viewer: Viewer,
        while_waiting: Callable[[], None] = lambda: None,
        job_id: str = "",
    ) -> None:
        self.database, self.viewer, self.while_waiting = database, viewer, while_waiting
        self.job_id = job_id
        """The running job that it serves, if any."""
        self.uploads: dict[str, Tables] = {}
        """Files that are about to be stored with the job being checked."""
        self._datasets: dict[str, Tables] = {}
        self._jobs: dict[str, StoredJob | None] = {}

    def dataset(self, dataset_id: str) -> Tables | None:
        if dataset_id not in self._datasets:
            with self.database.read() as session:
                if (found := uploads.dataset(session, self.viewer, dataset_id)) is None:
                    return None
                self._datasets[dataset_id] = StoredTables(self.database, found.id, found.tables)
        return self._datasets[dataset_id]

    def upload(self, upload_id: str) -> Tables | None:
        with self.database.read() as session:
            found = uploads.find(session, self.viewer, upload_id)
            if found is None or found.job_id is None:
                return self.uploads.get(upload_id)
            return StoredTables(self.database, found.id, found.tables)

    def job(self, job_id: str) -> StoredJob | None:
        """Read once, since every cell of a sweep asks."""
        if job_id not in self._jobs:
            self._jobs[job_id] = self._read_job(job_id)
        return self._jobs[job_id]

    def _read_job(self, job_id: str) -> StoredJob | None:
        with suppress(JobDeleted), self.database.read() as session:
            job = jobs.find(session, self.viewer, job_id)
            if job is not None and job.result is not None:
                held = StoredTables(self.database, job.id, job.tables)
                return StoredJob(job.kind, job.spec, job.result, held, job.figures, job.warnings)
        return None

    def cached(self, key: str, build: Callable[[], Tables], is_charged: bool = False) -> Tables:
        holder = cache.holder(VERSION, key)
        while True:
            with suppress(IntegrityError):
                with self.database.write() as session:
                    # All at once, since the job that pays for them may be deleted at any time.
                    data = tables.get_all(session, holder)
                    is_our_turn = not data and cache.take_turn(session, holder, self.job_id)
                if data:
                    return {name: decode(table) for name, table in data.items()}
                if is_our_turn:
                    return self._build(holder, build, self.job_id if is_charged else None)
            self.while_waiting()
            time.sleep(0.1)

    def secret_seed(self) -> int:
        with self.database.read() as session:
            return int(facts.secret(session), 16)

    def _build(self, holder: str, build: Callable[[], Tables], payer: str | None) -> Tables:
        try:
            built = build()
            data = encode_all(built)
            with self.database.write(adds_data=True) as session:
                cache.put(session, holder, data, self._datasets, payer)
            return built
        finally:
            with self.database.write() as session:
                cache.end_turn(session, holder, self.job_id)

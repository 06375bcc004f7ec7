"""What a job in this process can name: folders of shocks, and jobs that the caller still holds."""

import hashlib
import json
from pathlib import Path
from weakref import WeakValueDictionary

from bewley.job import Job
from bewley.sending import form_files
from compute.context import Context, Notice
from compute.errors import InvalidInput
from compute.results.result import Tables
from compute.specs.simulators import BUILTIN_DATASET
from compute.store import MemoryStore, StoredJob
from worker.table_codec import encode_all


class LocalStore(MemoryStore):
    def __init__(self) -> None:
        super().__init__()
        self._held: WeakValueDictionary[str, Job] = WeakValueDictionary()
        self._folders: dict[object, tuple[str, list[Notice]]] = {}

    def remember(self, job: Job) -> None:
        """Only while the caller keeps it, so that a long loop holds no more than it needs."""
        self._held[job.id] = job

    def job(self, job_id: str) -> StoredJob | None:
        from bewley.views import FetchedTables

        if (job := self._held.get(job_id)) is None or job.status != "succeeded":
            return None
        figures = {name: json.loads(job.figure(name, "json")) for name in job.figures}
        tables = FetchedTables(job.document, job.table)
        return StoredJob(job.kind, job.spec, job.document["result"], tables, figures, job.warnings)

    def dataset_id(self, name: str, context: Context) -> str:
        """A folder or a zip is read once, and again whenever one of its files has changed."""
        if name == BUILTIN_DATASET or name in self.datasets:
            return name
        if not name or not Path(name).expanduser().exists():
            raise InvalidInput("dataset", f"There is no folder or file {name!r}.")
        path = Path(name).expanduser().resolve()
        files = [
            path,
            *(sorted([*path.iterdir(), *path.glob("tables/*")]) if path.is_dir() else ()),
        ]
        stats = ((file, file.stat()) for file in files if file.is_file())
        state = tuple((file, stat.st_size, stat.st_mtime_ns) for file, stat in stats)
        if state not in self._folders:
            tables, notices = _read(path)
            digest = hashlib.sha256(b"".join(encode_all(tables).values())).hexdigest()[:20]
            self.datasets[digest], self._folders[state] = tables, (digest, notices)
        digest, notices = self._folders[state]
        for notice in notices:
            context.warn(notice.code, notice.message)
        return digest


def _read(path: Path) -> tuple[Tables, list[Notice]]:
    from compute.files.datasets import read_dataset
    from compute.files.user_file import UserFile

    return read_dataset((field, UserFile(*file)) for field, file in form_files(path))

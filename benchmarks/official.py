"""The suite's official inputs, which the project may not redistribute."""

import os
import sys
from pathlib import Path

from compute.context import Context
from compute.files.datasets import read_dataset
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile
from compute.kinds import run_job
from compute.results.result import Result, Tables
from compute.store import MemoryStore

DATA = Path(os.environ.get("BEWLEY_BENCHMARK_DATA", Path(__file__).parents[2] / "shared" / "data"))
FILES = {
    "aggregate_shocks": "agg_switch.txt",
    "individual_shocks": "ind_switch.txt",
    "initial_distribution": "pdist.txt",
}


def _folder(name: str) -> Path:
    if not (DATA / name).is_dir():
        sys.exit(f"Skipped: set BEWLEY_BENCHMARK_DATA to a folder with the {name}/ files.")
    return DATA / name


def read_official(**other_files: str) -> Tables:
    folder, names = _folder("model-b"), FILES | other_files
    files = {field: UserFile(name, (folder / name).read_bytes()) for field, name in names.items()}
    return read_dataset(files.items())[0]


def official_store() -> MemoryStore:
    return MemoryStore(datasets={"official": read_official()})


def participant_files() -> Tables:
    """The output of Den Haan and Rendahl's program, as a submission."""
    paths = _folder("participant-xpa").iterdir()
    return read_submission([("files", UserFile(p.name, p.read_bytes())) for p in paths])[0]


def run_on_official(store: MemoryStore, **spec: object) -> Result:
    return run_job({"dataset": "official", **spec}, Context(store=store))

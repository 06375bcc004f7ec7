"""The suite's official inputs, which the project may not redistribute."""

import os
import sys
from pathlib import Path

from compute.context import Context
from compute.files.datasets import read_dataset
from compute.files.tables import UserFile
from compute.kinds import run_job
from compute.results import Result
from compute.store import MemoryStore

DATA = Path(os.environ.get("BEWLEY_BENCHMARK_DATA", Path(__file__).parents[2] / "shared" / "data"))
FILES = {
    "aggregate_shocks": "agg_switch.txt",
    "individual_shocks": "ind_switch.txt",
    "initial_distribution": "pdist.txt",
}


def official_store() -> MemoryStore:
    folder = DATA / "model-b"
    if not folder.is_dir():
        sys.exit("Skipped: set BEWLEY_BENCHMARK_DATA to a folder with the official model-b/ files.")
    files = {field: UserFile(name, (folder / name).read_bytes()) for field, name in FILES.items()}
    return MemoryStore(datasets={"official": read_dataset(files.items())[0]})


def run_on_official(store: MemoryStore, **spec: object) -> Result:
    return run_job({"dataset": "official", **spec}, Context(store=store))

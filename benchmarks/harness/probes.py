"""The real command line, with one more job kind whose behaviour a test can choose."""

import os
import signal
import time
from typing import Literal

import numpy as np

from bewley.cli import main
from compute.context import Context
from compute.kinds import KINDS, Kind
from compute.results.result import Result, Table
from compute.specs.base import JobSpec
from compute.summaries.base import Summary


class ProbeJob(JobSpec):
    """A job for tests."""

    kind: Literal["probe"] = "probe"
    seconds: float = 0
    behavior: Literal["work", "never_yield", "kill_worker", "raise"] = "work"
    rows: int = 3


class ChunkedProbeJob(ProbeJob):
    """A job in chunks for tests."""

    kind: Literal["chunked_probe"] = "chunked_probe"
    chunks: int = 4

    def chunk_sizes(self) -> list[int]:
        return [10] * self.chunks


class ProbeSummary(Summary):
    total: float


def work(spec: ProbeJob, context: Context) -> None:
    if spec.behavior == "kill_worker":
        os.kill(os.getpid(), signal.SIGKILL)
    if spec.behavior == "raise":
        raise ZeroDivisionError("A secret that users must not see")
    start = time.monotonic()
    while (elapsed := time.monotonic() - start) < spec.seconds:
        if spec.behavior == "work":
            context.progress("Working", elapsed / spec.seconds)
        time.sleep(0.01)


def run(spec: ProbeJob, context: Context) -> Result:
    work(spec, context)
    values = np.arange(spec.rows) / 3
    return Result(ProbeSummary(total=values.sum()), {"values": Table({"x": values})})


def run_chunk(spec: ChunkedProbeJob, index: int, context: Context) -> Table:
    start = time.monotonic()
    work(spec, context)
    context.warn("chunk", f"Warning {index % 2}")
    facts = {"index": index, "process": os.getpid(), "start": start, "end": time.monotonic()}
    return Table({name: [value] for name, value in facts.items()})


def combine(spec: ChunkedProbeJob, chunks: list[Table], context: Context) -> Result:
    table = Table.stack(chunks)
    return Result(ProbeSummary(total=table["index"].sum()), {"chunks": table})


if __name__ == "__main__":
    KINDS["probe"] = Kind("__main__:ProbeJob", "__main__:ProbeSummary", "__main__:run")
    KINDS["chunked_probe"] = Kind(
        "__main__:ChunkedProbeJob",
        "__main__:ProbeSummary",
        "__main__:combine",
        "__main__:run_chunk",
    )
    main()

"""Reading and writing a policy table of a real participant's size: python -m benchmarks.files"""

from benchmarks.measure import median_seconds, print_table  # isort: skip

import gzip
import time
from functools import partial

import numpy as np
import psutil

from api.downloads.tables import TABLE_FORMATS
from compute.files.submissions import read_submission
from compute.files.tables.standard_layouts import POLICY_IN_MEANS
from compute.files.user_file import UserFile
from compute.results.result import Table


def policy() -> Table:
    """144,000 rows: 250 × 12 × 12 nodes for each of the four states."""
    means = np.linspace(33, 43, 12)
    axes = [1, 2], [1, 2], means, means, np.geomspace(1, 201, 250) - 1
    nodes = [mesh.ravel() for mesh in np.meshgrid(*axes, indexing="ij")]
    savings = 0.99 * nodes[-1] + nodes[2] / nodes[3]
    names = [column.name for column in POLICY_IN_MEANS.columns]
    return Table(dict(zip(names, [*nodes, savings], strict=True)))


def processor_seconds() -> float:
    """Of this process and of the one that reads the files."""
    children = [child.cpu_times() for child in psutil.Process().children(recursive=True)]
    return time.process_time() + sum(times.user + times.system for times in children)


def main() -> None:
    table = policy()
    writers = {name: TABLE_FORMATS[name].write for name in ["csv", "txt", "json", "npz", "mat"]}
    writers["csv.gz"] = lambda name, table: gzip.compress(writers["csv"](name, table), 1)
    rows = []
    for format, write in writers.items():
        content = write("policy", table)
        writing = median_seconds(
            partial(write, "policy", table), repeats=5, clock=processor_seconds
        )
        files = [("policy", UserFile(f"policy.{format}", content))]
        reading = median_seconds(
            partial(read_submission, files), repeats=5, clock=processor_seconds
        )
        rows.append([format, f"{len(content) / 1e6:.1f}", f"{writing:.2f}", f"{reading:.2f}"])
    print_table(["Format", "MB", "Write, s", "Read and check the grid, s"], rows)


if __name__ == "__main__":
    main()

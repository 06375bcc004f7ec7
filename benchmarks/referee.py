"""How much a score depends on the server's secret: python -m benchmarks.referee [secrets]"""

from benchmarks.measure import print_table  # isort: skip

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.official import DATA
from compute.context import Context
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile
from compute.kinds import run_job
from compute.results.result import Tables
from compute.store import MemoryStore

PARTICIPANTS = {
    "Maliar, Maliar and Valli, 4 × 100": "participants/Solution_to_model_nKM4-nk100.mat",
    "The same, 8 × 300": "participants/mmv_8_300.csv.gz",
    "DeepHAM's benchmark": "participants/KS_policy_N100_v1.mat",
    "Reiter": "participants/reiter_policy.csv.gz",
    "Den Haan and Rendahl": "participant-xpa/policy.csv.gz",
}


def entries() -> Iterator[tuple[str, Tables, str]]:
    own = {"policy": run_job({"kind": "aggregate_risk"}).tables["policy"]}
    yield "Our `krusell_smith` table", own, "linear"
    yield "The same, read cubically", own, "cubic"
    for name, file in PARTICIPANTS.items():
        if (path := DATA / file).exists():
            yield (
                name,
                read_submission([("policy", UserFile(file, path.read_bytes()))])[0],
                "linear",
            )
        else:
            print(f"Skipped, since it is absent: {path}", file=sys.stderr)


def rows(secrets: int) -> Iterator[list[str]]:
    store = MemoryStore()
    run_job({"kind": "baseline"}, Context(store=store))
    for name, files, interpolation in entries():
        store.uploads["sent"] = files
        job = {"kind": "submission", "name": name, "files": "sent", "interpolation": interpolation}
        runs = []
        for secret in range(1, secrets + 1):
            start = time.process_time()
            summary = run_job(job, Context(store=replace(store, seed=secret))).summary.model_dump()
            scores = summary["scores"]
            seconds = time.process_time() - start
            runs.append([scores["euler_error_mean_pct"], scores["standard_error_pct"], seconds])
        score, error, times = np.transpose(runs)
        yield [
            name,
            f"{score.mean():.3g}",
            f"{score.max() / score.min() - 1:.1%}",
            f"{score.std(ddof=1) / score.mean():.1%}",
            f"{error.mean() / score.mean():.1%}",
            f"{np.median(times):.2f}",
            ", ".join(f"`{finding['code']}`" for finding in summary["findings"]),
        ]


def main() -> None:
    header = ["Policy", "Score, %", "Highest over lowest", "S.d.", "Reported s.e.", "CPU s"]
    print_table([*header, "Findings"], rows(int(sys.argv[1]) if sys.argv[1:] else 10))


if __name__ == "__main__":
    main()

"""How much a score depends on the server's secret: python -m benchmarks.referee [secrets]"""

from benchmarks.measure import print_table  # isort: skip

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.official import DATA
from benchmarks.plain_participants import PlainHousehold, steady_state_table
from compute.context import Context
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile
from compute.kinds import run_job
from compute.results.result import Tables
from compute.specs.model import Model
from compute.store import MemoryStore

PARTICIPANTS = {
    "Maliar, Maliar and Valli, 4 × 100": "participants/Solution_to_model_nKM4-nk100.mat",
    "The same, 8 × 300": "participants/mmv_8_300.csv.gz",
    "DeepHAM's benchmark": "participants/KS_policy_N100_v1.mat",
    "Reiter": "participants/reiter_policy.csv.gz",
    "Den Haan and Rendahl": "participant-xpa/policy.csv.gz",
    "DeepHAM's second": "participants/KS_policy_value_NS.mat",
    "One whose rich drift away, read cubically": "../cases/submissions/drifting_ranks_well.npz",
}
_SCORES = "total_error_pct", "total_standard_error_pct", "euler_error_mean_pct"


def entries() -> Iterator[tuple[str, Tables, dict[str, object]]]:
    """A name, the files, and the other fields of the job."""
    solved = run_job({"kind": "aggregate_risk"}).tables
    yield "Our `krusell_smith` tables", {name: solved[name] for name in ("policy", "law")}, {}
    for name, file in PARTICIPANTS.items():
        path = DATA / file
        if path.exists():
            files = read_submission([("policy", UserFile(file, path.read_bytes()))])[0]
            yield name, files, {"interpolation": "cubic" if "cubically" in name else "linear"}
        else:
            print(f"Skipped, since it is absent: {path}", file=sys.stderr)
    rate = run_job({"kind": "stationary"}).summary.model_dump()["interest_rate"]
    household = PlainHousehold.at(Model.named("aiyagari"), rate)
    grid = household.grid(150, 200, 3)
    policy = steady_state_table(grid, household.by_endogenous_grid(grid))
    yield (
        "`aiyagari` on 200 nodes",
        {"policy": policy},
        {"model": "aiyagari", "interest_rate": rate},
    )


def rows(secrets: int) -> Iterator[list[str]]:
    store = MemoryStore()
    for name, files, fields in entries():
        store.uploads["sent"] = files
        job = {"kind": "submission", "name": name, "files": "sent", **fields}
        runs = []
        for secret in range(1, secrets + 1):
            start = time.process_time()
            summary = run_job(job, Context(store=replace(store, seed=secret))).summary.model_dump()
            scores = [summary["scores"][score] for score in _SCORES]
            runs.append([*scores, time.process_time() - start])
        total, error, one_period, times = np.transpose(runs)
        gaps = summary["gaps_to_reference"]
        loss = summary["scores"]["forecast_loss_pct"]
        yield [
            name,
            f"{total.mean():.3g}",
            f"{total.max() / total.min() - 1:.1%}",
            f"{total.std(ddof=1) / total.mean():.1%}",
            f"{error.mean() / total.mean():.1%}",
            f"{one_period.mean():.3g}",
            f"{one_period.std(ddof=1) / one_period.mean():.1%}",
            f"{(gaps.get('aggregate_capital') or gaps['assets'])['mean_pct']:.2g}",
            "" if loss is None else f"{loss:.1e}",
            f"{np.median(times):.1f}",
        ]


def main() -> None:
    header = ["Policy", "Total, %", "Highest over lowest", "S.d.", "Reported s.e."]
    header += ["One-period, %", "Its s.d.", "K off, %", "Forecast loss, %", "CPU s"]
    print_table(header, rows(int(sys.argv[1]) if sys.argv[1:] else 10))


if __name__ == "__main__":
    main()

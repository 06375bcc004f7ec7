"""Cozzi's 500 replications through the whole service, on one worker and on two."""

from benchmarks.measure import print_table

# isort: split
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from bewley import Client
from bewley.launcher import local_service

EXPERIMENT = {
    "kind": "monte_carlo",
    "model": {"preset": "cozzi"},
    "change": {"government": {"replacement_rate": 0.25}},
    "sample_sizes": [1000],
    "replications": 500,
}


ROUNDS = 7


def timed(client: Client) -> tuple[float, float]:
    """Seconds from submission to result, and seconds that the workers spent computing."""
    start = time.perf_counter()
    job = client.run(EXPERIMENT)
    return time.perf_counter() - start, job.compute_seconds or 0


def main() -> None:
    with ExitStack() as stack:
        clients = []
        for workers in (1, 2):
            folder, quiet = (
                stack.enter_context(tempfile.TemporaryDirectory()),
                {"BEWLEY_LOG_LEVEL": "error"},
            )
            service = stack.enter_context(
                local_service(Path(folder), workers=workers, environment=quiet)
            )
            clients.append(stack.enter_context(Client(service.url)))
        # Taking turns exposes both to the same moods of the machine.
        wall, computing = np.array([[timed(client) for client in clients] for _ in range(ROUNDS)]).T
    rows = [
        [
            n + 1,
            f"{np.median(wall[n]):.1f}",
            f"{np.median(wall[0] / wall[n]):.2f}",
            f"{np.median(computing[n] / wall[n]) / (n + 1):.0%}",
        ]
        for n in range(2)
    ]
    print_table(["Workers", "500 replications, s", "Speed-up", "Workers busy"], rows)


if __name__ == "__main__":
    main()

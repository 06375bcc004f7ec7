"""Cozzi's 500 replications through the whole service, on one worker and on two."""

from benchmarks.measure import median_seconds, print_table

# isort: split
import tempfile
import time
from pathlib import Path

from bewley import Client
from bewley.launcher import local_service

EXPERIMENT = {
    "kind": "monte_carlo",
    "model": {"preset": "cozzi"},
    "change": {"government": {"replacement_rate": 0.25}},
    "sample_sizes": [1000],
    "replications": 500,
}


def measure(workers: int) -> tuple[float, float]:
    """Seconds for the experiment, and for a small job submitted in the middle of another."""
    with (
        tempfile.TemporaryDirectory() as folder,
        local_service(Path(folder), workers=workers) as service,
        Client(service.url) as client,
    ):
        whole = median_seconds(lambda: client.run(EXPERIMENT), repeats=3)

        busy = client.submit(EXPERIMENT)
        time.sleep(1)
        start = time.perf_counter()
        client.run({"kind": "stationary"})
        small = time.perf_counter() - start
        client.cancel(busy)
    return whole, small


def main() -> None:
    times = {workers: measure(workers) for workers in (1, 2)}
    print_table(
        ["Workers", "500 replications, s", "Speed-up", "A small job meanwhile, s"],
        [
            [workers, f"{whole:.1f}", f"{times[1][0] / whole:.2f}", f"{small:.2f}"]
            for workers, (whole, small) in times.items()
        ],
    )


if __name__ == "__main__":
    main()

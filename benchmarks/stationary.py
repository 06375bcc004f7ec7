"""Steady states and transitions beside the sequence-jacobian package, in one process.

Install it with `uv sync --group benchmarks`. Errors are against this solver on 700 points.
"""

from benchmarks.measure import print_table

# isort: split
from collections.abc import Callable
from statistics import median
from time import process_time
from typing import Any

import numpy as np

from benchmarks.reference_economies import MODELS, NEWS, Document
from benchmarks.their_models import TheirEconomy
from compute.kinds import run_job
from compute.specs.model import Model

PERIODS = 300
TURNS, OUR_RUNS = 5, 5
FINE = {"numerics": {"points": 700}}
AIYAGARI = {"preset": "aiyagari"}
STEADY_STATES = {"`aiyagari`": AIYAGARI} | {
    f"With {name}": MODELS[name] for name in ("hours", "debt", "permanent types", "Markov types")
}
PATHS = {
    "`aiyagari`, a capital tax": (AIYAGARI, {"change": {"government": {"capital_tax": 0.2}}}),
    **{f"With debt, a {name}": (MODELS["debt"], news) for name, news in NEWS.items()},
}


def row(name: str, ours: Any, theirs: Any, right: Any) -> list[object]:
    """Each of `ours` and `theirs` does the whole job, and returns what is compared."""
    errors = [f"{np.abs(work() - right).max():.0e}" for work in (ours, theirs)]
    # Taking turns, so that both meet the same load on the machine.
    turns = [
        (median(seconds(ours) for _ in range(OUR_RUNS)), seconds(theirs)) for _ in range(TURNS)
    ]
    our_time, their_time = map(median, zip(*turns, strict=True))
    ratio = median(slow / quick for quick, slow in turns)
    return [name, f"{our_time:.3f}", f"{their_time:.2f}", f"{ratio:.0f}", *errors]


def seconds(work: Callable[[], object]) -> float:
    start = process_time()
    work()
    return process_time() - start


def steady_state(name: str, model: Document) -> list[object]:
    job, other = {"kind": "stationary", "model": model}, TheirEconomy(model)
    right = run_job(job | FINE).summary.model_dump()
    return row(
        name,
        lambda: run_job(job).summary.model_dump()["interest_rate"],
        lambda: other.steady_state(right["capital"], right["labor"])["rate"],
        right["interest_rate"],
    )


def transition(name: str, model: Document, news: Document) -> list[object]:
    job = {"kind": "transition", "model": model, "periods": PERIODS, **news}
    right, changed = (
        run_job(job | FINE),
        Model.model_validate(model).changed(news.get("change", {})),
    )
    ends, economies = (
        right.summary.model_dump(),
        [TheirEconomy(model), TheirEconomy(changed.model_dump())],
    )

    def theirs() -> Any:
        before = after = economies[0].steady_state(
            ends["before"]["capital"], ends["before"]["labor"]
        )
        if "change" in news:
            after = economies[1].steady_state(ends["after"]["capital"], ends["after"]["labor"])
        return economies[1].capital_path(
            before, after, PERIODS, news.get("paths", {}).get("debt", [])
        )

    capital = right.tables["path"]["next_capital"]
    return row(name, lambda: run_job(job).tables["path"]["next_capital"], theirs, capital)


def main() -> None:
    header = ["Bewley, s", "Theirs, s", "Ratio", "Our error", "Their error"]
    print_table(
        ["Steady state; error in r", *header],
        (steady_state(*case) for case in STEADY_STATES.items()),
    )
    print()
    rows = (transition(name, *case) for name, case in PATHS.items())
    print_table([f"{PERIODS} periods with the steady states; largest error in K", *header], rows)


if __name__ == "__main__":
    main()

"""Time and every accuracy measure by solution method, for Model B on the official files."""

from benchmarks.measure import median_seconds, print_table  # isort: skip

from functools import partial

from benchmarks.official import official_store, run_on_official
from compute.summaries.base import numbers_in

METHODS: dict[str, object] = {
    "krusell_smith": "krusell_smith",
    "with value iteration": {"household_solver": "value_iteration"},
    "explicit_aggregation": "explicit_aggregation",
    "parameterized_density": "parameterized_density",
    "generalized_moments": "generalized_moments",
}
ERRORS = {
    "Law, random path": "accuracy.random",
    "Law, random path, unemployed": "accuracy.random.unemployed",
    "Law, random path, employed": "accuracy.random.employed",
    "Law, peculiar path": "accuracy.peculiar",
    "Euler, one period": "euler_errors.one_period",
    "Euler, dynamic, consumption": "euler_errors.dynamic_consumption",
    "Euler, dynamic, capital": "euler_errors.dynamic_capital",
    "Euler, no aggregate risk, unemployed": "no_aggregate_risk.euler_errors.unemployed_bad",
    "Euler, no aggregate risk, employed": "no_aggregate_risk.euler_errors.employed_bad",
}


def errors(found: dict[str, float], path: str) -> str:
    if f"{path}.max_error_pct" not in found:
        return ""
    sizes = (float(f"{found[f'{path}.{which}_error_pct']:.2g}") for which in ("max", "mean"))
    return " / ".join(f"{size:.7f}".rstrip("0") for size in sizes)


def main() -> None:
    run = partial(run_on_official, official_store())
    seconds = [
        median_seconds(partial(run, kind="aggregate_risk", method=method), repeats=3)
        for method in METHODS.values()
    ]
    found = [numbers_in(run(kind="suite", method=m).summary.model_dump()) for m in METHODS.values()]
    rows = [
        ["Seconds", *(f"{time:.2f}" for time in seconds)],
        ["Mean capital", *(f"{numbers['mean_capital']:.3f}" for numbers in found)],
        ["R², bad state", *(f"{numbers['law_of_motion.bad.r_squared']:.7f}" for numbers in found)],
        *([name, *(errors(numbers, path) for numbers in found)] for name, path in ERRORS.items()),
    ]
    print_table(["", *METHODS], rows)


if __name__ == "__main__":
    main()

"""Cozzi's Monte Carlo tables from the example specs: `python -m benchmarks.cozzi [CASE ...]`."""

from benchmarks.measure import print_table

# isort: split
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

from compute.context import Context
from compute.kinds import run_job
from compute.specs.stationary_jobs import StationaryJob
from compute.stationary.equilibrium import solve
from compute.stationary.search import MarketSearch
from compute.stationary.welfare import mean_welfare

EXAMPLES = Path(__file__).parents[1] / "examples"
CASES = ["1a", "1b", "2a", "2b", "1-b2", "1-b2-log", "1-b2-crra2"]
QUANTITIES = {
    "utility_change_pct": "all",
    "employed_utility_change_pct": "employed",
    "unemployed_utility_change_pct": "unemployed",
    "job_finding": "job finding",
    "job_retention": "job retention",
}


def rows_of(case: str) -> Iterator[list[object]]:
    spec = tomllib.loads((EXAMPLES / f"cozzi-monte-carlo-{case}.toml").read_text())
    tables = run_job(spec).tables
    rates = dict(zip(tables["convergence"]["quantity"], tables["convergence"]["rate"], strict=True))
    for quantity, label in QUANTITIES.items():
        rows = tables["summary"].select(tables["summary"]["quantity"] == quantity)
        yield [
            case,
            label,
            f"{rows['true_value'][0]:.4f}",
            *(f"{rows['minimum'][i]:.3f} to {rows['maximum'][i]:.3f}" for i in (0, -1)),
            " / ".join(f"{value:.4f}" for value in rows["coefficient_of_variation"]),
            f"{rates[quantity]:.2f}",
            f"{rows['share_right_sign'].min():.0%}",
            rows["failed"].sum(),
        ]


def cost_of_a_loose_market() -> float:
    """Percentage points of mean utility in case 1a, from supply that exceeds demand by 0.1%."""
    spec, context = StationaryJob.model_validate({"model": {"preset": "cozzi"}}), Context()
    exact = solve(spec.model.economy(context), spec.numerics, context)
    loose = MarketSearch(exact.economy, exact.grid, spec.numerics, context).at(
        exact.warm_start.transformed_rate + 0.002
    )
    assert loose is not None
    miss = loose.mean_assets / loose.accounts.prices.capital - 1
    right, wrong = (mean_welfare(end)[0] for end in (exact, loose))
    return float(100 * (wrong / right - 1) * 0.001 / miss)


def main(cases: list[str]) -> None:
    header = ["Case", "Of", "True", "Range at 1,000", "At 64,000", "C.v.", "Rate", "Right sign"]
    print_table([*header, "Failed"], [row for case in cases for row in rows_of(case)])
    print(f"\nA market 0.1% from clearing moves mean utility by {cost_of_a_loose_market():.3f}%.")


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)

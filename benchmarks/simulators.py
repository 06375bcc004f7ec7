"""How far the four simulators differ, in Algan, Allais and Den Haan's two experiments."""

from benchmarks.measure import print_table  # isort: skip

import json
from pathlib import Path

from benchmarks.official import official_store, run_on_official

EXAMPLES = Path(__file__).parents[1] / "examples"
SERIES = ("aggregate_capital", "p1_employed", "p1_unemployed", "p10_employed")


def main() -> None:
    store, rows = official_store(), []
    for number in (1, 2):
        spec = json.loads((EXAMPLES / f"simulators-aad-{number}.json").read_text())
        for pair in run_on_official(store, **spec).summary.model_dump()["differences"]:
            gaps = [
                f"{pair[name]['max_pct']:.2g} / {pair[name]['mean_pct']:.2g}" for name in SERIES
            ]
            rows.append([number, f"{pair['first']}, {pair['second']}", *gaps])
    print_table(["Experiment", "Pair", *SERIES], rows)


if __name__ == "__main__":
    main()

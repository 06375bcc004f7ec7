"""Algan, Allais and Den Haan's second experiment: simulators on a rule that makes the CDF jump.

The rule is meant for capital up to 100, so the job warns that the first period is capped there.
This script writes the spec to standard output:

    python examples/simulators_aad_2.py > examples/simulators-aad-2.json
"""

import json
import math

GRID = [point / 2 for point in range(201)]


def unemployed(k: float) -> float:
    return max(0, k - 25)


def employed(k: float) -> float:
    # The paper's sign on the constant would add 0.6, and capital would then explode.
    return k + math.exp(2.70805 - 0.06667 * k + 0.000326 * k**2) - 0.6


spec = {
    "kind": "simulation",
    "label": "Algan, Allais and Den Haan, experiment 2",
    "aggregate_state": 1,
    "simulation": {"periods": 300, "upper_bound": 100, "moments": 5},
    "policy": {
        "employment": [1] * len(GRID) + [2] * len(GRID),
        "capital": GRID + GRID,
        "next_capital": [round(rule(k), 5) for rule in (unemployed, employed) for k in GRID],
    },
}
print(json.dumps(spec))

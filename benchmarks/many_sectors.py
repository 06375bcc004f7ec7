"""The case `capital-and-equity`, with as many more equations as wanted."""

import json
from pathlib import Path
from typing import Any

import numpy as np

CASES = Path(__file__).parents[1] / "tests/compute/cases"


def case(name: str) -> dict[str, Any]:
    return json.loads((CASES / f"{name}.json").read_text(encoding="utf-8"))


def with_sectors(job: dict[str, Any], count: int) -> dict[str, Any]:
    """Each has its own price stickiness, and so an inflation rate and a relative price."""
    if not count:
        return job
    model = job["model"]
    equations = [line for line in model["equations"] if "kappa_p" not in line]
    variables = dict(model["variables"])
    for j, slope in enumerate(np.geomspace(0.25, 4, count)):
        variables |= {f"pi{j}": 0, f"q{j}": 1}
        equations += [
            f"pi{j} = {slope:.4f}*kappa_p*(mc/q{j} - 1/mu_p) + pi{j}(+1)/(1 + rr)",
            f"q{j}*(1 + pi) = q{j}(-1)*(1 + pi{j})",
        ]
    equations.append(" + ".join(f"q{j}" for j in range(count)) + f" = {count}")
    return job | {"model": model | {"equations": equations, "variables": variables}}

"""Seeded economies that combine many features, and are mild enough to solve in a moment."""

import numpy as np

from compute.kinds import run_job

HOURS = ("fixed", "separable", "ghh", "cobb_douglas")


def combined_economy(seed):
    """Any eight seeds in a row have each kind of hours, with and without a life cycle."""
    rng = np.random.default_rng(seed)
    has_ages = seed % 2
    model = {
        "preferences": {
            "discount_factor": rng.uniform(0.8, 0.9) + 0.2 * has_ages,
            "risk_aversion": rng.uniform(0.8, 4),
        },
        "income": _skills(rng),
        "borrowing_limit": rng.uniform(0.01, 0.03) * (rng.random() < 0.6),
        "market": {
            "type": "production",
            "capital_share": rng.uniform(0.25, 0.4),
            "depreciation": rng.uniform(0.1, 0.4),
            "productivity": rng.uniform(0.9, 1.5),
        },
        "government": {
            "balanced_by": "labor_tax",
            "capital_tax": rng.uniform(0.05, 0.3),
            "progressivity": rng.uniform(0.05, 0.25) * (rng.random() < 0.7),
            "spending_share": rng.uniform(0.05, 0.15),
            "transfer": rng.uniform(0, 0.01),
            "debt": rng.uniform(0, 0.01),
        },
    }
    if (kind := HOURS[seed // 2 % 4]) == "cobb_douglas":
        model["labor_supply"] = {"type": kind, "consumption_share": rng.uniform(0.5, 0.8)}
    elif kind != "fixed":
        frisch = rng.uniform(0.2, 0.6)
        model["labor_supply"] = {"type": kind, "frisch": frisch, "disutility": rng.uniform(1, 2)}
    if rng.random() < 0.5:
        model["patience"] = {"offsets": [-rng.uniform(0.01, 0.05), 0], "shares": [0.3, 0.7]}
    if rng.random() < 0.5:
        # Averaged shocks are the way to have unemployment beside skills.
        model["shocks"] = {
            "type": "markov",
            "productivity": [0.99, 1.03],
            "transition": [[0.7, 0.3], [0.2, 0.8]],
            "unemployment_rate": [0.1, 0.07],
            "unemployment_duration": [1.8, 1.5],
        }
        model["government"]["replacement_rate"] = rng.uniform(0.2, 0.4)
    elif not has_ages and rng.random() < 0.5:
        model["market"] = {"type": "bond", "productivity": rng.uniform(0.9, 1.5)}
        model["government"]["debt"] = rng.uniform(0.5, 1)
    if has_ages:
        ages = int(rng.integers(4, 8))
        model["life_cycle"] = {
            "efficiency": rng.uniform(0.8, 1.4, ages - rng.integers(1, 3)).tolist(),
            "survival": rng.uniform(0.9, 1, ages - 1).tolist(),
            "population_growth": rng.uniform(-0.02, 0.1),
        }
        model["government"]["pension_rate"] = rng.uniform(0.1, 0.3)
    return model


def _skills(rng):
    levels = [rng.uniform(0.4, 0.7), rng.uniform(1.2, 2)]
    leaving = rng.uniform(0.1, 0.4, 2)
    chain = [[1 - leaving[0], leaving[0]], [leaving[1], 1 - leaving[1]]]
    return {"type": "markov", "levels": levels, "transition": np.array(chain).tolist()}


def solved(kind, model, **fields):
    return run_job({"kind": kind, "model": model, **fields})


def with_government(model, **fields):
    """None drops a field."""
    government = {**model["government"], **fields}
    return {**model, "government": {k: v for k, v in government.items() if v is not None}}

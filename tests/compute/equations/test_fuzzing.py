"""Damaged formulas and specs are accepted, or refused with a field and a message that can be sent.

Set BEWLEY_FUZZ_ROUNDS for a longer run than the quick one here.
"""

import copy
import os
import random
from contextlib import suppress

import pytest

from compute.equations.syntax import Source, parse_equation
from compute.errors import ComputeError, InvalidInput
from compute.kinds import parse_job, run_job
from compute.store import MemoryStore
from tests.compute.equations.models import AIYAGARI, GOODS_MARKET, NEW_KEYNESIAN, edited, shocked

ROUNDS = int(os.environ.get("BEWLEY_FUZZ_ROUNDS", "25"))

PIECES = [
    *"+-*/^()<>=,;.[]{}#%'\"\\ \n\t\x00\x1b\x7f\ud800\udfff\u202e\u2212²½٣λ😀",
    *(
        "**",
        "==",
        "<=",
        "//",
        "(-1)",
        "(+1)",
        "(-60)",
        "(61)",
        "0",
        "1",
        "1e308",
        "1e999",
        "1e-999",
    ),
    *("log(", "exp(", "sqrt(", "abs(", "max(", "min(0,", "mean(", "steady(", "nan", "inf"),
    *("x", "pi", "K", "r", "Y", "assets", "savings", "skill", "hours", "age", "discount_factor"),
]
TERMS = ["0", "1", "x", "pi(-1)", "i(+2)", "m", "1e300", "log(x)", "1/x", "sqrt(x)", "abs(x)"]
TERMS += ["max(x, 0)", "(x > 0)", "steady(x)", "exp(1e3*x)", "x^x", "x(-1) - x"]
VALUES = [None, True, 0, -1, 1e308, 10**400, float("nan"), "", "x", "\ud800", "9" * 5000]
VALUES += [[], [[]], [1], ["x = 1"], {}, {"": 1}, {"x": "x"}, {"\ud800": 1}, {"x": {"x": 1}}]

RICH = edited(
    AIYAGARI,
    definitions={"Y": "Z*K(-1)^alpha", "earnings": "w*skill*bonus"},
    budget={"resources": "(1 + r)*assets + earnings", "by_state": {"bonus": [1, 1, 1]}},
    checks=[GOODS_MARKET],
)
GOAL = {"parameter": "parameters.Z", "target": "K/Y", "value": 3}
JOBS = [
    shocked(NEW_KEYNESIAN),
    shocked(RICH, "Z", calibrate=GOAL, output="Y"),
    {"kind": "stationary", "model": RICH, "calibrate": [GOAL]},
    {"kind": "reform", "model": RICH, "change": {"definitions": {"Y": "Z*K^alpha"}}},
    {"kind": "transition", "model": RICH, "change": {"parameters": {"Z": 2}}, "paths": {"Z": [1]}},
]


def damaged_text(text, rng):
    for _ in range(rng.choice([1, 1, 2, 6])):
        start = rng.randrange(len(text) + 1)
        piece = rng.choice(["", *PIECES]) * rng.choice([1] * 9 + [45, 300, 5000])
        text = text[:start] + piece + text[start + rng.choice([0, 0, 1, 4]) :]
    return text


def places_in(document):
    for key in list(document) if isinstance(document, dict) else range(len(document)):
        yield document, key
        if isinstance(document[key], dict | list):
            yield from places_in(document[key])


def damaged_job(job, rng):
    job = copy.deepcopy(job)
    holder, key = rng.choice(list(places_in(job)))
    damage = rng.choice(["text", "text", "value", "name", "loss"])
    if damage == "text" and isinstance(holder[key], str):
        holder[key] = damaged_text(holder[key], rng)
    elif damage == "name" and isinstance(key, str):
        holder[damaged_text(key, rng)] = holder.pop(key)
    elif damage == "loss":
        del holder[key]
    else:
        holder[key] = rng.choice(VALUES)
    return job


def test_damaged_equations():
    rng = random.Random(0)
    outcomes = set()
    for _ in range(40 * ROUNDS):
        text = damaged_text(rng.choice([*AIYAGARI["equations"], GOODS_MARKET]), rng)
        try:
            parse_equation(Source("equations.0", text))
            outcomes.add("accepted")
        except InvalidInput as refusal:
            (fault,) = refusal.errors
            outcomes.add(fault.field)
            assert "At character" in fault.message, text
            assert fault.message.isprintable(), text
            assert len(fault.message) < 400, text
    assert outcomes == {"accepted", "equations.0"}


@pytest.mark.parametrize("seed", range(len(JOBS)))
def test_damaged_specs(seed):
    rng = random.Random(seed)
    parse_job(JOBS[seed])
    refusals = []
    for _ in range(6 * ROUNDS):
        job = damaged_job(JOBS[seed], rng)
        try:
            _, spec = parse_job(job)
        except InvalidInput as refusal:
            refusals.append((job, refusal))
        else:
            assert spec.estimated_cost(MemoryStore()).seconds > 0, job
            assert parse_job(spec.model_dump(mode="json"))[1] == spec, job
    assert 0 < len(refusals) < 6 * ROUNDS
    for job, refusal in refusals:
        assert str(refusal).encode(), job
        # A key of the job itself that is no text has no name to give.
        has_names = all(key.isprintable() and key.strip(".") for key in job)
        assert refusal.errors[0].field or not has_names, job


def test_odd_equations_are_solved_or_fail_with_a_reason():
    rng = random.Random(0)
    solved = 0
    for _ in range(ROUNDS):
        place = rng.randrange(3)
        term = f" {rng.choice('+-*/')} ({rng.choice(TERMS)}){rng.choice('+*')}{rng.choice(TERMS)}"
        model = edited(NEW_KEYNESIAN, replacing={place: NEW_KEYNESIAN["equations"][place] + term})
        with suppress(ComputeError):
            summary = run_job(shocked(model, nonlinear=rng.random() < 0.5)).summary
            assert summary.steady_state.diagnostics.equation_residual < 1e-6, model
            solved += 1
    assert 0 < solved < ROUNDS

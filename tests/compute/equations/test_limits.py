"""Each stated limit is refused before anything is solved, and what is within them all is solved."""

import inspect
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from compute.equations.syntax import MAX_DEPTH, MAX_PARENTHESES, MAX_SHIFT
from compute.kinds import parse_job
from tests.compute.equations.models import (
    AIYAGARI,
    NEW_KEYNESIAN,
    edited,
    refusal,
    shocked,
    solved,
    stationary,
)


def with_rule(text, **sections):
    return stationary(edited(NEW_KEYNESIAN, replacing={2: text}, **sections))


def ring(count):
    """One block, in which x = 0.5 x(-1) + 0.2 x(+1) + m for every variable by symmetry."""
    return {
        "parameters": {"m": 0},
        "variables": {f"x{j}": 0 for j in range(count)},
        "equations": [
            f"x{j} = 0.5*x{j}(-1) + 0.2*x{(j + 1) % count}(+1) + m" for j in range(count)
        ],
    }


def chain(first, step, length):
    return {"d0": first} | {f"d{j + 1}": step.replace("d", f"d{j}") for j in range(length)}


def with_households(**sections):
    return stationary(edited(AIYAGARI, **sections))


EVERY_DATE = "+".join(f"d({shift})" for shift in range(-30, 31))
MANY_PARAMETERS = {f"p{j}": 0 for j in range(31)}
TOO_MUCH = {
    "characters": (with_rule("i = pi" + " " * 4000), "model.equations.2", "4000 characters"),
    "characters in all": (
        with_rule("i = pi", definitions={f"d{j}": "x" + " " * 3900 for j in range(52)}),
        "model.equations",
        "200000 characters",
    ),
    "parentheses": (with_rule(f"i = {'(' * 41}pi{')' * 41}"), "model.equations.2", "40 deep"),
    "depth": (with_rule("i = pi" + "+x" * 250), "model.equations.2", "250 operations deep"),
    "doubling definitions": (
        with_households(definitions=chain("skill", "d*d", 200)),
        "model.definitions.d12",
        "5000 in all",
    ),
    "operations in all": (
        with_rule("i = pi", definitions={f"d{j}": "x" + "+x" * 200 for j in range(80)}),
        "model.definitions.d74",
        "30000 operations",
    ),
    "a lag": (with_rule("i = pi(-61)"), "model.equations.2", "lead or lag is 60"),
    "a lead of many digits": (with_rule(f"i = pi({'9' * 3000})"), "model.equations.2", "is 60"),
    "lags that add up": (
        with_rule("i = d61", definitions=chain("pi", "d(-1)", 61)),
        "model.definitions",
        "add up to 61",
    ),
    "derivatives": (
        stationary(
            ring(200) | {"definitions": chain("+".join(ring(200)["variables"]), EVERY_DATE, 2)}
        ),
        "model.definitions.d2",
        "50000 dated series",
    ),
    "equations": (stationary(ring(251)), "model.variables", "at most 250"),
    "means": (
        with_households(definitions={f"m{j}": f"mean(savings > {j})" for j in range(41)}),
        "model.definitions.m40",
        "40 different means",
    ),
    "inputs of the budget": (
        with_households(
            parameters=MANY_PARAMETERS,
            budget={"resources": "(1 + r)*assets + w*skill + " + "+".join(MANY_PARAMETERS)},
        ),
        "model.budget",
        "30 series",
    ),
    "periods of a response": (shocked(ring(100), periods=2001), "periods", "the most is 2000"),
    "periods of a path": (
        {"kind": "transition", "model": ring(100), "paths": {"m": [0.01] * 1900}},
        "periods",
        "the most is 2000",
    ),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_past_a_limit_a_job_is_refused(name):
    job, field, words = TOO_MUCH[name]
    fault = refusal(job)
    assert fault.field == field
    assert words in fault.message


def test_a_hundred_equations_over_five_hundred_periods_meet_their_closed_form():
    """x = root x(-1) + b m, with the stable root of 0.2 root² − root + 0.5 = 0."""
    result, _ = solved(shocked(ring(100), periods=500))
    root = (1 - np.sqrt(1 - 4 * 0.2 * 0.5)) / (2 * 0.2)
    impact = 0.01 / (1 - 0.2 * root - 0.2 * 0.5)
    periods = np.arange(500)
    expected = np.convolve(root**periods, impact * 0.5**periods)[:500]
    assert result.summary.periods == 500
    assert result.tables["responses"]["x57"] == pytest.approx(expected, abs=1e-12)


def test_definitions_of_aggregates_may_double_since_each_is_computed_once():
    model = edited(NEW_KEYNESIAN, definitions=chain("x", "(d + d)/2", 240))
    responses = solved(shocked(model))[0].tables["responses"]
    assert responses["d240"] == pytest.approx(responses["x"], abs=1e-15)


def test_the_longest_lag_is_exact():
    model = edited(NEW_KEYNESIAN, f"old = x(-{MAX_SHIFT})", variables={"old": 0})
    responses = solved(shocked(model))[0].tables["responses"]
    assert responses["old"][MAX_SHIFT:] == pytest.approx(responses["x"][:-MAX_SHIFT], abs=1e-15)


@contextmanager
def frames_left(count):
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack(0)) + count)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def test_the_deepest_formulas_leave_a_server_some_of_pythons_thousand_frames():
    def deep(name):
        return name + "*1" * (MAX_DEPTH - 8)

    nested = f"{'abs(' * MAX_PARENTHESES}w{')' * MAX_PARENTHESES}"
    model = edited(
        AIYAGARI,
        f"u = {nested}",
        replacing={2: f"K = (mean({deep('savings')}) + mean({deep('savings')}))/2"},
        variables={"u": 1},
        budget={"resources": f"(1 + r)*assets + skill*({deep('w')})"},
    )
    plain, _ = solved(shocked(AIYAGARI, "Z"))
    with frames_left(750):
        parse_job(shocked(model, "Z"))
        result, _ = solved(shocked(model, "Z"))
    assert result.tables["responses"]["K"] == pytest.approx(
        plain.tables["responses"]["K"], abs=1e-7
    )

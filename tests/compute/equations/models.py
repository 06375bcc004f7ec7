"""Two small models to make slips in, and ways to run them."""

import copy

import pytest

from compute.context import Context
from compute.errors import ComputeError, InvalidInput
from compute.kinds import parse_job, run_job

AIYAGARI = {
    "preferences": {"discount_factor": 0.96, "risk_aversion": 2},
    "income": {
        "type": "ar1",
        "persistence": 0.6,
        "unconditional_sd": 0.3,
        "states": 3,
        "method": "rouwenhorst",
    },
    "parameters": {"alpha": 0.36, "delta": 0.08, "Z": 1},
    "variables": {"K": 6, "r": 0.03, "w": 1},
    "budget": {"resources": "(1 + r)*assets + w*skill"},
    "equations": [
        "r = alpha*Z*K(-1)^(alpha - 1) - delta",
        "w = (1 - alpha)*Z*K(-1)^alpha",
        "K = mean(savings)",
    ],
}
GOODS_MARKET = "Z*K(-1)^alpha = mean(consumption) + K - (1 - delta)*K(-1)"

NEW_KEYNESIAN = {
    "parameters": {"beta": 0.99, "kappa": 0.1, "phi": 1.5, "m": 0},
    "variables": {"x": 0, "pi": 0, "i": 0},
    "equations": ["x = x(+1) - (i - pi(+1))", "pi = beta*pi(+1) + kappa*x", "i = phi*pi + m"],
}


def edited(model, *added, replacing=None, **sections):
    """With equations added, and others replaced by their place or dropped for None."""
    model = copy.deepcopy(model)
    equations = dict(enumerate(model["equations"])) | (replacing or {})
    model["equations"] = [text for text in (*equations.values(), *added) if text is not None]
    for name, given in sections.items():
        is_merged = isinstance(given, dict) and name in model
        model[name] = model[name] | given if is_merged else given
    return model


def stationary(model, **fields):
    return {"kind": "stationary", "model": model, **fields}


def shocked(model, name="m", **fields):
    shocks = {name: {"size": 0.01, "persistence": 0.5}}
    return {"kind": "impulse_response", "model": model, "shocks": shocks, **fields}


def refusal(job):
    """The first fault, which must be found before anything is solved."""
    with pytest.raises(InvalidInput) as raised:
        parse_job(job)
    return raised.value.errors[0]


def failure(job):
    parse_job(job)
    with pytest.raises(ComputeError) as raised:
        run_job(job)
    return raised.value


def solved(job):
    """The result, and the message of its first warning of each code."""
    context = Context()
    result = run_job(job, context)
    return result, {notice.code: notice.message for notice in reversed(context.warnings)}

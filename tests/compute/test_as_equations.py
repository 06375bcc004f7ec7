"""Built-in models as equations. Each is held to the built-in model's own results, whose steady
state comes from closed forms and another search."""

import tomllib

import numpy as np
import pytest

import bewley
from benchmarks.random_economies import random_rich_model
from benchmarks.random_life_cycles import random_life_cycle
from bewley.model_export import as_toml
from compute.context import Context
from compute.errors import ComputeError
from compute.kinds import run_job
from compute.specs.model import Model
from compute.specs.presets import PRESETS
from tests.settings import EVERYTHING

WITHOUT_RISK = [name for name in PRESETS if not Model.named(name).shocks]
UNUSUAL = {
    "unemployed-who-work": {
        "preset": "cozzi",
        "labor": {"hours": 1.2, "unemployed_hours": 0.2, "home_income": 0.05},
        "patience": {"offsets": [-0.01, 0], "transition": [[0.9, 0.1], [0.05, 0.95]]},
    },
    "long-hours": {"preset": "aiyagari", "labor": {"hours": 2}, "income": {"states": 3}},
    "natural-limit": {"preset": "aiyagari", "borrowing_limit": "natural"},
}
SEEDS = range(4)
MODELS = {
    **{name: name for name in WITHOUT_RISK},
    **UNUSUAL,
    **{f"random-{seed}": random_rich_model(np.random.default_rng(seed)) for seed in SEEDS},
    **{f"life-{seed}": random_life_cycle(seed, most_ages=20) for seed in SEEDS},
}
SOLVED = list(MODELS) if EVERYTHING else ["huggett", "hank", "long-hours", "life-1"]
COMPARED = ("output", "interest_rate", "wage")
# Each solver sizes its own grids, to about this error.
GRID_ERROR = 2e-4
SHARE_OF_A_RESPONSE = 0.005


def both(model, **job):
    context = Context()
    try:
        built_in = run_job({**job, "model": model}, context)
    except ComputeError as error:
        pytest.skip(f"The built-in model has no result either: {error.code}")
    if any(warning.code == "indeterminate" for warning in context.warnings):
        with pytest.raises(ComputeError, match="Many paths"):
            run_job({**job, "model": bewley.equations(model)})
        pytest.skip("Of many paths, only a built-in model reports one.")
    return built_in, run_job({**job, "model": bewley.equations(model)})


def assert_same_moves(found, expected, scale=0.0):
    """Each is {name: changes}, in comparable units."""
    largest = max(scale, *(np.abs(changes).max() for changes in expected.values()))
    for name, changes in expected.items():
        periods = min(len(changes), len(found[name]))
        gap = np.abs(found[name][:periods] - changes[:periods]).max()
        assert gap <= SHARE_OF_A_RESPONSE * largest, name


@pytest.mark.parametrize("name", SOLVED)
def test_the_steady_state_and_a_path_are_the_built_in_ones(name):
    tax = Model.model_validate(MODELS[name]).government.capital_tax
    paths = {"capital_tax": [tax + 0.02] * 4}
    built_in, written = both(MODELS[name], kind="transition", paths=paths)
    expected = built_in.summary.before
    found = written.summary.before
    for field in ("consumption", "labor", "consumption_gini", "mean_mpc"):
        assert getattr(found, field) == pytest.approx(getattr(expected, field), rel=10 * GRID_ERROR)
    for field in found.variables.keys() & set(COMPARED):
        level = getattr(expected, field)
        assert found.variables[field] == pytest.approx(level, rel=GRID_ERROR, abs=GRID_ERROR / 10)
    assert found.diagnostics.check_residual < 1e-5
    assert written.summary.diagnostics.check_residual < 1e-5

    def moves(result):
        path = result.tables["path"]
        rate = path["interest_rate"] if "interest_rate" in path else np.zeros(1)
        return {
            "consumption": path["consumption"] / result.summary.before.consumption - 1,
            "interest_rate": (rate - rate[-1]) + np.zeros(len(path)),
        }

    assert_same_moves(moves(written), moves(built_in), scale=1e-4)


@pytest.mark.parametrize("name", SOLVED)
def test_the_responses_are_the_built_in_ones(name):
    shocks = {"capital_tax": {"size": 0.01, "persistence": 0.5}}
    built_in, written = both(MODELS[name], kind="impulse_response", shocks=shocks)
    levels = written.summary.steady_state.variables
    responses = written.tables["responses"]
    found = {"output_pct": 100 * responses["output"] / levels["output"]}
    found["consumption_pct"] = 100 * responses["mean_consumption"] / levels["mean_consumption"]
    if "interest_rate" in levels:
        found["interest_rate_pct"] = 100 * responses["interest_rate"]
    expected = {column: built_in.tables["responses"][column] for column in found}
    assert_same_moves(found, {n: x for n, x in expected.items() if np.isfinite(x).all()})


@pytest.mark.parametrize("name", MODELS)
def test_it_reads_back_from_toml_and_is_then_left_as_it_is(name):
    model = bewley.equations(MODELS[name])
    job = tomllib.loads(as_toml({"kind": "stationary", "model": model}))
    assert job["model"] == model == bewley.equations(job)


def test_greek_names_and_odd_spaces_survive_toml():
    model = {"parameters": {"ρ": 1e-7}, "variables": {"π": 0}, "equations": ["π =\n\tρ*π(-1)"]}
    assert tomllib.loads(as_toml(bewley.equations(model))) == model


@pytest.mark.parametrize(
    ("model", "field"), [("model-b", "model.shocks"), ("hunk", "model.preset")]
)
def test_what_has_no_equations_is_refused_by_field(model, field):
    with pytest.raises(bewley.Refused) as refusal:
        bewley.equations(model)
    assert refusal.value.errors[0]["field"] == field

import numpy as np
import pytest

from compute.errors import InvalidInput
from compute.kinds import parse_job
from compute.specs.presets import PRESETS
from compute.store import MemoryStore
from tests.compute.aggregate_risk.support import SHORT, model_b, problem_for, run

# Den Haan, Judd and Juillard (2007), Table 2, which is rounded to six places.
TABLE_2 = [
    [0.525, 0.35, 0.03125, 0.09375],
    [0.038889, 0.836111, 0.002083, 0.122917],
    [0.09375, 0.03125, 0.291667, 0.583333],
    [0.009115, 0.115885, 0.024306, 0.850694],
]
STOCHASTIC_BETA = {"preset": "krusell-smith-stochastic-beta"}


def joint_matrix(economy):
    joint = economy.aggregate_chain[:, :, None, None] * economy.idiosyncratic_chain
    return joint.transpose(0, 2, 1, 3).reshape(4, 4)


def with_matrix(matrix, **shocks):
    return model_b(shocks={"transition": np.asarray(matrix).tolist(), **shocks})


def with_row(number, row):
    return with_matrix([row if i == number else old for i, old in enumerate(TABLE_2)])


@pytest.mark.parametrize("model", [model_b(), with_matrix(TABLE_2)])
def test_the_chain_is_the_published_one_and_keeps_unemployment_exact(model):
    economy = problem_for(model=model).economy
    assert joint_matrix(economy) == pytest.approx(np.array(TABLE_2), abs=1e-6)
    reached = np.einsum("zs,zyst->zyt", economy.shares, economy.idiosyncratic_chain)
    assert reached == pytest.approx(np.array([economy.shares] * 2), abs=1e-15)


@pytest.mark.parametrize(
    ("spec", "field", "words"),
    [
        ({"model": with_row(1, [0.9, 0.9, 0, 0])}, "model.shocks.transition", "Row 2 sums to 1.8"),
        ({"model": with_matrix(np.transpose(TABLE_2))}, "model.shocks.transition", "transposed"),
        (
            {"model": with_row(0, [0.5, 0.3, 0.05, 0.15])},
            "model.shocks.transition",
            "aggregate chain disagrees",
        ),
        (
            {"model": with_matrix(TABLE_2, unemployment_rate={"good": 0.05})},
            "model.shocks.transition",
            "unemployment rates disagree",
        ),
        (
            {"model": model_b(shocks={"unemployment_duration": {"bad": 10}})},
            "model.shocks.unemployment_duration",
            "staying unemployed would have to be 1.125",
        ),
        ({"model": {"preset": "aiyagari"}}, "model.shocks", "Use the job kind stationary"),
        (
            {"model": model_b(government={"replacement_rate": 11})},
            "model.government.replacement_rate",
            "tax rate of 1.1",
        ),
        ({"model": {"preset": "modelb"}}, "model.preset", "Did you mean 'model-b'?"),
        (
            {"model": model_b(preferences={"risk_averson": 2})},
            "model.preferences.risk_averson",
            "'risk_aversion'",
        ),
        (
            {"model": {**STOCHASTIC_BETA, "preferences": {"discount_factor": 0.998}}},
            "model.patience.offsets",
            "within (0, 1)",
        ),
        (
            {"model": STOCHASTIC_BETA, "method": "explicit_aggregation"},
            "method.name",
            "Use krusell_smith",
        ),
        (
            {"model": STOCHASTIC_BETA, "method": "parameterized_density"},
            "method.name",
            "Use krusell_smith",
        ),
        ({"method": {"name": "krusel_smith"}}, "method.name", "'krusell_smith'"),
        ({"method": {"damping": 2}}, "method.damping", "less than or equal to 1"),
        ({"method": {"household": {"maximum": 20}}}, "method.household.maximum", "below mean"),
        ({"simulation": {"step": 1e-5}}, "simulation.step", "bins"),
        ({"simulation": {"periods": 300, "burn_in": 290}}, "simulation.burn_in", "fewer than"),
        ({"dataset": "nothing"}, "dataset", "no dataset"),
        ({"distribution_periods": [10_001]}, "distribution_periods", "only 10,000"),
        ({"kind": "simulation", "job": "nothing"}, "job", "no job"),
        (
            {
                "kind": "simulation",
                "policy": {
                    "employment": [1, 1, 2, 2],
                    "capital": [0, 9, 0, 0],
                    "next_capital": [0, 8, 1, 9],
                },
            },
            "policy",
            "employment = 2, capital = 0 already stands",
        ),
    ],
)
def test_bad_input_is_refused_before_solving(spec, field, words):
    with pytest.raises(InvalidInput) as raised:
        parse_job({"kind": "aggregate_risk", **spec})[1].check_references(MemoryStore())
    (error,) = raised.value.errors
    assert error.field == field
    assert words in error.message


@pytest.mark.parametrize(
    ("model", "low", "high"),
    [
        (model_b(borrowing_limit=40), 20, 30),
        ({"preset": "krusell-smith-1998", "borrowing_limit": 1}, 0, 0),
    ],
)
def test_a_limit_beyond_the_natural_one_is_cut(model, low, high):
    """In Model B, benefits of 0.34 over a rate that reaches about 1.4%."""
    result, warnings = run(model=model, simulation=SHORT)
    assert low <= result.summary.binding_limit <= high
    assert f"natural limit of {result.summary.binding_limit:.6g}," in warnings["natural_limit"]


def test_a_row_that_nearly_sums_to_one_is_rescaled_with_a_warning():
    _, warnings = run(model=with_row(0, [0.5251, 0.35, 0.03125, 0.09375]), simulation=SHORT)
    assert "row 1 sums to 1.0001" in warnings["row_rescaled"]


@pytest.mark.parametrize(
    "model",
    [
        *({"preset": name} for name in PRESETS if "shocks" in PRESETS[name].values),
        with_matrix(TABLE_2),
    ],
)
def test_a_filled_in_spec_means_the_same_with_or_without_its_preset(model):
    spec = parse_job({"kind": "aggregate_risk", "model": model})[1]
    filled = spec.model_dump(mode="json")
    assert parse_job(filled)[1] == spec
    filled["model"]["preset"] = None
    assert parse_job(filled)[1].model_dump(mode="json") == filled

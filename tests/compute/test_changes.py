"""Partial changes and boundary values, each against the same economy written another way."""

from copy import deepcopy

import pytest

from compute.errors import InvalidInput
from compute.kinds import parse_job, run_job
from compute.specs.model import Model
from compute.specs.parsing import parse
from compute.specs.presets import PRESETS

JOBLESS = {"unemployment_rate": [0.1, 0.04], "unemployment_duration": [2.5, 1.5]}
CHAIN = {"type": "markov", "productivity": [0.99, 1.01], "transition": [[0.8, 0.2], [0.2, 0.8]]}
AR1 = {"type": "ar1", "persistence": 0.8, "innovation_sd": 0.01, "states": 2}
PERMANENT = {"offsets": [-0.02, 0], "shares": [0.5, 0.5]}
DRIFTING = {"offsets": [-0.02, 0], "transition": [[0.9, 0.1], [0.1, 0.9]]}
FLOWS = {"type": "employment", "job_finding": 0.5, "job_retention": 0.95}
ABROAD = {"type": "fixed_prices", "interest_rate": 0.02}
SHORT_LIFE = {
    "preferences": {"discount_factor": 0.9, "risk_aversion": 2},
    "life_cycle": {"efficiency": [1, 1.2, 1.1], "survival": [1, 1, 0.95, 0.9]},
    "market": {"type": "production", "capital_share": 0.36, "depreciation": 0.4},
}
MODELS = [
    *({"preset": name} for name in PRESETS),
    {"preset": "model-b", "shocks": CHAIN | JOBLESS},
    {"preset": "model-b", "shocks": AR1 | JOBLESS},
    {"preset": "aiyagari", "patience": PERMANENT, "market": ABROAD},
    {"preset": "cozzi", "income": FLOWS, "labor_supply": {"type": "ghh", "frisch": 0.5}},
]


def single_fields(section):
    """A change for each field, however deep, that gives it the value it has."""
    for name, value in section.items():
        if isinstance(value, dict):
            yield from ({name: inner} for inner in single_fields(value))
        elif value is not None and name not in ("type", "preset"):
            yield {name: value}


@pytest.mark.parametrize("document", MODELS, ids=lambda document: " ".join(map(str, document)))
def test_any_field_can_be_given_alone(document):
    model = parse(Model, document).changed({})
    for change in single_fields(model.model_dump()):
        # A level of 0 takes the place of a share of output, and so is a change.
        if change.get("government") in ({"spending": 0}, {"debt": 0}):
            continue
        assert model.changed(change) == model, change
        if len(document) == 1:
            assert parse(Model, document | change).changed({}) == model, change


@pytest.mark.parametrize(
    ("model", "section", "change", "dropped"),
    [
        ({"preset": "aiyagari"}, "income", {"innovation_sd": 0.1}, "unconditional_sd"),
        ({"preset": "hank"}, "government", {"debt_share": 1}, "debt"),
        ({"preset": "aiyagari-mcgrattan"}, "government", {"spending": 0.1}, "spending_share"),
        ({"preset": "aiyagari-mcgrattan"}, "government", {"balanced_by": "transfer"}, "transfer"),
        (
            {"preset": "aiyagari", "government": {"labor_tax": 0.1}},
            "government",
            {"balanced_by": "labor_tax"},
            "labor_tax",
        ),
        (
            {"preset": "aiyagari", "patience": DRIFTING},
            "patience",
            {"shares": [0.5, 0.5]},
            "transition",
        ),
    ],
)
def test_a_change_drops_only_what_it_replaces(model, section, change, dropped):
    before = parse(Model, model)
    in_full = deepcopy(before.model_dump(exclude={"preset"}))
    del in_full[section][dropped]
    in_full[section] |= change
    assert before.changed({section: change}) == parse(Model, in_full)


def rate_of(model):
    return run_job({"kind": "stationary", "model": model}).summary.interest_rate


@pytest.mark.parametrize(
    "harmless",
    [
        {"labor_supply": {"type": "cobb_douglas", "consumption_share": 1}},
        {"labor_supply": {"type": "cobb_douglas", "consumption_share": 1 - 1e-9}},
        {"labor_supply": {"type": "separable", "frisch": 0}, "borrowing_limit": 0},
        {"labor_supply": {"type": "ghh", "frisch": 0}},
        {"patience": {"offsets": [0], "shares": [1]}},
        {"patience": {"offsets": [0], "transition": [[1]]}},
        {
            "preferences": {"discount_factor": 1},
            "patience": {"offsets": [-0.04, -0.04], "shares": [0.5, 0.5]},
        },
        {"shocks": AR1 | {"innovation_sd": 0}},
    ],
)
def test_a_boundary_value_gives_the_plain_economy(harmless):
    plain = rate_of("aiyagari")
    assert rate_of({"preset": "aiyagari"} | harmless) == pytest.approx(plain, abs=2e-6)


@pytest.mark.parametrize("sd", ["unconditional_sd", "innovation_sd"])
def test_income_may_have_no_risk(sd):
    income = {"type": "ar1", "persistence": 0.5, sd: 0, "states": 3}
    assert rate_of(SHORT_LIFE | {"income": income}) == pytest.approx(rate_of(SHORT_LIFE), abs=2e-6)


def test_every_job_may_last_one_period():
    income = {"unemployment_rate": 0.8, "unemployment_duration": 4}
    model = {"preset": "cozzi", "income": income, "government": {"replacement_rate": 0.1}}
    assert parse(Model, model).income.flows() == (0.25, 0)


def transition(change, **fields):
    model = {"preset": "aiyagari", "market": ABROAD} | fields.pop("model", {})
    return {"kind": "transition", "model": model, "change": change, **fields}


def test_paths_of_zeros_need_no_benefits_or_market_for_debt():
    paths = {"debt": [0, 0], "replacement_rate": [0]}
    result = run_job(transition({}, paths=paths))
    assert result.summary.welfare.mean_gain_pct == pytest.approx(0, abs=1e-6)


def test_bonds_trade_at_a_limit_of_zero_while_there_is_debt():
    job = {"kind": "transition", "model": "huggett"}
    parse_job(job | {"paths": {"borrowing_limit": [1, 0], "debt": [0, 1]}})
    with pytest.raises(InvalidInput, match="no bonds are traded"):
        parse_job(job | {"paths": {"borrowing_limit": [1, 0], "debt": [1, 0]}})


TWO_LEVELS = {"type": "markov", "levels": [0.5, 1], "transition": [[0.5, 0.5], [0.1, 0.9]]}
OTHER_SHARES = {"patience": {"shares": [0.2, 0.8]}}
MOSTLY_PATIENT = {"assets": [1, 1], "mass": [0.2, 0.8], "income_state": [7, 8]}


@pytest.mark.parametrize(
    ("job", "field"),
    [
        (transition(OTHER_SHARES, model={"patience": PERMANENT}), "change.patience.shares"),
        (transition(OTHER_SHARES, model={"patience": DRIFTING}), "change.patience.shares"),
        (transition({"patience": PERMANENT}), "change.patience"),
        (
            transition({"patience": None, "income": {"states": 14}}, model={"patience": PERMANENT}),
            "change.patience",
        ),
        (
            transition({"income": {"transition": [[0, 1], [1, 0]]}}, model={"income": TWO_LEVELS}),
            "change.income",
        ),
        (
            transition({}, model={"patience": PERMANENT}, initial_distribution=MOSTLY_PATIENT),
            "initial_distribution.income_state",
        ),
        ({"kind": "transition", "change": {"shocks": AR1 | JOBLESS}}, "change.shocks"),
    ],
)
def test_a_transition_with_no_path_to_its_end_is_refused(job, field):
    with pytest.raises(InvalidInput) as raised:
        parse_job(job)
    assert raised.value.errors[0].field == field


@pytest.mark.parametrize(
    "job",
    [
        transition({"patience": {"shares": [0.5, 0.5]}}, model={"patience": DRIFTING}),
        transition(
            {"patience": {"transition": [[0.8, 0.2], [0.1, 0.9]]}}, model={"patience": PERMANENT}
        ),
        transition(
            OTHER_SHARES, model={"patience": PERMANENT}, initial_distribution=MOSTLY_PATIENT
        ),
        {
            "kind": "transition",
            "model": SHORT_LIFE | {"patience": PERMANENT},
            "change": OTHER_SHARES,
        },
    ],
)
def test_shares_that_can_change_reach_the_final_steady_state(job):
    result = run_job(job)
    assets = result.tables["path"]["assets"]
    assert assets[-1] == pytest.approx(result.summary.after.assets, rel=2e-4)

"""Policies and laws of other economies than Model B. Tests expect the numbers that were written."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from compute.errors import InvalidInput
from compute.files.economy_shape import MODEL_B, EconomyShape
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile
from compute.kinds import run_job
from compute.specs.model import Model
from compute.specs.parsing import parse
from tests.files.samples import as_lists, mat, npz

OWN = np.array([0, 0.5, 2, 4, 6, 9, 15, 25, 40.0])
MEAN = np.array([5, 5.5, 6, 6.5])
INCOME = (0.4, 0.7, 1.0, 1.4, 2.0)
PRODUCTIVITY = (0.97, 1.0, 1.03)
RISKY = EconomyShape(PRODUCTIVITY, (0, 0, 0), INCOME, (0.96,), mean_capital=5.6)
STEADY = EconomyShape((1.0,), (0.0,), INCOME, (0.96,), mean_capital=5.6)
LAW = np.array([[0.24, 0.85], [0.26, 0.851], [0.28, 0.852]])


def risky_policy():
    """Half of income is saved, at the prices of a Cobb-Douglas firm."""
    z, s, K, k = np.meshgrid(range(3), range(5), MEAN, OWN, indexing="ij")
    output = np.take(PRODUCTIVITY, z) * K**0.36
    savings = 0.96 * (0.92 + 0.36 * output / K) * k + 0.32 * output * np.take(INCOME, s) - 0.55
    columns = {"aggregate_state": z + 1, "employment": 0 * z + 2, "income_state": s + 1}
    columns |= {"aggregate_capital": K, "capital": k, "next_capital": savings.clip(0)}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


POLICY = risky_policy()
SAVINGS = POLICY["next_capital"].to_numpy().reshape(3, 5, 4, 9)
STEADY_SAVINGS = SAVINGS[1, :, 1]
STEADY_POLICY = pd.DataFrame(
    {
        "income_state": np.repeat(range(1, 6), 9),
        "assets": np.tile(OWN, 5),
        "next_assets": STEADY_SAVINGS.ravel(),
    }
)


def submit(economy, policy, law=None, **choices):
    sent = {"policy": policy} | ({} if law is None else {"law": law})
    files = [
        (field, UserFile("mine", content.encode() if isinstance(content, str) else content))
        for field, content in sent.items()
    ]
    return read_submission(files, economy=economy, **choices)[0]


def assert_same(table, frame):
    assert list(table.columns) == list(frame.columns)
    np.testing.assert_array_equal(list(table.rows()), frame.to_numpy())


def test_the_shape_of_a_model():
    """The presets' values are in docs/aggregate-risk.md."""
    model_b = EconomyShape.of(Model.named("model-b"))
    assert model_b.productivity == MODEL_B.productivity
    assert model_b.unemployment_rate == pytest.approx(MODEL_B.unemployment_rate)
    assert model_b.mean_capital == pytest.approx(39.3, rel=0.01)
    assert model_b.has_suite_states
    rich = EconomyShape.of(Model.named("krueger-mitman-perri"))
    assert list(rich.state_counts.values()) == [2, 2, 7, 3]
    assert rich.discount_factors == pytest.approx([0.9811, 0.9864, 0.9917])
    assert EconomyShape.of(Model.named("aiyagari")).is_steady_state


SHORT = POLICY.drop(columns="employment")
SAME_POLICY = {
    "our own table": POLICY.sample(frac=1, random_state=0).to_csv(index=False),
    "no header": POLICY.to_csv(index=False, header=False),
    "no employment": SHORT.to_csv(index=False, header=False),
    "short names": SHORT.to_csv(index=False, header=["z", "ε", "K", "k", "k′"]),
    "the state as employment": SHORT.rename(columns={"income_state": "employment"}).to_csv(),
    "from zero": (SHORT - [1, 1, 0, 0, 0]).to_csv(index=False),
    "levels": SHORT.assign(
        aggregate_state=np.log(PRODUCTIVITY)[SHORT["aggregate_state"] - 1],
        income_state=1.2 * np.take(INCOME, SHORT["income_state"] - 1),
    ).to_csv(index=False),
    "a matrix for each state": npz(
        k=OWN,
        K=MEAN,
        **{f"kp{n + 1}": matrix for n, matrix in enumerate(SAVINGS.reshape(15, 4, 9))},
    ),
}


@pytest.mark.parametrize("form", SAME_POLICY)
def test_a_policy_with_many_states(form):
    assert_same(submit(RISKY, SAME_POLICY[form])["policy"], POLICY)


def test_axes_may_stand_in_any_order_and_run_either_way():
    rng = np.random.default_rng(0)
    for savings in SAVINGS, SAVINGS[::-1], SAVINGS[:, ::-1]:
        joint = [savings.reshape(15, 4, 9), savings.swapaxes(0, 1).reshape(15, 4, 9)]
        for array in savings, *joint:
            for order in rng.permutation(list(permutations(range(array.ndim))))[:4]:
                content = npz(p=OWN, q=MEAN, r=array.transpose(order))
                assert_same(submit(RISKY, content)["policy"], POLICY)


def test_the_unemployed_may_save_less_at_higher_incomes():
    economy = EconomyShape((1.0,), (0.05,), INCOME, (0.96,), mean_capital=5.6)
    unemployed = (0.95 * OWN - 0.8 * np.array(INCOME)[:, None]).clip(0)
    savings = np.stack([unemployed, STEADY_SAVINGS])
    for array in savings, savings[::-1, ::-1], savings.reshape(10, -1):
        policy = submit(economy, npz(a=OWN, ap=array))["policy"]
        np.testing.assert_array_equal(policy["next_assets"], savings.ravel())


def test_near_permanent_income_may_share_an_axis_with_patience():
    """Tauchen's states last for centuries, and the impatient rich save less in the top one."""
    patience = {"offsets": [-0.02, 0, 0.005], "shares": [0.3, 0.4, 0.3]}
    model = {"preset": "aiyagari", "income": {"states": 3}, "patience": patience}
    own = run_job({"kind": "stationary", "model": model}).tables["policy"]
    savings = own["next_assets"].reshape(9, -1)
    for array in savings, savings[::-1]:
        content = npz(a=np.unique(own["assets"]), ap=array)
        policy = submit(EconomyShape.of(parse(Model, model)), content)["policy"]
        np.testing.assert_array_equal(policy["next_assets"], savings.ravel())


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("stationary", {"patience": {"offsets": [-0.02, 0, 0.015], "shares": [0.3, 0.45, 0.25]}}),
        ("stationary", {"income": {"states": 5, "persistence": 0.995, "method": "rouwenhorst"}}),
        (
            "aggregate_risk",
            {"shocks": {"type": "ar1", "persistence": 0.9, "innovation_sd": 0.02, "states": 3}},
        ),
    ],
    ids=["patience", "near-permanent income", "shocks"],
)
def test_our_own_solutions_as_tables_and_as_shuffled_arrays(kind, changes):
    """Several axes have one length, and savings need not be monotone in persistent income."""
    model = {"preset": "aiyagari", "income": {"states": 3, "method": "rouwenhorst"}} | changes
    settings = {"simulation": {"periods": 1000}} if kind == "aggregate_risk" else {}
    own = run_job({"kind": kind, "model": model, **settings}).tables["policy"]
    economy = EconomyShape.of(parse(Model, model))
    policy = submit(economy, npz(**own.columns))["policy"]
    assert all(np.array_equal(policy[name], own[name]) for name in policy.columns)
    *arguments, savings = policy.columns.values()
    grids = [np.unique(column) for column in arguments if column.dtype.kind == "f"]
    array = savings.reshape(*economy.state_counts.values(), *map(len, grids))
    rng = np.random.default_rng(0)
    for _ in range(6):
        reversed_axes = np.flatnonzero(rng.random(len(economy.state_counts)) < 0.5)
        shuffled = np.flip(array, tuple(reversed_axes)).transpose(rng.permutation(array.ndim))
        content = npz(x=shuffled, **{f"g{number}": grid for number, grid in enumerate(grids)})
        *_, read = submit(economy, content)["policy"].columns.values()
        np.testing.assert_array_equal(read, savings)


@pytest.mark.parametrize(
    "law",
    [
        npz(B=LAW),
        npz(B=LAW.T),
        " ".join(map(str, LAW.ravel())),
        "0.24 0.85 0.26 0.851\n0.28 0.852\n",
        "1,0.24,0.85\n2,0.26,0.851\n3,0.28,0.852\n",
        "z,intercept,slope\n1.03,0.28,0.852\n0.97,0.24,0.85\n1.0,0.26,0.851\n",
    ],
    ids=range(6),
)
def test_a_law_with_many_states(law):
    table = submit(RISKY, POLICY.to_csv(), law)["law"]
    np.testing.assert_array_equal(list(table.rows()), np.column_stack([[1, 2, 3], LAW]))


def test_a_transition_matrix_is_no_law():
    economy = EconomyShape((0.97, 1.03), (0, 0), INCOME, (0.96,), mean_capital=5.6)
    content = npz(k=OWN, K=MEAN, kp=SAVINGS[::2], P=[[0.1, 0.9], [0.2, 0.8]])
    assert list(submit(economy, content)) == ["policy"]


def test_one_column_may_count_every_idiosyncratic_state():
    economy = EconomyShape(PRODUCTIVITY, (0.1, 0.07, 0.04), (0.5, 1.5), (0.95, 0.96))
    z, joint, K, k = np.meshgrid([1, 2, 3], range(1, 9), MEAN, OWN, indexing="ij")
    rows = np.column_stack([mesh.ravel() for mesh in (z, joint, K, k, joint)])
    policy = submit(economy, npz(policy=rows))["policy"]
    recounted = 4 * policy["employment"] + 2 * policy["income_state"] + policy["patience"] - 6
    np.testing.assert_array_equal(recounted, policy["next_capital"])


SAME_STEADY_POLICY = {
    "our own table": STEADY_POLICY.assign(consumption=1.0).to_csv(index=False),
    "short names": STEADY_POLICY.to_csv(index=False, header=["z", "a", "a'"]),
    "no header": STEADY_POLICY.to_csv(index=False, header=False),
    "a table as a matrix": mat({"policy": STEADY_POLICY.to_numpy(), "a": OWN}),
    "columns": npz(**STEADY_POLICY),
    "workspace": mat({"g": OWN, "x": STEADY_SAVINGS.T, "cash": STEADY_SAVINGS + 1, "y": INCOME}),
    "named policy": npz(a_grid=OWN, policy=STEADY_SAVINGS, P=np.eye(5)),
    "highest income first": npz(a=OWN, ap=STEADY_SAVINGS[::-1]),
    "a vector for each state": npz(a=OWN, **{f"ap{s}": v for s, v in enumerate(STEADY_SAVINGS)}),
}


@pytest.mark.parametrize("form", SAME_STEADY_POLICY)
def test_a_steady_state(form):
    tables = submit(STEADY, SAME_STEADY_POLICY[form])
    assert list(tables) == ["policy"]
    assert_same(tables["policy"], STEADY_POLICY)


def test_the_axes_of_a_steady_state_can_be_named():
    content = npz(a=OWN, ap=STEADY_SAVINGS, old=0.99 * STEADY_SAVINGS)
    tables = submit(STEADY, content, variables="next_assets=ap", axes="z, a")
    assert_same(tables["policy"], STEADY_POLICY)


def test_two_states_of_one_size_on_one_axis_must_be_named():
    economy = EconomyShape((1.0,), (0.05,), (0.5, 1.5), (0.96,), mean_capital=5.6)
    savings = STEADY_SAVINGS[[0, 2, 1, 3]]
    with pytest.raises(InvalidInput, match="cannot be told apart"):
        submit(economy, npz(a=OWN, ap=savings))
    policy = submit(economy, npz(a=OWN, ap=savings), axes="income_state*employment, a")["policy"]
    assert as_lists(policy)["next_assets"] == STEADY_SAVINGS[:4].ravel().tolist()


@pytest.mark.parametrize(
    ("economy", "content", "message"),
    [
        (RISKY, POLICY[POLICY["income_state"] < 5].to_csv(), "1, 2, 3, 4, but .* states 1 to 5"),
        (RISKY, POLICY.add([1, 0, 0, 0, 0, 0]).to_csv(), "line 362: aggregate_state is 4, but"),
        (RISKY, npz(k=OWN, K=MEAN, kp=SAVINGS[:2]), "2×5×4×9, unlike savings.* 3×5 states"),
        (MODEL_B, npz(k=OWN, K=MEAN, kp=SAVINGS[:, :, :3]), "3×5×3×9, unlike savings.* 2×2 states"),
        (MODEL_B, npz(a=OWN, ap=STEADY_SAVINGS), "5×9, unlike savings.* send that as model"),
        (STEADY, npz(a=OWN, ap=STEADY_SAVINGS[:4]), "4×9, unlike savings.* 5 states"),
        (STEADY, STEADY_POLICY[:-1].to_csv(), "income_state = 5, assets = 40 is missing"),
    ],
    ids=range(7),
)
def test_a_policy_for_other_states_is_refused(economy, content, message):
    with pytest.raises(InvalidInput, match=message):
        submit(economy, content)

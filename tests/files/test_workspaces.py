"""Policies, laws and datasets as programs save them. Tests expect the numbers that were written."""

import io
import json
import random
from itertools import permutations

import h5py
import numpy as np
import pandas as pd
import pytest

from bewley.errors import BadFile
from bewley.spec_files import read_spec
from compute.errors import InvalidInput
from compute.files.datasets import read_dataset
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile
from tests.files.samples import as_lists, mat, npz, read, refusal, zipped
from tests.files.test_fuzzing import ROUNDS, damage

OWN, MEAN = np.array([0, 1, 5, 20, 40, 100, 300.0]), np.array([35, 38, 41, 44.0])
LAW = np.array([[0.125, 0.965], [0.138, 0.963]])
COLUMNS = ["aggregate_state", "employment", "aggregate_capital", "capital", "next_capital"]


def mesh(own=OWN, mean=MEAN):
    """z, e, K, k and savings with the sizes of Model B's effects."""
    z, e, K, k = np.meshgrid([1, 2], [1, 2], mean, own, indexing="ij")
    return z, e, K, k, np.maximum(k + 2.3 * e - 4.4 + 0.002 * k * (z - 1.5 - 0.3 * (K - 40)), 0)


SAVINGS = mesh()[-1]
FRAME = pd.DataFrame(dict(zip(COLUMNS, map(np.ravel, mesh()), strict=True)))
WORKSPACE = {"k": OWN, "km": MEAN, "kprime": SAVINGS.T, "B": LAW.ravel(), "beta": 0.99}
WORKSPACE |= {"x": OWN / 300, "c": 2 + SAVINGS.T / 100, "wealth": SAVINGS.T + 3, "a": [0.99, 1.01]}


def submitted(content, name="run 3.mat", field="files", **choices):
    content = content.encode() if isinstance(content, str) else content
    return read_submission([(field, UserFile(name, content))], **choices)


def assert_is_the_policy(tables, expected=None):
    for name, values in zip(COLUMNS, expected or mesh(), strict=True):
        np.testing.assert_allclose(tables["policy"][name], values.ravel(), atol=1e-9)


def assert_is_the_law(tables):
    assert as_lists(tables["law"]) == {
        "aggregate_state": [1, 2],
        "intercept": [0.125, 0.138],
        "slope": [0.965, 0.963],
    }


def mat_7_3(variables, extra=lambda file: None):
    """As MATLAB lays it out: a header of 512 bytes, a class for each array, axes reversed."""
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        for name, value in variables.items():
            made = file.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
            made.attrs["MATLAB_class"] = np.bytes_("double")
        extra(file)
    return b"MATLAB 7.3 MAT-file".ljust(512) + buffer.getvalue()[512:]


OCTAVE = """# Created by Octave 8.4.0, Mon Jan 05 10:00:00 2026 UTC <me@here>
# name: note
# type: string
# elements: 1
# length: 3
run

# name: cells
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: scalar
5

# name: grids
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: k
# type: matrix
# rows: 1
# columns: 7
 0 1 5 20 40 100 300

# name: km
# type: double_range
# base, limit, increment
35 44 3

# name: B
# type: global matrix
# rows: 2
# columns: 2
 0.125 0.965
 0.138 0.963

# name: kprime
# type: matrix
# ndims: 4
 7 4 2 2
""" + "".join(f" {value}\n" for value in SAVINGS.ravel())


@pytest.mark.parametrize(
    "content",
    [mat(WORKSPACE), npz(**WORKSPACE), mat({"model": WORKSPACE}), mat_7_3(WORKSPACE), OCTAVE],
    ids=["mat", "npz", "struct", "7.3", "octave"],
)
def test_a_workspace_gives_its_policy_and_its_law(content):
    tables, notices = submitted(content)
    assert_is_the_policy(tables)
    assert_is_the_law(tables)
    assert [notice.code for notice in notices] == ["array_read", "law_read"]
    assert "km'), employment, aggregate_state. " in notices[0].message


def test_axes_may_stand_in_any_order_and_run_either_way():
    rng = np.random.default_rng(1)
    joint = [SAVINGS.reshape(4, 4, -1), SAVINGS.swapaxes(0, 1).reshape(4, 4, -1)]
    for savings in (SAVINGS, *joint):
        for order in permutations(range(savings.ndim)):
            flipped = np.flatnonzero(rng.random(savings.ndim) < 0.5)
            own = OWN[::-1] if savings.ndim - 1 in flipped else OWN
            mean = MEAN[::-1] if savings.ndim - 2 in flipped else MEAN
            array = np.flip(savings, tuple(flipped)).transpose(order)
            assert_is_the_policy(submitted(npz(p=own, q=mean, r=array))[0])


def test_grids_of_one_length_are_told_apart():
    own, mean = OWN[3:], MEAN
    tables, _ = submitted(npz(p=mean, q=own, r=mesh(own, mean)[-1]))
    assert_is_the_policy(tables, mesh(own, mean))


def test_a_policy_in_both_group_means():
    savings = SAVINGS[:, :, None] + 1e-4 * np.arange(3)[:, None, None]
    tables, _ = submitted(npz(k=OWN, low=[33, 36, 39], high=MEAN, kp=savings.T))
    assert np.unique(tables["policy"]["mean_unemployed"]).tolist() == [33, 36, 39]
    np.testing.assert_array_equal(tables["policy"]["next_capital"], savings.ravel())


def test_the_law_follows_the_policy_in_putting_the_good_state_first():
    tables, notices = submitted(npz(k=OWN, K=MEAN, kp=SAVINGS[::-1], B=LAW[::-1]))
    assert_is_the_law(tables)
    assert "the good state and the unemployed come first" in notices[0].message


@pytest.mark.parametrize(
    ("more", "words", "choice"),
    [
        ({"old": 0.99 * SAVINGS}, "any of 'kprime', 'old'", "kp=kprime"),
        ({"K": MEAN + 1}, "any of 'km', 'K'", "K=km"),
        ({"law": LAW + 0.001}, "any of 'B', 'law'", "law=B"),
    ],
)
def test_candidates_are_listed_and_can_be_named(more, words, choice):
    with pytest.raises(InvalidInput, match=words):
        submitted(npz(**WORKSPACE, **more))
    tables, _ = submitted(npz(**WORKSPACE, **more), variables=choice)
    assert_is_the_policy(tables)
    assert_is_the_law(tables)


def test_axes_that_economics_cannot_tell_apart_must_be_named():
    expected = mesh(mean=MEAN[:2])
    assert_is_the_policy(submitted(npz(k=OWN, K=MEAN[:2], kp=expected[-1]))[0], expected)
    # With the good state first, savings fall about as much along either axis.
    content = npz(k=OWN, K=MEAN[:2], kp=expected[-1][::-1])
    with pytest.raises(InvalidInput, match="cannot be told apart"):
        submitted(content)
    assert_is_the_policy(submitted(content, axes="z, e, K, k")[0], expected)


@pytest.mark.parametrize(
    ("change", "choices", "words"),
    [
        ({}, {"axes": "k,K,z"}, "axes: Name each axis once"),
        ({}, {"axes": "z,e,K,k"}, "7×4×2×2, which does not fit"),
        ({}, {"variables": "savings"}, "variables: 'savings' is not understood"),
        ({}, {"variables": "k=grid"}, "no array 'grid' among 'k', 'km'"),
        ({"k": OWN[[0, 2, 1, 3, 4, 5, 6]], "x": 0}, {}, "'k' is no grid"),
        ({"km": [1.0]}, {}, "no vector of 4 values near 40"),
        ({"kprime": np.where(SAVINGS.T > 298, np.nan, SAVINGS.T)}, {}, r"finite number at \(7, "),
    ],
)
def test_a_workspace_is_refused_with_the_cause(change, choices, words):
    with pytest.raises(InvalidInput, match=words):
        submitted(npz(**WORKSPACE | change), **choices)


def test_a_workspace_in_a_folder_is_found_and_a_leftover_is_no_obstacle():
    report = {"no_risk_path.txt": "2 43 2.7\n" * 5}
    assert_is_the_policy(submitted(zipped({"a.mat": mat(WORKSPACE), **report}), "all.zip")[0])
    tables, _ = submitted(zipped({"a.mat": mat({"v": SAVINGS}), **report}), "all.zip")
    assert list(tables) == ["no_risk_path"]


def test_hdf5_reads_no_other_file(tmp_path):
    (secret := tmp_path / "secret").write_bytes(LAW.tobytes())
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["B"] = LAW

    def point_outside(file):
        file.create_dataset("B", (4,), "f8", external=[(str(secret), 0, 32)])
        file["law"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "B")

    policy = {name: WORKSPACE[name] for name in ("k", "km", "kprime")}
    assert list(submitted(mat_7_3(policy, point_outside))[0]) == ["policy"]


def test_hdf5_is_measured_before_it_is_unpacked():
    content = mat_7_3({}, lambda file: file.create_dataset("a", (10**5, 10**5), "f8", chunks=True))
    assert "the limit of 256 MB" in refusal(content)


@pytest.mark.parametrize("clean", [mat(WORKSPACE), OCTAVE.encode()], ids=["mat", "octave"])
def test_a_damaged_workspace_is_read_or_refused(clean):
    rng, outcomes = random.Random(0), set()
    for _ in range(4 * ROUNDS):
        try:
            tables, _ = submitted(damage(clean, rng), field="policy")
            outcomes.add(bool(np.isfinite(tables["policy"]["next_capital"]).all()))
        except InvalidInput:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def with_states(aggregate, employment):
    states = zip(COLUMNS, (aggregate, employment), strict=False)
    return FRAME.assign(**{name: np.take(codes, FRAME[name] - 1) for name, codes in states})


@pytest.mark.parametrize(
    "content",
    [
        mat(dict(zip(["z", "e", "K", "k", "kp"], mesh(), strict=True))),
        FRAME.to_json(),
        FRAME.sample(frac=1, random_state=0).to_json(orient="split"),
        FRAME.assign(productivity=1.5, e=7).to_csv(),
        with_states([0.99, 1.01], [0, 1]).to_csv(index=False),
        with_states([-0.01, 0.01], [0.15, 1.11]).to_csv(index=False, sep=";", decimal=","),
        with_states(["Bad", "Good"], ["unemployed", "employed"]).to_csv(index=False),
        with_states(["bad", "good"], ["u", "e"]).to_csv(index=False, header=False, sep=" "),
        with_states([False, True], [False, True]).to_csv(index=False),
        with_states(["low", "high"], [False, True]).to_json(orient="records"),
        npz(**with_states([False, True], [False, True])),
        with_states([1, 2], ["u", "e"]).to_csv(index=False).replace("\n", "\n-,,-,-,-\n", 1),
    ],
    ids=range(12),
)
def test_names_and_states_as_people_write_them(content):
    assert_is_the_policy(submitted(content, field="policy")[0])


def test_words_are_not_mixed_with_other_codes():
    assert "line 3: employment is '2.0'" in refusal("u,1,1\nu,2,1\n2,3,1\ne,4,1\n")


@pytest.mark.parametrize(
    "content",
    [
        "0.125\n0.965\n0.138\n0.963\n",
        "0.125 0.965 0.138 0.963",
        "0.125 0.138 0.965 0.963",
        "0.125,0.965\n0.138,0.963\n",
        "0.125,0.138\n0.965,0.963\n",
        "slope,intercept\n0.965,0.125\n0.963,0.138\n",
        json.dumps(LAW.tolist()),
        mat({"B": LAW}),
        mat(WORKSPACE),
        npz(intercept=LAW[:, 0], slope=LAW[:, 1]),
    ],
    ids=range(10),
)
def test_a_law_as_four_numbers(content):
    law = UserFile("mine", content.encode() if isinstance(content, str) else content)
    tables, notices = read_submission([("policy", UserFile("p", npz(**FRAME))), ("law", law)])
    assert_is_the_law(tables)
    assert [notice.code for notice in notices] == ["law_read"]


@pytest.mark.parametrize("missing", ["NaN", "", "NA"])
def test_a_last_row_without_consumption_is_left_out(missing):
    reading = read(f"2,43,2.7\n1,44,2.6\n2,42,{missing}\n")
    assert reading.table["consumption"].tolist() == [2.7, 2.6]
    assert [notice.code for notice in reading.notices] == ["last_row_dropped"]
    assert "line 2: consumption is NaN" in refusal(f"2,43,2.7\n1,44,{missing}\n2,42,2.5\n")


Z, E = [1, 2, 2, 1], [2, 2, 1, 2]


@pytest.mark.parametrize(
    ("content", "variables"),
    [
        (mat({"agshock": Z, "idshock": E, "z": [0.99, 1.01]}), ""),
        (npz(agshock=Z, idshock=np.column_stack([E, Z, Z])), ""),
        (npz(one=Z, other=E), "aggregate_shocks=one, individual_shocks=other"),
        (pd.DataFrame({"employment": E, "z": Z}).to_csv().encode(), ""),
        (b"z,e\nbad,employed\ngood,employed\ngood,unemployed\nbad,employed\n", ""),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("field", ["files", "aggregate_shocks"])
def test_a_dataset_in_one_file(content, variables, field):
    tables, _ = read_dataset([(field, UserFile("inputs.dat", content))], variables=variables)
    assert tables["aggregate_shocks"]["aggregate_state"].tolist() == Z
    assert tables["individual_shocks"]["employment"].tolist() == E


def test_paths_with_unknown_names_are_listed():
    with pytest.raises(InvalidInput, match="aggregate_shocks could be any of 'one', 'other'"):
        read_dataset([("files", UserFile("inputs.npz", npz(one=Z, other=E)))])


def test_a_path_of_words_loses_no_period():
    files = {"aggregate_shocks": b"bad\ngood\ngood\nbad", "individual_shocks": b"e\ne\nu\ne"}
    tables, _ = read_dataset((field, UserFile("f", content)) for field, content in files.items())
    assert tables["individual_shocks"]["employment"].tolist() == E


def test_a_dataset_has_at_most_a_million_periods():
    content = npz(z=np.ones(1_000_002, np.int8))
    with pytest.raises(InvalidInput, match="1,000,002 periods, more than the limit of 1,000,000"):
        read_dataset([("aggregate_shocks", UserFile("z.npz", content))])


def test_a_spec_in_shift_jis_is_told_of_its_encoding(tmp_path):
    (path := tmp_path / "job.json").write_bytes('{"label": "表示"}'.encode("shift_jis"))
    with pytest.warns(UnicodeWarning), pytest.raises(BadFile, match="encoding is not UTF-8"):
        read_spec(path)


def test_participants_own_files(shared_data):
    """The tables beside the workspace were reshaped from it independently."""

    def sent(*names):
        paths = [shared_data / "participants" / name for name in names]
        return [("files", UserFile(path.name, path.read_bytes())) for path in paths]

    saved, _ = read_submission(sent("Solution_to_model_nKM4-nk100.mat"))
    reshaped, _ = read_submission(sent("mmv_4_100.csv.gz", "mmv_4_100_law.csv"))
    for name in ("policy", "law"):
        np.testing.assert_allclose(list(saved[name].rows()), list(reshaped[name].rows()))
    assert len(read_submission(sent("KS_policy_N100_v1.mat"))[0]["policy"]) == 1600
    one_file, _ = read_dataset(sent("Inputs_for_test.mat"))
    official, _ = read_dataset(sent("../model-b/agg_switch.txt", "../model-b/pdist.txt"))
    for name, table in official.items():
        np.testing.assert_allclose(list(one_file[name].rows()), list(table.rows()))

"""Cells, ranges and variables that are not needed. Tests expect the numbers that were written."""

import io
import json
import struct
import zlib

import h5py
import numpy as np
import pytest

from compute.errors import InvalidInput
from compute.files import limits
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile
from tests.files.samples import mat, npz, zipped
from tests.files.test_workspaces import (
    FRAME,
    LAW,
    MEAN,
    OCTAVE,
    OWN,
    SAVINGS,
    WORKSPACE,
    assert_is_the_law,
    assert_is_the_policy,
    mat_7_3,
    mesh,
    submitted,
)

GRIDS = {"k": OWN, "K": MEAN, "B": LAW}
STATES = list(np.ndindex(2, 2))


def cells(items, shape):
    array = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        array[index] = item
    return array.reshape(shape)


def struct_array():
    array = np.empty((2, 2), dtype=[("kp", object), ("note", object)])
    for state in STATES:
        array[state] = (SAVINGS[state], "text")
    return array


def cells_in_mat_7_3(file):
    references = [
        [file.create_dataset(f"#refs#/{z}{e}", data=SAVINGS[z, e]).ref for z in (0, 1)]
        for e in (0, 1)
    ]
    file.create_dataset("kp", data=references, dtype=h5py.ref_dtype)
    file["kp"].attrs["MATLAB_class"] = np.bytes_("cell")


def jld2():
    """Structs are compound datasets that refer to their arrays, and a range has four fields."""
    twice = [("hi", "f8"), ("lo", "f8")]
    range_type = [("ref", twice), ("step", twice), ("len", "i8"), ("offset", "i8")]
    fields = [("K_grid", range_type), ("k_grid", h5py.ref_dtype), ("k_opt", h5py.ref_dtype)]
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        own = file.create_dataset("_refs/1", data=OWN).ref
        savings = file.create_dataset("_refs/2", data=SAVINGS).ref
        file["solution"] = np.array((((38, 0), (3, 0), 4, 2), own, savings), dtype=fields)
        file["B"] = LAW.T
        file["title"] = "text"
    return b"HDF5-based Julia Data Format".ljust(512) + buffer.getvalue()[512:]


def plain_hdf5(**attributes):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file.update(GRIDS | {"results/kp": SAVINGS})
        file.attrs.update(attributes)
    return buffer.getvalue()


def octave_matrix(name, matrix):
    rows = "".join(" ".join(map(str, row)) + "\n" for row in matrix)
    size = f"# rows: {len(matrix)}\n# columns: {len(matrix[0])}"
    return f"# name: {name}\n# type: matrix\n{size}\n{rows}\n"


def too_large_for_a_mat():
    """A compressed array that declares more than a file may hold."""
    element = bytearray(mat({"panel": np.ones(9)})[128:])
    struct.pack_into("<I", element, 4, limits.MAX_FILE_BYTES + 8)
    packed = zlib.compress(element)
    return struct.pack("<2I", 15, len(packed)) + packed


OLD_LAW = octave_matrix("B", LAW + 0.01)
OCTAVE_GRIDS = OCTAVE[: OCTAVE.index("# name: kprime")]
OCTAVE_CELLS = "".join(octave_matrix("<cell-element>", SAVINGS[z, e]) for e, z in STATES)
HANDLE = "# name: f\n# type: function handle\n@<anonymous>\n@(x) B * x\n# length: 1\n"
AS_LISTS = {name: array.tolist() for name, array in GRIDS.items()}
NAMES = ["recession_u", "recession_e", "boom_u", "boom_e"]
BY_NAME = dict(zip(NAMES, SAVINGS.reshape(4, 4, 7), strict=True))


def as_text(arrays):
    return {name: np.asarray(array).astype(str).tolist() for name, array in arrays.items()}


SAME_WORKSPACE = {
    "cells": mat(GRIDS | {"kp": cells([SAVINGS[s] for s in STATES], (2, 2))}),
    "a row of cells": mat(GRIDS | {"kp": cells([SAVINGS[s].T for s in STATES], (1, 4))}),
    "cells of cells": mat(GRIDS | {"kp": cells([cells(list(s), 2) for s in SAVINGS], 2)}),
    "grids in cells": mat({"g": cells([OWN, MEAN], 2), "kp": SAVINGS, "B": LAW}),
    "an array of structs": mat(GRIDS | {"state": struct_array()}),
    "cells in version 7.3": mat_7_3(GRIDS, cells_in_mat_7_3),
    "cells in Octave": (
        f"{OCTAVE_GRIDS}# name: kp\n# type: cell\n# rows: 2\n# columns: 2\n{OCTAVE_CELLS}"
    ),
    "matrices whose names sort the good state first": npz(**GRIDS, **BY_NAME),
    "matrices in a struct": mat(GRIDS | {"kp": BY_NAME}),
    "an array for each employment": npz(**GRIDS, kp_u=SAVINGS[:, 0], kp_e=SAVINGS[:, 1]),
    "jld2": jld2(),
    "plain hdf5": plain_hdf5(),
    "json": json.dumps(AS_LISTS | {"kp": SAVINGS.tolist(), "log": [[1], [1, 2]], "name": "x"}),
    "json of quoted numbers": json.dumps(as_text(WORKSPACE)),
    "json with a quoted law": json.dumps(AS_LISTS | {"kp": SAVINGS.tolist()} | as_text({"B": LAW})),
    "json records": json.dumps(
        AS_LISTS | {"states": [{"kp": SAVINGS[s].tolist(), "name": "x"} for s in STATES]}
    ),
    "beside a dict": npz(**WORKSPACE, parameters={"beta": 0.99}),
    "beside dates": npz(**WORKSPACE, day=np.array(["2020-01-01"], "datetime64[D]")),
    "beside a large array": mat(WORKSPACE) + too_large_for_a_mat(),
    "beside a history": mat(WORKSPACE | {"past": cells([0.99 * SAVINGS] * 3, 3)}),
    "beside an Octave function": OCTAVE + HANDLE + OLD_LAW,
    "beside functions in a cell": (
        f"{OCTAVE}# name: c\n# type: cell\n# rows: 1\n# columns: 2\n{2 * (HANDLE + OLD_LAW)}"
    ),
    "beside an Octave object": (
        f"{OCTAVE}# name: o\n# type: class\n# classname: model\n# length: 1\n{OLD_LAW}"
    ),
    "beside a string that looks like a variable": (
        f"{OCTAVE}# name: s\n# type: string\n# elements: 1\n# length: {len(OLD_LAW)}\n{OLD_LAW}\n"
    ),
}


@pytest.mark.parametrize("form", SAME_WORKSPACE)
def test_each_form_gives_the_policy_and_the_law(form):
    tables, _ = submitted(SAME_WORKSPACE[form])
    assert_is_the_policy(tables)
    assert_is_the_law(tables)


def test_a_word_among_savings_is_refused_by_its_place():
    workspace = as_text(GRIDS | {"kp": SAVINGS})
    workspace["kp"][0][1][2][3] = "none"
    with pytest.raises(InvalidInput, match=r"'kp' is not a finite number at \(1, 2, 3, 4\)"):
        submitted(json.dumps(workspace), field="policy")


def test_what_was_skipped_is_said():
    _, notices = submitted(SAME_WORKSPACE["beside a dict"])
    assert any("'parameters' was skipped: it holds pickled" in n.message for n in notices)
    with pytest.raises(InvalidInput, match="'kp' was skipped: it holds pickled"):
        submitted(npz(**GRIDS, kp={"bad": SAVINGS[0]}), field="policy")


def test_matrices_among_others_are_chosen_by_a_pattern():
    by_state = {f"kp_{name}": matrix for name, matrix in BY_NAME.items()}
    content = npz(**GRIDS, **by_state, old=0.99 * SAVINGS[0, 0])
    with pytest.raises(InvalidInput, match="not one array for each state"):
        submitted(content)
    assert_is_the_policy(submitted(content, variables="next_capital=kp_*")[0])


def test_states_in_no_order_of_two_by_two_are_refused():
    for order in [0, 1, 3, 2], [0, 2, 3, 1]:
        with pytest.raises(InvalidInput, match=r"an axis of its own|cannot be told apart"):
            submitted(npz(**GRIDS, kp=SAVINGS.reshape(4, 4, 7)[order][:, :3], km=MEAN[:3]))


@pytest.mark.parametrize("mean", [[25, 55], [25, 35, 45, 55]])
def test_a_wide_grid_as_long_as_an_axis_of_states(mean):
    expected = mesh(mean=mean)
    savings = expected[-1].reshape(4, 4, -1) if len(mean) == 4 else expected[-1]
    assert_is_the_policy(submitted(npz(k=OWN, K=mean, kp=savings))[0], expected)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("z,ε,K,k,k′", "utf-8"),
        ("θ,ϵ,K̄,k,k′", "utf-16"),
        (r"$z$,$\varepsilon$,$K$,$k$,$k'$", "ascii"),
        ("z,e,K (mean),k (own),kp", "ascii"),
        ("z,ε,K,k,kp", "cp1253"),
        ("κατάσταση,απασχόληση,σύνολο,κεφάλαιο,αποταμίευση", "utf-8"),
    ],
)
def test_headers_in_greek(header, encoding):
    content = FRAME.to_csv(index=False, header=header.split(",")).encode(encoding)
    assert_is_the_policy(submitted(content, field="policy")[0])


def test_a_change_in_capital_is_not_taken_for_savings():
    with pytest.raises(InvalidInput, match="no column next_capital"):
        submitted(FRAME.to_csv(index=False, header=["z", "ε", "K", "k", "Δk"]), field="policy")


def test_a_law_table_that_was_cut_short_is_not_four_numbers():
    files = {"policy": npz(**FRAME), "law": b"1 0.12 0.96\n2\n"}
    with pytest.raises(InvalidInput, match="law: mine, line"):
        read_submission([(field, UserFile("mine", content)) for field, content in files.items()])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.h5", plain_hdf5(pandas_type="frame"), "a pandas store.*to_csv"),
        ("run.pt", zipped({"run/data.pkl": "", "run/data/0": ""}), "PyTorch.*numpy.savez"),
        ("all.zip", zipped({"run.RData": b"RDX3\nX\n"}), "run.RData: .*R workspace.*write.csv"),
        ("run.parquet", b"PAR1", "a Parquet file.*to_csv"),
    ],
    ids=range(4),
)
def test_another_format_is_named_whatever_the_file_is_called(name, content, message):
    with pytest.raises(InvalidInput, match=message):
        submitted(content, name)


def test_a_real_julia_workspace(shared_data):
    """Its program has the good state and the employed first, and the aggregate state fastest."""
    path = shared_data / "participants" / "result_Euler.jld2"
    tables, _ = submitted(path.read_bytes(), path.name)
    with h5py.File(path) as file:
        savings = file[file["kss"]["k_opt"]][()]
    expected = savings[[3, 1, 2, 0]].ravel()
    np.testing.assert_array_equal(tables["policy"]["next_capital"], expected)
    np.testing.assert_allclose(
        np.unique(tables["policy"]["aggregate_capital"]), np.linspace(30, 50, 4)
    )

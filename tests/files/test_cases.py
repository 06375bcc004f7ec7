"""Files as Octave, R, Julia and pandas lay them out. Each holds the numbers of a control file."""

from pathlib import Path

import numpy as np
import pytest

from compute.errors import InvalidInput
from compute.files.datasets import read_dataset
from compute.files.submissions import read_submission
from compute.files.user_file import UserFile

CASES = Path(__file__).parent / "cases"


def case(name):
    return UserFile(name, (CASES / name).read_bytes())


def submit(name, field="policy", **choices):
    return read_submission([(field, case(name))], **choices)


def assert_same_tables(tables, expected):
    assert list(tables) == list(expected)
    for name, table in expected.items():
        assert list(tables[name].columns) == list(table.columns)
        np.testing.assert_allclose(list(tables[name].rows()), list(table.rows()), rtol=1e-14)


def test_the_controls_give_what_numpy_reads():
    tables, _ = submit("small_control.npz")
    with np.load(CASES / "small_control.npz") as saved:
        np.testing.assert_array_equal(tables["policy"]["next_capital"], saved["kp"].ravel())
        np.testing.assert_array_equal(tables["law"]["slope"], saved["B"][:, 1])
    rows = np.loadtxt(CASES / "table_control.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(list(submit("table_control.csv")[0]["policy"].rows()), rows)


@pytest.mark.parametrize("field", ["policy", "files"])
@pytest.mark.parametrize(
    ("name", "control"),
    [
        ("octave_handle_old_policy.mat", "octave_control.mat"),
        ("unrelated_deep_struct.mat", "octave_control.mat"),
        ("policy_in_cells.mat", "octave_control.mat"),
        ("264_variables.mat", "small_control.npz"),
        ("workspace.json", "small_control.npz"),
        ("policy_in_four_matrices.mat", "small_control.npz"),
        ("julia_style.jld2", "small_control.npz"),
        ("hdf5_with_7.0_header.mat", "small_control.npz"),
        ("pandas_multiindex.xlsx", "table_control.csv"),
    ],
)
def test_a_file_gives_the_tables_of_its_control(name, control, field):
    assert_same_tables(submit(name, field)[0], submit(control)[0])


def test_row_names_from_r():
    assert_same_tables(submit("r_write_table_matrix.txt")[0], submit("table_control.csv")[0])
    tables, _ = read_dataset([("aggregate_shocks", case("r_write_table_shocks.txt"))])
    states = np.loadtxt(CASES / "r_write_table_shocks.txt", skiprows=1, usecols=1)
    assert len(states) == 300
    np.testing.assert_array_equal(tables["aggregate_shocks"]["aggregate_state"], states)


def test_a_law_wrapped_over_two_lines():
    files = [("policy", case("table_control.csv")), ("law", case("law_wrapped_3_plus_1.txt"))]
    law = read_submission(files)[0]["law"]
    assert list(law.rows()) == [(1, 0.124233, 0.965463), (2, 0.138123, 0.963147)]


def test_a_wide_grid_of_aggregate_capital():
    assert_same_tables(submit("wide_K_grid.npz")[0], submit("wide_K_grid.npz", axes="z,e,K,k")[0])


@pytest.mark.parametrize("field", ["policy", "files"])
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("octave_binary.mat", r"Octave's binary format.*save\('-v7'"),
        ("policy.rds", r"an R data file.*write\.csv"),
        ("policy.dta", r"a Stata dataset.*export delimited"),
    ],
)
def test_another_format_is_named_with_the_command_that_saves_ours(name, message, field):
    with pytest.raises(InvalidInput, match=message):
        submit(name, field)


@pytest.mark.parametrize("name", ["octave_250_ranges.mat", "mat73_tiny_chunks_500k.mat"])
def test_variables_that_would_take_gigabytes_are_skipped(name):
    tables, notices = submit(name)
    assert_same_tables(tables, submit("small_control.npz")[0])
    (skipped,) = (notice for notice in notices if notice.code == "variables_skipped")
    assert "limit" in skipped.message

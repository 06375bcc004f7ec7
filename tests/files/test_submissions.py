import gzip
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from api.downloads.bundle import write_bundle
from compute.errors import InvalidInput
from compute.files.submissions import read_submission
from compute.files.tables.standard_layouts import SUBMISSION_LAYOUTS
from compute.files.user_file import UserFile
from compute.layout.tables import with_leading_tables
from compute.results.result import Table
from tests.files.samples import (
    COLUMNS,
    ROWS,
    as_lists,
    finished_job,
    mat,
    npz,
    saved,
    text,
    xlsx,
    zipped,
)

POLICY = [[*node, 0.5 * n] for n, node in enumerate(product([1, 2], [1, 2], [30, 40], [0, 1, 5]))]
LAW = [[1, 0.1, 0.96], [2, 0.2, 0.95]]


def file(content, name="mine.txt"):
    return UserFile(name, content if isinstance(content, bytes) else text(content).encode())


def submit(**contents):
    return read_submission([(field, file(content)) for field, content in contents.items()])[0]


def rows_of(table):
    return np.column_stack(list(table.columns.values())).tolist()


@given(st.permutations(POLICY))
def test_a_policy_comes_back_sorted(rows):
    assert rows_of(submit(policy=rows)["policy"]) == POLICY


@given(st.integers(0, len(POLICY) - 1))
def test_any_missing_node_is_named(row):
    state, employment, aggregate, capital, _ = POLICY[row]
    node = (
        f"aggregate_state = {state}, employment = {employment}, "
        f"aggregate_capital = {aggregate}, capital = {capital} is missing"
    )
    with pytest.raises(InvalidInput, match=node):
        submit(policy=POLICY[:row] + POLICY[row + 1 :])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"policy": [*POLICY, POLICY[1]]}, "line 25: the node .* capital = 1 already .* line 2"),
        ({"policy": [*POLICY[:-1], [2, 2, 40, 5.001, 9]]}, "line 24: capital = 5.001 stands in 1"),
        ({"policy": POLICY[:12]}, "aggregate_state is 1 in every row"),
        ({"policy": [[n] * 6 for n in range(9999)]}, "capital = 1 is missing"),
        ({"policy": POLICY, "law": [*LAW, LAW[0]]}, "law: mine.txt, line 3: the node"),
        ({"law": LAW}, "law: .* Send policy too"),
        ({"polcy": POLICY}, "polcy: mine.txt: .* Did you mean 'policy'"),
        ({"policy": ROWS, "time_series": ROWS}, "policy: mine.txt.*; time_series: mine.txt"),
        ({"files": zipped({"savings.csv": "1"})}, "Send at least one of .*/savings.csv"),
        ({}, "Send at least one of"),
    ],
)
def test_refusals(files, message):
    with pytest.raises(InvalidInput, match=message):
        submit(**files)


@pytest.mark.parametrize(
    ("rows", "last_column"),
    [
        (LAW, "slope"),
        ([[*node, 39] for node in product([1, 2], [30, 40])], "next_aggregate_capital"),
        ([[*n, 3, 4] for n in product([1, 2], [1, 2], [3, 4], [5, 6])], "next_mean_employed"),
    ],
)
def test_bare_laws_are_told_apart(rows, last_column):
    law = submit(policy=POLICY, law=rows[::-1])["law"]
    assert list(law.columns)[-1] == last_column
    assert rows_of(law) == rows


def test_capital_k_is_the_aggregate():
    rows = [[z, e, k, aggregate, saving] for z, e, aggregate, k, saving in POLICY]
    assert rows_of(submit(policy=[["z", "eps", "k", "K", "k'"], *rows])["policy"]) == POLICY


def test_economic_mistakes_are_left_for_diagnosis():
    zero_based = [[state - 1, employment - 1, *rest] for state, employment, *rest in POLICY]
    tables = submit(policy=zero_based, no_risk_path=ROWS)
    assert rows_of(tables["policy"]) == zero_based
    assert rows_of(tables["no_risk_path"]) == ROWS


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("No_Risk_Path.CSV", text().encode()),
        ("no-risk-path.txt.gz", gzip.compress(text().encode())),
        ("no_risk_path.csv.txt", text().encode()),
        ("no_risk_path", text().encode()),
        ("no_risk_path.mat", mat(COLUMNS)),
        ("no_risk_path.npz", npz(**COLUMNS)),
        ("no_risk_path.npy", saved(np.save, ROWS)),
        ("no_risk_path.xlsx", xlsx(data=ROWS)),
        ("no_risk_path.zip", zipped({"out.csv": text()})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_are_known_by_name_loose_or_in_a_zip(name, content):
    members = {f"a/b/{name}": content, f"__MACOSX/a/b/._{name}": b"\0", "no_risk_path.m": "code"}
    archive = zipped(members | {"README.txt": "Hello"})
    for sent in [file(content, name), file(archive), file(zipped({"inner.zip": archive}))]:
        tables, notices = read_submission([("files", sent), ("policy", UserFile("", b""))])
        assert {table: as_lists(tables[table]) for table in tables} == {"no_risk_path": COLUMNS}
        assert notices == []


def test_the_field_outranks_the_file_name():
    tables, _ = read_submission([("no_risk_path", file(ROWS, "law.csv"))])
    assert list(tables) == ["no_risk_path"]


def test_a_misspelt_file_in_a_zip_is_reported():
    archive = zipped({"no_risk_path.csv": text(), "polcy.csv": text(POLICY)})
    _, (notice,) = read_submission([("files", file(archive, "all.zip"))])
    assert "all.zip/polcy.csv" in notice.message


def test_copies_that_differ_are_refused():
    archive = zipped({"no_risk_path.csv": text(), "old/no_risk_path.txt": text(ROWS[::-1])})
    with pytest.raises(InvalidInput, match="both give no_risk_path, and they differ"):
        submit(files=archive)


def test_our_own_bundle_is_a_submission():
    rng = np.random.default_rng(0)
    tables = {"distribution": Table({"capital": [1.0]})}
    for name, (layout, *_) in SUBMISSION_LAYOUTS.items():
        rows = np.sort(rng.integers(1, 3, (3, len(layout))), axis=0) + np.arange(3)[:, None]
        columns = np.transpose({"policy": POLICY, "law": LAW}.get(name, rows))
        tables[name] = Table({c.name: v for c, v in zip(layout.columns, columns, strict=True)})
    job = finished_job(tables)
    bundle = write_bundle(job, with_leading_tables(job, tables), {})
    read, notices = read_submission([("files", file(bundle, "bundle.zip"))])
    assert notices == []
    assert {n: as_lists(t) for n, t in read.items()} == {
        name: as_lists(tables[name]) for name in SUBMISSION_LAYOUTS
    }


def test_a_real_participants_files(shared_data):
    """Expected values come from numpy.loadtxt on the same files."""
    paths = sorted((shared_data / "participant-xpa").iterdir())
    tables, notices = read_submission([("files", UserFile(p.name, p.read_bytes())) for p in paths])
    assert notices == []
    for path in paths:
        is_csv = ".csv" in path.suffixes
        rows = np.loadtxt(path, delimiter="," if is_csv else None, skiprows=int(is_csv)).tolist()
        assert rows_of(tables[path.name.split(".")[0]]) == (sorted(rows) if is_csv else rows)

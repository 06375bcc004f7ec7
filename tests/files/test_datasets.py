import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from api.downloads.tables import TABLE_FORMATS
from compute.errors import InvalidInput
from compute.files.datasets import read_dataset
from compute.files.user_file import UserFile
from tests.files.samples import as_lists, mat, zipped

SHOCKS = "1\n2\n2\n"
MASSES = "0 0.5 0.25\n1 0.5 0.25\n3 0 0.5\n"


def upload(mass="auto", name="d.txt", **contents):
    files = {
        field: UserFile(name if field == "initial_distribution" else f"{field[0]}.txt", c.encode())
        for field, c in ({"aggregate_shocks": SHOCKS} | contents).items()
    }
    tables, notices = read_dataset(files.items(), mass)
    return tables, [notice.code for notice in notices]


def test_aggregate_shocks_alone_are_a_dataset():
    tables, codes = upload()
    assert {name: as_lists(table) for name, table in tables.items()} == {
        "aggregate_shocks": {"aggregate_state": [1, 2, 2]}
    }
    assert tables["aggregate_shocks"]["aggregate_state"].dtype == np.int64
    assert codes == []


@pytest.mark.parametrize(
    ("mass", "name", "title", "reading"),
    [
        ("auto", "pdist.txt", "", "bins"),
        ("auto", "pdist_1001_points.txt", "", "bins"),
        ("auto", "young/pdist.txt", "", "bins"),
        ("auto", "d.txt", "# bins, not point masses\n", "bins"),
        ("auto", "PDistYoung.txt", "", "points"),
        ("auto", "start_points.csv", "", "points"),
        ("auto", "d.txt", "# Point masses\n", "points"),
        ("points", "pdist.txt", "", "points"),
        ("bins", "pdistyoung.txt", "", "bins"),
    ],
)
def test_bins_or_points(mass, name, title, reading):
    tables, codes = upload(mass, name, initial_distribution=title + MASSES)
    edges = tables["initial_distribution"]["capital_from"].tolist()
    assert edges == {"bins": [0, 0, 1], "points": [0, 1, 3]}[reading]
    assert codes == [f"mass_read_as_{reading}"]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("0 0.249 0.5\n1 0.747 0.5\n", "mass_rescaled"),
        ("0 0.025 0.45\n1 0.075 0.45\n", "joint_distribution"),
    ],
)
def test_masses_are_rescaled_with_a_notice(content, code):
    tables, codes = upload(initial_distribution=content)
    assert_allclose(tables["initial_distribution"]["unemployed"], [0.25, 0.75], rtol=1e-14)
    assert_allclose(tables["initial_distribution"]["employed"], [0.5, 0.5], rtol=1e-14)
    assert code in codes


def test_zero_and_one_are_recoded():
    tables, codes = upload(aggregate_shocks="0\n0\n1\n", individual_shocks="1\n0\n1\n")
    assert tables["aggregate_shocks"]["aggregate_state"].tolist() == [1, 1, 2]
    assert tables["individual_shocks"]["employment"].tolist() == [2, 1, 2]
    assert codes == ["codes_corrected"] * 2


@pytest.mark.parametrize(("first", "notices"), [(1, []), (0, ["codes_corrected"])])
@pytest.mark.parametrize("states", [3, 11])
def test_a_path_may_have_up_to_eleven_aggregate_states(first, notices, states):
    path = 2 * list(range(states))
    tables, codes = upload(aggregate_shocks="".join(f"{z + first}\n" for z in path))
    assert tables["aggregate_shocks"]["aggregate_state"].tolist() == [z + 1 for z in path]
    assert codes == notices


def test_all_ones_could_be_either_coding_and_stay_as_they_are():
    tables, codes = upload(individual_shocks="1\n1\n1\n")
    assert tables["individual_shocks"]["employment"].tolist() == [1, 1, 1]
    assert codes == ["unusual_shocks"]


@pytest.mark.parametrize(
    ("field", "content", "message"),
    [
        ("aggregate_shocks", "3\n3\n12\n", "a.txt, line 3: aggregate_state is 12"),
        ("aggregate_shocks", "# z\n1\n3\n", "a.txt, line 3: aggregate_state is 3"),
        ("aggregate_shocks", "1\n2\n2\n0\n", "line 4: aggregate_state is 0"),
        ("aggregate_shocks", "0\n0\n1\n2\n", "line 4: aggregate_state is 2"),
        ("aggregate_shocks", "0\n1\n1\n-1\n", "line 4: aggregate_state is -1"),
        ("aggregate_shocks", "0\n1\n1\n7\n", "line 4: aggregate_state is 7"),
        ("aggregate_shocks", "1\n1.01\n", "line 2: aggregate_state is 1.01"),
        ("aggregate_shocks", "1\n", "at least two periods"),
        ("individual_shocks", "2\n2\n", "a.txt, line 3: it has 3 periods, but i.txt ends after 2"),
        ("individual_shocks", "2\n2\n2\n2\n", "i.txt, line 4: it has 4 periods"),
        ("initial_distribution", "0 1.5 1\n1 -0.5 0\n", "d.txt, line 2: the mass of the unemp"),
        ("initial_distribution", "0 1 1\n2 0 0\n1 0 0\n", "line 3: capital must increase"),
        ("initial_distribution", "0 1 1\n0 0 0\n", "line 2: capital must increase"),
        ("initial_distribution", "0 0.9 1\n", "the unemployed sum to 0.9 and"),
        ("initial_distribution", "0 0 1\n", "the unemployed sum to 0 and"),
        ("initial_distribution", "0 2 1 1\n1 3 0 0\n", "line 2: capital_from must lie"),
        ("individual_shock", SHOCKS, "Did you mean 'individual_shocks'"),
    ],
)
def test_refusals_name_the_field_file_and_line(field, content, message):
    with pytest.raises(InvalidInput) as caught:
        upload(**{field: content})
    assert caught.value.errors[0].field == field
    assert message in caught.value.errors[0].message


def test_aggregate_shocks_are_required():
    with pytest.raises(InvalidInput, match="aggregate_shocks: A dataset needs"):
        read_dataset({"individual_shocks": UserFile("i.txt", SHOCKS.encode())}.items())


def test_one_workspace_can_serve_both_paths():
    file = UserFile("w.mat", mat({"agg_switch": [1, 1, 2], "ind_switch": [2, 1, 2]}))
    tables, _ = read_dataset({"aggregate_shocks": file, "individual_shocks": file}.items())
    assert tables["aggregate_shocks"]["aggregate_state"].tolist() == [1, 1, 2]
    assert tables["individual_shocks"]["employment"].tolist() == [2, 1, 2]


@pytest.mark.parametrize("format", ["csv", "txt", "json", "npz", "mat"])
def test_a_downloaded_dataset_uploads_unchanged(format):
    tables, _ = upload("points", individual_shocks=SHOCKS, initial_distribution=MASSES)
    write = TABLE_FORMATS[format].write
    again, _ = read_dataset(
        {n: UserFile(n, write(n, table)) for n, table in tables.items()}.items()
    )
    assert list(map(as_lists, again.values())) == list(map(as_lists, tables.values()))


@pytest.mark.parametrize(("mass", "name"), [("auto", "pdist.txt"), ("points", "pdistyoung.txt")])
def test_the_official_files_as_they_are(shared_data, mass, name):
    """Expected values come from numpy.loadtxt on the same files."""
    folder = shared_data / "model-b"
    contents = {path.name: path.read_bytes() for path in folder.iterdir()}
    fields = ["aggregate_shocks", "individual_shocks", "initial_distribution"]
    names = ["agg_switch.txt", "ind_switch.txt", name]
    loose = {field: UserFile(n, contents[n]) for field, n in zip(fields, names, strict=True)}
    shocks, employment, rows = (np.loadtxt(folder / n) for n in names)
    for tables, _ in [
        read_dataset(loose.items()),
        read_dataset({"file": UserFile("all.zip", zipped(contents))}.items(), mass),
    ]:
        start = tables["initial_distribution"]
        assert_array_equal(tables["aggregate_shocks"]["aggregate_state"], shocks)
        assert_array_equal(tables["individual_shocks"]["employment"], employment)
        assert_allclose(start["unemployed"], rows[:, 1] / rows[:, 1].sum(), rtol=1e-12)
        widths = start["capital"] - start["capital_from"]
        assert_allclose(widths, [0] + [0.1 * (mass == "auto")] * (len(rows) - 1), atol=1e-12)

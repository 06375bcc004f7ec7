"""Programs written against each release, run against today's service."""

import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import bewley
from compute.layout.fields import added_after, summary_classes
from compute.specs.sweep import CELL_SPECS
from tests.service.released.running import record_of, run, shapes_seen, unpack
from tests.service.released.shapes import breaks, paths_of, shape_of
from tests.service.support import RELEASES, ROOT
from tests.settings import costly

SCRIPTS = {
    "0.1.0": ["with_curl.sh", "with_python.py"],
    "0.2.0": ["with_curl.sh", "with_python.py", "submit_a_solution.py", "iterate_law.py"],
}
"""The examples that call Bewley, but for the one in MATLAB."""


@pytest.fixture(scope="module")
def trees(tmp_path_factory):
    return {version: unpack(version, tmp_path_factory.mktemp(version)) for version in RELEASES}


def released_breaks(version):
    """What 0.2.0 did to 0.1.0 stays, since it is released too. No later release joins this."""
    return set(breaks(record_of(version), record_of("0.2.0")))


@costly
@pytest.mark.parametrize("version", RELEASES)
def test_a_releases_client_and_examples_see_the_shapes_that_they_saw(service, trees, version):
    today = shapes_seen(trees[version], service.url)
    known = released_breaks(version)
    # An object that 0.2.0 made unlike has been so ever since.
    mixed = {found.rpartition(".")[0] for found in known if "unlike" in found}
    new = [
        found
        for found in breaks(record_of(version), today)
        if found not in known and not ("unlike" in found and found.rpartition(".")[0] in mixed)
    ]
    assert not new, "\n".join(sorted(new))
    if version != "0.1.0":
        assert list(unmarked_numbers(version, today)) == []


def unmarked_numbers(version, today):
    """Any of these would move the columns of a sweep, whether or not an example has one."""
    release = tuple(map(int, version.split(".")))
    for name, old in record_of(version)["documents"].items():
        if (kind := today["kinds"].get(name)) in CELL_SPECS:
            known = set(paths_of(old["result"], "number"))
            for path in sorted(set(paths_of(today["documents"][name]["result"], "number")) - known):
                if added_after(summary_classes(kind), path) < release:
                    yield f"{name}: mark {path} with AddedAfter"


def test_the_released_breaks_are_listed_under_upgrading():
    upgrading = (ROOT / "docs" / "deployment.md").read_text().partition("## Upgrading")[2]
    places = {found.partition(":")[0] for found in released_breaks("0.1.0")}
    assert places
    assert released_breaks("0.2.0") == set()
    for place in places:
        *_, holder, name = place.split(".")
        assert f"`{name}`" in upgrading, place
        assert holder in ("spec", "tables") or f"{holder}`" in upgrading, place


@costly
@pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version in RELEASES for name in SCRIPTS[version]]
)
def test_a_releases_script_runs_with_its_client_and_with_todays(service, trees, version, name):
    tree = trees[version]
    script = tree / "examples" / name

    def run_with(package):
        done = run(script, service.url, tree, package)
        for baseline in service.client.jobs(kind="baseline"):
            service.client.cancel(baseline)
        assert done.returncode == 0, done.stderr

    run_with(ROOT)
    if (version, name) == ("0.1.0", "with_python.py"):
        # The remedy under Upgrading.
        loop, remedy = '"law_of_motion"].items():', "\n        if state == 'states': continue"
        script = tree / "remedied.py"
        script.write_text((tree / "examples" / name).read_text().replace(loop, loop + remedy))
    if "Client(" in script.read_text():
        run_with(tree)


LAW = {"intercept": 0.1, "slope": 0.9}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ({"bad": LAW, "good": LAW}, {"states": [LAW]}, ["job.states: unlike the others"]),
        ({"bad": LAW, "good": LAW}, {"fair": None}, ["job.fair: unlike the others"]),
        ({"bad": LAW, "good": LAW}, {"fair": {"r": 1}}, ["job.fair: unlike the others"]),
        ({"bad": LAW, "good": LAW}, {"fair": LAW}, []),
        ({"all": LAW}, {"types": []}, ["job.types: unlike the others"]),
        ({"a": 1, "b": 2.5, "c": None}, {"name": "x"}, ["job.name: unlike the others"]),
        ({"a": 1, "name": "x"}, {"laws": [LAW]}, []),
        ({"a": 1, "name": "x"}, {"a": None}, ["job.a: was number, is null"]),
        ({"laws": [LAW]}, {"laws": [{"slope": 1}]}, ["job.laws.0.intercept: gone"]),
    ],
)
def test_what_counts_as_a_break_of_a_shape(old, new, expected):
    before, after = ({"documents": {"job": shape_of(d)}, "columns": {}} for d in (old, old | new))
    assert list(breaks(before, after)) == expected


@pytest.mark.parametrize(("columns", "count"), [("abc", 0), ("acb", 1), ("ba", 1), ("a", 1)])
def test_new_columns_go_last(columns, count):
    before, after = ({"documents": {}, "columns": {"t": list(c)}} for c in ("ab", columns))
    assert list(breaks(before, after)) == ["t: columns moved"] * count


def test_the_client_sends_its_version():
    agents = []

    class Handler(BaseHTTPRequestHandler):
        def do_DELETE(self):
            agents.append(self.headers["User-Agent"])
            self.send_response(204)
            self.end_headers()

    server = HTTPServer(("127.0.0.1", 0), Handler)
    with closing(server.socket), bewley.Client(f"127.0.0.1:{server.server_port}") as client:
        threading.Thread(target=server.handle_request, daemon=True).start()
        client.delete("a")
    assert agents == [f"bewley/{bewley.__version__}"]

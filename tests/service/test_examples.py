import os
import shutil
import subprocess
import sys

import pytest

from bewley.spec_files import read_spec
from compute.kinds import KINDS, parse_job
from tests.service import stacks

EXAMPLES = stacks.ROOT / "examples"
SPECS = sorted(path for path in EXAMPLES.rglob("*") if path.suffix in (".json", ".toml", ".yaml"))


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with stacks.start("embedded", tmp_path_factory.mktemp("examples")) as started:
        yield started


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
def test_every_example_spec_runs(service, path):
    spec = read_spec(path)
    parse_job(spec)
    # In full the experiments take minutes together, which only CI spends.
    shortened = {"replications": 4} if "replications" in spec and not stacks.EVERYTHING else {}
    assert service.client.run({**spec, **shortened}).result


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.examples()])
def test_the_examples_in_the_api_reference_run(service, name):
    body = service.http.get("/openapi.json").json()["paths"]["/v1/jobs"]["post"]["requestBody"]
    examples = [
        example["value"] for example in body["content"]["application/json"]["examples"].values()
    ]
    jobs = [service.client.run(example) for example in examples if example["kind"] == name]
    assert jobs
    for job in jobs:
        assert 'id="verdict"' in service.http.get(f"/jobs/{job.id}").text
        for figure in job.figures:
            assert b"<svg" in job.figure(figure)


@pytest.mark.parametrize("command", [("sh", "with_curl.sh"), (sys.executable, "with_python.py")])
def test_the_example_scripts_submit_poll_and_download(service, tmp_path, command):
    if not shutil.which("curl") and command[0] == "sh" and not stacks.EVERYTHING:
        pytest.skip("needs curl")
    environment = {**os.environ, "BEWLEY_URL": service.url}
    done = subprocess.run(
        [command[0], EXAMPLES / command[1]],
        env=environment,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "0.965" in done.stdout
    assert (tmp_path / "policy.pdf").read_bytes().startswith(b"%PDF")

import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from benchmarks.harness import stacks
from bewley.processes import BEWLEY
from tests.service.support import STACKS
from tests.settings import costly


@pytest.fixture(scope="module", params=STACKS[-1:])
def plain(request, tmp_path_factory):
    """The product as it ships. Whatever is thrown at it is cut short."""
    folder = tmp_path_factory.mktemp("openapi")
    with stacks.start(
        request.param, folder, workers=1, command=BEWLEY, max_job_seconds=1
    ) as started:
        yield started


@pytest.fixture(scope="module")
def document(plain):
    return plain.http.get("/openapi.json").json()


def test_every_field_is_described(document):
    fields = [
        (name, field, about)
        for name, schema in document["components"]["schemas"].items()
        for field, about in schema.get("properties", {}).items()
    ]
    assert len(fields) > 500
    assert [(name, field) for name, field, about in fields if not about.get("description")] == []


def test_the_examples_fit_their_schema(document):
    content = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]
    validator = jsonschema_rs.validator_for(
        {**content["schema"], "components": document["components"]}
    )
    for example in content["examples"].values():
        validator.validate(example["value"])
    validator.validate({"kind": "stationary", "model": "huggett"})
    assert not validator.is_valid({"kind": "suite", "modle": {}})


@costly
def test_schemathesis_finds_no_500_and_no_reply_that_breaks_the_schema(plain, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance"
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"query.wait" = 0.5\n"header.prefer" = ""\n'
    )
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{plain.url}/openapi.json"]
    command += ["--checks", checks, "--seed", "1", "--max-examples", "25"]
    command += ["--no-color", "--request-timeout", "300", "--suppress-health-check", "too_slow"]
    # Readiness answers 503 by design, and the event stream never ends for a job that waits.
    command += ["--exclude-path-regex", "readyz|events", "--phases", "examples,fuzzing,stateful"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-6000:]

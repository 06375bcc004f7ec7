"""`bewley.run`, and the tutorial in a real Jupyter kernel."""

import gc
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bewley
from tests.settings import EVERYTHING

ROOT = Path(__file__).parents[1]
HUGGETT = {"kind": "stationary", "model": "huggett"}


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_numpy_values_are_taken_as_numbers():
    income = {"levels": np.array([0.1, 1]), "transition": np.array([[0.5, 0.5], [0.075, 0.925]])}
    model = {"preset": "huggett", "income": income, "borrowing_limit": np.int64(2)}
    job = bewley.run({"kind": "stationary", "model": model, "supply_and_demand": np.False_})
    assert job.result == bewley.run(HUGGETT).result
    # The fine-grid check value in docs/published-values.md.
    assert job.result["bond_price"] == pytest.approx(1.01278, abs=5e-5)


def test_errors_are_those_of_a_client():
    with pytest.raises(bewley.Refused) as refused:
        bewley.run({**HUGGETT, "model": {"preset": "huggett", "borrowing_limit": np.nan}})
    assert (refused.value.status, refused.value.errors[0]["field"]) == (
        422,
        "model.borrowing_limit",
    )
    crunch = json.loads(
        (ROOT / "tests/compute/cases/bond-crunch-truly-infeasible.json").read_text()
    )
    with pytest.raises(bewley.JobFailed) as failed:
        bewley.run(crunch["spec"])
    assert (failed.value.job.status, failed.value.job.error["code"]) == (
        "failed",
        failed.value.code,
    )
    with pytest.raises(bewley.Refused, match="Did you mean 'policy'"):
        bewley.run(HUGGETT).plot("polcy")


def test_a_warning_is_raised_at_the_callers_line():
    with pytest.warns(bewley.BewleyWarning) as caught:
        bewley.run({"kind": "stationary", "model": {"preset": "aiyagari", "income": {"states": 3}}})
    assert [(one.message.code, one.filename) for one in caught] == [("poor_chain", __file__)]


def test_a_job_can_be_pickled_and_its_tables_cannot_be_altered():
    job = bewley.run(HUGGETT)
    job.table("policy")["consumption"] *= 0
    assert pickle.loads(pickle.dumps(job)).table("policy")["consumption"].min() > 0


def test_a_job_that_the_caller_drops_is_not_kept():
    kept, dropped = bewley.run(HUGGETT), bewley.run(HUGGETT).id
    gc.collect()
    with pytest.raises(bewley.Refused, match=r"jobs\.1: There is no job"):
        bewley.run({"kind": "comparison", "jobs": [kept.id, dropped]})


def test_a_dataset_folder_is_read_again_when_it_changes(tmp_path):
    spec = {"kind": "aggregate_risk", "method": {"household": {"points": 40}}}
    states = np.cumsum(np.random.default_rng(0).random(400) < 1 / 8) % 2 + 1
    np.savetxt(tmp_path / "agg_switch.txt", states, "%d")
    job = bewley.run(spec, dataset=tmp_path)
    assert job.result["numerics"]["periods"] == 400
    # The verdict and the figure below it give the same largest errors.
    titles = [axes.get_title() for axes in job.plot("law_of_motion").axes[2:]]
    stated = re.findall(r"Largest error of the law, .* (\S+%)", job.summary())
    assert titles == [f"Largest error: {error}" for error in stated]
    (tmp_path / "agg_switch.txt").write_text("1\n2\nx\n")
    with pytest.raises(bewley.Refused, match=r"agg_switch\.txt, line 3"):
        bewley.run({**spec, "dataset": tmp_path})
    with pytest.raises(bewley.Refused, match="dataset: There is no folder"):
        bewley.run(spec, dataset=tmp_path / "none")


def test_importing_bewley_loads_no_library(tmp_path):
    loaded = python("import sys, bewley; print(*sys.modules)", tmp_path).stdout.split()
    assert "bewley" in loaded
    assert not {"numpy", "httpx", "pydantic", "numba", "compute"} & set(loaded)


def test_a_users_own_module_of_the_same_name_is_named(tmp_path):
    (tmp_path / "compute.py").touch()
    assert "Rename yours" in python("import compute, bewley; bewley.run", tmp_path).stderr


@pytest.fixture
def cell(tmp_path):
    """Runs code in a kernel, beside modules named like ours, and returns what it shows."""
    if not EVERYTHING:
        pytest.importorskip("ipykernel")
    from jupyter_client.manager import start_new_kernel

    for name in ("api", "compute", "worker"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('The wrong module')")
    manager, client = start_new_kernel(startup_timeout=300, cwd=tmp_path)

    def run(code):
        shown = {}

        def gather(message):
            content = message["content"]
            parts = (
                {content["name"]: content["text"]} if "text" in content else content.get("data", {})
            )
            for kind, part in parts.items():
                shown[kind] = shown.get(kind, "") + part

        reply = client.execute_interactive(code, output_hook=gather, timeout=300)["content"]
        assert reply["status"] == "ok", reply
        return shown

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_the_tutorial_runs_as_it_stands_in_a_notebook(cell, tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL)
    outputs = [cell(code) for code, _ in blocks]
    assert [shown.get("stdout", "") for shown in outputs] == [printed for _, printed in blocks]
    assert re.search(r"(?s)Aiyagari.*Interest rate.*1\.515.*No check", outputs[0]["text/html"])
    assert sum("image/png" in shown for shown in outputs) == 2
    assert sum("BewleyWarning" in shown.get("stderr", "") for shown in outputs) == 1
    assert "Before & After" in (tmp_path / "reform.tex").read_text(encoding="utf-8")
    assert (tmp_path / "policy.pdf").read_bytes().startswith(b"%PDF")
    assert b"Calibration" in (tmp_path / "results/aiyagari/report.html").read_bytes()


def test_a_two_state_law_loops_as_it_did_in_the_first_release():
    job = bewley.run({"kind": "aggregate_risk", "simulation": {"periods": 500}})
    law = pickle.loads(pickle.dumps(job.result))["law_of_motion"]
    assert {state: fit["slope"] for state, fit in law.items()}.keys() == {"bad", "good"}
    assert law["states"] == [law["bad"], law["good"]]
    assert job.result == job.document["result"]

"""Use an installed Bewley beside a user's own `api/`, `compute.py`, `db.py` and `worker.py`."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module, metadata
from pathlib import Path

import httpx
import numpy as np
from bewley._server.compute.kinds import KINDS

import bewley

USERS_MODULES = ("api", "compute", "db", "worker")
STEADY_STATE = {"kind": "stationary", "model": "aiyagari"}
COMMAND = Path(sys.executable).with_name("bewley")
LOG = Path("service.log")


def check_names() -> None:
    installed = {file.parts[0] for file in metadata.files("bewley") or ()}
    # The command lies outside, under "..".
    assert installed == {"..", "bewley", f"bewley-{bewley.__version__}.dist-info"}, installed
    for name in USERS_MODULES:
        assert import_module(name).OWNER == "the user"


@contextmanager
def service() -> Iterator[str]:
    """Its URL. With `-m`, the user's folder comes first on the import path."""
    command = [sys.executable, "-m", "bewley", "serve", "--port", "0", "--workers", "2"]
    with (
        tempfile.TemporaryDirectory() as data,
        LOG.open("w") as log,
        subprocess.Popen(
            [*command, "--data-dir", data], stdout=subprocess.PIPE, stderr=log, text=True
        ) as process,
    ):
        try:
            ready = next((line for line in process.stdout or () if "ready" in line), "")
            url = re.search(r"http://[\d.:]+", ready)
            assert url, "The service did not start."
            yield url[0]
        except BaseException:
            print(LOG.read_text(), file=sys.stderr)
            raise
        finally:
            process.terminate()


def submission(client: bewley.Client) -> bewley.Job:
    """The service reads the file in a process of its own, which it starts by a module's name."""
    policy = client.run({"kind": "aggregate_risk"}).table("policy")
    own = np.unique(policy["capital"])
    mean = np.unique(policy["aggregate_capital"])
    savings = policy["next_capital"].reshape(2, 2, len(mean), len(own))
    np.savez("solution.npz", k=own, K=mean, kp=savings)
    return client.wait(client.submit_solution("solution.npz", name="From the wheel"))


def comparison(client: bewley.Client) -> bewley.Job:
    jobs = [client.run(STEADY_STATE), client.run({**STEADY_STATE, "model": "huggett"})]
    return client.run({"kind": "comparison", "jobs": [job.id for job in jobs]})


WITHOUT_EXAMPLES: dict[str, Callable[[bewley.Client], bewley.Job]] = {
    "submission": submission,
    "comparison": comparison,
}
"""The kinds that need stored inputs. Any other must have an example."""


def check_service() -> None:
    with service() as url, bewley.Client(url) as client:
        for name, kind in KINDS.items():
            examples = kind.examples()
            job = client.run(examples[0]) if examples else WITHOUT_EXAMPLES[name](client)
            assert (job.kind, job.status) == (name, "succeeded")
            httpx.get(f"{url}/jobs/{job.id}", trust_env=False).raise_for_status()
            print(job.summary().splitlines()[0], flush=True)
        assert (client.run(STEADY_STATE).save("served") / "report.html").exists()
        for page in ("/", "/static/style.css", "/openapi.json", "/docs", "/healthz"):
            httpx.get(url + page, follow_redirects=True, trust_env=False).raise_for_status()
    entries = [json.loads(line) for line in LOG.read_text().splitlines() if line.startswith("{")]
    assert ("info", "worker.runner") in {(entry["level"], entry["logger"]) for entry in entries}


def check_in_process() -> None:
    job = bewley.run(STEADY_STATE)
    job.plot("policy").savefig("policy.pdf")
    assert (job.save("solved") / "report.html").exists()


def check_commands() -> None:
    subprocess.run([COMMAND, "demo"], check=True)
    subprocess.run([COMMAND, "run", "credit-crunch"], check=True, stdout=subprocess.DEVNULL)
    assert len(list(Path("results").glob("*/report.html"))) == 2


if __name__ == "__main__":
    check_names()
    subprocess.run([COMMAND, "compile"], check=True)
    check_commands()
    check_service()
    check_in_process()
    check_names()
    print("The wheel works.")

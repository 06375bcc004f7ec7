import json
import lzma
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.harness import stacks
from benchmarks.harness.stacks import eventually
from bewley import Client
from bewley.processes import BEWLEY
from tests.service.stored.contents import contents_of

SHORT = {"periods": 200, "step": 2}
HUGGETT = {"kind": "stationary", "model": {"preset": "huggett"}}
REFORM = {"model": {"preset": "cozzi"}, "change": {"government": {"replacement_rate": 0.25}}}
JOBS = [
    {
        "kind": "aggregate_risk",
        "label": "Ríos ✓",
        "method": {"household": {"points": 30}},
        "simulation": SHORT,
    },
    {"kind": "aggregate_risk", "method": {"max_iterations": 1}},
    HUGGETT,
    {"kind": "impulse_response", "periods": 60},
    {"kind": "stationary", "model": {"preset": "life-cycle"}},
    {"kind": "monte_carlo", **REFORM, "sample_sizes": [1000], "replications": 3},
    {"kind": "sweep", "job": HUGGETT, "vary": {"model.borrowing_limit": [2, 4]}},
]


def write(name, folder):
    with stacks.start("embedded", folder, command=BEWLEY) as stack:
        keys = {
            "organizer": stack.new_key("olga", "organizer"),
            "participant": stack.new_key("ana"),
        }
        stack.http.headers["Authorization"] = f"Bearer {keys['participant']}"
        for spec in JOBS:
            stack.post(spec, wait=60)
        dataset = stack.http.post(
            "/v1/datasets", files={"aggregate_shocks": b"1\n1\n2\n2\n" * 50}
        ).json()
        fields = {"name": "Mine", "dataset": dataset["id"]}
        with stack.without("worker"), Client(stack.url, keys["organizer"]) as organizer:
            stack.http.post(
                "/v1/submissions", data=fields, files={"no_risk_path": b"2 43 2.7\n" * 60}
            )
            for baseline in organizer.jobs(kind="baseline"):
                organizer.cancel(baseline)
        eventually(
            lambda: stack.http.get("/v1/jobs?kind=submission&status=succeeded").json()["items"]
        )
        stack.service.children["worker"].stop()
        stack.post({**HUGGETT, "label": "Still queued"})
        expected = {"keys": keys, "contents": contents_of(stack, keys["organizer"])}
    with closing(sqlite3.connect(folder / "bewley.sqlite")) as database:
        database.execute("VACUUM INTO ?", [str(folder / "copy")])
    here = Path(__file__).parent
    (here / f"{name}.sqlite.xz").write_bytes(lzma.compress((folder / "copy").read_bytes()))
    (here / f"{name}.json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))


with tempfile.TemporaryDirectory() as temporary:
    write(sys.argv[1], Path(temporary))

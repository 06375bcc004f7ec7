"""A user's program. With whichever `bewley` it imports, it prints all that BEWLEY_URL shows it.

It runs the examples in the current folder, and a job of each kind that they leave out. It may use
only what release 0.1.0's client offered.
"""

import hashlib
import json
import warnings
from pathlib import Path

import bewley
from bewley.spec_files import read_spec

warnings.simplefilter("ignore")
Path("shocks.txt").write_text("1\n1\n2\n2\n2\n1\n1\n1\n2\n2\n" * 30)


def submit(client, spec):
    """An example that several releases share is solved once."""
    if spec["kind"] == "monte_carlo":
        spec = {**spec, "replications": 2}
    key = hashlib.sha256(json.dumps(spec, sort_keys=True).encode()).hexdigest()
    return client.submit(spec, idempotency_key=key)


def scored(client, solved, dataset):
    Path("policy.csv").write_bytes(solved.table_file("policy", "csv"))
    job = client.submit_solution({"policy": "policy.csv"}, name="Released", dataset=dataset)
    for baseline in client.jobs(kind="baseline"):
        if baseline.spec["dataset"] == dataset:
            client.cancel(baseline)
    return client.wait(job)


with bewley.Client() as client:
    paths = [
        path for path in Path("examples").iterdir() if path.suffix in (".json", ".toml", ".yaml")
    ]
    specs = {path.stem: read_spec(path) for path in sorted(paths)}
    specs["suite"] = {"kind": "suite"}
    sent = {name: submit(client, spec) for name, spec in specs.items()}
    jobs = {name: client.wait(job) for name, job in sent.items()}
    dataset = client.upload_dataset({"aggregate_shocks": "shocks.txt"}, name="Released")
    jobs["submission"] = scored(client, jobs["model-b"], dataset["id"])
    compared = [jobs["suite"].id, jobs["model-b-reference"].id]
    jobs["comparison"] = client.run({"kind": "comparison", "jobs": compared})
    board = client.leaderboard(dataset["id"])
    for baseline in client.jobs(kind="baseline"):
        if baseline.spec["dataset"] == dataset["id"]:
            client.cancel(baseline)
    documents = {name: job.document for name, job in jobs.items()}
    documents["dataset"] = dataset
    documents["leaderboard"] = [entry for entry in board if not entry["baseline"]]
    documents["presets"] = list(client.presets().values())
    columns = {
        f"{name}.tables.{table}": list(job.table(table))
        for name, job in jobs.items()
        for table in job.tables
    }
kinds = {name: job.kind for name, job in jobs.items()}
print(json.dumps({"kinds": kinds, "documents": documents, "columns": columns}))

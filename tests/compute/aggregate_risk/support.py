import json
from dataclasses import replace
from functools import cache

from compute.aggregate_risk.job import pose
from compute.aggregate_risk.simulation import Detail
from compute.context import Context
from compute.files.datasets import read_dataset
from compute.files.tables import UserFile
from compute.kinds import parse_job, run_job
from compute.store import MemoryStore, StoredJob

SHORT = {"periods": 1500}


def official_dataset(shared_data, distribution="pdist.txt"):
    names = {
        "aggregate_shocks": "agg_switch.txt",
        "individual_shocks": "ind_switch.txt",
        "initial_distribution": distribution,
    }
    folder = shared_data / "model-b"
    files = {field: UserFile(name, (folder / name).read_bytes()) for field, name in names.items()}
    return read_dataset(files.items())[0]


def run(store=None, **spec):
    """The result, and the warnings by code."""
    context = Context(store=store or MemoryStore())
    result = run_job({"kind": "aggregate_risk", **spec}, context)
    return result, {warning.code: warning.message for warning in context.warnings}


def model_b(**overrides):
    return {"preset": "model-b", **overrides}


def stored(spec, result):
    filled = parse_job(spec)[1].model_dump(mode="json")
    return StoredJob(filled["kind"], filled, result.summary.model_dump(), result.tables)


def problem_for(**spec):
    return replace(_problem(json.dumps(spec)))


@cache
def _problem(spec):
    return pose(parse_job({"kind": "suite", **json.loads(spec)})[1], Detail.full(), Context())

import json
import runpy
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from compute.aggregate_risk.job import build_problem
from compute.aggregate_risk.simulation.simulate import Measurements
from compute.context import Context
from compute.files.datasets import read_dataset
from compute.files.user_file import UserFile
from compute.kinds import parse_job, run_job
from compute.store import MemoryStore, StoredJob
from tests.settings import EVERYTHING

SHORT = {"periods": 1500}
EXAMPLES = Path(__file__).parents[3] / "examples"
THREE_STATES = tomllib.loads((EXAMPLES / "three-aggregate-states.toml").read_text())["model"]

slow = pytest.mark.skipif(not EVERYTHING, reason="runs with BEWLEY_TEST_EVERYTHING=1")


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


def errors_of_the_downloaded_law(result):
    """The largest and the mean on the random path, by the recipe in the docs."""
    iterate, tables = runpy.run_path(EXAMPLES / "iterate_law.py")["iterate"], result.tables
    path = tables["law_test"].select(tables["law_test"]["path"] == 1).columns
    capital = iterate(tables["law_exact"].columns, tables["law_coordinates"].columns, path)
    errors = 100 * np.abs(capital / path["simulated_capital"] - 1)
    return errors.max(), errors.mean()


def stored(spec, result):
    filled = parse_job(spec)[1].model_dump(mode="json")
    return StoredJob(filled["kind"], filled, result.summary.model_dump(), result.tables)


def problem_for(**spec):
    return replace(_problem(json.dumps(spec)))


@cache
def _problem(spec):
    return build_problem(
        parse_job({"kind": "aggregate_risk", **json.loads(spec)})[1], Measurements.full(), Context()
    )


def long_spells_without_benefits(risk_aversion):
    return model_b(
        preferences={"discount_factor": 0.981, "risk_aversion": risk_aversion},
        market={"capital_share": 0.25, "depreciation": 0.085},
        government={"replacement_rate": 0},
        shocks={
            "unemployment_rate": {"bad": 0.082, "good": 0.057},
            "unemployment_duration": {"bad": 3.75, "good": 2.1},
            "state_duration": {"bad": 15, "good": 45},
        },
    )

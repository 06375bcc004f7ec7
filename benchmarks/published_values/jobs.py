"""Running each job once, and printing numbers from its result."""

import json
import re
import sys
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.official import official_store, participant_files, read_official
from benchmarks.published_values.page import Cell
from compute.context import Context
from compute.kinds import run_job
from compute.results.result import Result
from compute.store import MemoryStore

EXAMPLES = Path(__file__).parents[2] / "examples"
Spec = dict[str, Any]


def example(name: str) -> Spec:
    text = (EXAMPLES / name).read_text(encoding="utf-8")
    return json.loads(text) if name.endswith(".json") else tomllib.loads(text)


@cache
def store() -> MemoryStore:
    """The official inputs, also with point masses, and Den Haan and Rendahl's files."""
    inputs = official_store()
    inputs.datasets["official-points"] = read_official(initial_distribution="pdistyoung.txt")
    inputs.uploads["xpa"] = participant_files()
    return inputs


def result_of(spec: Spec) -> Result:
    return _run(json.dumps(spec))


@cache
def _run(document: str) -> Result:
    spec = json.loads(document)
    context = Context(store=store()) if "dataset" in spec else Context()
    result = run_job(spec, context)
    for warning in context.warnings:
        print(f"  A {spec['kind']} job warns: {warning.message}", file=sys.stderr)
    return result


def cell(spec: Spec, template: str) -> Cell:
    """`template` formats the summary's fields and the tables by name. Percent signs are dropped."""

    def text() -> str:
        result = result_of(spec)
        figures = template.format_map({**result.tables, **dict(result.summary)}).replace("%", "")
        # A sweep succeeds even where one of its economies fails.
        if re.search("nan|inf", figures):
            raise ValueError(f"The {spec['kind']} job has no number for {template}.")
        return figures

    return text


def listed(prefix: str, names: str, style: str, suffix: str = "") -> str:
    """A template of several fields: listed("a.", "b c", ".1f") is "{a.b:.1f}, {a.c:.1f}"."""
    return ", ".join(f"{{{prefix}{name}{suffix}:{style}}}" for name in names.split())

"""A spec as a Python caller gives it."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bewley.job import Job

Spec = Mapping[str, Any] | str | os.PathLike[str]
"""A job, or the path of a JSON, TOML or YAML file that holds one."""


def as_json(spec: Spec, on_job: Callable[[Job], object] = lambda job: None) -> str:
    """NumPy's and pandas's values become JSON's, a `Job` its id, and a path or a date its text."""

    def as_plain(value: Any) -> Any:
        if isinstance(value, Job):
            on_job(value)
            return value.id
        if isinstance(value, Mapping | range):
            return dict(value) if isinstance(value, Mapping) else list(value)
        if hasattr(value, "to_numpy"):
            value = value.to_numpy()
        return value.tolist() if hasattr(value, "tolist") else str(value)

    if not isinstance(spec, Mapping):
        from bewley.spec_files import read_spec

        spec = read_spec(Path(spec))
    return json.dumps(spec, default=as_plain)


def model_as_json(model: Spec) -> str:
    """Text with no dot or slash is a preset's name, and any other a file's path."""
    is_name = isinstance(model, str) and not set(model) & set("./\\")
    return as_json({"preset": model} if is_name else model)

"""What the machine offers the tests."""

import os
from pathlib import Path

import pytest

EVERYTHING = bool(os.environ.get("BEWLEY_TEST_EVERYTHING"))
costly = pytest.mark.skipif(
    not EVERYTHING, reason="takes many seconds: set BEWLEY_TEST_EVERYTHING=1"
)

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA_FILES = [
    "model-b/agg_switch.txt",
    "model-b/ind_switch.txt",
    "model-b/pdist.txt",
    "model-b/pdistyoung.txt",
    "participant-xpa/accuracy_random.txt",
    "participant-xpa/law.csv",
    "participant-xpa/policy.csv.gz",
    "participant-xpa/time_series.txt",
]


def require_data(shared, everything):
    """The folder of data. Where all tests should run and could, a missing file is a failure."""
    folder = shared / "data"
    if missing := [name for name in DATA_FILES if not (folder / name).is_file()]:
        stop = pytest.fail if everything and shared.is_dir() else pytest.skip
        stop(f"needs {', '.join(missing)} in ../shared/data")
    return folder

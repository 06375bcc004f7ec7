import os

# Workers hold BLAS to one thread. Tests compute the same way, before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The suite's official files and a participant's solution, which we may not redistribute."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the suite's official files in ../shared/data")
    return SHARED_DATA

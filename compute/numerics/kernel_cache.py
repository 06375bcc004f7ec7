"""The folder that holds compiled kernels. Imports no numba, so a launcher can look quickly."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_root() -> Path:
    """Outside the installed package, which may be read-only."""
    return Path(os.environ.get("BEWLEY_CACHE_DIR") or user_cache_path("bewley")) / "kernels"

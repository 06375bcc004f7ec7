"""The folder that holds compiled kernels. Imports no numba, so a launcher can look quickly."""

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def cache_root() -> Path:
    """Outside the installed package, which may be read-only."""
    return _writable(
        Path(os.environ.get("BEWLEY_CACHE_DIR") or user_cache_path("bewley")) / "kernels"
    )


@cache
def _writable(root: Path) -> Path:
    """numba will not even read from a folder that it cannot write, so such a one is copied."""
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
        return root
    files = sorted(path.relative_to(root) for path in root.rglob("*") if path.is_file())
    copy = _own_temporary_folder() / hashlib.sha256(f"{root} {files}".encode()).hexdigest()[:16]
    if not copy.exists():
        # Other processes may be doing the same, and must never see half a copy.
        with tempfile.TemporaryDirectory(dir=copy.parent) as draft:
            for file in files:
                Path(draft, file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(root / file, draft / file)
            with suppress(OSError):
                Path(draft).rename(copy)
    return copy


def _own_temporary_folder() -> Path:
    """Kernels are code, so a folder that another user could have filled will not do."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"bewley-kernels-{os.getuid()}")
        with suppress(FileExistsError):
            folder.mkdir(0o700)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="bewley-kernels-"))

"""Local files as the parts of an upload."""

import io
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path

from bewley.errors import BadFile

Files = str | os.PathLike[str] | Mapping[str, str | os.PathLike[str]]
"""A folder or a zip whose files go by their names, or a path for each file."""

# A participant's folder also holds their code, which is nobody else's business.
_DATA = {
    "",
    ".asc",
    ".csv",
    ".dat",
    ".gz",
    ".h5",
    ".hdf5",
    ".jld2",
    ".json",
    ".mat",
    ".npy",
    ".npz",
    ".out",
    ".prn",
    ".tsv",
    ".txt",
    ".xlsx",
    ".zip",
}


def form_files(files: Files) -> list[tuple[str, tuple[str, bytes]]]:
    try:
        if isinstance(files, Mapping):
            return [
                (field, (Path(path).name, Path(path).read_bytes())) for field, path in files.items()
            ]
        if (path := Path(files)).is_dir():
            return [("files", (f"{path.resolve().name}.zip", _zipped(path)))]
        return [("files", (path.name, path.read_bytes()))]
    except OSError as error:
        raise BadFile(f"{error.filename}: {error.strerror}.") from None


def _zipped(folder: Path) -> bytes:
    # A saved bundle keeps its tables in a folder of their own.
    inside = sorted([*folder.iterdir(), *folder.glob("tables/*.csv")])
    data = [p for p in inside if p.is_file() and p.suffix.lower() in _DATA and p.name[0] != "."]
    if not data:
        raise BadFile(f"{folder} holds no data files.")
    buffer = io.BytesIO()
    with zipfile.ZipFile(
        buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for path in data:
            archive.write(path, path.relative_to(folder))
    return buffer.getvalue()

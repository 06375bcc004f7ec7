"""The arrays of a version 7.3 MAT-file, which is HDF5 inside.

HDF5 is a large C library, and a damaged file can crash it or keep it busy for ever. So h5py runs
in a process of its own, which is this file as a script and hands the arrays back as an .npz.
"""

import io
import os
import subprocess
import sys
from typing import Any

import numpy as np

from compute.files.errors import UnreadableFile, reading_as
from compute.files.formats.variables import Variables
from compute.files.limits import MAX_COLUMNS, MAX_MAT_ARRAYS, UnpackBudget, check_nesting

_SECONDS = 30
_REFUSED = 3
_NUMBER_CLASSES = ("double", "single", "logical", "int", "uint")


def load_hdf5_mat(content: bytes, budget: UnpackBudget) -> Variables:
    command = [sys.executable, "-P", "-m", __name__, str(budget.bytes_left)]
    # HDF5 would load a plugin for any filter that a file names.
    settings = {"HDF5_PLUGIN_PRELOAD": "::", "OPENBLAS_NUM_THREADS": "1"}
    with reading_as("MAT-file"):
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=_SECONDS, env=os.environ | settings
        )
        if done.returncode == _REFUSED:
            raise UnreadableFile(done.stdout.decode())
        done.check_returncode()
        variables: dict[str, Any] = {}
        for path, array in np.load(io.BytesIO(done.stdout), allow_pickle=False).items():
            budget.spend_bytes(array.nbytes)
            *structs, name = path.split("/")[1:]
            holder = variables
            for struct in structs:
                holder = holder.setdefault(struct, {})
            holder[name] = array
    return variables


def _arrays(content: bytes, budget: UnpackBudget) -> dict[str, Any]:
    import h5py

    arrays: dict[str, Any] = {}
    with h5py.File(io.BytesIO(content)) as file:
        groups, seen = [(file, "v", 1)], 0
        while groups:
            group, path, depth = groups.pop()
            check_nesting(depth)
            if len(group) > MAX_COLUMNS or (seen := seen + len(group)) > MAX_MAT_ARRAYS:
                raise UnreadableFile(f"it holds more than the limit of {MAX_COLUMNS} variables.")
            for name in group:
                # Other links, and data that are stored elsewhere, would read the server's files.
                if name[0] == "#" or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                    continue
                item = group[name]
                kind = item.attrs.get("MATLAB_class", "")
                kind = kind.decode() if isinstance(kind, bytes) else kind
                if isinstance(item, h5py.Group):
                    groups += [(item, f"{path}/{name}", depth + 1)] * (kind in ("", "struct"))
                elif (not kind or kind.startswith(_NUMBER_CLASSES)) and _is_plain(item):
                    chunk = np.prod(item.chunks or 0, dtype=float) * item.dtype.itemsize
                    budget.spend_bytes(max(item.nbytes, int(chunk)))
                    # MATLAB's axes are stored last to first.
                    arrays[f"{path}/{name}"] = np.asarray(item[()]).T
    return arrays


def _is_plain(item: Any) -> bool:
    is_elsewhere = item.external or item.is_virtual
    return item.dtype.kind in "fiub" and not is_elsewhere and "MATLAB_empty" not in item.attrs


if __name__ == "__main__":
    try:
        found = _arrays(sys.stdin.buffer.read(), UnpackBudget(int(sys.argv[1])))
    except UnreadableFile as problem:
        sys.stdout.buffer.write(problem.cause.encode())
        sys.exit(_REFUSED)
    np.savez(packed := io.BytesIO(), **found)
    sys.stdout.buffer.write(packed.getbuffer())

"""The arrays of an HDF5 file: MATLAB's version 7.3, Julia's JLD2, or one that h5py wrote.

An HDF5 file is a tree of groups and datasets, after a header of 0, 512, 1024, ... bytes that is
its writer's own (HDF5 File Format Specification, "Format Signature and Superblock"). MATLAB and
Julia store an array's axes last to first. MATLAB's structs are groups, Julia's are compound
datasets, and the cells of both are references to other datasets.
"""

import io
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import UnreadableFile, UnreadableVariable, parsing
from compute.files.formats.matlab import NO_ARRAYS_ADVICE
from compute.files.formats.variables import (
    StoredVariable,
    Value,
    Variables,
    as_struct,
    from_cells,
    linear_range,
    load_or_skip,
    load_smallest_first,
    require_arrays,
)
from compute.files.limits import (
    MAX_NESTED_HDF5_ARRAYS,
    MAX_STRUCT_DEPTH,
    UnpackBudget,
    check_array_count,
    check_depth,
)

# Saving a whole workspace as -v7 stops at its first function handle.
IN_OCTAVE = "In Octave, use save('-v7', 'policy.mat', 'k', 'K', 'kp'), with your variables' names."

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEADER_SIZES = (0, 512, 1024, 2048)
_COLUMN_MAJOR_HEADERS = (b"MATLAB", b"HDF5-based Julia", b"Julia data file")
_READABLE_MATLAB_CLASSES = ("double", "single", "logical", "int", "uint", "cell", "struct")
# The library keeps about this much for each chunk that it reads, however small the chunk.
_BYTES_PER_CHUNK = 4096
# By an attribute that their writers set. Read as plain arrays, their numbers could mislead.
_UNSUPPORTED = {
    "OCTAVE_NEW_FORMAT": f"in Octave's HDF5 format. {IN_OCTAVE}",
    "pandas_type": 'a pandas store. In pandas, use df.to_csv("table.csv", index=False).',
    "_NCProperties": 'a NetCDF file. In xarray, use ds.to_dataframe().to_csv("table.csv").',
}


def is_hdf5(content: bytes) -> bool:
    has_signature = any(content.startswith(_SIGNATURE, size) for size in _HEADER_SIZES)
    return has_signature or content.startswith(b"MATLAB 7.3")


def load_hdf5(content: bytes, budget: UnpackBudget) -> Variables:
    import h5py  # Slow to import, and few requests need it.

    is_matlab = content.startswith(b"MATLAB")
    with parsing("MAT-file" if is_matlab else "HDF5 file"), h5py.File(io.BytesIO(content)) as file:
        reader = _Reader(file, budget, content.startswith(_COLUMN_MAJOR_HEADERS))
        variables = reader.group(file, depth=0)
    return require_arrays(variables, NO_ARRAYS_ADVICE if is_matlab else "")


@dataclass
class _Reader:
    file: Any
    budget: UnpackBudget
    is_column_major: bool
    nested_arrays: int = 0
    """Within the top-level variable that is being read."""

    def group(self, group: Any, depth: int) -> Variables:
        import h5py

        _refuse_unsupported(group)
        # Other links would read the server's files. The names are MATLAB's and JLD2's internals.
        names = [
            name
            for name in group
            if not name.startswith(("#", "_types", "_refs", "_creator"))
            and isinstance(group.get(name, getlink=True), h5py.HardLink)
        ]
        stored = [
            StoredVariable(name, _size(group, name), partial(self.item, group, name, depth + 1))
            for name in names
        ]
        return load_smallest_first(stored)

    def item(self, group: Any, key: Any, depth: int) -> Value:
        """What a name in the group or a reference stands for."""
        import h5py

        self.nested_arrays = 0 if depth == 1 else self.nested_arrays + 1
        check_array_count(self.nested_arrays, MAX_NESTED_HDF5_ARRAYS)
        check_depth(depth, MAX_STRUCT_DEPTH)
        try:
            item = group[key]
            matlab_class = item.attrs.get("MATLAB_class", "")
            if isinstance(matlab_class, bytes):
                matlab_class = matlab_class.decode()
            if isinstance(item, h5py.Group):
                return self.group(item, depth) if matlab_class in ("", "struct") else None
            if matlab_class and not matlab_class.startswith(_READABLE_MATLAB_CLASSES):
                return None
            return self.dataset(item, depth) if isinstance(item, h5py.Dataset) else None
        except (OSError, KeyError, TypeError, ValueError, RuntimeError):
            cause = "it is damaged, or of a type or compression that is not read."
            raise UnreadableVariable(cause) from None

    def dataset(self, dataset: Any, depth: int) -> Value:
        is_stored_elsewhere = dataset.external or dataset.is_virtual
        if is_stored_elsewhere or dataset.shape is None or "MATLAB_empty" in dataset.attrs:
            return None
        self.budget.spend_bytes(_bytes_to_read(dataset))
        array = np.asarray(dataset[()], dtype=dataset.dtype)
        return self.value(array.T if self.is_column_major else array, depth)

    def value(self, array: NDArray[Any], depth: int) -> Value:
        import h5py

        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"]
        if array.dtype.names:
            fields = {name: self.value(array[name], depth) for name in array.dtype.names}
            values = None if array.ndim else _julia_range(array, self.budget)
            return as_struct(fields) if values is None else values
        if h5py.check_ref_dtype(array.dtype) is h5py.Reference:
            check_array_count(array.size, MAX_NESTED_HDF5_ARRAYS)
            cells = [
                load_or_skip(partial(self.item, self.file, reference, depth + 1))
                for reference in array.ravel(order="F")
                if reference
            ]
            return from_cells(cells, array.shape) if len(cells) == array.size else None
        return array if array.dtype.kind in "fiub" else None


def _refuse_unsupported(group: Any) -> None:
    for attribute, description in _UNSUPPORTED.items():
        if attribute in group.attrs:
            raise UnreadableFile(f"it is {description}")


def _size(group: Any, name: str) -> float:
    """A group's is not known without reading it, so groups are read last."""
    try:
        return _bytes_to_read(group[name])
    except (AttributeError, OSError, KeyError, TypeError, ValueError, RuntimeError):
        return math.inf


def _bytes_to_read(dataset: Any) -> int:
    if not dataset.chunks:
        return int(dataset.nbytes)
    lengths = zip(dataset.shape, dataset.chunks, strict=True)
    chunks = math.prod(-(-length // chunk) for length, chunk in lengths)
    return int(chunks * max(math.prod(dataset.chunks) * dataset.dtype.itemsize, _BYTES_PER_CHUNK))


def _julia_range(record: NDArray[Any], budget: UnpackBudget) -> NDArray[Any] | None:
    """The values of a range, which Julia stores as a struct (base/range.jl in its source).

    The i-th value of a StepRangeLen is ref + (i − offset) step, from i = 1.
    """

    def number(name: str) -> float:
        field = record[name]
        return float(field["hi"] + field["lo"] if field.dtype.names == ("hi", "lo") else field)

    match record.dtype.names:
        case ("ref", "step", "len", "offset"):
            first = number("ref") + (1 - number("offset")) * number("step")
            return linear_range(first, number("step"), number("len"), budget)
        case ("start", "stop", "len", "lendiv"):
            step = (number("stop") - number("start")) / max(number("lendiv"), 1)
            return linear_range(number("start"), step, number("len"), budget)
        case ("start", "step", "stop") if number("step"):
            count = (number("stop") - number("start")) // number("step") + 1
            return linear_range(number("start"), number("step"), count, budget)
        case ("start", "stop"):
            return linear_range(number("start"), 1, number("stop") - number("start") + 1, budget)
    return None

"""The arrays of .npy and .npz files. Nothing is ever unpickled.

An .npy file is a header with the type, order and shape of one array, and then its bytes. An .npz
file is a zip of them. The source is the documentation of `numpy.lib.format`.
"""

import io
import math
import sys
from functools import partial
from typing import Any
from zipfile import ZipInfo

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from compute.files.errors import UnreadableVariable, parsing
from compute.files.formats.archives import Archive
from compute.files.formats.variables import (
    StoredVariable,
    Variables,
    as_struct,
    load_or_skip,
    load_smallest_first,
    require_arrays,
)
from compute.files.limits import UnpackBudget

NPY_MAGIC = b"\x93NUMPY"


def load_npz(archive: Archive, budget: UnpackBudget) -> Variables:
    def load(member: ZipInfo) -> NDArray[Any] | Variables:
        return load_npy(archive.read(member, budget))

    stored = [
        StoredVariable(
            member.filename.removesuffix(".npy"), member.file_size, partial(load, member)
        )
        for member in archive.members
    ]
    return require_arrays(load_smallest_first(stored))


def load_npy(content: bytes) -> NDArray[Any] | Variables:
    """A view of the bytes, so that a header claiming a huge shape allocates nothing."""
    stream = io.BytesIO(content)
    with parsing("NumPy file"):
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran_order, dtype = read_header(stream)
        if dtype.hasobject:
            raise UnreadableVariable(
                "it holds pickled Python objects, which are never loaded. "
                "Save plain arrays of numbers."
            )
        if min(shape, default=0) < 0:
            raise ValueError("negative length")
        flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        array = flat.reshape(shape, order="F" if is_fortran_order else "C")
        if names := array.dtype.names:
            return as_struct({name: load_or_skip(partial(_checked, array[name])) for name in names})
        return _checked(array)


def _checked(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind not in "fiubcUS" or array.dtype.itemsize == 0:
        raise UnreadableVariable("it holds an array that is neither numbers nor text.")
    if array.dtype.kind == "U":
        code_points = np.frombuffer(array.tobytes(), f"{array.dtype.str[0]}u4")
        if np.any(code_points > sys.maxunicode):
            raise ValueError("not Unicode")
    return array

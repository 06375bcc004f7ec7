"""The arrays of .npy and .npz files. Nothing is ever unpickled."""

import io
import math
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from compute.files.errors import UnreadableFile, reading_as
from compute.files.formats.archives import Archive
from compute.files.formats.variables import Variables
from compute.files.limits import MAX_COLUMNS, UnpackBudget

NPY_MAGIC = b"\x93NUMPY"


def load_npz(archive: Archive, budget: UnpackBudget) -> Variables:
    if len(archive.members) > MAX_COLUMNS:
        raise UnreadableFile(f"it holds more than the limit of {MAX_COLUMNS} variables.")
    return {
        member.filename.removesuffix(".npy"): load_npy(archive.read(member, budget))
        for member in archive.members
    }


def load_npy(content: bytes) -> NDArray[Any] | Variables:
    """A view of the bytes, so that a header claiming a huge shape allocates nothing."""
    stream = io.BytesIO(content)
    with reading_as("NumPy file"):
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran_order, dtype = read_header(stream)
        if dtype.hasobject:
            raise UnreadableFile(
                "it holds pickled Python objects, which are never loaded. "
                "Save plain arrays of numbers."
            )
        if min(shape, default=0) < 0:
            raise ValueError("negative extent")
        flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        array = flat.reshape(shape, order="F" if is_fortran_order else "C")
        if array.dtype.names:
            return {name: _plain(array[name]) for name in array.dtype.names}
        return _plain(array)


def _plain(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind not in "fiubcUS" or array.dtype.itemsize == 0:
        raise UnreadableFile("it holds an array that is neither numbers nor text.")
    if array.dtype.kind == "U":
        codes = np.frombuffer(array.tobytes(), f"{array.dtype.str[0]}u4")
        if np.any(codes > 0x10FFFF):
            raise ValueError("not Unicode")
    return array

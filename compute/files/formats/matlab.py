"""The arrays of a MAT-file, versions 4 to 7. Version 7.3 is another format, read in `hdf5_files`.

SciPy's reader trusts a file's type codes and sizes, so a damaged upload can crash the process
or exhaust its memory. This one only takes views of bytes that are there. A version 5 file is a
header of 128 bytes and then elements, each a type, a length and data. An array is an element
whose data are elements: flags, dimensions, name, contents.
"""

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import UnreadableFile, reading_as
from compute.files.formats.archives import inflate
from compute.files.formats.hdf5 import load_hdf5_mat
from compute.files.formats.variables import Variables
from compute.files.limits import MAX_MAT_ARRAYS, UnpackBudget, check_nesting, check_shape

_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_VERSION_4_TYPES = ["f8", "f4", "i4", "i2", "u2", "u1"]
_ARRAY, _COMPRESSED = 14, 15
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _NUMBER_CLASSES = 1, 2, 4, range(6, 16)
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]
Value = NDArray[Any] | Variables | None
"""None stands for what cannot hold a table here: objects, sparse arrays and functions."""


def is_mat(content: bytes) -> bool:
    is_version_5 = content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI")
    return content.startswith(b"MATLAB 7.3 MAT-file") or is_version_5 or _is_version_4(content)


def load_mat(content: bytes, budget: UnpackBudget) -> Variables:
    values: Mapping[str, Value]
    with reading_as("MAT-file"):
        if content.startswith(b"MATLAB 7.3"):
            values = load_hdf5_mat(content, budget)
        elif _is_version_4(content):
            values = dict(_version_4_variables(content))
        else:
            parser = _Parser("<" if content[126:128] == b"IM" else ">", budget)
            values = dict(parser.variables(memoryview(content)[128:]))
    # MATLAB keeps the insides of its objects in a variable without a name.
    variables = {name: value for name, value in values.items() if name and value is not None}
    if not variables:
        raise UnreadableFile(
            "it holds no plain arrays. A MATLAB table, object or sparse matrix cannot be read: "
            "save table2struct(T, 'ToScalar', true) or a full matrix, or use writetable."
        )
    return variables


@dataclass
class _Parser:
    byte_order: str
    budget: UnpackBudget
    arrays_left: int = MAX_MAT_ARRAYS

    def variables(self, data: memoryview) -> Iterator[tuple[str, Value]]:
        for count, (kind, body) in enumerate(self.elements(data), start=1):
            check_shape(1, count)
            if kind == _COMPRESSED:
                # Octave overstates some lengths, so the stream's own end counts.
                element = memoryview(inflate(body, self.budget))
                kind, body = struct.unpack_from(f"{self.byte_order}I", element)[0], element[8:]
            yield self.array((kind, body), depth=1)

    def elements(self, data: memoryview) -> Iterator[Element]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self.byte_order}II", data, position)
            if kind >> 16:  # Up to four bytes share eight with their type and length.
                kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
            else:
                start, step = position + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(len(data), position + step):
                raise EOFError
            yield kind, data[start : start + size]
            position += step

    def array(self, element: Element, depth: int) -> tuple[str, Value]:
        check_nesting(depth)
        self.arrays_left -= 1
        if self.arrays_left < 0:
            raise UnreadableFile(f"it holds more than the limit of {MAX_MAT_ARRAYS:,} arrays.")
        if element[0] != _ARRAY:
            raise ValueError("not an array")
        if not element[1]:
            return "", np.empty(0)
        parts = self.elements(element[1])
        flags = int(self.numbers(next(parts))[0])
        array_class = flags & 0xFF
        if array_class not in (_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, *_NUMBER_CLASSES):
            return "", None
        shape = [int(extent) for extent in self.numbers(next(parts))[:32]]
        if min(shape) < 0:
            raise ValueError("negative extent")
        name = bytes(next(parts)[1][:64]).decode("latin-1")
        if array_class == _CHAR_CLASS:
            return name, self.text(next(parts)) if shape[0] <= 1 else None
        if array_class == _STRUCT_CLASS:
            return name, self.fields(parts, math.prod(shape), depth)
        if array_class == _CELL_CLASS:
            values = _gather([self.array(part, depth + 1)[1] for part in parts])
        else:
            values = self.numbers(next(parts))
            if flags & _COMPLEX_FLAG:
                check_shape(len(values), 1)
                values = values + 1j * self.numbers(next(parts))
        return name, None if values is None else values.reshape(shape, order="F")

    def numbers(self, element: Element) -> NDArray[Any]:
        return np.frombuffer(element[1], self.byte_order + _NUMBER_TYPES[element[0]])

    def text(self, element: Element) -> NDArray[Any]:
        kind, data = element
        ending = "le" if self.byte_order == "<" else "be"
        encodings = {4: f"utf-16-{ending}", 17: f"utf-16-{ending}", 18: f"utf-32-{ending}"}
        return np.array([str(data, encodings.get(kind, "utf-8"), "replace")], dtype=object)

    def fields(self, parts: Iterator[Element], count: int, depth: int) -> Variables:
        """A struct's fields. In an array of structs, each field becomes a column."""
        length = max(1, int(self.numbers(next(parts))[0]))
        packed = next(parts)[1]
        check_shape(1, len(packed) // length)
        names = [
            bytes(packed[start : start + length]).split(b"\0")[0].decode("latin-1")
            for start in range(0, len(packed), length)
        ]
        values = [self.array(part, depth + 1)[1] for part in parts]
        if len(values) != count * len(names):
            raise EOFError
        if count != 1:
            values = [_gather(values[place :: len(names)]) for place in range(len(names))]
        return {name: value for name, value in zip(names, values, strict=True) if value is not None}


def _gather(cells: list[Value]) -> NDArray[Any] | None:
    """Cells that each hold at most one number or text, as a vector."""
    arrays = [cell for cell in cells if isinstance(cell, np.ndarray) and cell.size <= 1]
    if len(arrays) < len(cells):
        return None
    return np.array([array.item() if array.size else "" for array in arrays], dtype=object)


def _is_version_4(content: bytes) -> bool:
    """It has no signature, so this looks for the header of a little-endian matrix."""
    if len(content) < 22:
        return False
    kind, _, _, is_complex, name_length = struct.unpack_from("<5I", content)
    return kind < 60 and kind % 10 < 2 and is_complex < 2 and 1 < name_length <= 64


def _version_4_variables(content: bytes) -> Iterator[tuple[str, Value]]:
    position = count = 0
    while position < len(content):
        check_shape(1, count := count + 1)
        kind, rows, columns, is_complex, name_length = struct.unpack_from("<5I", content, position)
        start = position + 20 + name_length
        name = content[position + 20 : start - 1][:64].decode("latin-1")
        size = rows * columns * (2 if is_complex else 1)
        values = np.frombuffer(content, "<" + _VERSION_4_TYPES[kind // 10], size, start)
        is_real_matrix = kind % 10 == 0 and not is_complex
        yield name, values.reshape((rows, columns), order="F") if is_real_matrix else None
        position = start + values.nbytes

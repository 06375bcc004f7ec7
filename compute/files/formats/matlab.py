"""The arrays of a MAT-file, versions 4 to 7. Version 7.3 is HDF5, and is read in `hdf5`.

A version 5 file is a header of 128 bytes and then elements, each a type, a length and data. An
array is an element whose data are elements: flags, dimensions, name, contents. Version 7 may
compress each top-level array with zlib. A version 4 file is matrices end to end, each after five
integers and its name. The source is MathWorks, "MATLAB MAT-File Format".

SciPy's reader trusts a file's type codes and sizes, so a damaged upload can crash it. This one
only takes views of bytes that are there, and can skip a variable by its declared size.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import parsing
from compute.files.formats.archives import inflate
from compute.files.formats.variables import (
    StoredVariable,
    Value,
    Variables,
    as_struct,
    from_cells,
    load_or_skip,
    load_smallest_first,
    require_arrays,
)
from compute.files.limits import (
    MAX_NESTED_ARRAYS,
    MAX_STRUCT_DEPTH,
    UnpackBudget,
    check_array_count,
    check_depth,
    check_file_size,
)

NO_ARRAYS_ADVICE = (
    "A MATLAB table, object or sparse matrix cannot be read: "
    "save table2struct(T, 'ToScalar', true) or a full matrix, or use writetable."
)

_HEADER_BYTES = 128
_TAG_BYTES = 8
# Enough for an array's flags, dimensions and name.
_ARRAY_HEADER_BYTES = 512
_MAX_NAME_LENGTH = 64
_MAX_DIMENSIONS = 32
_NUMBER_TYPES = {
    **{1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4"},
    **{7: "f4", 9: "f8", 12: "i8", 13: "u8"},
}
_WIDE_TEXT_TYPES = {4: "utf-16", 17: "utf-16", 18: "utf-32"}
_VERSION_4_TYPES = ["f8", "f4", "i4", "i2", "u2", "u1"]
_ARRAY_TYPE = 14
_COMPRESSED_TYPE = 15
_CELL_CLASS = 1
_STRUCT_CLASS = 2
_CHAR_CLASS = 4
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800


class _Element(NamedTuple):
    type: int
    data: memoryview


class _ArrayHeader(NamedTuple):
    array_class: int
    is_complex: bool
    shape: list[int]
    name: str


def is_mat(content: bytes) -> bool:
    is_version_5 = content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI")
    return is_version_5 or _is_version_4(content)


def load_mat(content: bytes, budget: UnpackBudget) -> Variables:
    with parsing("MAT-file"):
        if _is_version_4(content):
            variables = as_struct(dict(_version_4_variables(content)))
        else:
            parser = _Parser("<" if content[126:128] == b"IM" else ">", budget)
            variables = parser.variables(memoryview(content)[_HEADER_BYTES:])
    return require_arrays(variables, NO_ARRAYS_ADVICE)


@dataclass
class _Parser:
    byte_order: str
    budget: UnpackBudget
    nested_arrays: int = 0
    """Within the top-level variable that is being read."""

    def variables(self, data: memoryview) -> Variables:
        stored = []
        for element in self.elements(data):
            size = len(element.data)
            beginning = element.data
            if element.type == _COMPRESSED_TYPE:
                inflated = zlib.decompressobj().decompress(element.data, _ARRAY_HEADER_BYTES)
                size = struct.unpack_from(f"{self.byte_order}II", inflated)[1]
                beginning = memoryview(inflated)[_TAG_BYTES:]
            header = self.header(self.elements(beginning)) if size else None
            # MATLAB keeps the insides of its objects in a variable without a name.
            if header and header.name:
                load = partial(self.variable, element, size)
                stored.append(StoredVariable(header.name, size, load))
        return load_smallest_first(stored)

    def variable(self, element: _Element, declared_size: int) -> Value:
        if element.type == _COMPRESSED_TYPE:
            check_file_size(declared_size)
            self.budget.check_bytes(declared_size)
            # Octave overstates some lengths, so the stream's own end counts.
            inflated = memoryview(inflate(element.data, self.budget))
            (element_type,) = struct.unpack_from(f"{self.byte_order}I", inflated)
            element = _Element(element_type, inflated[_TAG_BYTES:])
        self.nested_arrays = 0
        return self.array(element, depth=1)

    def elements(self, data: memoryview) -> Iterator[_Element]:
        position = 0
        while position < len(data):
            element_type, size = struct.unpack_from(f"{self.byte_order}II", data, position)
            start = position + _TAG_BYTES
            if element_type >> 16:  # Up to four bytes share the tag with their type and length.
                size, element_type = divmod(element_type, 1 << 16)
                end = start
                start -= 4
            else:
                padding = 0 if element_type == _COMPRESSED_TYPE else -size % 8
                end = start + size + padding
            if start + size > min(len(data), end):
                raise EOFError
            yield _Element(element_type, data[start : start + size])
            position = end

    def header(self, parts: Iterator[_Element]) -> _ArrayHeader | None:
        """From an array's first three elements. None for objects, functions and sparse arrays."""
        flags = int(self.numbers(next(parts))[0])
        array_class = flags & 0xFF
        if array_class not in (_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, *_NUMBER_CLASSES):
            return None
        shape = [int(length) for length in self.numbers(next(parts))[:_MAX_DIMENSIONS]]
        if min(shape) < 0:
            raise ValueError("negative length")
        name = bytes(next(parts).data[:_MAX_NAME_LENGTH]).decode("latin-1")
        return _ArrayHeader(array_class, bool(flags & _COMPLEX_FLAG), shape, name)

    def array(self, element: _Element, depth: int) -> Value:
        check_depth(depth, MAX_STRUCT_DEPTH)
        if element.type != _ARRAY_TYPE:
            raise ValueError("not an array")
        if not element.data:
            return np.empty(0)
        parts = self.elements(element.data)
        header = self.header(parts)
        if header is None:
            return None
        if header.array_class == _CHAR_CLASS:
            return self.text(next(parts)) if header.shape[0] <= 1 else None
        if header.array_class == _STRUCT_CLASS:
            return self.fields(parts, header.shape, depth)
        if header.array_class == _CELL_CLASS:
            return from_cells(self.contents(parts, math.prod(header.shape), depth), header.shape)
        values = self.numbers(next(parts))
        if header.is_complex:
            self.budget.spend_bytes(16 * len(values))
            values = values + 1j * self.numbers(next(parts))
        return values.reshape(header.shape, order="F")

    def contents(self, parts: Iterator[_Element], count: int, depth: int) -> list[Value]:
        """The arrays inside a cell array or a struct."""
        check_array_count(self.nested_arrays + count, MAX_NESTED_ARRAYS)
        self.nested_arrays += count
        values = [load_or_skip(partial(self.array, part, depth + 1)) for part in parts]
        if len(values) != count:
            raise EOFError
        return values

    def numbers(self, element: _Element) -> NDArray[Any]:
        return np.frombuffer(element.data, self.byte_order + _NUMBER_TYPES[element.type])

    def text(self, element: _Element) -> NDArray[Any]:
        encoding = "utf-8"
        if element.type in _WIDE_TEXT_TYPES:
            encoding = _WIDE_TEXT_TYPES[element.type] + ("-le" if self.byte_order == "<" else "-be")
        return np.array([str(element.data, encoding, "replace")], dtype=object)

    def fields(self, parts: Iterator[_Element], shape: list[int], depth: int) -> Variables:
        """A struct's fields. In an array of structs, each field is like a cell array."""
        name_length = max(1, int(self.numbers(next(parts))[0]))
        packed_names = next(parts).data
        check_array_count(len(packed_names) // name_length, MAX_NESTED_ARRAYS)
        names = [
            bytes(packed_names[start : start + name_length]).split(b"\0")[0].decode("latin-1")
            for start in range(0, len(packed_names), name_length)
        ]
        values = self.contents(parts, math.prod(shape) * len(names), depth)
        return as_struct(
            {name: from_cells(values[i :: len(names)], shape) for i, name in enumerate(names)}
        )


def _is_version_4(content: bytes) -> bool:
    """It has no signature, so this looks for the header of a little-endian matrix."""
    if len(content) < 22:
        return False
    type_code, _, _, is_complex, name_length = struct.unpack_from("<5I", content)
    is_full_matrix = type_code < 60 and type_code % 10 < 2
    return is_full_matrix and is_complex < 2 and 1 < name_length <= _MAX_NAME_LENGTH


def _version_4_variables(content: bytes) -> Iterator[tuple[str, Value]]:
    """The type code's tens give the type of the numbers, and its units are 0 unless it is text."""
    header = struct.Struct("<5I")
    position = 0
    while position < len(content):
        type_code, rows, columns, is_complex, name_length = header.unpack_from(content, position)
        name_start = position + header.size
        start = name_start + name_length
        name = content[name_start : start - 1][:_MAX_NAME_LENGTH].decode("latin-1")
        size = rows * columns * (2 if is_complex else 1)
        values = np.frombuffer(content, "<" + _VERSION_4_TYPES[type_code // 10], size, start)
        if name and type_code % 10 == 0 and not is_complex:
            yield name, values.reshape((rows, columns), order="F")
        position = start + values.nbytes

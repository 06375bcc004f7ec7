"""The arrays of Octave's default text format.

Each variable is `# name:` and `# type:`, then more such lines for its size, then its data. What a
variable contains follows it as variables of their own, with nothing to mark where they end: the
elements of a cell, and the `# length:` fields of a struct or an object, or values that an
anonymous function captured. Strings are raw, and may hold lines like these. The source is
`save_ascii` of each type, in libinterp/octave-value of GNU Octave.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import UnreadableFile, quote
from compute.files.formats.variables import (
    StoredVariable,
    Value,
    Variables,
    from_cells,
    linear_range,
    load_or_skip,
    load_smallest_first,
    require_arrays,
)
from compute.files.limits import MAX_STRUCT_DEPTH, UnpackBudget, check_depth

_BEGINNING = re.compile(r"(?:[#%] Created by Octave.*\n\s*)?[#%] name: .*\n[#%] type: ")
_COMMENT_LINE = re.compile(r"^[#%] ?(?:(\w+): ?(.*)|.*)\n?", re.MULTILINE)
_NUMERIC_TYPE = re.compile(r"(?:float |u?int\d+ )?(?:scalar|matrix)|bool(?: matrix)?")
_RANGE_TYPES = ("range", "double_range")
_MAX_NAME_LENGTH = 64
_MAX_DIMENSIONS = 32
# Of a step. Octave allows a like slack, so that 0:0.1:0.3 has four values.
_RANGE_TOLERANCE = 1e-9


@dataclass
class _Block:
    """One variable's text, and the variables inside it."""

    name: str
    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    data: str = ""
    children: list["_Block"] = field(default_factory=list)

    @property
    def type(self) -> str:
        return self.keywords.get("type", "").removeprefix("global ")

    @property
    def is_string(self) -> bool:
        return self.type.endswith("string")

    def shape(self) -> list[int]:
        if "ndims" in self.keywords:
            lengths = self.data.lstrip().partition("\n")[0].split()[:_MAX_DIMENSIONS]
        else:
            lengths = [self.keywords.get(name, "1") for name in ("rows", "columns")]
        shape = list(map(int, lengths))
        if min(shape) < 0:
            raise ValueError("negative length")
        return shape

    def child_count(self) -> int:
        if self.type == "cell":
            return math.prod(self.shape())
        if self.type == "lazy_index":
            return 1
        return 0 if self.is_string else int(self.keywords.get("length", "0"))

    def range_length(self) -> float:
        """Zero for other types, which take no more room than their text."""
        if self.type not in _RANGE_TYPES:
            return 0
        try:
            first, last, step = map(float, self.data.split()[:3])
        except ValueError:
            raise self.damage() from None
        return float(np.floor((last - first) / step + _RANGE_TOLERANCE)) + 1 if step else 0

    def damage(self) -> UnreadableFile:
        cause = f"the variable {quote(self.name)} is damaged or cut short."
        return UnreadableFile(cause, self.line)


def is_octave_text(beginning: str) -> bool:
    return bool(_BEGINNING.match(beginning))


def load_octave(text: str, budget: UnpackBudget) -> Variables:
    return require_arrays(_struct(_as_tree(_blocks(text)), budget, depth=1))


def _blocks(text: str) -> Iterator[_Block]:
    block = None
    line = 1
    line_start = 0
    position = 0
    while comment := _COMMENT_LINE.search(text, position):
        keyword = comment[1]
        if block:
            block.data += text[position : comment.start()]
        position = comment.end()
        if keyword == "name":
            if block:
                yield block
            line += text.count("\n", line_start, comment.start())
            line_start = comment.start()
            block = _Block(comment[2].strip()[:_MAX_NAME_LENGTH], line)
        elif block and keyword:
            block.keywords.setdefault(keyword, comment[2].strip())
            if keyword == "length" and block.is_string:
                block.data = _raw_string(text, position, comment[2].strip(), block)
                position += len(block.data)
    if block:
        block.data += text[position:]
        yield block


def _raw_string(text: str, position: int, length: str, block: _Block) -> str:
    """Its length is in bytes."""
    if not length.isdecimal() or len(length) > 10:
        raise block.damage()
    characters = text[position : position + int(length)]
    return characters.encode(errors="replace")[: int(length)].decode(errors="ignore")


def _as_tree(blocks: Iterator[_Block]) -> list[_Block]:
    """The top-level variables, each with those that it contains."""
    top_level: list[_Block] = []
    unfinished: list[tuple[_Block, int]] = []
    for block in blocks:
        siblings = unfinished[-1][0].children if unfinished else top_level
        siblings.append(block)
        try:
            unfinished.append((block, block.child_count()))
        except ValueError:
            raise block.damage() from None
        while unfinished and len(unfinished[-1][0].children) >= unfinished[-1][1]:
            unfinished.pop()
    if unfinished:
        raise unfinished[0][0].damage()
    return top_level


def _struct(blocks: list[_Block], budget: UnpackBudget, depth: int) -> Variables:
    stored = [
        StoredVariable(block.name, block.range_length(), partial(_value, block, budget, depth))
        for block in blocks
    ]
    return load_smallest_first(stored)


def _value(block: _Block, budget: UnpackBudget, depth: int) -> Value:
    """Functions and objects give None, with all that they hold."""
    check_depth(depth, MAX_STRUCT_DEPTH)
    try:
        if block.type in ("struct", "scalar struct"):
            return _struct(block.children, budget, depth + 1)
        if block.type in ("cell", "lazy_index"):
            loaders = [partial(_value, child, budget, depth + 1) for child in block.children]
            return from_cells(list(map(load_or_skip, loaders)), block.shape())
        if block.type in _RANGE_TYPES:
            first, _, step = map(float, block.data.split()[:3])
            return linear_range(first, step, block.range_length(), budget)
        if block.is_string and block.keywords.get("elements") == "1":
            return np.array([block.data.strip()], dtype=object)
        return _numbers(block) if _NUMERIC_TYPE.fullmatch(block.type) else None
    except (ValueError, ArithmeticError):
        raise block.damage() from None


def _numbers(block: _Block) -> NDArray[Any]:
    """A matrix is written row by row, and an array with `ndims` column by column."""
    shape = block.shape()
    words = (word[0] for word in re.finditer(r"\S+", block.data.replace("NA", "NaN")))
    numbers = np.fromiter(map(float, words), dtype=float)
    if "ndims" in block.keywords:
        return numbers[len(shape) :].reshape(shape, order="F")
    return numbers.reshape(shape)

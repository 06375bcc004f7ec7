"""The arrays of Octave's default text format.

Each variable is `# name:` and `# type:`, then more such lines for its size, then its numbers. The
fields of a struct and the elements of a cell follow as variables of their own.
"""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import UnreadableFile, shown
from compute.files.formats.variables import Variables
from compute.files.limits import MAX_CELLS, MAX_MAT_ARRAYS, check_nesting, check_shape

_KEYWORD = re.compile(r"[#%] (name|type|rows|columns|ndims|length): ?(.*)")
_NUMERIC = re.compile(r"(?:float |u?int\d+ )?(?:scalar|matrix)|bool(?: matrix)?")


@dataclass
class _Block:
    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    body: list[str] = field(default_factory=list)


def is_octave_text(head: str) -> bool:
    return bool(re.match(r"(?:[#%] Created by Octave.*\n\s*)?[#%] name: .*\n[#%] type: ", head))


def load_octave(lines: list[str]) -> Variables:
    blocks, variables = _blocks(lines)[::-1], {}
    while blocks:
        name, value = _variable(blocks, depth=1)
        if value is not None:
            variables[name] = value
        check_shape(1, len(variables))
    if not variables:
        raise UnreadableFile("it is in Octave's text format, and holds no plain arrays.")
    return variables


def _blocks(lines: list[str]) -> list[_Block]:
    blocks: list[_Block] = []
    for number, line in enumerate(lines, start=1):
        if keyword := _KEYWORD.match(line):
            if keyword[1] == "name":
                blocks.append(_Block(number))
            if not blocks or len(blocks) > MAX_MAT_ARRAYS:
                raise UnreadableFile(f"it holds more than the limit of {MAX_MAT_ARRAYS:,} arrays.")
            blocks[-1].keywords.setdefault(keyword[1], keyword[2].strip())
        elif blocks and line.strip() and line[0] not in "#%":
            blocks[-1].body.append(line)
    return blocks


def _variable(blocks: list[_Block], depth: int) -> tuple[str, NDArray[Any] | Variables | None]:
    """Takes the last block and those inside it. Text, cells and functions give None."""
    check_nesting(depth)
    block = blocks.pop()
    name, kind = block.keywords["name"][:64], block.keywords.get("type", "").removeprefix("global ")
    try:
        if kind in ("struct", "scalar struct", "cell"):
            count = math.prod(_shape(block)) if kind == "cell" else int(block.keywords["length"])
            inner = dict(_variable(blocks, depth + 1) for _ in range(count))
            fields = {key: value for key, value in inner.items() if value is not None}
            return name, fields if kind != "cell" else None
        if kind in ("range", "double_range"):
            first, last, step = map(float, block.body[0].split()[:3])
            check_shape(count := math.floor((last - first) / step + 1e-9) + 1, 1, block.line)
            return name, first + step * np.arange(count)
        if not _NUMERIC.fullmatch(kind):
            return name, None
        shape = _shape(block)
        if math.prod(shape) > MAX_CELLS:
            check_shape(shape[0], math.prod(shape[1:]), block.line)
        rows = [np.array(line.replace("NA", "NaN").split(), dtype=float) for line in block.body]
        # A matrix is written row by row, and an array of more dimensions column by column.
        order: Any = "F" if "ndims" in block.keywords else "C"
        return name, np.concatenate([[], *rows]).reshape(shape, order=order)
    except (ValueError, LookupError, ArithmeticError):
        raise UnreadableFile(
            f"the variable {shown(name)} is damaged or cut short.", block.line
        ) from None


def _shape(block: _Block) -> list[int]:
    if "ndims" in block.keywords:
        extents = block.body.pop(0).split()[:32]
    else:
        extents = [block.keywords.get(name, "1") for name in ("rows", "columns")]
    if min(shape := list(map(int, extents))) < 0:
        raise ValueError("negative extent")
    return shape

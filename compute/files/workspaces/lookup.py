"""Picking a few arrays out of a saved workspace, by what the user says or by what fits."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.errors import InvalidInput
from compute.files.errors import UnreadableFile, listed, shown
from compute.files.formats.variables import Variables
from compute.files.tables.layouts import Column, Layout

Arrays = Mapping[str, NDArray[Any]]
Named = Mapping[str, str]
"""The variable that the user gave for each role."""

# Copies of an array from a solver's last two iterations differ by less.
_SAME = 1e-6


def parse_variables(text: str, roles: Sequence[Column]) -> Named:
    """From the form's "next_capital=kprime, law=B". A role may go by any name of its column."""
    named, layout = {}, Layout(tuple(roles))
    for entry in filter(str.strip, re.split("[,;]", text)):
        role, _, name = entry.partition("=")
        if (place := layout.place_of(role)) is None or not name.strip():
            advice = f"Write role=variable, with the roles {layout}."
            raise InvalidInput("variables", f"{shown(entry)} is not understood. {advice}")
        if roles[place].name in named:
            raise InvalidInput("variables", f"{roles[place].name} is given twice.")
        named[roles[place].name] = name.strip()
    return named


def numeric_arrays(variables: Variables, path: str = "") -> dict[str, NDArray[Any]]:
    """Without their axes of length 1. The field of a struct is named `struct.field`."""
    arrays: dict[str, NDArray[Any]] = {}
    for name, value in variables.items():
        inner = f"{path}.{name}" if path else name
        if not isinstance(value, np.ndarray):
            arrays |= numeric_arrays(value, inner)
        elif value.dtype.kind in "fiub" and value.size:
            arrays[inner] = value.squeeze()
    return arrays


def given(role: Column, named: Named, arrays: Arrays) -> str | None:
    if (name := named.get(role.name)) is not None and name not in arrays:
        raise UnreadableFile(f"there is no array {shown(name)} among {listed(list(arrays))}.")
    return name


def is_called(role: Column, name: str) -> bool:
    """Whether a variable has one of the role's names, as `K_grid` and `model.km` do for K."""
    bare = re.sub(r"(?i)_?(grid|nodes|vec|values|vals)_?", "", name.rpartition(".")[2])
    return Layout((role,)).place_of(bare) is not None


def the_one(role: Column, names: Collection[str], arrays: Arrays, *, by_name: bool = True) -> str:
    """The only candidate but for copies of it, or else the only one called like its role."""
    known = [name for name in names if is_called(role, name)]
    for first, *others in filter(None, [known * by_name, [*known, *names]]):
        if all(_are_same(arrays[first], arrays[other]) for other in others):
            return first
    raise UnreadableFile(
        f"{role.name} could be any of {listed(list(names))}. "
        f"Say which, as in variables={role.name}={shown(first)[1:-1]}."
    )


def _are_same(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return one.shape == other.shape and np.allclose(one, other, _SAME, _SAME, equal_nan=True)

"""Picking a few arrays out of a saved workspace, by what the user says or by what fits.

The role that an array plays, such as savings or the grid of capital, is described by the `Column`
that it fills, since that has the names that people give it.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.errors import InvalidInput
from compute.files.errors import UnreadableFile, quote, quote_all
from compute.files.formats.variables import Variables, leaves
from compute.files.tables.layouts import Column, Layout
from compute.files.tables.numbers import decimal_mark, is_number, number_parser

Arrays = Mapping[str, NDArray[Any]]
UserChoices = Mapping[str, str]
"""The variable that the user gave for each role."""

# Copies of an array from a solver's last two iterations differ by less.
_COPY_TOLERANCE = 1e-6
_CELLS_SAMPLED = 200


def parse_variables(text: str, roles: Sequence[Column]) -> UserChoices:
    """From the form's "next_capital=kprime, law=B". A role may go by any name of its column."""
    choices: dict[str, str] = {}
    layout = Layout(tuple(roles))
    for entry in filter(str.strip, re.split("[,;]", text)):
        role, _, name = entry.partition("=")
        index = layout.index_of(role)
        if index is None or not name.strip():
            advice = f"Write role=variable, with the roles {layout}."
            raise InvalidInput("variables", f"{quote(entry)} is not understood. {advice}")
        if roles[index].name in choices:
            raise InvalidInput("variables", f"{roles[index].name} is given twice.")
        choices[roles[index].name] = name.strip()
    return choices


def numeric_arrays(variables: Variables) -> Arrays:
    """From all levels of structs, and without their axes of length 1."""
    arrays = {
        name: _text_as_numbers(value) if value.dtype.kind in "OU" else value
        for name, value in leaves(variables)
        if isinstance(value, np.ndarray) and value.size
    }
    return {name: array.squeeze() for name, array in arrays.items() if array.dtype.kind in "fiub"}


def _text_as_numbers(array: NDArray[Any]) -> NDArray[Any]:
    """Unchanged unless it is mostly numbers. Other text becomes NaN, which is refused if needed."""
    sample = array.flat[:: 1 + array.size // _CELLS_SAMPLED].astype(str).tolist()
    if 2 * sum(map(is_number, sample)) <= len(sample):
        return array
    parse = number_parser(decimal_mark(sample))
    numbers = np.full(array.size, np.nan)
    for index, cell in enumerate(array.flat):
        with suppress(ValueError):
            numbers[index] = parse(cell if isinstance(cell, float) else str(cell))
    return numbers.reshape(array.shape)


def user_choice(role: Column, choices: UserChoices, arrays: Arrays) -> str | None:
    name = choices.get(role.name)
    if name is not None and name not in arrays:
        raise missing_array(name, arrays)
    return name


def missing_array(name: str, arrays: Arrays) -> UnreadableFile:
    return UnreadableFile(f"there is no array {quote(name)} among {quote_all(list(arrays))}.")


def is_named_for(role: Column, name: str) -> bool:
    """Whether a variable has one of the role's names, as `K_grid` and `model.km` do for K."""
    stem = re.sub(r"(?i)_?(grid|nodes|vec|values|vals)_?", "", name.rpartition(".")[2])
    return Layout((role,)).index_of(stem) is not None


def choose_one(
    role: Column, names: Collection[str], arrays: Arrays, *, by_name: bool = True
) -> str:
    """The only candidate but for copies of it, or else the only one named for its role."""
    well_named = [name for name in names if is_named_for(role, name)]
    if by_name and well_named and _are_copies(well_named, arrays):
        return well_named[0]
    candidates = [*well_named, *names]
    if _are_copies(candidates, arrays):
        return candidates[0]
    raise UnreadableFile(
        f"{role.name} could be any of {quote_all(list(names))}. "
        f"Say which, as in variables={role.name}={quote(candidates[0])[1:-1]}."
    )


def _are_copies(names: list[str], arrays: Arrays) -> bool:
    first, *others = (arrays[name] for name in names)
    return all(
        first.shape == other.shape
        and np.allclose(first, other, _COPY_TOLERANCE, _COPY_TOLERANCE, equal_nan=True)
        for other in others
    )

"""Laying a user's changes over a preset or another model."""

from collections.abc import Callable, Mapping
from typing import Any

Section = Mapping[str, Any]
Inherited = Callable[[Section, Section], Section]
"""From a section and the changes to it, the part of the section that still holds."""


def override(
    base: Section, changes: Section, inherited: Mapping[str, Inherited] | None = None
) -> dict[str, Any]:
    """`base` with `changes` laid over it, section by section.

    A section that gives its `type` replaces the old one whole. Any other keeps its old fields, or
    those that its entry in `inherited` leaves.
    """
    merged = dict(base)
    for name, change in changes.items():
        old = base.get(name)
        if isinstance(old, Mapping) and isinstance(change, Mapping) and "type" not in change:
            if inherited and name in inherited:
                old = inherited[name](old, change)
            merged[name] = override(old, change)
        else:
            merged[name] = change
    return merged


def given_fields(changes: Section) -> set[str]:
    return {name for name, value in changes.items() if value is not None}


def without_alternatives(
    section: Section, changes: Section, pairs: list[tuple[str, str]]
) -> Section:
    """Each pair of fields says one thing in two ways, so a change to one drops the other."""
    given = given_fields(changes)
    dropped = {other for pair in pairs for one, other in (pair, pair[::-1]) if one in given}
    return {name: value for name, value in section.items() if name not in dropped}

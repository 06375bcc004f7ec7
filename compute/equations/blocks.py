"""Which equations determine which variables, so that users need give no graph or ordering.

A maximum matching pairs each equation with a variable in it. The strongly connected components of
"the equation of x reads y" are then the smallest blocks that must be solved together. This is the
block triangular form of Dulmage and Mendelsohn (1958).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from compute.equations.system import Equation, System
from compute.errors import InvalidInput

_MAX_LISTED = 8


class Block(NamedTuple):
    equations: tuple[Equation, ...]
    variables: tuple[str, ...]
    means: tuple[str, ...]
    """The `household_means` that these equations read and that these variables move."""
    upstream: frozenset[str]
    """The variables that move these, however indirectly."""

    @property
    def label(self) -> str:
        fields = [equation.source.field for equation in self.equations]
        return f"the block of {listed(self.variables)} ({listed(fields)})"


class Structure(NamedTuple):
    blocks: list[Block]
    core: Block
    """All that households' problem depends on, and so must be solved with it."""
    rest: Block
    """What follows once households are solved."""


def listed(names: Sequence[str]) -> str:
    if len(names) > _MAX_LISTED:
        return f"{', '.join(names[:_MAX_LISTED])} and {len(names) - _MAX_LISTED} more"
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


@lru_cache(maxsize=32)
def structure_of(system: System) -> Structure:
    """Or InvalidInput, if the equations cannot determine the variables whatever the numbers."""
    # The service loads this module at its start, and most of its jobs never get here.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    variables = system.variables
    read_by_households = system.sources_of(system.inputs)
    sources = [system.sources_of(system.series_in(e.residual)) for e in system.equations]
    incidence = np.zeros((len(sources), len(variables)), bool)
    for row, names in zip(incidence, sources, strict=True):
        reads_households = not names.isdisjoint(system.household_means)
        row[:] = _among(variables, names | read_by_households if reads_households else names)
    equation_of = maximum_bipartite_matching(csr_array(incidence), perm_type="row")
    _check_matching(system, incidence, equation_of)

    moved_by = _closure(incidence[equation_of])

    def block(members: NDArray[np.bool_]) -> Block:
        numbers = sorted(equation_of[members])
        own = _chosen(variables, members)
        read = set().union(*(sources[number] for number in numbers))
        has_feedback = not read_by_households.isdisjoint(own)
        return Block(
            equations=tuple(system.equations[number] for number in numbers),
            variables=own,
            means=tuple(
                name
                for name in system.household_means
                if name in read and (has_feedback or not _within(system, name).isdisjoint(own))
            ),
            upstream=frozenset(_chosen(variables, moved_by[members].any(axis=0))),
        )

    within_means = (_within(system, name) for name in system.household_means)
    is_core: Any = moved_by[_among(variables, read_by_households.union(*within_means))].any(axis=0)
    # Blocks with fewer variables upstream come first.
    by_upstream = np.argsort(moved_by.sum(axis=1), kind="stable")
    components = {row.tobytes(): row for row in (moved_by & moved_by.T)[by_upstream]}
    return Structure(list(map(block, components.values())), block(is_core), block(~is_core))


def _within(system: System, mean: str) -> set[str]:
    return system.sources_of(system.series_in(system.means[mean]))


def _among(variables: Sequence[str], names: set[str]) -> NDArray[np.bool_]:
    return np.array([name in names for name in variables], bool)


def _chosen(variables: Sequence[str], mask: Any) -> tuple[str, ...]:
    return tuple(name for name, is_in in zip(variables, mask, strict=True) if is_in)


def _closure(reads: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """[i, j]: whether j can be reached from i in any number of steps."""
    reached = reads | np.eye(len(reads), dtype=bool)
    for _ in range(len(reads).bit_length()):
        reached = reached.astype(np.float32) @ reached.astype(np.float32) > 0
    return reached


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _check_matching(
    system: System, incidence: NDArray[np.bool_], equation_of: NDArray[np.int32]
) -> None:
    equations, variables = incidence.shape
    is_spare = ~np.isin(np.arange(equations), equation_of)
    is_free = equation_of < 0
    if not is_spare.any() and not is_free.any():
        return
    problems = []
    if equations != variables:
        problems.append(
            f"The model has {_counted(equations, 'equation')} for "
            f"{_counted(variables, 'variable')}."
        )
    matched = np.zeros(incidence.shape, np.float32)
    matched[equation_of[~is_free], np.flatnonzero(~is_free)] = 1
    if unused := _chosen(system.variables, ~incidence.any(axis=0)):
        problems.append(f"No equation determines {listed(unused)}, which none of them reads.")
    elif is_free.any():
        # Any of these could be the one left without an equation.
        could_be_free = _closure(incidence.T @ matched > 0)[is_free].any(axis=0)
        free = _chosen(system.variables, could_be_free)
        theirs = _counted(len(free) - int(is_free.sum()), "equation")
        problems.append(f"{listed(free)} have only {theirs} between them, and need {len(free)}.")
    if is_spare.any():
        could_be_spare: Any = _closure(incidence @ matched.T > 0)[is_spare].any(axis=0)
        spare = [e for e, could in zip(system.equations, could_be_spare, strict=True) if could]
        read = _chosen(system.variables, incidence[could_be_spare].any(axis=0))
        fields = listed([equation.source.field for equation in spare])
        problems.append(
            f"{fields} are too many for the variables that they read: {listed(read)}. One that "
            "follows from the rest, as by Walras's law, belongs in `checks`."
            if read
            else f"{spare[0].label} reads no variable. It may belong in `checks`."
        )
    raise InvalidInput("equations", " ".join(problems))

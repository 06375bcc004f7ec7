"""Columns of states: their codes, and the changes to a table that put mislabelled ones right."""

from collections.abc import Mapping, Sequence

import numpy as np

from compute.results.result import Table
from compute.submissions.checks.findings import Findings, UnusableFile

StateCounts = Mapping[str, int]
"""How many states each column of states has. Codes count from 1."""

SUITE_STATES: StateCounts = {"aggregate_state": 2, "employment": 2}
_MAX_MAGNITUDE = 1e9


def swap_columns(table: Table, *pairs: tuple[str, str]) -> Table:
    partner = {**dict(pairs), **{second: first for first, second in pairs}}
    return Table({name: table[partner.get(name, name)] for name in table.columns})


def reverse_codes(table: Table, *names: str, count: int = 2) -> Table:
    """With the states numbered backward, in those of these columns that the table has."""
    return table.with_columns({name: count + 1 - table[name] for name in names if name in table})


def sort_rows(table: Table, keys: Sequence[str]) -> Table:
    return table.select(np.lexsort([table[key] for key in reversed(keys)]))


def with_valid_codes(table: Table, counts: StateCounts, findings: Findings) -> Table:
    """States coded from 1, in a table whose other numbers are of a size to compute with."""
    for name, values in table.columns.items():
        largest = values[np.abs(values).argmax()]
        if abs(largest) > _MAX_MAGNITUDE:
            raise UnusableFile("impossible_values", f"{name} reaches {largest:g}.")
    for name in filter(table.__contains__, counts):
        count = counts[name]
        codes = set(np.unique(table[name]).tolist())
        expected = "1 or 2" if count == 2 else f"from 1 to {count}"
        if 0 in codes and codes <= set(range(count)):
            sent = "0 and 1" if count == 2 else f"from 0 to {count - 1}"
            message = f"{name} is coded {sent}, where it should be {expected}."
            findings.add_correction("zero_one_coding", message)
            table = table.with_columns({name: table[name] + 1})
        elif unknown := codes - set(range(1, count + 1)):
            message = f"{name} holds {min(unknown)}, but must be {expected}."
            raise UnusableFile("unknown_state", message)
    return table

"""Small changes to tables, and the repair that every file may need."""

from collections.abc import Sequence

import numpy as np

from compute.results.result import Table
from compute.submissions.findings import Findings, Unusable

STATE_COLUMNS = ("aggregate_state", "next_aggregate_state", "employment")


def swapped(table: Table, *pairs: tuple[str, str]) -> Table:
    exchange = {**dict(pairs), **{second: first for first, second in pairs}}
    return Table({name: table[exchange.get(name, name)] for name in table.columns})


def reversed_codes(table: Table, *names: str) -> Table:
    """With 1 and 2 exchanged in those of these columns that the table has."""
    return table.with_columns({name: 3 - table[name] for name in names if name in table})


def in_order(table: Table, keys: Sequence[str]) -> Table:
    return table.select(np.lexsort([table[key] for key in reversed(keys)]))


def readable(table: Table, findings: Findings) -> Table:
    """States coded 1 and 2, in a table whose other numbers are of a size to compute with."""
    for name, values in table.columns.items():
        if abs(largest := values[np.abs(values).argmax()]) > 1e9:
            raise Unusable("impossible_values", f"{name} reaches {largest:g}.")
    for name in filter(table.__contains__, STATE_COLUMNS):
        codes = set(np.unique(table[name]).tolist())
        if 0 in codes and codes <= {0, 1}:
            message = f"{name} is coded 0 and 1, where the suite uses 1 and 2."
            findings.corrected("zero_one_coding", message)
            table = table.with_columns({name: table[name] + 1})
        elif not codes <= {1, 2}:
            strange = min(codes - {1, 2})
            raise Unusable("unknown_state", f"{name} holds {strange}, but must be 1 or 2.")
    return table

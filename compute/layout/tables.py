"""A job's tables for a reader: the two that every result gains, and words for every column."""

from collections import ChainMap
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from compute.kinds import KINDS
from compute.layout.fields import (
    Classes,
    Document,
    has_equations,
    label_at,
    own_names,
    summary_classes,
)
from compute.layout.headline import headline_table
from compute.layout.inputs import calibration_table, input_at, model_of
from compute.layout.sheets import Cell, Sheet
from compute.layout.spelling import quoted, spelled
from compute.results.columns import declared_label
from compute.results.result import Table, Tables
from compute.summaries.labels import Label, capitalized, label_from_name

_DEFINITION = "definition"
"""A column that defines the first one's words."""
_NAMES_OF_NUMBERS = ("statistic", "quantity")


def leading_tables(job: Document) -> dict[str, Table]:
    """`headline` and `calibration`, unless the job stored its own. They are made on reading, so
    that the results of earlier versions have them too."""
    made = {}
    if job["result"] and "headline" not in job["tables"]:
        made["headline"] = headline_table(job)
    if job["result"] and "calibration" not in job["tables"] and model_of(job):
        made["calibration"] = calibration_table(job)
    return made


def with_leading_tables(job: Document, stored: Tables) -> Tables:
    """No stored table is loaded until it is asked for."""
    made = leading_tables({**job, "tables": stored})
    return ChainMap(cast(dict[str, Table], stored), made)


class LabelledTable(NamedTuple):
    table: Table
    labels: list[Label]
    """One for each column."""
    definitions: list[str]
    """One for each row, of the words in its first cell. Empty if they need none."""


def in_words(job: Document, name: str, table: Table) -> LabelledTable:
    """With words in place of the names of numbers, and without columns that are blank."""
    columns = dict(table.columns)
    first = next(iter(table.columns), "")
    # A user's variable may have any name, but is never text.
    texts = [key for key, column in columns.items() if column.dtype.kind == "U"]
    definitions = columns.pop(_DEFINITION).tolist() if _DEFINITION in texts else []
    if first in _NAMES_OF_NUMBERS and first in texts and _DEFINITION not in texts:
        named = [(path, _label(job, name, path)) for path in table[first].tolist()]
        columns[first] = np.array([label.as_stored() for _, label in named], dtype=str)
        definitions = [f"{label.definition} ({path})".strip() for path, label in named]
    kept = {key: column for key, column in columns.items() if not _is_blank(column)}
    labels = [_label(job, name, key) for key in kept]
    return LabelledTable(Table(kept, table.description), labels, definitions)


def sheet_of(job: Document, name: str, table: Table) -> Sheet:
    table, labels, definitions = in_words(job, name, table)
    columns = [_cells(column, name) for column in table.columns.values()]
    if definitions:
        columns[0] = list(map(Cell, (cell.text for cell in columns[0]), definitions))
    header = [Cell(label.as_stored(), label.definition) for label in labels]
    is_text = tuple(column.dtype.kind == "U" for column in table.columns.values())
    return Sheet(table.description, header, list(map(list, zip(*columns, strict=True))), is_text)


def _is_blank(column: np.ndarray) -> bool:
    return column.dtype.kind == "U" and len(column) > 0 and not any(column.tolist())


def _cells(column: np.ndarray, table: str) -> list[Cell]:
    spell: Any = quoted if table == "headline" and column.dtype.kind == "f" else spelled
    return [Cell(spell(value)) for value in column.tolist()]


def _label(job: Document, table: str, column: str) -> Label:
    spec = job["spec"]
    written = has_equations(job)
    if any(column == compared["name"] for compared in job["result"].get("solutions", ())):
        return Label(column)
    if column in spec.get("vary", ()):
        return input_at(spec["job"], column).label
    if table == "headline" and "vary" in spec:
        return Label(column if written and column != "error" else capitalized(column))
    if written and "solutions" in job["result"] and column == table:
        return Label(column)
    declared = declared_label(table, column, own_names(job))
    if declared and "vary" not in spec:
        return declared
    path = column.removeprefix("result.")
    for classes in _summaries_near(job):
        # A comparison may hold models of both kinds.
        if label := label_at(classes, path, written) or label_at(classes, path):
            return label
    return label_from_name(column.replace(".", ", "))


def _summaries_near(job: Document) -> Iterator[Classes]:
    """Where a number of this job may be declared: a sweep's and a comparison's are other kinds'."""
    inner = job["spec"].get("job")
    if isinstance(inner, dict):
        yield summary_classes(inner.get("kind"))
    yield summary_classes(job["result"].get("kind") or job["kind"])
    if "scores" in job["result"] or "solutions" in job["result"]:
        yield from ((kind.summary,) for kind in KINDS.values())

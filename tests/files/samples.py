"""One small table, and ways to save it. Tests expect the numbers that were written."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io

from compute.errors import InvalidInput
from compute.files.tables.reader import read_table
from compute.files.tables.standard_layouts import SUBMISSION_LAYOUTS
from compute.files.user_file import UserFile
from worker import table_codec

NAMES = ["employment", "capital", "consumption"]
ROWS = [[2, 43.0, 2.75], [1, 1250.5, 0.001], [2, -0.25, 2.125], [1, 0.0, 31.0]]
COLUMNS = dict(zip(NAMES, map(list, zip(*ROWS, strict=True)), strict=True))


def read(content, field="no_risk_path", layouts=None):
    content = content.encode() if isinstance(content, str) else content
    return read_table(field, UserFile("mine", content), layouts or SUBMISSION_LAYOUTS[field])


def refusal(content, **options):
    with pytest.raises(InvalidInput) as caught:
        read(content, **options)
    return caught.value.errors[0].message


def as_lists(table):
    return {name: column.tolist() for name, column in table.columns.items()}


def text(rows=ROWS, separator=",", spell=str):
    cells = ([c if isinstance(c, str) else spell(c) for c in row] for row in rows)
    return "".join(separator.join(row) + "\n" for row in cells)


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def mat(variables, **options):
    return saved(scipy.io.savemat, variables, **options)


def npz(**arrays):
    return saved(np.savez, **arrays)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def finished_job(tables, figures=()):
    """As much of a job's document as a bundle needs."""
    return {
        "id": "j1",
        "kind": "suite",
        "label": "<b>é",
        "version": "9.8.7",
        "created_at": "2026-01-02T03:04:05",
        "compute_seconds": 1.5,
        "spec": {"kind": "suite", "label": "<b>é"},
        "result": {"mean_capital": 39.324},
        "warnings": [],
        "tables": table_codec.contents(tables),
        "figures": dict(figures),
    }

"""Past a limit the refusal is clear, and what was refused was never held in memory."""

import gzip
import struct
import tracemalloc
import zlib

import numpy as np
import pytest

from compute.errors import InvalidInput
from compute.files import limits
from compute.files.errors import UnreadableFile
from compute.files.submissions import read_submission
from compute.files.tables.reader import read_table
from compute.files.tables.standard_layouts import SUBMISSION_LAYOUTS
from compute.files.user_file import UserFile
from tests.files.samples import ROWS, mat, npz, refusal, saved, text, unzipped, xlsx, zipped

TOO_LARGE = limits.MAX_FILE_BYTES + 1
SHEET = "xl/worksheets/sheet1.xml"


def mat_bomb():
    """Its array declares a size that is allowed."""
    packed = zlib.compress(mat({"x": ROWS})[128:] + bytes(TOO_LARGE), 1)
    return mat({})[:128] + struct.pack("<2I", 15, len(packed)) + packed


def npy_that_lies():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 3)}
    return saved(np.lib.format.write_array_header_1_0, header) + bytes(24)


def zip_that_lies():
    content = bytearray(zipped({"a.csv": bytes(TOO_LARGE)}))
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 100)
    return bytes(content)


def workbook_with(old, new, part=SHEET):
    members = unzipped(xlsx(data=ROWS))
    assert old in members[part]
    return zipped(members | {part: members[part].replace(old, new, 1)})


def nested(wrap, inner, depth=limits.MAX_ARCHIVE_DEPTH + 1):
    return nested(wrap, wrap(inner), depth - 1) if depth else inner


BOMBS = {
    "gzip": (lambda: gzip.compress(bytes(TOO_LARGE), 1), "limit of 128 MB"),
    "zip": (lambda: zipped({"a.csv": bytes(TOO_LARGE)}), "limit of 128 MB"),
    "npz": (lambda: zipped({"capital.npy": bytes(TOO_LARGE)}), "limit of 128 MB"),
    "xlsx": (lambda: workbook_with(b"<row", b" " * TOO_LARGE + b"<row"), "limit of 128 MB"),
    "mat": (mat_bomb, "limit of 128 MB"),
    "npy with a false shape": (npy_that_lies, "damaged"),
    "zip with a false size": (zip_that_lies, "damaged"),
    "members": (lambda: zipped({f"{n}": "" for n in range(1001)}), "limit of 1,000 files"),
    "gzip streams": (lambda: gzip.compress(b"") * 1001, "limit of 1,000 files"),
    "nested gzip": (lambda: nested(gzip.compress, b"1 2 3"), "limit of 4 levels"),
    "nested zip": (lambda: nested(lambda c: zipped({"a.zip": c}), b"1"), "limit of 4 levels"),
    "nested struct": (lambda: mat(nested(lambda c: {"a": c}, ROWS, 21)), "limit of 20 levels"),
    "nested json": (lambda: b"[" * 100_000, "nested too deeply"),
    "rows": (lambda: b"1\n" * (limits.MAX_ROWS + 1000), "limit of 2,000,000 rows"),
    "columns": (lambda: text([[1] * 257] * 2).encode(), "line 1: the table has more than"),
    "line": (lambda: b"1 2 3\n" + b"1" * 50_000_000, "line 2: it is longer than the limit"),
    "rows with mixed ends": (lambda: b"1\n" + b"1\r" * 9_000_000, "limit of 2,000,000 rows"),
    "columns further down": (lambda: b"1,2,3\n" * 300 + b"1,2,3" + b"," * 300, "line 301: the"),
    "json values": (lambda: b"[" + b"1," * 4_000_001 + b"1]", "limit for JSON"),
    "array rows": (lambda: npz(x=np.ones((2_000_001, 3), np.int8)), "limit of 2,000,000 rows"),
    "sheet columns": (lambda: xlsx(data=[[1] * 257] * 2), "limit of 256 columns"),
    "sheet row of endless cells": (
        lambda: workbook_with(b"</row>", b"<c/>" * 1_100_000 + b"</row>"),
        "workbook's limit",
    ),
    "sheets": (lambda: xlsx(**{f"s{n}": [] for n in range(101)}), "limit of 100 sheets"),
    "xml entities": (lambda: workbook_with(b"<work", b"<!DOCTYPE a []><work"), "entities"),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_refusal_is_clear_and_holds_little(kind):
    build, message = BOMBS[kind]
    content = build()
    tracemalloc.start()
    try:
        assert message in refusal(content)
        assert tracemalloc.get_traced_memory()[1] < limits.MAX_FILE_BYTES / 6
    finally:
        tracemalloc.stop()


def test_a_row_far_down_a_sheet_is_not_waited_for():
    assert "2,000,000 rows" in refusal(workbook_with(b'r="4"', b'r="9999999999"'))


def test_cells_are_limited():
    limits.check_shape(limits.MAX_ROWS, 8)
    with pytest.raises(UnreadableFile, match="limit of 16,000,000 cells"):
        limits.check_shape(limits.MAX_ROWS, 9)


def test_the_files_of_one_upload_share_a_budget():
    file = UserFile("path.gz", gzip.compress(text().encode()))
    budget = limits.UnpackBudget(bytes_left=2 * len(text()) - 1)
    layouts = SUBMISSION_LAYOUTS["no_risk_path"]
    assert len(read_table("first", file, layouts, budget).table) == len(ROWS)
    with pytest.raises(InvalidInput, match="the upload unpacks to more than"):
        read_table("second", UserFile("other.gz", file.content), layouts, budget)


def test_members_are_counted_across_nested_zips():
    inner = zipped({f"{n}.m": "" for n in range(600)})
    with pytest.raises(InvalidInput, match="limit of 1,000 files"):
        read_submission([("files", UserFile("a.zip", zipped({"b.zip": inner, "c.zip": inner})))])

"""Text as people save it gives the clean file's numbers, or the line and the cause."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compute.files.tables.layouts import Column, Layout
from compute.files.tables.numbers import parse_number
from tests.files.samples import COLUMNS, NAMES, ROWS, as_lists, read, refusal, saved, text

CSV = text([NAMES, *ROWS])
BARE = text(separator=" ")
BACKWARDS = [row[::-1] for row in ROWS]
SERIES = [Layout((Column("state", holds="integers"),))]


def with_comma(number):
    return str(number).replace(".", ",")


SAME_TABLE = {
    "csv": CSV,
    "bare": BARE,
    "tabs": text([NAMES, *ROWS], "\t"),
    "stray tabs": "  " + BARE.replace(" ", "\t").replace("\n", "\t\t\n\t", 2),
    "spaces after commas": text([NAMES, *ROWS], ", "),
    "semicolons and decimal commas": text([NAMES, *ROWS], ";", with_comma),
    "spaces and decimal commas": text(ROWS, " ", with_comma),
    "quoted decimal commas": text([NAMES, *ROWS], ",", lambda n: f'"{with_comma(n)}"'),
    "all quoted": text([NAMES, *ROWS], ",", lambda n: f'"{n}"'),
    "thousands": CSV.replace("1250.5", '"1,250.5"'),
    "thousands with spaces": text(ROWS, "\t", with_comma).replace("1250", "1\u00a0250"),
    "fortran": text(ROWS, "  ", lambda n: f"{n:.8E}".replace("E", "D")),
    "matlab ascii": text(ROWS, "", lambda n: f"{n:16.7e}").replace("\n", "\r\n"),
    "markdown": "| "
    + " | ".join(NAMES)
    + " |\n|---|---|---|\n"
    + "".join(f"| {line} |\n" for line in text(ROWS, " | ").splitlines()),
    "other order and case": text([["CONSUMPTION", "Capital ", "Employment"], *BACKWARDS]),
    "aliases and units": text([["c (goods)", "k", "Individual state"], *BACKWARDS]),
    "words in a spaced header": "consumption capital employment status\n" + text(BACKWARDS, " "),
    "savetxt header": saved(np.savetxt, BACKWARDS, header="consumption, capital, employment"),
    "comment that lists columns": "% columns: c k eps\n" + text(BACKWARDS, " "),
    "pandas with its index": pd.DataFrame(COLUMNS).to_csv(),
    "pandas without names": pd.DataFrame(ROWS).to_csv(),
    "R with row names": '"employment" "capital" "consumption"\n'
    + text([[f'"{n}"', *row] for n, row in enumerate(ROWS, start=1)], " "),
    "foreign names": text([["V1", "V2", "V3"], *ROWS]),
    "title": "Model B, run 7\n\n" + CSV,
    "title as wide as the data": "My capital path\n" + BARE,
    "metadata": "Seed,42\nExported,2026-01-05\n" + CSV,
    "units row": text([NAMES, ["-", "goods", "goods"], *ROWS]),
    "units row of dashes": text([NAMES, ["-", "-", "-"], *ROWS]),
    "comments": "# one\n% two\n" + BARE.replace("\n", " # first\n! three\n", 1) + "// end",
    "blank rows": CSV.replace("\n", "\n\n", 2) + ",,\n  \n",
    "separator line": "sep=;\n" + text([NAMES, *ROWS], ";"),
    "empty columns": text([["", *row, ""] for row in [NAMES, *ROWS]]),
    "empty columns and no header": text([["", *row, ""] for row in ROWS]),
    "extra text column": text([[*NAMES, "note"], *([*row, '"a, b\nc"'] for row in ROWS)]),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "doubled carriage returns": CSV.replace("\n", "\r\r\n"),
    "DOS end mark": CSV + "\x1a",
    "typographic minus": CSV.replace("-", "\u2212"),
    "octave text": "# Created by Octave\n# name: p\n# type: matrix\n# rows: 4\n# columns: 3\n"
    + BARE,
    **{
        encoding: CSV.encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
    },
    "cp1252": ("Modèle B\n" + CSV).encode("cp1252"),
    "shift-jis": ("資本の経路\n" + CSV).encode("shift-jis"),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_each_form_gives_the_clean_table(form):
    assert as_lists(read(SAME_TABLE[form]).table) == COLUMNS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("0.001", "NaN"), "line 3: consumption is NaN"),
        (CSV.replace("0.001", "1e999"), "line 3: consumption is inf"),
        (CSV.replace("1250.5", ""), "line 3: capital is empty"),
        (CSV.replace("1250.5", "").replace(",", "\t"), "line 3: capital is empty"),
        (CSV.replace("1250.5", "1_250"), "line 3: capital is '1_250'"),
        (CSV.replace("1250.5,", ""), "line 3: this row has 2 values"),
        (CSV.replace("1250.5", "1250,5"), "line 3: this row has 4 values"),
        (CSV.replace("1,1250.5", "#N/A,1250.5"), "line 3: employment is '#N/A'"),
        (CSV.replace("1,1250.5", "1.5,1250.5"), "line 3: employment is 1.5, but must be a whole"),
        (CSV.replace("1250.5", '"1,250"'), "line 3: capital is '1,250', which may have decimals"),
        (CSV.replace("1250.5", '"1250.5'), "line 3: a quotation mark opens here"),
        (CSV + '1,2,"3', "line 6: a quotation mark opens here"),
        (CSV + "Total,1,2\n", "line 6: employment is 'Total'"),
        (CSV.replace("2,43.0,2.75", "NA,NA,NA"), "line 2: employment is 'NA'"),
        (BARE.replace("43.0", "********"), "line 1: capital is '********'"),
        (BARE.replace("43.0 2.75", "x y"), "line 1: capital is 'x'"),
        (BARE.replace("43.0 ", ""), "line 1: this row has 2 values"),
        (CSV.replace("consumption", "income"), "line 1: there is no column consumption"),
        (text([["capital", "x", "y"], *ROWS]), "line 1: there is no column employment"),
        (text([[*NAMES, "k"], *([*r, 1] for r in ROWS)]), "'capital', 'k' all name the column"),
        (text([NAMES, *([*r, 1] for r in ROWS)]), "line 1: the header names 3 columns"),
        (text([row[:2] for row in ROWS]), "line 1: it has 2 columns and no header"),
        ("# name: a\n# type: matrix\n# rows: 2\n1", "line 1: the variable 'a' is damaged"),
        ("A title\n" * 250 + CSV, "the limit of 200 lines"),
        ("Run 3 of 7\n" * 250 + CSV, "the limit of 200 lines"),
        (CSV.encode("utf-16")[:-1], "UTF-16 text is damaged"),
        (CSV + "\0\1\2", "line 6: it holds binary data"),
        (",".join(NAMES), "no rows of numbers"),
        ("", "no rows of numbers"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(content, message):
    assert message in refusal(content)
    assert refusal(content).startswith("mine")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_long_file_is_decoded_in_pieces_without_a_seam(encoding):
    content = "".join(f"1 {row} 2 # é\r\n" for row in range(20_000))
    reading = read(content.encode(encoding))
    assert reading.table["capital"].tolist() == (reading.lines - 1).tolist() == list(range(20_000))


def test_rows_remember_their_lines():
    assert read("# note\n" + CSV.replace("2.75\n", "2.75\n\n")).lines.tolist() == [3, 5, 6, 7]


@pytest.mark.parametrize(
    ("form", "codes"),
    [
        ("csv", []),
        ("comments", []),
        ("title", ["titles_skipped"]),
        ("foreign names", ["columns_read_in_order"]),
        ("extra text column", ["columns_ignored"]),
    ],
)
def test_what_was_assumed_is_said(form, codes):
    assert [notice.code for notice in read(SAME_TABLE[form]).notices] == codes


@pytest.mark.parametrize(
    "content",
    [
        "1\n2\n2\n",
        "1 2 2",
        "1,2,2,\n",
        "1,0\n2,0\n2,0\n",
        "Shocks for 3 periods\n1\n2\n2\n",
        "period,state\n1,1\n2,2\n3,2\n",
    ],
)
def test_a_series_in_each_form(content):
    assert as_lists(read(content, layouts=SERIES).table) == {"state": [1, 2, 2]}


def test_a_long_series_may_lie_on_its_side():
    assert read("1 2 " * 5000, layouts=SERIES).table["state"].tolist() == [1, 2] * 5000


@pytest.mark.parametrize("first", ["NA", "1x", '""', "-", "#N/A"])
def test_a_damaged_first_value_is_not_taken_for_a_header(first):
    assert "line 1: state is" in refusal(f"{first}\n1\n2\n", layouts=SERIES)


def test_a_gap_in_a_series_is_reported():
    (notice,) = read("1\n2\n\n1\n\n", layouts=SERIES).notices
    assert "(1, the first at line 3)" in notice.message


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1.5D+02", 150), ("0.25-100", 0.25e-100), ("1.q0", 1), ("1.234,5", 1234.5), ("+.5", 0.5)],
)
def test_spellings_of_numbers(cell, value):
    assert parse_number(cell) == value


@pytest.mark.parametrize("cell", ["2020-100", "10\u00b2", "1 2", "0x10", "3%", "1,2,3", "1.2.3"])
def test_what_only_resembles_a_number(cell):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(cell)


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(
    rows=st.lists(st.tuples(st.integers(1, 2), FINITE, FINITE), min_size=1, max_size=8),
    style=st.sampled_from([(",", repr), (" ", repr), (";", with_comma), ("\t", with_comma)]),
    order=st.permutations(range(3)),
    remark=st.sampled_from(["", " # this forces the cell-by-cell parser"]),
)
def test_any_numbers_survive_both_parsers(rows, style, order, remark):
    content = text([[row[i] for i in order] for row in [NAMES, *rows]], *style)
    table = read(content.rstrip() + remark).table
    assert list(zip(*as_lists(table).values(), strict=True)) == rows

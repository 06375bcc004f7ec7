"""The one table reader. It tells a file's format from its content, never from its name."""

from collections.abc import Sequence
from dataclasses import replace

from compute.files.formats.archives import Archive
from compute.files.formats.encodings import read_lines
from compute.files.formats.variables import Variables
from compute.files.limits import UnpackBudget
from compute.files.tables.layouts import Layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.text import read_text
from compute.files.tables.variables import read_variables
from compute.files.tables.workbooks import read_workbook
from compute.files.user_file import UserFile, errors_in, unpacked


def read_table(
    field: str, file: UserFile, layouts: Sequence[Layout], budget: UnpackBudget | None = None
) -> ParsedTable:
    """The file as a table in one of the layouts, or InvalidInput(field, "file, line N: cause").

    A header chooses the layout. Without one, the first of the right width is taken. Of several
    sheets or variables, the one named like `field` is read. Files of one upload share a budget.
    """
    budget = budget or UnpackBudget()
    with errors_in(field, file):
        inside = unpacked(file, budget)
        if isinstance(inside, bytes):
            reading = read_text(read_lines(inside), layouts)
        elif isinstance(inside, Archive):
            reading = read_workbook(inside, layouts, field, budget)
        else:
            reading = read_variables(inside, layouts, field)
    return attributed(reading, field, file)


def variables_in(field: str, file: UserFile, budget: UnpackBudget) -> Variables:
    """The file's named arrays. Text and workbooks have none."""
    with errors_in(field, file):
        inside = unpacked(file, budget)
    return {} if isinstance(inside, bytes | Archive) else inside


def attributed(reading: ParsedTable, field: str, file: UserFile) -> ParsedTable:
    """With the file's name in its notices, and in any later refusal."""
    reading = replace(reading, file_name=file.label, form_field=field)
    return replace(reading, notices=[reading.notice(n.code, n.message) for n in reading.notices])

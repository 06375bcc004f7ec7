"""The one table reader, for every format."""

from collections.abc import Sequence

from compute.files.errors import UnreadableFile
from compute.files.formats.archives import Archive
from compute.files.formats.encodings import read_lines
from compute.files.limits import UnpackBudget
from compute.files.tables.layouts import Layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.text import read_text, read_wrapped_numbers
from compute.files.tables.variables import read_variables
from compute.files.tables.workbooks import read_workbook
from compute.files.user_file import UserFile
from compute.numerics.arrays import Floats


def read_table(
    form_field: str, file: UserFile, layouts: Sequence[Layout], budget: UnpackBudget | None = None
) -> ParsedTable:
    """The file as a table in one of the layouts, or InvalidInput "file, line N: cause".

    A header chooses the layout. Without one, the first of the right width is taken. Of several
    sheets or variables, the one named like the form field is read. Files of one upload share a
    budget. This caps neither memory nor time, so call it inside `read_isolated`.
    """
    budget = budget or UnpackBudget()
    unpacked = file.unpack(form_field, budget)
    with file.named_in_errors(form_field):
        if isinstance(unpacked, bytes):
            parsed = read_text(read_lines(unpacked), layouts)
        elif isinstance(unpacked, Archive):
            parsed = read_workbook(unpacked, layouts, form_field, budget)
        else:
            parsed = read_variables(unpacked, layouts, form_field)
    return parsed.from_file(form_field, file.label)


def read_numbers(form_field: str, file: UserFile, budget: UnpackBudget) -> Floats:
    """All the numbers of a short text file, however many stand on each line."""
    unpacked = file.unpack(form_field, budget)
    with file.named_in_errors(form_field):
        if not isinstance(unpacked, bytes):
            raise UnreadableFile("it is not text.")
        return read_wrapped_numbers(read_lines(unpacked))

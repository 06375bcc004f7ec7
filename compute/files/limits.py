"""What an upload may hold. A real policy table has about 150,000 rows and takes 7 MB."""

from dataclasses import dataclass

from compute.files.errors import UnreadableFile

MEGABYTE = 2**20
MAX_FILE_BYTES = 128 * MEGABYTE
MAX_UNPACKED_BYTES = 256 * MEGABYTE
MAX_MEMBERS = 1_000
MAX_NESTING = 4
MAX_ROWS = 2_000_000
MAX_COLUMNS = 256
MAX_CELLS = 16_000_000
# Room for a series of shocks saved as one row.
MAX_LINE_LENGTH = 1_000_000
MAX_LINES_ABOVE_DATA = 200
# These formats take far more memory and time for each number than the others.
MAX_JSON_BYTES = 64 * MEGABYTE
MAX_JSON_ITEMS = 2_500_000
MAX_WORKBOOK_CELLS = 2_000_000
MAX_SHEETS = 100
MAX_MAT_ARRAYS = 100_000


@dataclass
class UnpackBudget:
    """What one upload may still unpack, across all of its files and archives."""

    bytes_left: int = MAX_UNPACKED_BYTES
    members_left: int = MAX_MEMBERS

    def spend_bytes(self, size: int) -> None:
        self.bytes_left -= size
        if self.bytes_left < 0:
            limit = MAX_UNPACKED_BYTES // MEGABYTE
            raise UnreadableFile(f"the upload unpacks to more than the limit of {limit} MB.")

    def spend_members(self, count: int) -> None:
        self.members_left -= count
        if self.members_left < 0:
            raise UnreadableFile(f"the upload holds more than the limit of {MAX_MEMBERS:,} files.")


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        limit = MAX_FILE_BYTES // MEGABYTE
        raise UnreadableFile(f"unpacked, it is larger than the limit of {limit} MB for one file.")


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise UnreadableFile(
            f"its contents are nested deeper than the limit of {MAX_NESTING} levels."
        )


def check_shape(rows: int, columns: int, line: int | None = None) -> None:
    for count, limit, what in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ]:
        if count > limit:
            raise UnreadableFile(f"the table has more than the limit of {limit:,} {what}.", line)

"""What an upload may hold. A real policy table has about 150,000 rows and takes 7 MB."""

from dataclasses import dataclass

from compute.files.errors import UnreadableFile, UnreadableVariable

MEGABYTE = 2**20
MAX_READING_BYTES = 1024 * MEGABYTE
MAX_READING_SECONDS = 60
MAX_FILE_BYTES = 128 * MEGABYTE
MAX_UNPACKED_BYTES = 256 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 1_000
MAX_ARCHIVE_DEPTH = 4
MAX_STRUCT_DEPTH = 20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 256
MAX_CELLS = 16_000_000
# A range is of use as a grid, and a policy has several states and nodes for each of its values.
MAX_RANGE_LENGTH = MAX_ROWS // 4
# Room for a series of shocks saved as one row.
MAX_LINE_LENGTH = 1_000_000
MAX_LINES_ABOVE_DATA = 200
# These formats take far more memory and time for each number than the others.
MAX_JSON_BYTES = 64 * MEGABYTE
MAX_JSON_ITEMS = 2_500_000
MAX_WORKBOOK_CELLS = 2_000_000
MAX_SHEETS = 100
MAX_NESTED_ARRAYS = 100_000
MAX_NESTED_HDF5_ARRAYS = 10_000


@dataclass
class UnpackBudget:
    """What one upload may still unpack, across all of its files and archives."""

    bytes_left: int = MAX_UNPACKED_BYTES
    members_left: int = MAX_ARCHIVE_MEMBERS

    def check_bytes(self, size: int) -> None:
        if size > self.bytes_left:
            limit = MAX_UNPACKED_BYTES // MEGABYTE
            raise UnreadableVariable(f"the upload unpacks to more than the limit of {limit} MB.")

    def spend_bytes(self, size: int) -> None:
        self.check_bytes(size)
        self.bytes_left -= size

    def spend_members(self, count: int) -> None:
        self.members_left -= count
        if self.members_left < 0:
            cause = f"the upload holds more than the limit of {MAX_ARCHIVE_MEMBERS:,} files."
            raise UnreadableFile(cause)


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        limit = MAX_FILE_BYTES // MEGABYTE
        raise UnreadableVariable(f"unpacked, it is larger than the limit of {limit} MB.")


def check_depth(depth: int, limit: int) -> None:
    if depth > limit:
        cause = f"its contents are nested deeper than the limit of {limit} levels."
        raise UnreadableVariable(cause)


def check_array_count(count: int, limit: int) -> None:
    if count > limit:
        raise UnreadableVariable(f"it holds more than the limit of {limit:,} arrays.")


def check_shape(rows: int, columns: int, line: int | None = None) -> None:
    for count, limit, unit in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ]:
        if count > limit:
            raise UnreadableFile(f"the table has more than the limit of {limit:,} {unit}.", line)

"""A SQLite database on its disk: who may read it, copies of it, and room to delete when full.

Even a deletion needs room in the write-ahead log, and the log empties only if the main file can
take its pages. So new data stops short of the disk's end, and a reserve file holds room against
other programs that fill it.
"""

import os
import shutil
import sqlite3
import stat
from contextlib import closing, suppress
from pathlib import Path

MARGIN_BYTES = 8 * 2**20
"""What new data leaves free, and the size of the reserve."""

_LOG_BYTES = 4 * 2**20
_UNLIMITED_PAGES = 2**32 - 2
_PAGES_A_STEP = 500


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._reserve = Path(f"{path}-reserve")

    def make_private(self) -> None:
        """A database holds the secret and everybody's results. SQLite's logs take its mode."""
        with suppress(OSError):
            # Closing a file that exists would drop the locks that this process holds on it.
            if not self.path.exists():
                self.path.touch(0o600, exist_ok=False)
        for part in (self.path, Path(f"{self.path}-wal"), Path(f"{self.path}-shm")):
            with suppress(OSError):
                if part.is_file() and part.stat().st_mode & stat.S_IROTH:
                    part.chmod(0o600)

    def copy_to(self, file: Path) -> None:
        """As of its last commit. Raises FileExistsError rather than overwrite."""
        file.touch(0o600, exist_ok=False)
        try:
            with (
                closing(sqlite3.connect(self.path)) as original,
                closing(sqlite3.connect(file)) as copy,
            ):
                original.backup(copy)
        except BaseException:
            # Half a backup would pass for a whole one.
            file.unlink()
            raise

    def make_room(self, connection: sqlite3.Connection, adds_data: bool) -> None:
        """Before a transaction. New pages are written twice, to the log and then to the file."""
        free = self._free_bytes()
        pages = _UNLIMITED_PAGES
        if adds_data:
            most_bytes = _size_of(self.path) + max(free - MARGIN_BYTES, 0) // 2
            pages = min(pages, max(most_bytes // _pragma(connection, "page_size"), 1))
        elif free < _LOG_BYTES:
            self.release_reserve()
        _pragma(connection, f"max_page_count={pages}")

    def has_long_log(self) -> bool:
        return _size_of(Path(f"{self.path}-wal")) > 2 * _LOG_BYTES

    def keep_reserve(self) -> None:
        with suppress(OSError):
            if self._free_bytes() < 3 * MARGIN_BYTES:
                return
            if _size_of(self._reserve) < MARGIN_BYTES:
                self._reserve.touch(0o600)
                # A file system that compresses would keep zeros in no room at all.
                self._reserve.write_bytes(os.urandom(MARGIN_BYTES))

    def release_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.unlink()

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self.path.parent).free


def prepare(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None
    for pragma in (
        "journal_mode=WAL",
        "synchronous=FULL",
        "foreign_keys=ON",
        f"journal_size_limit={_LOG_BYTES}",
        # Some builds overwrite what is deleted, for which the log needs as much room again.
        "secure_delete=FAST",
    ):
        _pragma(connection, pragma)


def allow_shrinking(connection: sqlite3.Connection) -> None:
    """Rewrites the file, once. Without the room to, it only reuses its free pages."""
    if not _pragma(connection, "auto_vacuum"):
        with suppress(sqlite3.OperationalError):
            connection.executescript("PRAGMA auto_vacuum=INCREMENTAL; VACUUM")
    empty_log(connection)


def can_shrink(connection: sqlite3.Connection) -> bool:
    return bool(_pragma(connection, "auto_vacuum")) and (
        _pragma(connection, "freelist_count") >= _PAGES_A_STEP
    )


def shrink(connection: sqlite3.Connection) -> None:
    """Give some free pages back to the disk, so few that the log has room to move them."""
    connection.executescript(f"PRAGMA incremental_vacuum({_PAGES_A_STEP}); PRAGMA wal_checkpoint")


def empty_log(connection: sqlite3.Connection) -> None:
    """If readers let it. Writers are held up meanwhile, so it does not wait long."""
    usual = _pragma(connection, "busy_timeout")
    _pragma(connection, "busy_timeout=200")
    with suppress(sqlite3.OperationalError):
        _pragma(connection, "wal_checkpoint(TRUNCATE)")
    _pragma(connection, f"busy_timeout={usual}")


def _size_of(file: Path) -> int:
    with suppress(OSError):
        return file.stat().st_size
    return 0


def _pragma(connection: sqlite3.Connection, text: str) -> int:
    rows = connection.execute(f"PRAGMA {text}").fetchall()
    return rows[0][0] if rows else 0

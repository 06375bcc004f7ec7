"""How the readers say that a file will not do."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class UnreadableFile(Exception):
    """The cause and the place. Whoever knows the file's name turns it into InvalidInput."""

    def __init__(self, cause: str, line: int | None = None, unit: str = "line") -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line
        self.unit = unit
        self.part = ""
        """The sheet or variable, in a file that has such parts."""

    def describe(self, file_name: str) -> str:
        line = "" if self.line is None else f"{self.unit} {self.line}"
        return f"{', '.join(filter(None, [file_name, self.part, line]))}: {self.cause}"


class InvalidRow(UnreadableFile):
    """The columns are the right ones, but a row is not."""


@contextmanager
def reading_as(what: str) -> Iterator[None]:
    """Around a library's parser, which may raise anything at all on a damaged file."""
    try:
        yield
    except UnreadableFile:
        raise
    except Exception as error:
        raise UnreadableFile(f"this {what} is damaged or cut short. Save it again.") from error


def shown(value: object) -> str:
    """A piece of a user's file, fit to stand in a message."""
    text = str(value).strip()
    return repr(text if len(text) <= 40 else text[:40] + "…")


def listed(labels: Sequence[str]) -> str:
    return ", ".join(map(shown, labels[:15])) + (", …" if len(labels) > 15 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"

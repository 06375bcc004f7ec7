"""How the readers refuse a file, and how they quote it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_MAX_QUOTED_CHARACTERS = 40
_MAX_QUOTED_NAMES = 15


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


class UnreadableVariable(UnreadableFile):
    """Something is too large, or of a kind that is not read. A workspace can do without it."""


@contextmanager
def parsing(format_name: str) -> Iterator[None]:
    """Around a library's parser, which may raise anything at all on a damaged file."""
    try:
        yield
    except (UnreadableFile, MemoryError):
        raise
    except Exception as error:
        cause = f"this {format_name} is damaged or cut short. Save it again."
        raise UnreadableFile(cause) from error


def quote(value: object) -> str:
    """A piece of a user's file, fit to stand in a message."""
    text = str(value).strip()
    if len(text) > _MAX_QUOTED_CHARACTERS:
        text = text[:_MAX_QUOTED_CHARACTERS] + "…"
    return repr(text)


def quote_all(names: Sequence[str]) -> str:
    ellipsis = ", …" if len(names) > _MAX_QUOTED_NAMES else ""
    return ", ".join(map(quote, names[:_MAX_QUOTED_NAMES])) + ellipsis


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def format_shape(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "a single number"

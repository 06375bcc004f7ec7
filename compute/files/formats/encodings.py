"""A text file's bytes as lines, whatever its encoding and line ends.

A byte-order mark, or a zero byte beside each character, means UTF-16 or UTF-32. Otherwise the text
is UTF-8 if it is valid as such, and else taken for Windows-1252.
"""

import codecs
import io
import re
from collections.abc import Iterator

from compute.files.errors import UnreadableFile
from compute.files.limits import MAX_LINE_LENGTH, MAX_LINES_ABOVE_DATA, MAX_ROWS

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PIECE_LENGTH = 2**16


def decode(content: bytes) -> Iterator[str]:
    """The text in pieces, with \\n for every line end, so that limits apply before it is held."""
    encoding = _wide_encoding(content)
    errors = "strict" if encoding else "replace"
    if not encoding:
        # A program that adds \r to its \r\n on Windows has still written one line.
        content = content.removeprefix(codecs.BOM_UTF8).replace(b"\r\r\n", b"\n")
        # Numbers and column names are ASCII in every code page, so the page need not be known.
        encoding = "utf-8" if content.isascii() or _is_utf8(content) else "cp1252"
    with io.TextIOWrapper(io.BytesIO(content), encoding, errors) as stream:
        try:
            while piece := stream.read(_PIECE_LENGTH):
                # Files that were joined have marks inside, and DOS ends a file with Ctrl-Z.
                yield piece.replace("\ufeff", "").replace("\x1a", " ")
        except UnicodeError:
            raise UnreadableFile(f"this {encoding.upper()} text is damaged or cut short.") from None


def read_lines(content: bytes) -> list[str]:
    max_lines = MAX_ROWS + MAX_LINES_ABOVE_DATA
    if (content.count(b"\n") or content.count(b"\r")) > max_lines:
        raise _too_many_rows()
    lines = [""]
    for piece in decode(content):
        first, *others = piece.split("\n")
        lines[-1] += first
        if len(lines[-1]) > MAX_LINE_LENGTH:
            cause = f"it is longer than the limit of {MAX_LINE_LENGTH:,} characters."
            raise UnreadableFile(cause, len(lines))
        if "\0" in piece:
            line = len(lines) + piece.count("\n", 0, piece.index("\0"))
            cause = (
                "it holds binary data in no format that is known. Write it as formatted text, "
                "or as .mat, .npz, .jld2, .xlsx or .json."
            )
            raise UnreadableFile(cause, line)
        lines += others
        if len(lines) > max_lines:
            raise _too_many_rows()
    return lines


def _too_many_rows() -> UnreadableFile:
    return UnreadableFile(f"it has more than the limit of {MAX_ROWS:,} rows.")


def _is_utf8(content: bytes) -> bool:
    pieces = (
        content[start : start + _PIECE_LENGTH] for start in range(0, len(content), _PIECE_LENGTH)
    )
    try:
        for _ in codecs.iterdecode(pieces, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each ASCII character.
    if re.match(rb"(?:[\t-~]\0){4}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[\t-~]){4}", content) else None

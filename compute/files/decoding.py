"""A text file's bytes as lines, whatever its encoding and line ends."""

import codecs
import re

from compute.files.limits import MOST_LINE_LENGTH, MOST_LINES_ABOVE_DATA, MOST_ROWS
from compute.files.problems import Unreadable

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes) -> str:
    """Numbers and column names are ASCII in every code page, so the page need not be known."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise Unreadable(f"this {encoding.upper()} text is damaged or cut short.") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # Files that were joined have marks inside, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def split_lines(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise Unreadable(
            "it holds binary data. Send text, .mat, .npz, .npy, .xlsx or .json.",
            text.count("\n", 0, text.index("\0")) + 1,
        )
    if text.count("\n") > MOST_ROWS + MOST_LINES_ABOVE_DATA:
        raise Unreadable(f"it has more than the limit of {MOST_ROWS:,} rows.")
    lines = text.split("\n")
    if max(map(len, lines)) > MOST_LINE_LENGTH:
        number = next(n for n, line in enumerate(lines, start=1) if len(line) > MOST_LINE_LENGTH)
        raise Unreadable(f"it is longer than the limit of {MOST_LINE_LENGTH:,} characters.", number)
    return lines


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each ASCII character.
    if re.match(rb"(?:[\t-~]\0){4}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[\t-~]){4}", content) else None

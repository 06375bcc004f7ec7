"""Keeping large JSON out of a process that others wait on.

Decoding and validating hold the interpreter's lock throughout, so a thread is no help.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SMALL_BYTES = 256 * 1024
"""Decoding this much takes a few milliseconds."""

_ONLY_SMALL = ContextVar("only_small", default=False)


class TooLarge(BaseException):
    """The work must begin again in another process. No `except Exception` may swallow this."""


@contextmanager
def only_small() -> Iterator[None]:
    token = _ONLY_SMALL.set(True)
    try:
        yield
    finally:
        _ONLY_SMALL.reset(token)


def check_size(size: int) -> None:
    """Before decoding or writing this much text. Raises TooLarge only within `only_small`."""
    if size > SMALL_BYTES and _ONLY_SMALL.get():
        raise TooLarge

"""A file as a user sent it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from compute.errors import InvalidInput
from compute.files.errors import UnreadableFile
from compute.files.formats.detection import Unpacked, unpack
from compute.files.limits import UnpackBudget


@dataclass(frozen=True)
class UserFile:
    name: str
    content: bytes
    unpacked: list[Unpacked] = field(default_factory=list, init=False, compare=False, repr=False)
    """Kept, since one file may be asked for several tables."""

    @property
    def label(self) -> str:
        """The name, fit to stand in a message."""
        return "".join(c if c.isprintable() else "?" for c in self.name[-120:]) or "the file"


@contextmanager
def errors_in(field: str, file: UserFile) -> Iterator[None]:
    try:
        yield
    except UnreadableFile as problem:
        raise InvalidInput(field, problem.describe(file.label)) from None


def unpacked(file: UserFile, budget: UnpackBudget) -> Unpacked:
    if not file.unpacked:
        file.unpacked.append(unpack(file.content, budget, depth=1))
    return file.unpacked[0]

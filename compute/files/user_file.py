"""A file as a user sent it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from compute.errors import InvalidInput
from compute.files.errors import UnreadableFile
from compute.files.formats.detection import Unpacked, unpack
from compute.files.formats.variables import Variables, describe_skipped
from compute.files.limits import UnpackBudget

_MAX_LABEL_LENGTH = 120


@dataclass
class UserFile:
    name: str
    content: bytes
    _unpacked: Unpacked | None = field(default=None, init=False, compare=False, repr=False)
    """Kept, since one file may be asked for several tables."""

    @property
    def label(self) -> str:
        """The name, fit to stand in a message."""
        ending = self.name[-_MAX_LABEL_LENGTH:]
        return "".join(c if c.isprintable() else "?" for c in ending) or "the file"

    @property
    def skipped_variables(self) -> str:
        """Sentences on the variables that could not be unpacked, if there were any."""
        return describe_skipped(self._unpacked) if isinstance(self._unpacked, Mapping) else ""

    def unpack(self, form_field: str, budget: UnpackBudget) -> Unpacked:
        if self._unpacked is None:
            with self.named_in_errors(form_field):
                self._unpacked = unpack(self.content, budget)
        return self._unpacked

    def variables(self, form_field: str, budget: UnpackBudget) -> Variables:
        """The file's named arrays. Text and workbooks have none."""
        unpacked = self.unpack(form_field, budget)
        return unpacked if isinstance(unpacked, Mapping) else {}

    @contextmanager
    def named_in_errors(self, form_field: str) -> Iterator[None]:
        """Turns UnreadableFile into InvalidInput. A skipped variable may be the true cause."""
        try:
            yield
        except UnreadableFile as error:
            message = f"{error.describe(self.label)} {self.skipped_variables}"
            raise InvalidInput(form_field, message.strip()) from None

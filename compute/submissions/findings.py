"""Collecting what looks wrong in a submission, one file at a time."""

from dataclasses import dataclass, field

from compute.summaries.submissions import Finding


@dataclass(frozen=True)
class Findings:
    file: str = ""
    found: list[Finding] = field(default_factory=list)

    def about(self, file: str) -> "Findings":
        return Findings(file, self.found)

    def note(self, code: str, message: str) -> None:
        self.found.append(Finding(code=code, message=f"{self.file}: {message}"))

    def corrected(self, code: str, message: str) -> None:
        self.note(code, f"{message} This was corrected before scoring.")


class Unusable(Exception):
    """A file whose fault is not clear enough to correct. It is noted, and left out."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code

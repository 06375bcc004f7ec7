"""Collecting what looks wrong in a submission, one file at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from compute.errors import OutOfRange, Picklable
from compute.summaries.submissions import Finding


@dataclass(frozen=True)
class Findings:
    file: str = ""
    found: list[Finding] = field(default_factory=list)

    def about(self, file: str) -> "Findings":
        return Findings(file, self.found)

    def has(self, code: str) -> bool:
        return any(finding.code == code for finding in self.found)

    def note(self, code: str, message: str) -> None:
        self.found.append(Finding(code=code, message=f"{self.file}: {message}"))

    def corrected(self, code: str, message: str) -> None:
        self.note(code, f"{message} This was corrected before scoring.")


class Unusable(Picklable):
    """A file whose fault is not clear enough to correct. It is noted, and left out."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


@contextmanager
def left_out_if_unusable(findings: Findings) -> Iterator[Findings]:
    try:
        yield findings
    except Unusable as fault:
        findings.note(fault.code, f"{fault} The file was left out.")
    except OutOfRange as fault:
        findings.note("simulation_failed", f"{fault} The file was left out.")

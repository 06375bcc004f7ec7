"""Collecting what looks wrong in a submission, one file at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from compute.errors import OutOfRange, Picklable
from compute.summaries.submissions import Finding


@dataclass(frozen=True)
class Findings:
    file: str = ""
    items: list[Finding] = field(default_factory=list)

    def about(self, file: str) -> "Findings":
        """Adds to the same list, under another file's name."""
        return Findings(file, self.items)

    def has(self, code: str) -> bool:
        return any(finding.code == code for finding in self.items)

    def add(self, code: str, message: str) -> None:
        self.items.append(Finding(code=code, message=f"{self.file}: {message}"))

    def add_correction(self, code: str, message: str) -> None:
        self.add(code, f"{message} This was corrected before scoring.")

    def likely_causes(self) -> str:
        """A sentence that points to the findings that can explain a distance from the reference."""
        codes = (
            "wrong_model",
            "other_borrowing_limit",
            "inconsistent_forecast",
            "wealth_drifts",
            "inaccurate_region",
            "coarse_table",
            "grid_too_short",
        )
        if causes := " and ".join(filter(self.has, codes)):
            return f"See {causes}."
        return "Check convergence, the grids and the parameters."


class UnusableFile(Picklable):
    """A file whose fault is not clear enough to correct. It gets a finding, and is left out."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


@contextmanager
def left_out_if_unusable(findings: Findings) -> Iterator[Findings]:
    try:
        yield findings
    except UnusableFile as fault:
        findings.add(fault.code, f"{fault} The file was left out.")
    except OutOfRange as fault:
        findings.add("simulation_failed", f"{fault} The file was left out.")

"""The ways a computation says no. Each has a stable code and a message meant for the user."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

_MAX_CHOICES = 60
LONGEST_NOTE = 1000
"""The characters of an error or a warning that a table's row keeps."""


class Picklable(Exception):
    """Comes back whole from another process, whatever arguments its class takes."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Exception.__new__, (type(self), *self.args), vars(self)


class ComputeError(Picklable):
    """A job cannot produce a trustworthy result. Trying again would not help."""

    code = "compute_error"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code or self.code


class NotConverged(ComputeError):
    """An iteration ran out of steps or diverged."""

    code = "not_converged"

    def __init__(
        self, what: str, iterations: int, residual: float, tolerance: float, advice: str = ""
    ) -> None:
        super().__init__(
            f"{what} did not converge in {iterations} iterations: the last residual was "
            f"{residual:.3g} against a tolerance of {tolerance:.3g}. {advice}".strip()
        )
        self.residual = residual


class NoSolution(ComputeError):
    """The model as given has no equilibrium or no stationary distribution."""

    code = "no_solution"


class OutOfRange(ComputeError):
    """The solution left a grid or range so far that its numbers would mislead."""

    code = "out_of_range"


@dataclass(frozen=True)
class FieldError:
    field: str
    message: str


class InvalidInput(ComputeError, ValueError):
    """Input that breaks a rule, with the dotted path of each field at fault.

    Raised inside a spec's validator, the path is relative to that spec.
    """

    code = "invalid_input"

    def __init__(self, field: str, message: str, others: Iterable[FieldError] = ()) -> None:
        self.errors = [FieldError(field, message), *others]
        lines = (f"{e.field}: {e.message}" if e.field else e.message for e in self.errors)
        super().__init__("; ".join(lines))


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """The message for a misspelt name: the nearest known one, or else a list of them."""
    choices = sorted(known)
    shown = str(name)[:80]
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(shown, choices, n=1, cutoff=0.8)
    if not nearest:
        alike = get_close_matches(shown.lower(), by_lower_case, n=1, cutoff=0.5)
        nearest = [by_lower_case[choice] for choice in alike]
    if nearest:
        return f"Unknown {what} {shown!r}. Did you mean {nearest[0]!r}?"
    listed = ", ".join(choices[:_MAX_CHOICES]) + ", …" * (len(choices) > _MAX_CHOICES)
    return f"Unknown {what} {shown!r}. Choose from: {listed}."

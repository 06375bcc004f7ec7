"""What the client raises. Each error carries the server's own explanation."""

import sys
import warnings
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from types import FrameType

    from bewley.job import Job


class BewleyError(Exception):
    """The base of all of them."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A pool of processes hangs on an error that its class cannot make from `args` alone."""
        return Exception.__new__, (type(self), *self.args), vars(self)


class Unreachable(BewleyError):
    """The service did not answer, however often it was asked."""


class Refused(BewleyError):
    """The service, or `bewley.run`, refused a request."""

    def __init__(self, status: int, detail: str, errors: list[dict[str, str]]) -> None:
        super().__init__(detail)
        self.status = status
        self.errors = errors
        """For invalid input, a `field` and a `message` for each fault."""


class JobFailed(BewleyError):
    """A job ended without a result."""

    def __init__(self, job: "Job") -> None:
        error = job.error or {"code": "cancelled", "message": "It was cancelled."}
        super().__init__(f"Job {job.id} has no result. {error['message']}")
        self.job = job
        self.code = error["code"]


class BewleyWarning(UserWarning):
    """A reason not to take a result at face value."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class BadFile(BewleyError):
    """A file on this machine cannot be used."""


def raise_warnings(job: "Job") -> None:
    """Each is blamed on the first line outside this package."""
    level, frame = 1, cast("FrameType | None", sys._getframe())
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for warning in job.warnings:
        message = f"{warning['message']} ({warning['code']})"
        warnings.warn(BewleyWarning(message, warning["code"]), stacklevel=level)

"""What the client raises. Each error carries the server's own explanation."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bewley.job import Job


class BewleyError(Exception):
    """The base of all of them."""


class Unreachable(BewleyError):
    """The service did not answer, however often it was asked."""


class Refused(BewleyError):
    """The service answered a request with an error."""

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


class BadFile(BewleyError):
    """A file on this machine cannot be used."""

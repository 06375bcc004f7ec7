"""One attempt at a task, as both the computation and the thread that watches it see it."""

import time
from dataclasses import dataclass, field
from typing import Any

from compute.errors import ComputeError
from db.tasks import Claim


class ClaimLost(BaseException):
    """The job was cancelled, deleted or given to another worker. No solver may catch this."""


class Overdue(BaseException):
    """The job ran past the time limit. No solver may catch this."""


def time_limit_error(seconds: float) -> ComputeError:
    message = f"The job was stopped at this service's limit of {seconds:g} seconds."
    return ComputeError(message, "time_limit")


@dataclass
class Attempt:
    claim: Claim
    limit: float
    started: float = field(default_factory=time.monotonic)
    lost_at: float | None = None
    progress: dict[str, Any] | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def report(self, stage: str, fraction: float) -> None:
        self.check()
        # A solver that has to go round again would otherwise move its bar backwards.
        furthest = max(fraction, self.progress["fraction"] if self.progress else 0)
        self.progress = {"stage": stage, "fraction": furthest}

    def check(self) -> None:
        if self.lost_at is not None:
            raise ClaimLost
        if self.seconds > self.limit:
            raise Overdue

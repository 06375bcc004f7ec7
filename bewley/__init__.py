"""Bewley's Python client. The command line and the local launcher live here too."""

from typing import TYPE_CHECKING, Any

from bewley.errors import BewleyError, JobFailed, Refused, Unreachable

if TYPE_CHECKING:
    from bewley.client import Client
    from bewley.job import Job

__all__ = ["BewleyError", "Client", "Job", "JobFailed", "Refused", "Unreachable"]


def __getattr__(name: str) -> Any:
    """The client loads on first use, so that `bewley --help` need not wait for it."""
    if name in ("Client", "Job"):
        from bewley import client

        return getattr(client, name)
    raise AttributeError(f"module 'bewley' has no attribute {name!r}")

"""Solve heterogeneous-agent models: in this process with `run`, or on a service with `Client`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bewley.errors import BewleyError, BewleyWarning, JobFailed, Refused, Unreachable

if TYPE_CHECKING:
    from bewley.client import Client
    from bewley.in_process import run
    from bewley.job import Job
    from bewley.model_export import equations

__all__ = [
    "BewleyError",
    "BewleyWarning",
    "Client",
    "Job",
    "JobFailed",
    "Refused",
    "Unreachable",
    "equations",
    "run",
]

_MODULES = {"Client": "client", "Job": "job", "equations": "model_export", "run": "in_process"}


def __getattr__(name: str) -> Any:
    """These load on first use, so that `import bewley` and `bewley --help` need not wait."""
    if name == "__version__":
        return import_module("importlib.metadata").version("bewley")
    if name not in _MODULES:
        raise AttributeError(f"module 'bewley' has no attribute {name!r}")
    if name in ("equations", "run"):
        import_module("bewley.own_packages").claim("compute", "worker")
    globals()[name] = getattr(import_module(f"bewley.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

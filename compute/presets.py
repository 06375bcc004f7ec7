"""Every named model, whichever job kinds take it."""

from dataclasses import dataclass

from compute.specs.base import Spec


@dataclass(frozen=True)
class NamedModel:
    description: str
    default_kind: str
    """The job kind that solves this model."""
    model: Spec


def named_models() -> dict[str, NamedModel]:
    return {}

"""Every named model, whichever job kinds take it."""

from dataclasses import dataclass

from compute.specs import aggregate_model, stationary_model
from compute.specs.base import Spec
from compute.specs.overrides import Preset


@dataclass(frozen=True)
class NamedModel:
    description: str
    default_kind: str
    """The job kind that solves this model."""
    model: Spec


def named_models() -> dict[str, NamedModel]:
    families: list[tuple[str, type[Spec], dict[str, Preset]]] = [
        ("aggregate_risk", aggregate_model.AggregateModel, aggregate_model.PRESETS),
        ("stationary", stationary_model.StationaryModel, stationary_model.PRESETS),
    ]
    return {
        name: NamedModel(preset.description, kind, model.model_validate({"preset": name}))
        for kind, model, presets in families
        for name, preset in presets.items()
    }

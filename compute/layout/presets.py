"""Every named model, with the job kind that suits it."""

from functools import cache
from typing import Any

from compute.specs.model import Model
from compute.specs.presets import PRESETS


@cache
def preset_documents() -> dict[str, dict[str, Any]]:
    models = {name: Model.named(name) for name in PRESETS}
    return {
        name: {
            "name": name,
            "description": PRESETS[name].description,
            "kind": "aggregate_risk" if model.shocks else "stationary",
            "model": model.model_dump(mode="json"),
        }
        for name, model in models.items()
    }

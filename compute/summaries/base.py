from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from compute.summaries.labels import Headline, Label


class Summary(BaseModel):
    """The numbers of a result. NaN is refused: a statistic that is undefined is None.

    Each field's docstring gives its meaning and units, and becomes its OpenAPI description.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


CalibratedValues = Annotated[
    dict[str, float] | None,
    Headline("Calibrated {key}"),
    Field(description="The value found for each parameter of `calibrate`, by its path."),
]
CalibratedModel = Annotated[
    dict[str, JsonValue] | None,
    Label("Calibrated model"),
    Field(description="With `calibrate`: the model with those values, ready to post."),
]


def numbers_in(summary: Any, path: str = "") -> dict[str, float]:
    """Every number of a dumped summary, by its dotted path. Those of a model are no results."""
    if path == "calibrated_model.":
        return {}
    if isinstance(summary, Mapping | list):
        parts = summary.items() if isinstance(summary, Mapping) else enumerate(summary)
        found = (numbers_in(part, f"{path}{name}.") for name, part in parts)
        return {name: value for numbers in found for name, value in numbers.items()}
    return {path[:-1]: float(summary)} if isinstance(summary, int | float) else {}

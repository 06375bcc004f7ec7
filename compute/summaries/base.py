from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from compute.summaries.labels import Headline, Label

OMIT_NULL = Field(exclude_if=lambda value: value is None)
"""For a new field of an object that a release gave numbers alone, since programs loop over it."""


@dataclass(frozen=True)
class AddedAfter:
    """For a number that a release lacked. A sweep puts its column after all of that release's."""

    release: tuple[int, ...]


AFTER_0_2 = AddedAfter((0, 2, 0))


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
    AFTER_0_2,
    Field(description="The value found for each parameter of `calibrate`, by its path."),
]
CalibratedModel = Annotated[
    dict[str, JsonValue] | None,
    Label("Calibrated model"),
    AFTER_0_2,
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

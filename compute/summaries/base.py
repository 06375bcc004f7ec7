from pydantic import BaseModel, ConfigDict


class Summary(BaseModel):
    """The numbers of a result. NaN is refused: a statistic that is undefined is None.

    Each field's docstring gives its meaning and units, and becomes its OpenAPI description.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

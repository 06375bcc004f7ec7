from typing import Annotated, Literal

import pytest
from pydantic import Field, model_validator

from compute.errors import InvalidInput
from compute.specs.base import Spec
from compute.specs.overrides import override
from compute.specs.parsing import parse


class Circle(Spec):
    type: Literal["circle"] = "circle"
    radius: float = Field(gt=0)


class Box(Spec):
    type: Literal["box"] = "box"
    sides: list[float]

    @model_validator(mode="after")
    def _two_sides(self):
        if len(self.sides) != 2:
            raise InvalidInput("sides", "Give two sides.")
        return self


Shape = Annotated[Circle | Box, Field(discriminator="type")]


class Drawing(Spec):
    shape: Shape | None = None
    others: list[Shape] = Field(default_factory=list)


@pytest.mark.parametrize(
    ("data", "field", "words"),
    [
        ({"shap": 1}, "shap", "Did you mean 'shape'?"),
        ({"shape": {"type": "circle", "radius": -1}}, "shape.radius", "greater than 0"),
        ({"shape": {"type": "circle", "radius": float("nan")}}, "shape.radius", "finite"),
        ({"shape": {"type": "circle", "radius": True}}, "shape.radius", "true or false"),
        ({"shape": {"type": "circle", "radius": 1, "radios": 1}}, "shape.radios", "'radius'"),
        ({"shape": {"type": "cirle"}}, "shape.type", "Did you mean 'circle'?"),
        ({"shape": {"radius": 1}}, "shape.type", "required"),
        ({"others": [{"type": "box", "sides": [1]}]}, "others.0.sides", "Give two sides."),
        ({"others": [{"type": "box", "sides": [1, "x"]}]}, "others.0.sides.1", "number"),
    ],
)
def test_errors_name_the_field_as_written(data, field, words):
    with pytest.raises(InvalidInput) as raised:
        parse(Drawing, data)
    (error,) = raised.value.errors
    assert error.field == field
    assert words in error.message


def test_overrides_merge_sections_unless_they_give_a_type():
    base = {"shape": {"type": "circle", "radius": 1, "color": "red"}}
    assert override(base, {"shape": {"radius": 2}})["shape"]["color"] == "red"
    assert override(base, {"shape": {"type": "box"}}) == {"shape": {"type": "box"}}

"""Parameters to find, and the targets that they must hit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

from pydantic import BaseModel, Discriminator, Field, Tag

from compute.equations.syntax import Call, Name, Node, Source, names_in, parse_formula, walk
from compute.equations.system import System, system_of
from compute.errors import InvalidInput, unknown_name
from compute.specs.base import Spec
from compute.specs.equation_model import EquationModel
from compute.specs.model import Model
from compute.specs.parsing import within

HOUSEHOLD_TARGETS = (
    *("wealth_gini", "top_1_share", "top_10_share", "bottom_50_share", "consumption_gini"),
    *("share_in_debt", "share_constrained", "mean_mpc"),
)
MARKET_TARGETS = (
    *("interest_rate", "after_tax_interest_rate", "bond_price", "wage", "assets", "capital"),
    *("labor", "hours", "output", "consumption", "saving_rate", "capital_output_ratio"),
    "dividends",
)
GOVERNMENT_TARGETS = (
    *("labor_tax", "capital_tax", "insurance_tax", "pension_tax"),
    *("transfer", "spending", "debt", "pension"),
)
_MAX_GOALS = 20


class Calibration(Spec):
    """Find the value of one parameter at which one result hits a target."""

    parameter: str = Field(max_length=100)
    """A dotted path in the model, such as `preferences.discount_factor`, `parameters.phi`, or
    `patience.offsets.0` for the first entry of a list. The search starts from its own value."""
    target: str = Field(max_length=500)
    """A result such as `interest_rate`, `wealth_gini` or `labor_tax`, a variable of the model's own
    equations, or a formula of these, such as `debt/output`."""
    value: float
    """What the target should equal, in its own units."""

    @property
    def path(self) -> str:
        return self.parameter.removeprefix("model.")

    def formula(self) -> Node:
        return parse_formula(Source("target", self.target.replace("government.", "")))

    def start(self, model: Model | EquationModel) -> float:
        """The parameter's value in the model."""
        numbers = dict(_real_fields(model.model_dump(exclude={"variables"})))
        if self.path not in numbers:
            message = unknown_name("real-valued parameter of this model", self.path, numbers)
            if f"parameters.{self.path}" in numbers:
                message = f"Give its whole path, parameters.{self.path}."
            raise InvalidInput("parameter", message)
        return numbers[self.path]

    def check(self, model: Model | EquationModel) -> None:
        """Raise InvalidInput unless the model has this parameter and this target."""
        self.start(model)
        if isinstance(model, EquationModel):
            system_with_targets(model, [self], ["target"])
            return
        known = (*MARKET_TARGETS, *HOUSEHOLD_TARGETS, *GOVERNMENT_TARGETS)
        for node in walk(self.formula()):
            if isinstance(node, Name) and node.name not in known:
                raise node.place.error(unknown_name("target", node.name, known))
            if isinstance(node, Call) and node.operation in ("mean", "steady"):
                raise node.place.error(f"{node.operation} needs a model written as equations.")


def _one_or_several(given: Any) -> str:
    return "list" if isinstance(given, list) else "dict"


Goals = Annotated[
    Annotated[Calibration, Tag("dict")]
    | Annotated[list[Calibration], Field(min_length=1, max_length=_MAX_GOALS), Tag("list")],
    Discriminator(_one_or_several),
]


def listed_goals(given: Calibration | list[Calibration] | None) -> list[Calibration]:
    return [given] if isinstance(given, Calibration) else given or []


def check_goals(
    given: Calibration | list[Calibration] | None, model: Model | EquationModel
) -> None:
    """Those of a job's field `calibrate`."""
    goals = listed_goals(given)
    for place, goal in enumerate(goals):
        with within(f"calibrate.{place}" if isinstance(given, list) else "calibrate"):
            goal.check(model)
            if goal.path in (other.path for other in goals[:place]):
                raise InvalidInput("parameter", "Give each parameter once.")
            if goal.target in (other.target for other in goals[:place]):
                raise InvalidInput("target", "Give each target once.")


def target_values(equilibrium: BaseModel) -> dict[str, float]:
    """Every target in a built-in economy's `Equilibrium`, with NaN for one that it lacks."""
    fields = dict(equilibrium)
    fields |= dict(fields["government"])
    names = (*MARKET_TARGETS, *HOUSEHOLD_TARGETS, *GOVERNMENT_TARGETS)
    return {name: math.nan if fields[name] is None else fields[name] for name in names}


def system_with_targets(
    model: EquationModel, goals: Sequence[Calibration], fields: Sequence[str] = ()
) -> tuple[System, tuple[str, ...]]:
    """The model's system with its `targets`, and the households' statistics that they read."""
    text = model.text()
    own = {*text.parameters, *text.variables, *model.definitions, *text.lists}
    read = (leaf.name for goal in goals for leaf in names_in(goal.formula()))
    statistics = tuple(
        dict.fromkeys(x for x in read if x in HOUSEHOLD_TARGETS and x not in own and model.budget)
    )
    fields = fields or [f"calibrate.{place}.target" for place in range(len(goals))]
    targets = [(field, goal.target, goal.value) for field, goal in zip(fields, goals, strict=True)]
    text = text._replace(parameters=(*text.parameters, *statistics), targets=tuple(targets))
    return system_of(text), statistics


def _real_fields(section: Any, prefix: str = "") -> Iterator[tuple[str, float]]:
    is_users = prefix == "parameters."
    for name, value in section.items() if isinstance(section, Mapping) else enumerate(section):
        if isinstance(value, Mapping | list) and name not in ("transition", "shares"):
            yield from _real_fields(value, f"{prefix}{name}.")
        elif isinstance(value, int | float) and (is_users or name != "states"):
            yield f"{prefix}{name}", float(value)

"""Which solver takes which feature of the model. One table refuses a job and fills the docs."""

from collections.abc import Callable
from typing import NamedTuple

from compute.errors import InvalidInput
from compute.specs.government import GovernmentSpec
from compute.specs.model import Model

WITH_AGES = ("stationary", "reform", "transition")
WITHOUT_RISK = (*WITH_AGES, "impulse_response")
SIMULATING = ("krusell_smith", "generalized_moments")
PROJECTING = ("explicit_aggregation", "parameterized_density")
SOLVERS = (*WITHOUT_RISK, *SIMULATING, *PROJECTING, "suite", "parametric")
"""Job kinds, methods, the job that runs the suite's exercises, and one simulator."""
_GENERAL = (*WITHOUT_RISK, *SIMULATING, "parametric")


class Capability(NamedTuple):
    feature: str
    field: str
    is_used: Callable[[Model], object]
    solvers: tuple[str, ...]
    reason: str = ""
    """Why the others cannot, where that is not plain."""


def _has_taxes(model: Model) -> bool:
    return model.government != GovernmentSpec(replacement_rate=model.government.replacement_rate)


def _hours(model: Model) -> str | None:
    return model.labor_supply.type if model.labor_supply and model.has_elastic_labor else None


CAPABILITIES = [
    Capability(
        "a life cycle",
        "life_cycle",
        lambda model: model.life_cycle,
        WITH_AGES,
        "Its households live for ever, and its rules and distributions have no ages. ",
    ),
    Capability("no aggregate shocks", "shocks", lambda model: not model.shocks, WITHOUT_RISK),
    Capability(
        "shocks as a chain or an AR(1)",
        "shocks",
        lambda model: model.shocks and model.shocks.type != "two_state",
        _GENERAL,
    ),
    Capability(
        "sticky prices", "market", lambda model: model.market.type == "new_keynesian", WITHOUT_RISK
    ),
    Capability("an income chain", "income", lambda model: model.income, _GENERAL),
    Capability("taxes, spending or debt", "government", _has_taxes, _GENERAL),
    Capability("GHH hours", "labor_supply", lambda model: _hours(model) == "ghh", _GENERAL),
    Capability(
        "hours that depend on wealth",
        "labor_supply",
        lambda model: _hours(model) not in (None, "ghh"),
        WITHOUT_RISK,
    ),
    Capability(
        "permanent types",
        "patience.shares",
        lambda model: model.patience and model.patience.shares,
        (*WITHOUT_RISK, *SIMULATING),
    ),
    Capability(
        "several discount factors",
        "patience",
        lambda model: model.patience,
        (*WITHOUT_RISK, *SIMULATING, "suite"),
    ),
]


def capability_table() -> str:
    """In Markdown."""
    rows = [["A model with", *(f"`{name}`" for name in SOLVERS)], ["---"] * (len(SOLVERS) + 1)]
    rows += [[c.feature, *("yes" * (name in c.solvers) for name in SOLVERS)] for c in CAPABILITIES]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def can_take(solver: str, model: Model) -> bool:
    return all(solver in c.solvers for c in CAPABILITIES if c.is_used(model))


def check_capability(solver: str, model: Model, field: str = "method.name") -> None:
    """Raise InvalidInput, naming what can, if this solver cannot take the model."""
    # What the fewest solvers take is the most useful thing to name.
    narrowest_first = sorted(CAPABILITIES, key=lambda capability: len(capability.solvers))
    for feature, section, is_used, solvers, reason in narrowest_first:
        if solver in solvers or not is_used(model):
            continue
        methods = [name for name in (*SIMULATING, *PROJECTING) if can_take(name, model)]
        if not methods:
            kind = next(name for name in SOLVERS if can_take(name, model))
            field, remedy = f"model.{section}", f"the job kind {kind}"
        elif solver == "suite":
            field, remedy = f"model.{section}", "the job kind aggregate_risk"
        elif solver == "parametric":
            remedy = "inverse_cdf, lottery or panel"
        else:
            remedy = " or ".join(methods)
        raise InvalidInput(
            field, f"{solver} cannot solve a model with {feature}. {reason}Use {remedy}."
        )


def check_simulator(name: str | None, model: Model, field: str) -> None:
    """The histograms and the panel take any model."""
    if name in SOLVERS:
        check_capability(name, model, field)

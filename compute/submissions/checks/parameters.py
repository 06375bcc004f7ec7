"""The parameters that a participant may have got wrong, and a model with other values of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from compute.specs.model import Model

TAX_FACTOR = "tax_factor"
"""Multiplies the tax that pays for benefits, since a participant's budget need not balance."""
INTEREST_RATE = "interest_rate"
UNITS = "units"
"""The participant's goods for one of ours."""


@dataclass(frozen=True)
class Variant:
    """A model, with the values of parameters that are no fields of it."""

    model: Model
    extras: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Parameter:
    path: str
    words: str
    value: float
    min_slip: float
    """Rounding or a solver that stops short can mimic less than this."""
    lower: float
    upper: float

    def describe(self, value: float) -> str:
        decimals = -int(np.floor(np.log10(self.min_slip) + 1e-9))
        return f"{self.words} {round(value, decimals) + 0:g} (the model has {self.value:.4g})"


def with_parameters(variant: Variant, values: Mapping[Parameter, float]) -> Variant:
    fields = {one.path: value for one, value in values.items() if "." in one.path}
    extras = {one.path: value for one, value in values.items() if "." not in one.path}
    model = variant.model.with_values(fields) if fields else variant.model
    return Variant(model, {**variant.extras, **extras})


def likely_slips(stated: Variant) -> Iterator[Parameter]:
    """Those that this model has, of the ones that participants are likely to get wrong."""
    model = stated.model
    impatience = 1 - model.preferences.discount_factor
    # Each has its words, its least slip in absolute and in relative terms, and its range.
    candidates = {
        "preferences.discount_factor": ("a discount factor β of", impatience / 50, 0, 0.5, 0.99999),
        "preferences.risk_aversion": ("risk aversion of", 0, 0.04, 0.1, 30),
        "labor.hours": ("hours of", 0, 0.03, 0.01, 100),
        "market.depreciation": ("depreciation of", 2e-4, 0.03, 0, 1),
        "market.capital_share": ("a capital share of", 5e-3, 0, 0.05, 0.8),
        "income.persistence": ("income persistence of", 5e-3, 0, -0.99, 0.999),
        "income.unconditional_sd": ("a standard deviation of log income of", 0, 0.03, 1e-3, 3),
        "income.innovation_sd": ("a standard deviation of income shocks of", 0, 0.03, 1e-3, 3),
        "labor_supply.frisch": ("a Frisch elasticity of", 0, 0.05, 0.05, 20),
        "labor_supply.disutility": ("a disutility of work of", 0, 0.05, 1e-6, 1e6),
        "labor_supply.consumption_share": ("a consumption share of", 0.01, 0, 0.02, 0.98),
        INTEREST_RATE: ("an interest rate of", impatience / 50, 0, -0.5, 1),
    }
    if model.has_unemployment:
        candidates["government.replacement_rate"] = "an unemployment benefit of", 0.01, 0, 0, 1
    if model.shocks and model.government.replacement_rate:
        candidates[TAX_FACTOR] = "the labor tax multiplied by", 0.3, 0, -2, 20
    for tax in ("labor_tax", "capital_tax"):
        if getattr(model.government, tax):
            candidates[f"government.{tax}"] = f"a {tax.replace('_', ' ')} of", 0.01, 0, 0, 0.9
    for state in ("bad", "good"):
        words = f"a duration of unemployment in the {state} state of"
        candidates[f"shocks.unemployment_duration.{state}"] = words, 0, 0.05, 1.01, 100
    document = {**model.model_dump(), TAX_FACTOR: 1.0, **stated.extras}
    for path, (words, absolute, relative, lower, upper) in candidates.items():
        value = _value_at(document, path)
        if isinstance(value, int | float) and lower <= value <= upper:
            yield Parameter(path, words, value, absolute + relative * abs(value), lower, upper)


def _value_at(document: Any, path: str) -> Any:
    for name in path.split("."):
        document = document.get(name) if isinstance(document, dict) else None
    return document

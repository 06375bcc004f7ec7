"""The Krusell-Smith economy and its named calibrations."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from compute.errors import InvalidInput
from compute.numerics.arrays import Floats
from compute.numerics.markov import check_transition, is_irreducible, stationary_shares
from compute.specs.base import Spec
from compute.specs.overrides import Preset, expand_preset, override
from compute.specs.preferences import Preferences
from compute.specs.shocks import Shocks


class Technology(Spec):
    """Competitive firms with Y = z K^α L^(1-α)."""

    capital_share: float = Field(ge=0.05, le=0.9)
    """α, capital's share of output."""
    depreciation: float = Field(ge=0, le=1)
    """δ, the share of capital lost each period."""


class Labor(Spec):
    """What households supply and earn in each employment state."""

    hours: float = Field(ge=1e-3, le=1e4)
    """Labor supplied by an employed household."""
    unemployed_hours: float = Field(0, ge=0, le=1e4)
    """Labor supplied by an unemployed household, paid the wage and not taxed."""
    home_income: float = Field(0, ge=0, le=1e6)
    """Goods that an unemployed household makes for itself each period. Not part of output."""


class UnemploymentInsurance(Spec):
    """Benefits, paid for each period by a tax on the wages of the employed."""

    replacement_rate: float = Field(0, ge=0)
    """μ: an unemployed household receives μ times the wage per unit of labor."""


class Patience(Spec):
    """A discount factor that drifts, independently of all other shocks."""

    offsets: list[float] = Field(min_length=2, max_length=9)
    """What each type adds to `preferences.discount_factor`."""
    transition: list[list[float]] = Field(min_length=2, max_length=9)
    """Chances of moving between types each period, with today's type in the row."""

    @model_validator(mode="after")
    def _is_a_chain(self) -> Self:
        check_transition(self.transition, "transition")
        if len(self.transition) != len(self.offsets):
            raise InvalidInput("transition", f"Give {len(self.offsets)} rows, one for each offset.")
        if not is_irreducible(np.array(self.transition)):
            raise InvalidInput("transition", "Every type must be reachable from every other.")
        return self


class AggregateModel(Spec):
    """An economy with aggregate risk: a preset with any fields overridden, or written in full."""

    preset: str | None = None
    """The named calibration that fills in every field not given."""
    preferences: Preferences
    patience: Patience | None = None
    """Types with different discount factors. By default there is one type."""
    market: Technology
    labor: Labor
    government: UnemploymentInsurance = UnemploymentInsurance()
    borrowing_limit: float = Field(0, ge=0)
    """The most that a household may owe, in goods."""
    shocks: Shocks

    @model_validator(mode="before")
    @classmethod
    def _expand_preset(cls, data: Any) -> Any:
        return expand_preset(data, PRESETS, [({"transition"}, {"unemployment_duration"})])

    @model_validator(mode="after")
    def _is_feasible(self) -> Self:
        if not all(0 < beta < 1 for beta in self.discount_factors()):
            raise InvalidInput("patience.offsets", "Every discount factor must lie within (0, 1).")
        if (tax := self.tax_rates().max()) >= 1:
            raise InvalidInput(
                "government.replacement_rate",
                f"These benefits need a tax rate of {tax:.3g}, which leaves the employed nothing.",
            )
        if not 1e-6 < (scale := self.capital_scale()) < 1e9:
            raise InvalidInput(
                "market.capital_share",
                f"Steady-state capital would be {scale:.2g}, and must lie between 1e-6 and 1e9. "
                "Change this, or rescale productivity or hours.",
            )
        if self.borrowing_limit > (natural := self.natural_limit()):
            raise InvalidInput(
                "borrowing_limit",
                f"This is beyond the natural limit of {natural:.4g}: the lowest income could not "
                "pay the interest on more.",
            )
        return self

    def discount_factors(self) -> Floats:
        offsets = self.patience.offsets if self.patience else [0.0]
        return self.preferences.discount_factor + np.array(offsets)

    def type_shares(self) -> Floats:
        return stationary_shares(np.array(self.patience.transition if self.patience else [[1.0]]))

    def labor_supply(self) -> Floats:
        """L in each aggregate state."""
        unemployment = self.shocks.unemployment_rate.as_array()
        return (1 - unemployment) * self.labor.hours + unemployment * self.labor.unemployed_hours

    def tax_rates(self) -> Floats:
        unemployment = self.shocks.unemployment_rate.as_array()
        benefits = self.government.replacement_rate * unemployment
        return benefits / (self.labor.hours * (1 - unemployment))

    def wage_income(self) -> Floats:
        """Income per unit of the wage, by aggregate state and employment."""
        unemployed = self.government.replacement_rate + self.labor.unemployed_hours
        return np.column_stack([np.full(2, unemployed), (1 - self.tax_rates()) * self.labor.hours])

    def capital_scale(self) -> float:
        """Steady-state capital under complete markets and average shocks. Grids scale with it."""
        time_shares = stationary_shares(self.shocks.aggregate_chain())
        alpha = self.market.capital_share
        rental = 1 / (self.type_shares() @ self.discount_factors()) - 1 + self.market.depreciation
        productivity = time_shares @ self.shocks.productivity.as_array()
        per_worker = np.power(alpha * productivity / rental, 1 / (1 - alpha))
        return float(per_worker * (time_shares @ self.labor_supply()))

    def natural_limit(self) -> float:
        """The largest debt whose interest the poorest can pay, in the worst state at that scale."""
        alpha, productivity = self.market.capital_share, self.shocks.productivity.as_array()
        per_worker = self.capital_scale() / self.labor_supply()
        wage = (1 - alpha) * productivity * per_worker**alpha
        interest = alpha * productivity * per_worker ** (alpha - 1) - self.market.depreciation
        income = wage[:, None] * self.wage_income() + [self.labor.home_income, 0]
        return float(income.min() / interest.max())


_MODEL_B: dict[str, Any] = {
    "preferences": {"discount_factor": 0.99, "risk_aversion": 1},
    "market": {"capital_share": 0.36, "depreciation": 0.025},
    "labor": {"hours": 1 / 0.9},
    "government": {"replacement_rate": 0.15},
    "shocks": {
        "productivity": {"bad": 0.99, "good": 1.01},
        "state_duration": {"bad": 8, "good": 8},
        "unemployment_rate": {"bad": 0.1, "good": 0.04},
        "unemployment_duration": {"bad": 2.5, "good": 1.5},
    },
}


def _without_benefits(**changes: Any) -> dict[str, Any]:
    return override(_MODEL_B, {"government": {"replacement_rate": 0}, **changes})


PRESETS = {
    "model-b": Preset(
        "Model B of Den Haan, Judd and Juillard (2007): Krusell-Smith with unemployment benefits.",
        _MODEL_B,
    ),
    "krusell-smith-1998": Preset(
        "The benchmark economy of Krusell and Smith (1998), with no income when unemployed.",
        _without_benefits(labor={"hours": 0.3271}),
    ),
    "krusell-smith-unit-hours": Preset(
        "The 1998 economy with one unit of labor for each employed household, as often taught.",
        _without_benefits(labor={"hours": 1}),
    ),
    "krusell-smith-home-income": Preset(
        "The calibration in Fernández-Villaverde's lectures: the unemployed supply a quarter.",
        _without_benefits(labor={"hours": 1, "unemployed_hours": 0.25}),
    ),
    "krusell-smith-stochastic-beta": Preset(
        "The 1998 economy with three degrees of patience, which spreads wealth as in US data.",
        _without_benefits(
            preferences={"discount_factor": 0.9894},
            patience={
                "offsets": [-0.0036, 0, 0.0036],
                "transition": [[0.995, 0.005, 0], [0.000625, 0.99875, 0.000625], [0, 0.005, 0.995]],
            },
            labor={"hours": 0.3271, "home_income": 0.07},
            borrowing_limit=2.4,
        ),
    ),
}

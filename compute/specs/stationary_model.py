"""The economy without aggregate risk and its named calibrations."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from compute.errors import InvalidInput
from compute.specs.base import Spec
from compute.specs.income import FLOWS, MOMENTS, EmploymentIncome, Income
from compute.specs.overrides import Preset, expand_preset, override
from compute.specs.parsing import parse
from compute.specs.preferences import Preferences

Productivity = Annotated[float, Field(ge=1e-6, le=1e6)]
InterestRate = Annotated[float, Field(gt=-1, le=100)]
Wage = Annotated[float, Field(ge=1e-6, le=1e9)]
TaxRate = Annotated[float, Field(ge=-1, lt=1)]
ReplacementRate = Annotated[float, Field(ge=0, le=10)]
Goods = Annotated[float, Field(ge=0, le=1e12)]
Transfer = Annotated[float, Field(ge=-1e12, le=1e12)]
SpendingShare = Annotated[float, Field(ge=0, lt=1)]


class ProductionMarket(Spec):
    """Households own the capital of competitive firms with Y = z K^α L^(1-α)."""

    type: Literal["production"] = "production"
    """The kind of asset market."""
    capital_share: float = Field(ge=0.01, le=0.9)
    """α, capital's share of output."""
    depreciation: float = Field(ge=0, le=1)
    """δ, the share of capital lost each period."""
    productivity: Productivity = 1
    """z, total factor productivity."""


class BondMarket(Spec):
    """Households lend to each other. Assets and the borrowing limit are at face value."""

    type: Literal["bond"] = "bond"
    """The kind of asset market."""
    productivity: Productivity = 1
    """Goods received for each unit of the endowment."""


class FixedPrices(Spec):
    """Households borrow and lend abroad at a given rate."""

    type: Literal["fixed_prices"] = "fixed_prices"
    """The kind of asset market."""
    interest_rate: InterestRate
    """The net rate per period, before tax."""
    wage: Wage = 1
    """Goods paid for each unit of labor."""


Market = Annotated[ProductionMarket | BondMarket | FixedPrices, Field(discriminator="type")]


class Government(Spec):
    """Taxes, spending and unemployment insurance. The budget balances every period."""

    capital_tax: TaxRate = 0
    """The tax rate on net interest. Borrowers deduct the interest they pay."""
    replacement_rate: ReplacementRate = 0
    """Unemployment benefits as a share of the wage, paid for by their own tax on the employed."""
    spending: Goods = 0
    """Purchases per household and period, in goods. They give no utility."""
    spending_share: SpendingShare | None = None
    """Purchases as a share of output, in place of `spending`."""
    balanced_by: Literal["transfer", "labor_tax"] = "transfer"
    """What adjusts to balance the budget: a lump sum, or the tax on wages and benefits."""
    labor_tax: TaxRate = 0
    """The tax rate on wages and benefits, when the transfer balances the budget."""
    transfer: Transfer = 0
    """The lump sum paid to each household, in goods, when the labor tax balances the budget."""

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        if self.spending and self.spending_share is not None:
            raise InvalidInput("spending_share", "Give either this or spending.")
        if getattr(self, self.balanced_by):
            raise InvalidInput(
                self.balanced_by, "This balances the budget (see balanced_by), so leave it at 0."
            )
        return self


class StationaryModel(Spec):
    """An economy without aggregate risk: a preset with fields overridden, or written in full."""

    preset: str | None = None
    """The named calibration that fills in every field not given."""
    preferences: Preferences
    income: Income
    """The process for each household's units of labor."""
    borrowing_limit: Goods = 0
    """The most that a household may owe, in goods."""
    market: Market
    """What households save in, and how its price is set."""
    government: Government = Government()

    @model_validator(mode="before")
    @classmethod
    def _expand_preset(cls, data: Any) -> Any:
        name = data.get("preset") if isinstance(data, Mapping) else None
        if isinstance(name, str) and name in PRESETS:
            return _lay_over(PRESETS[name].values, data)
        return expand_preset(data, PRESETS)

    @model_validator(mode="after")
    def _is_feasible(self) -> Self:
        if self.government.replacement_rate:
            self._check_insurance()
        if isinstance(self.market, FixedPrices):
            after_tax = (1 - self.government.capital_tax) * self.market.interest_rate
            patience = self.preferences.discount_factor * (1 + after_tax)
            if patience >= 1 - 1e-12:
                raise InvalidInput(
                    "market.interest_rate",
                    f"β(1 + r) is {patience:.6g} after tax. At 1 or more, wealth grows without "
                    "bound and no stationary distribution exists.",
                )
            if after_tax <= -1:
                raise InvalidInput("market.interest_rate", "After tax, this is -100% or less.")
        return self

    def changed(self, change: Mapping[str, Any]) -> "StationaryModel":
        """This model with some fields overridden, or InvalidInput."""
        if "preset" in change:
            return parse(StationaryModel, change)
        return parse(StationaryModel, _lay_over(self.model_dump(exclude={"preset"}), change))

    def _check_insurance(self) -> None:
        field = "government.replacement_rate"
        if not isinstance(self.income, EmploymentIncome):
            raise InvalidInput(field, 'Benefits need income of type "employment". Set this to 0.')
        rate, _ = self.income.moments()
        if (tax := self.government.replacement_rate * rate / (1 - rate)) >= 1:
            raise InvalidInput(
                field,
                f"These benefits need a tax rate of {tax:.3g}: the employed would earn nothing.",
            )


_ALTERNATIVES = [
    ({"unconditional_sd"}, {"innovation_sd"}),
    ({"spending"}, {"spending_share"}),
    (FLOWS, MOMENTS),
]


def _lay_over(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """One employment field can be overridden alone: its partner keeps its implied value."""
    income = changes.get("income")
    if base["income"]["type"] == "employment" and isinstance(income, Mapping):
        old = EmploymentIncome.model_validate(base["income"])
        given = {name for name, value in income.items() if value is not None}
        restated = base["income"]
        if given & FLOWS and old.job_finding is None:
            restated = dict(zip(("job_finding", "job_retention"), old.flows(), strict=True))
        elif given & MOMENTS and old.unemployment_rate is None:
            names = ("unemployment_rate", "unemployment_duration")
            restated = dict(zip(names, old.moments(), strict=True))
        base = {**base, "income": {"type": "employment", **restated}}
    return override(base, changes, _ALTERNATIVES)


PRESETS = {
    "aiyagari": Preset(
        "Aiyagari (1994): annual income risk on a seven-state Tauchen chain, and no borrowing.",
        {
            "preferences": {"discount_factor": 0.96, "risk_aversion": 3},
            "income": {"type": "ar1", "persistence": 0.9, "unconditional_sd": 0.4},
            "market": {"type": "production", "capital_share": 0.36, "depreciation": 0.08},
        },
    ),
    "huggett": Preset(
        "Huggett (1993): an endowment economy with bonds in zero net supply, six periods a year.",
        {
            "preferences": {"discount_factor": 0.99322, "risk_aversion": 1.5},
            "income": {
                "type": "markov",
                "levels": [0.1, 1],
                "transition": [[0.5, 0.5], [0.075, 0.925]],
            },
            "borrowing_limit": 2,
            "market": {"type": "bond"},
        },
    ),
    "cozzi": Preset(
        "Cozzi (2011): unemployment risk and insurance in a production economy, by half years.",
        {
            "preferences": {"discount_factor": 0.97979589, "risk_aversion": 1.5},
            "income": {
                "type": "employment",
                "unemployment_rate": 0.094,
                "unemployment_duration": 33 / 26,
            },
            "borrowing_limit": 4,
            "market": {"type": "production", "capital_share": 0.34, "depreciation": 0.04},
            "government": {"replacement_rate": 0.5, "balanced_by": "labor_tax"},
        },
    ),
}

"""The job that follows an economy from one steady state to the next."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, JsonValue, model_validator

from compute.errors import InvalidInput
from compute.numerics.arrays import Floats
from compute.numerics.markov import ROUNDING, limiting_shares
from compute.specs.base import Spec
from compute.specs.government import EITHER_OR as EITHER_OR
from compute.specs.government import (
    Debt,
    DebtShare,
    Goods,
    PensionRate,
    ReplacementRate,
    SpendingShare,
    TaxRate,
    Transfer,
)
from compute.specs.markets import FixedPriceMarket, InterestRate, Productivity, Wage
from compute.specs.model import Model
from compute.specs.numerics import PathNumerics
from compute.specs.parsing import within
from compute.specs.stationary_jobs import ChangeJob, SingleSolveJob
from compute.store import Store

MOST_PERIODS = 4000
MOST_PATH_POINTS = 16_000_000
"""Periods times grid points times income states. The horizon is not lengthened past this."""
MOST_LIFE_ACCOUNTS = 4_000_000
"""The same with a life cycle, of periods times ages times income states."""
_FIRST_HORIZON_IN_LIFETIMES = 2.5
"""A first horizon: one life for those born before the news to pass, and the rest for its echoes."""

_MAX_PATH_LENGTH = MOST_PERIODS // 2
_MAX_ATOMS = 200_000

_SHARE_TOLERANCE = 1e-4
"""Shares of households this close count as equal, as they do for the default `end_tolerance`."""


class Paths(Spec):
    """Levels from period 0 on, all known in period 0.

    After its list ends, each takes its value in the changed model. So a tax announced for period
    10 is a `change` to the new rate, and a path that holds the old rate for ten periods.
    """

    productivity: list[Productivity] = Field([], max_length=_MAX_PATH_LENGTH)
    """In any market but one of fixed prices."""
    monetary: list[Annotated[float, Field(ge=-0.5, le=0.5)]] = Field(
        [], max_length=_MAX_PATH_LENGTH
    )
    """With sticky prices: what is added to the Taylor rule's intercept. After its list, nothing."""
    interest_rate: list[InterestRate] = Field([], max_length=_MAX_PATH_LENGTH)
    """At fixed prices: the rate paid in each period on the assets brought into it."""
    wage: list[Wage] = Field([], max_length=_MAX_PATH_LENGTH)
    """At fixed prices."""
    borrowing_limit: list[Goods] = Field([], max_length=_MAX_PATH_LENGTH)
    """The most that may be owed at the end of each period."""
    capital_tax: list[TaxRate] = Field([], max_length=_MAX_PATH_LENGTH)
    """The tax rate on the interest paid in each period."""
    labor_tax: list[TaxRate] = Field([], max_length=_MAX_PATH_LENGTH)
    """When the transfer balances the budget."""
    transfer: list[Transfer] = Field([], max_length=_MAX_PATH_LENGTH)
    """When the labor tax balances the budget."""
    replacement_rate: list[ReplacementRate] = Field([], max_length=_MAX_PATH_LENGTH)
    """With income of type `employment`."""
    pension_rate: list[PensionRate] = Field([], max_length=_MAX_PATH_LENGTH)
    """With a life cycle: θ for all who are retired in each period."""
    spending: list[Goods] = Field([], max_length=_MAX_PATH_LENGTH)
    """Purchases in goods."""
    spending_share: list[SpendingShare] = Field([], max_length=_MAX_PATH_LENGTH)
    """Purchases as a share of output, in place of `spending`."""
    debt: list[Debt] = Field([], max_length=_MAX_PATH_LENGTH)
    """Government debt at the end of each period."""
    debt_share: list[DebtShare] = Field([], max_length=_MAX_PATH_LENGTH)
    """The same over that period's output, in place of `debt`."""
    discount_factor: list[Annotated[float, Field(gt=0, le=2)]] = Field(
        [], max_length=_MAX_PATH_LENGTH
    )
    """β between each period and the next. With types, each one's moves in proportion."""

    def given(self) -> dict[str, list[float]]:
        return {name: levels for name, levels in self if levels}

    def longest(self) -> int:
        return max(map(len, self.given().values()), default=0)

    def check_model(self, model: Model) -> None:
        market = model.built_market()
        for name in {"productivity", "monetary", "interest_rate", "wage"} & set(self.given()):
            if not hasattr(market, name):
                hint = ' It needs "new_keynesian".' if name == "monetary" else ""
                raise InvalidInput(
                    name, f"A {model.market.type} market takes no path for this.{hint}"
                )
        balancing = model.government.balanced_by
        if balancing in self.given():
            raise InvalidInput(balancing, "This balances the budget, so it cannot follow a path.")
        if any(self.replacement_rate) and not model.has_unemployment:
            raise InvalidInput("replacement_rate", 'Benefits need income of type "employment".')
        if self.pension_rate:
            period = int(np.argmax(self.pension_rate))
            model.check_pension(self.pension_rate[period], f"pension_rate.{period}")
        for one, other in EITHER_OR:
            if getattr(self, one) and getattr(self, other):
                raise InvalidInput(other, f"Give a path for either this or {one}.")
        debts = self.debt or self.debt_share
        if isinstance(model.market, FixedPriceMarket) and any(debts):
            field = "debt" if self.debt else "debt_share"
            raise InvalidInput(field, "Debt needs a production or a bond market to hold it.")
        for period, limit in enumerate(self.borrowing_limit):
            has_debt = debts[period] if period < len(debts) else model.government.has_debt
            if market.in_zero_net_supply and not limit and not has_debt:
                raise InvalidInput("borrowing_limit", NO_TRADE)


class InitialDistribution(Spec):
    """Point masses, laid out like the table `distribution`, whose columns are taken as they are."""

    assets: list[Annotated[float, Field(ge=-1e15, le=1e15)]] = Field(
        min_length=1, max_length=_MAX_ATOMS
    )
    """What the households at each point bring into period 0, in goods."""
    mass: list[Annotated[float, Field(ge=0, le=1)]] | None = Field(None, max_length=_MAX_ATOMS)
    """The share of all households at each point. By default, the same at each."""
    income_state: list[Annotated[int, Field(ge=1)]] | None = Field(None, max_length=_MAX_ATOMS)
    """Their state, from 1. By default, assets are independent of it."""

    @model_validator(mode="before")
    @classmethod
    def _without_derived_columns(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        derived = ("cumulative", "patience", "period", "density")
        return {name: column for name, column in data.items() if name not in derived}

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        for name, column in self:
            if column is not None and len(column) != len(self.assets):
                raise InvalidInput(name, f"Give {len(self.assets)}, one for each of the assets.")
        if self.mass is not None and abs(sum(self.mass) - 1) > ROUNDING:
            raise InvalidInput("mass", f"They sum to {sum(self.mass):.6g}, not 1.")
        return self

    def by_state(self, shares: Floats) -> Floats:
        """The masses [s, point], given the long-run share of each state."""
        mass = np.array(self.mass or [1.0] * len(self.assets))
        if self.income_state is None:
            return np.outer(shares, mass / mass.sum())
        is_in_state = np.arange(1, len(shares) + 1)[:, None] == self.income_state
        return is_in_state * mass / mass.sum()


NO_TRADE = "With a limit of 0 and no debt, no bonds are traded, so there is no path to solve for."


def _listed(shares: Floats) -> str:
    return "[" + ", ".join(f"{share:.6g}" for share in shares) + "]"


class TransitionJob(ChangeJob, SingleSolveJob):
    """The perfect-foresight path after news that arrives in period 0, and who gains from it."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "transition",
                    "model": {"preset": "aiyagari"},
                    "change": {"government": {"capital_tax": 0.2}},
                },
                {"kind": "transition", "paths": {"productivity": [0.97, 0.98, 0.99]}},
            ]
        }
    )

    kind: Literal["transition"] = "transition"
    """The kind of job."""
    change: dict[str, JsonValue] = Field({})
    """Fields of the model that change for good in period 0, nested as in `model`."""
    paths: Paths = Paths()
    periods: int | None = Field(None, ge=1, le=MOST_PERIODS)
    """The first horizon to try. It is lengthened until the final steady state is reached."""
    initial_distribution: InitialDistribution | None = None
    """The distribution that opens period 0. By default, the steady state's before the change."""
    distribution_periods: list[Annotated[int, Field(ge=0, lt=_MAX_PATH_LENGTH)]] = Field(
        [], max_length=100
    )
    """Periods, from 0, whose policies, values and opening distribution are stored."""
    numerics: PathNumerics = PathNumerics()

    @model_validator(mode="after")
    def _has_a_path(self) -> Self:
        before = self.model
        after = self.changed_model()
        if before.market.type != after.market.type:
            raise InvalidInput("change.market.type", "The market must stay of one type on a path.")
        self._check_states(after)
        if after.has_no_trade():
            section = "change" if before.borrowing_limit else "model"
            raise InvalidInput(f"{section}.borrowing_limit", NO_TRADE)
        self._check_ages(after)
        self._check_shares_converge(after)
        with within("paths"):
            self.paths.check_model(after)
        return self

    def _check_states(self, after: Model) -> None:
        types = self.model.beta_type_count()
        if types != after.beta_type_count():
            message = f"Households carry their type over, so keep {types} of them."
            raise InvalidInput("change.patience", message)
        states = self.model.state_count()
        if states != after.state_count():
            is_income = after.has_cyclical_unemployment == self.model.has_cyclical_unemployment
            raise InvalidInput(
                "change.income" if is_income else "change.shocks",
                f"Households carry their state over, so keep {states // types} states.",
            )
        given = self.initial_distribution and self.initial_distribution.income_state
        if given and max(given) > states:
            message = f"There are only {states} states."
            raise InvalidInput("initial_distribution.income_state", message)

    def _check_shares_converge(self, after: Model) -> None:
        """The shares of the types and income states must tend to the final steady state's.

        They do unless types are permanent or a chain is periodic. With a life cycle they always
        do, since every cohort is born in the final shares.
        """
        given = self.initial_distribution
        is_given = given is not None and given.income_state is not None
        may_differ = is_given or self.change.keys() & {"preset", "patience", "income", "shocks"}
        if after.life_cycle or not may_differ:
            return
        opening = self.model.economy().averaged().population.shares
        if given is not None:
            opening = given.by_state(opening).sum(axis=1)
        final = after.economy().averaged().population
        # States are [income state, type], and the two move independently.
        shape = (-1, after.beta_type_count())
        opening = opening.reshape(shape)
        wanted = final.shares.reshape(shape)
        chain = final.chain.reshape(wanted.shape * 2)
        is_permanent = after.patience is not None and after.patience.shares is not None
        type_field = "change.patience.shares" if is_permanent else "change.patience.transition"
        for field, what, other_axis, marginal_chain in (
            (type_field, "types", 0, chain[0].sum(axis=1)),
            ("change.income", "income states", 1, chain[:, 0].sum(axis=2)),
        ):
            reached = limiting_shares(opening.sum(axis=other_axis), marginal_chain)
            target = wanted.sum(axis=other_axis)
            if np.abs(reached - target).max() <= _SHARE_TOLERANCE:
                continue
            is_stuck = is_permanent and what == "types"
            fate = f"stay {_listed(reached)}" if is_stuck else "cycle for ever"
            raise InvalidInput(
                "initial_distribution.income_state" if is_given else field,
                f"No path reaches the final steady state: the shares of the {what} {fate}, and "
                f"never settle at {_listed(target)}. The job kind reform compares steady states.",
            )

    def _check_ages(self, after: Model) -> None:
        ages = self.model.age_count()
        if ages != after.age_count():
            message = f"Households carry their age over, so keep {ages - 1} chances."
            raise InvalidInput("change.life_cycle.survival", message)
        if after.life_cycle and self.initial_distribution:
            message = "It has no ages. A life cycle's path opens in the old steady state."
            raise InvalidInput("initial_distribution", message)
        most = MOST_LIFE_ACCOUNTS // (ages * after.state_count())
        if after.life_cycle and self.first_horizon() > most:
            message = f"With this many ages and states, the most is {most}, with any `paths`."
            raise InvalidInput("periods", message)

    def changes_nothing(self) -> bool:
        sections = self.model, self.model.preferences, self.model.government, self.model.market
        levels = {name: level for section in sections for name, level in section}
        paths = self.paths.given().items()
        is_flat = all(level == levels.get(name) for name, path in paths for level in path)
        return is_flat and self.initial_distribution is None and super().changes_nothing()

    def first_horizon(self) -> int:
        longest = self.paths.longest()
        shown = max(self.distribution_periods, default=0) + 1
        if self.periods is None:
            lives = max(math.ceil(_FIRST_HORIZON_IN_LIFETIMES * self.model.age_count()), 40)
            return max(longest + (lives if self.model.life_cycle else 200), shown)
        return max(self.periods if self.periods > longest else longest + 100, shown)

    def estimated_memory(self, store: Store) -> int:
        """Choices and their derivatives in every period, and the Jacobian with its factors."""
        if self.model.life_cycle:
            return super().estimated_memory(store) + self._memory_for_cohorts()
        states = self.model.state_count()
        grid_size = self.numerics.first_points(states) * states
        periods = max(self.first_horizon(), min(MOST_PERIODS, MOST_PATH_POINTS // grid_size))
        unknowns_per_period = 1 + self.changed_model().economy().labor_unknowns
        path = (
            (4 + 2 * unknowns_per_period)
            * periods
            * grid_size
            * (2 if self.estimate_grid_error else 1)
        )
        return super().estimated_memory(store) + 8 * (
            path + 3 * (unknowns_per_period * periods) ** 2
        )

    def estimated_seconds(self, store: Store) -> float:
        """Both steady states, the passes along the path, and the Jacobian."""
        states = self.model.state_count()
        periods = self.first_horizon()
        grid_size = self.numerics.first_points(states) * states
        path = periods * grid_size * (3e-7 + 1e-10 * periods)
        if self.model.life_cycle:
            path = 4e-7 * periods * self.life_points(self.changed_model())
        return super().estimated_seconds(store) + path * (3 if self.estimate_grid_error else 1)

    def _memory_for_cohorts(self) -> int:
        """Every age's accounts if the horizon doubles, the Jacobian's parts, and the snapshots."""
        ages = self.model.age_count()
        states = self.model.state_count()
        periods = min(2 * self.first_horizon(), MOST_PERIODS)
        unknowns_per_period = 2 + self.changed_model().economy().labor_unknowns
        accounts = periods * (14 * ages * states + 10_000)
        jacobian = 60 * ages**2 * states + 3 * (unknowns_per_period * periods) ** 2
        points = self.numerics.first_points(states, ages) * states * ages
        return 8 * (accounts + jacobian + 40 * points * len(self.distribution_periods))

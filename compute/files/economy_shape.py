"""What the readers must know of an economy to recognize its states and tell axes apart."""

import math
from dataclasses import dataclass, replace

import numpy as np

from compute.model.markets import Production
from compute.numerics.arrays import Floats
from compute.specs.model import Model

USUAL_CAPITAL_SHARE = 0.36
# Where the most patient type has β near or above 1, its rate says little of mean capital.
_MIN_RATE = 0.005


@dataclass(frozen=True)
class EconomyShape:
    """An economy's states. The default is Model B's, and `EconomyShape.of(model)` gives any other.

    A household's idiosyncratic state is its employment, its income state and its patience type,
    the last changing fastest. Each tuple is in the model's own order of states.

    With aggregate risk, a policy is read into the columns of our own `policy` table:
    `aggregate_state`, `employment` (2 throughout if nobody is unemployed), `income_state` and
    `patience` (each only if it has several states), `aggregate_capital` or the two group means,
    `capital` and `next_capital`. In a steady state they are `income_state`, which then counts
    every idiosyncratic state, `assets` and `next_assets`. States count from 1.
    """

    productivity: tuple[float, ...] = (0.99, 1.01)
    """By aggregate state. A steady state has one."""
    unemployment_rate: tuple[float, ...] = (0.10, 0.04)
    """By aggregate state. Zero where the model has no unemployment."""
    income: tuple[float, ...] = (1.0,)
    """By state of the income chain."""
    discount_factors: tuple[float, ...] = (0.99,)
    """By patience type."""
    mean_capital: float = 40.0
    """Roughly, within a factor of two."""

    @staticmethod
    def of(model: Model) -> "EconomyShape":
        """Solves nothing: mean capital is that of complete markets, or else a period's income."""
        economy = model.economy()
        population = economy.population
        shares = population.shares.reshape(len(population.skill), -1)
        labor = float(np.mean(population.efficiency @ shares))
        mean_capital = labor
        if isinstance(economy.market, Production):
            interest_rate = 1 / float(population.beta_types.levels.max()) - 1
            firm = replace(economy.market, productivity=float(np.mean(economy.market.productivity)))
            mean_capital = math.exp(firm.state_at(max(interest_rate, _MIN_RATE), labor))
        return EconomyShape(
            productivity=tuple(model.shocks.levels().tolist()) if model.shocks else (1.0,),
            unemployment_rate=tuple((population.is_unemployed @ shares).tolist()),
            income=tuple(population.skill[~population.is_unemployed][:: population.types].tolist()),
            discount_factors=tuple(population.beta_types.levels.tolist()),
            mean_capital=mean_capital,
        )

    @property
    def is_steady_state(self) -> bool:
        return len(self.productivity) == 1

    @property
    def has_unemployment(self) -> bool:
        return any(self.unemployment_rate)

    @property
    def log_output(self) -> Floats:
        """By aggregate state, at given capital and up to a constant. It ranks the states."""
        employment = 1 - np.array(self.unemployment_rate)
        return np.log(self.productivity) + (1 - USUAL_CAPITAL_SHARE) * np.log(employment)

    @property
    def idiosyncratic_counts(self) -> dict[str, int]:
        """The number of states of each idiosyncratic variable that has several."""
        counts = {
            "employment": 2 if self.has_unemployment else 1,
            "income_state": len(self.income),
            "patience": len(self.discount_factors),
        }
        return {name: count for name, count in counts.items() if count > 1}

    @property
    def idiosyncratic_states(self) -> int:
        return math.prod(self.idiosyncratic_counts.values())

    @property
    def state_counts(self) -> dict[str, int]:
        """The same, after any aggregate state."""
        if self.is_steady_state:
            return self.idiosyncratic_counts
        return {"aggregate_state": len(self.productivity), **self.idiosyncratic_counts}

    @property
    def has_suite_states(self) -> bool:
        """Whether its states are the 2 × 2 of the suite, whose report files then apply."""
        return self.state_counts == {"aggregate_state": 2, "employment": 2}


MODEL_B = EconomyShape()

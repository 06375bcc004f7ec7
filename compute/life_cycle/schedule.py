"""Who is alive along a path, and the accounts of each age in each period."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import cast

import numpy as np

from compute.dynamics.course import Schedule
from compute.life_cycle.generations import Generations
from compute.model.economy import Accounts
from compute.model.life_cycle import LifeCycleEconomy
from compute.model.population import Population
from compute.numerics.arrays import Floats


@dataclass(frozen=True)
class CohortSchedule(Schedule[Generations]):
    """The last unknown of a period is the estates that close it, if anyone dies early."""

    @cached_property
    def economy(self) -> LifeCycleEconomy:
        return cast(LifeCycleEconomy, super().economy)

    @cached_property
    def age_shares(self) -> Floats:
        """μ[age, t]"""
        return self.economy.by_age(self.economy.population.shares).sum(axis=1)

    def estates(self, unknowns: Floats) -> Floats:
        """[t], as each period closes."""
        if not self.after.economy.ages.has_early_deaths:
            return np.zeros(self.periods)
        return unknowns[-1] * self.after.estate_unit

    def accounts(self, unknowns: Floats) -> Accounts:
        accounts = super().accounts(unknowns[: 1 + self.after.economy.labor_unknowns])
        opening = np.append(self.before.assumed_estates, self.estates(unknowns)[:-1])
        return self.economy.with_legacies(accounts, opening)

    def population(self) -> Population:
        """Period 0 has the old ages and states. Births, deaths and moves are then the new ones."""
        ages, newborns = self.after.economy.ages, self.after.economy.newborns
        masses = np.empty((self.periods + 1, len(ages), len(newborns.shares)))
        masses[0], growth = self.before.economy.by_age(self.before.economy.population.shares), []
        for now, then in pairwise(masses):
            then[0] = (1 + ages.growth) * now[0].sum() * newborns.shares
            then[1:] = ages.survival[:-1, None] * now[:-1] @ newborns.chain
            growth.append(then.sum() - 1)
            then /= then.sum()
        return ages.census(newborns, np.moveaxis(masses[:-1], 0, -1), np.array(growth))

"""Which implementation of the household protocol a model gets."""

from compute.household.egm import Household
from compute.household.hours import HouseholdPreferences
from compute.household.life_cycle.households import LifeCycleHouseholds
from compute.household.one_asset.households import InfinitelyLivedHouseholds
from compute.household.protocol import Households
from compute.model.labor_supply import LaborSupply
from compute.model.population import Population


def households_of(
    population: Population, risk_aversion: float, labor_supply: LaborSupply
) -> Households:
    problem = Household(population.chain, HouseholdPreferences(risk_aversion, labor_supply))
    if population.ages:
        return LifeCycleHouseholds(population, problem, population.ages)
    return InfinitelyLivedHouseholds(population, problem)

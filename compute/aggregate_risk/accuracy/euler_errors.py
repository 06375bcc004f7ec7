"""One household along a simulated path, and how far its choices are from its Euler equation.

Expectations use the distribution that would truly follow in each aggregate state, not a forecast
of it. So the errors measure the whole solution, and need no reference to compare it with.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import INCOME, RETURN, FlatEconomy, cash_on_hand
from compute.aggregate_risk.simulation.scenario import draw_traits
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    new_local_policy,
    savings_of,
    trace,
)
from compute.aggregate_risk.solution.statistics import Statistic, statistics_for_every_state
from compute.household.crra import inverse_marginal_utility, marginal_utility
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel


class ExogenousPath(NamedTuple):
    """All that the household takes as given."""

    shocks: Integers
    states: Integers
    statistics: Floats
    """[t, statistic]"""
    next_statistics: Floats
    """[t, z′, statistic]"""


@dataclass(frozen=True)
class HouseholdPath:
    capital: Floats
    consumption: Floats
    gross_income: Floats
    implied_consumption: Floats
    """What the Euler equation asks for, given the household's capital and tomorrow's choices."""
    carried_capital: Floats
    carried_consumption: Floats
    """Den Haan's dynamic test: the path on which the implied choices are carried forward."""

    def euler_errors(self) -> Floats:
        return self._relative_to(self.implied_consumption)

    def dynamic_consumption_errors(self) -> Floats:
        return self._relative_to(self.carried_consumption)

    def dynamic_capital_errors(self) -> Floats:
        """Relative to mean capital, since capital itself may be zero."""
        return np.abs(self.capital - self.carried_capital) / (np.abs(self.capital).mean() or 1)

    def _relative_to(self, right: Floats) -> Floats:
        # With no income and no capital the right answer is zero, and so is the error.
        return np.abs(self.consumption - right) / right.clip(min=1e-6 * np.median(right) or 1e-12)


def typical_states(economy: FlatEconomy, employment: Integers) -> Integers:
    """The household is of the commonest type within each employment group."""
    in_group = economy.group == np.arange(2)[:, None]
    return (in_group * economy.shares[0]).argmax(axis=1)[employment]


def own_states(economy: FlatEconomy, employment: Integers) -> Integers:
    """A typical household's states. With earnings risk its traits move, from the commonest."""
    typical, traits = (
        typical_states(economy, employment),
        economy.income_states * economy.beta_types,
    )
    if not economy.has_earnings_risk:
        return typical
    return typical - typical % traits + draw_traits(economy, len(typical), int(typical[0] % traits))


def exogenous_path(simulation: Simulation, periods: slice = slice(None)) -> ExogenousPath:
    economy, record = simulation.economy, simulation.record
    shocks = record.shocks[periods].copy()
    return ExogenousPath(
        shocks,
        own_states(economy, simulation.scenario.employment[periods]),
        record.statistics[periods].copy(),
        statistics_for_every_state(economy, shocks, record.closing[1:][periods].copy()),
    )


def simulate_household(
    economy: FlatEconomy, policy: PolicyFunction, surroundings: ExogenousPath, first_capital: float
) -> HouseholdPath:
    path, locals_ = (
        np.empty((5, len(surroundings.shocks))),
        (new_local_policy(policy), new_local_policy(policy)),
    )
    _follow(economy, policy, surroundings, locals_, np.full((3, 2), float(first_capital)), path)
    capital, consumption, *tests = path
    shocks, states, statistics, _ = surroundings
    earned = gross_income(economy, shocks, statistics[:, Statistic.CAPITAL], states, capital)
    return HouseholdPath(capital, consumption, earned, *tests)


def gross_income(
    economy: FlatEconomy, shocks: Integers, K: Floats, states: Integers, capital: Floats
) -> Floats:
    """Rental and labor income, after taxes and benefits and before depreciation."""
    return cash_on_hand(economy, shocks, K, states, capital) - (1 - economy.delta) * capital


def simulate_at_fixed_prices(
    economy: FlatEconomy, policy: PolicyFunction, statistics: Floats, states: Integers
) -> Floats:
    """The capital of a household that starts with the mean, in each period and after the last."""
    capital = np.full(states.size + 1, statistics[Statistic.CAPITAL.value])
    _keep_saving(economy, policy, 0, statistics, states, new_local_policy(policy), capital)
    return capital


@inner_kernel
def _keep_saving(
    economy: FlatEconomy,
    policy: PolicyFunction,
    z: int,
    statistics: Floats,
    states: Integers,
    local: LocalPolicy,
    capital: Floats,
) -> None:
    trace(policy, economy, z, statistics, local)
    for t, s in enumerate(states):
        capital[t + 1] = savings_of(policy, local, s, capital[t])


@inner_kernel
def _follow(
    economy: FlatEconomy,
    policy: PolicyFunction,
    surroundings: ExogenousPath,
    locals_: tuple[LocalPolicy, LocalPolicy],
    pairs: Floats,
    path: Floats,
) -> None:
    """Rows: capital, consumption, implied consumption, carried capital, carried consumption."""
    (shocks, states, statistics, next_statistics), (today, tomorrow) = surroundings, locals_
    # Place 0 is the household that obeys the rule, place 1 the one that obeys its Euler equation.
    capital, savings, expectation = pairs[0], pairs[1], pairs[2]
    for t, z in enumerate(shocks):
        s = states[t]
        trace(policy, economy, z, statistics[t], today)
        for place in range(2):
            savings[place] = savings_of(policy, today, s, capital[place])
        _expect(economy, policy, z, s, next_statistics[t], savings, tomorrow, expectation)
        for place in range(2):
            cash = today.prices[RETURN] * capital[place] + today.prices[INCOME + s]
            implied = inverse_marginal_utility(economy.beta[s] * expectation[place], economy.gamma)
            implied = max(min(implied, cash - economy.min_capital), 0.0)
            if place == 0:
                path[0, t], path[1, t], path[2, t] = capital[0], cash - savings[0], implied
                capital[0] = savings[0]
            else:
                path[3, t], path[4, t] = capital[1], implied
                # Under a bad enough rule this path explodes. Its error stays a number.
                capital[1] = min(
                    max(cash - implied, economy.min_capital), 1e6 * economy.capital_scale
                )


@inner_kernel
def _expect(
    economy: FlatEconomy,
    policy: PolicyFunction,
    z: int,
    s: int,
    next_statistics: Floats,
    savings: Floats,
    tomorrow: LocalPolicy,
    out: Floats,
) -> None:
    """E[R′ u′(c′)] for each amount saved."""
    out.fill(0.0)
    # A participant's rule may leave nothing to eat. Its error should be huge, not infinite.
    crumb = 1e-6 * economy.capital_scale
    for z_next in range(economy.shares.shape[0]):
        trace(policy, economy, z_next, next_statistics[z_next], tomorrow)
        R = tomorrow.prices[RETURN]
        for s_next in range(economy.beta.size):
            chance = (
                economy.aggregate_chain[z, z_next]
                * economy.idiosyncratic_chain[z, z_next, s, s_next]
            )
            for place, k in enumerate(savings):
                cash = R * k + tomorrow.prices[INCOME + s_next]
                c = cash - savings_of(policy, tomorrow, s_next, k)
                out[place] += chance * R * marginal_utility(max(c, crumb), economy.gamma)

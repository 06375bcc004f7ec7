"""One household along a simulated path, and how far its choices are from its Euler equation.

Given its savings and tomorrow's policy, the Euler equation implies the consumption

    ĉ = min( u′⁻¹(β E[R′ u′(c′)]), cash on hand + b ),

and the Euler error is |c − ĉ|/ĉ (Judd, 1992). In Den Haan's (2010) dynamic test a second household
consumes ĉ in every period and saves the rest, so that errors can accumulate.

Expectations use the distribution that would truly follow in each aggregate state, not a forecast
of it. So the errors measure the whole solution, and need no reference to compare it with.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import (
    GROSS_RETURN,
    INCOME,
    FlatEconomy,
    cash_on_hand,
)
from compute.aggregate_risk.simulation.scenario import draw_types
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.policy_function import (
    LocalPolicy,
    PolicyFunction,
    new_local_policy,
    savings_of,
    set_aggregate_state,
)
from compute.aggregate_risk.solution.statistics import Statistic, statistics_for_every_state
from compute.household.crra import inverse_marginal_utility, marginal_utility
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel

# Over the size of capital. They keep the errors of a very bad policy huge, but finite.
MIN_CONSUMPTION = 1e-6
_MAX_CAPITAL = 1e6

# The two households that are simulated side by side.
_BY_POLICY = 0
_BY_EULER_EQUATION = 1


class ExogenousPath(NamedTuple):
    """All that the household takes as given."""

    shocks: Integers
    states: Integers
    statistics: Floats
    """[t, statistic]"""
    next_statistics: Floats
    """[t, z′, statistic]"""


@dataclass(frozen=True)
class SimulatedHousehold:
    capital: Floats
    consumption: Floats
    gross_income: Floats
    implied_consumption: Floats
    """ĉ"""
    dynamic_capital: Floats
    dynamic_consumption: Floats
    """Of the household that always consumes ĉ."""

    def euler_errors(self) -> Floats:
        return self._relative_to(self.implied_consumption)

    def dynamic_consumption_errors(self) -> Floats:
        return self._relative_to(self.dynamic_consumption)

    def dynamic_capital_errors(self) -> Floats:
        """Relative to mean capital, since capital itself may be zero."""
        return np.abs(self.capital - self.dynamic_capital) / (np.abs(self.capital).mean() or 1)

    def _relative_to(self, implied: Floats) -> Floats:
        # With no income and no capital the right answer is zero, and so is the error.
        smallest = 1e-6 * np.median(implied) or 1e-12
        return np.abs(self.consumption - implied) / implied.clip(min=smallest)


class _Paths(NamedTuple):
    """Each is [household, t]."""

    capital: Floats
    consumption: Floats
    """Under the policy."""
    implied_consumption: Floats


class _Workspace(NamedTuple):
    today: LocalPolicy
    tomorrow: LocalPolicy
    savings: Floats
    """[household], under the policy."""
    marginal_value: Floats
    """[household]: E[R′ u′(c′)]"""


def typical_states(economy: FlatEconomy, employment: Integers) -> Integers:
    """The household is of the commonest type within each employment group."""
    in_group = economy.group == np.arange(2)[:, None]
    return (in_group * economy.shares[0]).argmax(axis=1)[employment]


def idiosyncratic_states(economy: FlatEconomy, employment: Integers) -> Integers:
    """A typical household's. With earnings risk its type moves, from the commonest."""
    states = typical_states(economy, employment)
    if not economy.has_earnings_risk:
        return states
    commonest = states % economy.household_types
    return states - commonest + draw_types(economy, len(states), int(commonest[0]))


def exogenous_path(simulation: Simulation, periods: slice = slice(None)) -> ExogenousPath:
    economy = simulation.economy
    record = simulation.record
    shocks = record.shocks[periods].copy()
    closing = record.closing[1:][periods].copy()
    return ExogenousPath(
        shocks=shocks,
        states=idiosyncratic_states(economy, simulation.scenario.employment[periods]),
        statistics=record.statistics[periods].copy(),
        next_statistics=statistics_for_every_state(economy, shocks, closing),
    )


def simulate_household(
    economy: FlatEconomy, policy: PolicyFunction, exogenous: ExogenousPath, first_capital: float
) -> SimulatedHousehold:
    periods = len(exogenous.shocks)
    paths = _Paths(
        capital=np.full((2, periods + 1), float(first_capital)),
        consumption=np.empty((2, periods)),
        implied_consumption=np.empty((2, periods)),
    )
    work = _Workspace(
        today=new_local_policy(policy),
        tomorrow=new_local_policy(policy),
        savings=np.empty(2),
        marginal_value=np.empty(2),
    )
    _simulate_both(economy, policy, exogenous, work, paths)
    capital = paths.capital[_BY_POLICY, :-1]
    K = exogenous.statistics[:, Statistic.CAPITAL]
    return SimulatedHousehold(
        capital=capital,
        consumption=paths.consumption[_BY_POLICY],
        gross_income=gross_income(economy, exogenous.shocks, K, exogenous.states, capital),
        implied_consumption=paths.implied_consumption[_BY_POLICY],
        dynamic_capital=paths.capital[_BY_EULER_EQUATION, :-1],
        dynamic_consumption=paths.implied_consumption[_BY_EULER_EQUATION],
    )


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
    _fill_capital(economy, policy, 0, statistics, states, new_local_policy(policy), capital)
    return capital


@inner_kernel
def _fill_capital(
    economy: FlatEconomy,
    policy: PolicyFunction,
    z: int,
    statistics: Floats,
    states: Integers,
    local: LocalPolicy,
    capital: Floats,
) -> None:
    set_aggregate_state(policy, economy, z, statistics, local)
    for t, s in enumerate(states):
        capital[t + 1] = savings_of(policy, local, s, capital[t])


@inner_kernel
def _simulate_both(
    economy: FlatEconomy,
    policy: PolicyFunction,
    exogenous: ExogenousPath,
    work: _Workspace,
    paths: _Paths,
) -> None:
    prices = work.today.prices
    for t, z in enumerate(exogenous.shocks):
        s = exogenous.states[t]
        set_aggregate_state(policy, economy, z, exogenous.statistics[t], work.today)
        for household in range(2):
            work.savings[household] = savings_of(policy, work.today, s, paths.capital[household, t])
        _fill_marginal_value(economy, policy, z, s, exogenous.next_statistics[t], work)
        for household in range(2):
            cash = prices[GROSS_RETURN] * paths.capital[household, t] + prices[INCOME + s]
            marginal = economy.beta[s] * work.marginal_value[household]
            implied = inverse_marginal_utility(marginal, economy.gamma)
            implied = max(min(implied, cash - economy.min_capital), 0.0)
            paths.consumption[household, t] = cash - work.savings[household]
            paths.implied_consumption[household, t] = implied
            savings = work.savings[household]
            if household == _BY_EULER_EQUATION:
                savings = max(cash - implied, economy.min_capital)
                savings = min(savings, _MAX_CAPITAL * economy.capital_scale)
            paths.capital[household, t + 1] = savings


@inner_kernel
def _fill_marginal_value(
    economy: FlatEconomy,
    policy: PolicyFunction,
    z: int,
    s: int,
    next_statistics: Floats,
    work: _Workspace,
) -> None:
    """E[R′ u′(c′)] at each household's savings."""
    tomorrow = work.tomorrow
    min_consumption = MIN_CONSUMPTION * economy.capital_scale
    work.marginal_value.fill(0.0)
    for z_next in range(economy.shares.shape[0]):
        set_aggregate_state(policy, economy, z_next, next_statistics[z_next], tomorrow)
        R = tomorrow.prices[GROSS_RETURN]
        for s_next in range(economy.beta.size):
            probability = economy.aggregate_chain[z, z_next]
            probability *= economy.idiosyncratic_chain[z, z_next, s, s_next]
            for household, k in enumerate(work.savings):
                cash = R * k + tomorrow.prices[INCOME + s_next]
                consumption = max(cash - savings_of(policy, tomorrow, s_next, k), min_consumption)
                marginal = marginal_utility(consumption, economy.gamma)
                work.marginal_value[household] += probability * R * marginal

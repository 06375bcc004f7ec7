"""The steady state of households who live for ever, on one grid.

At each trial of the search, Newton's method gives the households' rule and one linear solve their
stationary distribution.
"""

import math
from itertools import permutations

import numpy as np
from scipy.special import expit

from compute.context import Context
from compute.errors import NoSolution
from compute.household.egm import Budget, Household
from compute.household.forward_operator import DistributionSolver, ForwardOperator
from compute.household.grid import Grid
from compute.household.one_asset.policy_solver import PolicySolver
from compute.model.economy import Accounts, Economy
from compute.numerics.arrays import Floats
from compute.numerics.stencils import Stencil
from compute.specs.numerics import Numerics
from compute.stationary.candidates import FARTHEST, accounts_at, first_position, has_risk, is_viable
from compute.stationary.long_run import WarmStart
from compute.stationary.search import NOISIEST_EXCESS, MarketDoesNotClear, MarketSearch
from compute.stationary.steady_state import SteadyState

_NEARLY_ZERO_RATE, _LIMIT_DROP = 1e-6, 0.99
_RULE_ACCURACY = 1e-3
"""Of consumption, relative to the market's: assets add up its errors over many periods."""
_SAME_POSITION = 1e-9
_TRACED_POSITIONS = np.arange(-5, FARTHEST, 0.25)
_TRACED_CLOSENESS = 3.0
"""The log of how much nearer to the highest rate a curve goes than the economy's own rate is."""


class MarketSolver(MarketSearch[SteadyState]):
    accounts_at = staticmethod(accounts_at)
    is_viable = staticmethod(is_viable)
    first_position = staticmethod(first_position)

    def __init__(self, economy: Economy, grid: Grid, numerics: Numerics, context: Context) -> None:
        self.household, self.has_risk = Household.of(economy), has_risk(economy)
        super().__init__(economy, grid, numerics, context)

    @staticmethod
    def rates_to_trace(economy: Economy, rate: float) -> Floats:
        rates = (economy.highest_rate + 1) * expit(_TRACED_POSITIONS) - 1
        gap = (economy.highest_rate - rate) * math.exp(-_TRACED_CLOSENESS)
        return rates[: np.searchsorted(rates, economy.highest_rate - gap, side="right") + 1]

    def use(self, grid: Grid) -> None:
        self.grid = grid
        household, most = self.household, self.numerics.max_iterations
        accuracy = _RULE_ACCURACY * min(self.numerics.tolerance, NOISIEST_EXCESS)
        self.rules = PolicySolver(household, grid.nodes, most, self.context, accuracy)
        self.distributions = DistributionSolver(
            self.economy.population.shares, household.chain, accuracy / 10, self.context
        )

    def under(self, accounts: Accounts, warm_start: WarmStart) -> SteadyState | None:
        if abs(warm_start.position) > FARTHEST or not is_viable(accounts):
            return None
        if accounts.slack.min() + self.grid.bottom == 0:
            self.use(Grid.fitting(accounts, self.grid.top, self.grid.points))
        policy = self.rules.solve(Budget.of(accounts))
        forward = ForwardOperator.under(self.grid.nodes, policy.savings, self.household.chain)
        if self.has_risk or warm_start.position < FARTHEST:
            weights = self.distributions.solve(forward)
        else:
            weights = self._equal_wealth(accounts)
        return SteadyState(accounts, self.grid, policy, weights, warm_start, forward)

    def clear(self, guess: SteadyState | None) -> SteadyState:
        economy, government = self.economy, self.economy.government
        if not self.has_risk:
            return _existing(self.at(FARTHEST))
        if economy.market.in_zero_net_supply and not (
            economy.borrowing_limit or government.debt or government.debt_share
        ):
            return self._autarky()
        return super().clear(guess)

    def start_from(self, near: SteadyState) -> None:
        self.rules.start_from(near.policy)

    def _straddles_a_jump(self, trials: list[SteadyState]) -> bool:
        """With a state of no income, the natural limit drops as soon as the rate is positive."""
        near = [trial for trial in trials if abs(trial.interest_rate) < _NEARLY_ZERO_RATE]
        return any(
            below.interest_rate <= 0 < above.interest_rate
            and below.excess_supply() < 0 < above.excess_supply()
            and above.accounts.limit < _LIMIT_DROP * below.accounts.limit
            for below, above in permutations(near, 2)
        )

    def _equal_wealth(self, accounts: Accounts) -> Floats:
        """With β(1 + r) = 1 and no risk, the most patient keep whatever they hold: all there is."""
        population, nodes = self.economy.population, self.grid.nodes
        wealth = np.maximum(wealth_without_risk(accounts), nodes[0])[:, None]
        return Stencil.locate(nodes, wealth).spread(population.shares[:, None].copy(), len(nodes))

    def _autarky(self) -> SteadyState:
        """If nobody may borrow, nobody may lend. The rate is the highest at which none wants to."""
        economy, household, position = self.economy, self.household, 0.0
        for _ in range(self.numerics.max_iterations):
            budget = Budget.of(accounts_at(economy, position, self._tilt))._replace(price=1.0)
            if (inverse_marginal := household.hand_to_mouth(budget, np.zeros(1))).min() <= 0:
                raise NoSolution(
                    "With bonds in zero net supply, no borrowing and a state without income, "
                    "households want to lend at any rate and nobody can borrow. "
                    "Raise model.borrowing_limit."
                )
            ratios = (
                household.endogenous(np.zeros(1), budget, inverse_marginal, 1.0).inverse_marginal
                / inverse_marginal
            )
            after_tax = float(ratios.min()) ** economy.risk_aversion - 1
            if (rate := after_tax / (1 - economy.government.capital_tax)) <= -1:
                break
            last = position
            position = math.log((1 + rate) / max(economy.highest_rate - rate, 1e-11))
            steady = _existing(self.at(position))
            if not len(self._tilt) or abs(position - last) < _SAME_POSITION:
                return steady
        raise MarketDoesNotClear(None)


def wealth_without_risk(accounts: Accounts) -> Floats:
    """[s], counted from the borrowing limit."""
    population = accounts.economy.population
    is_patient = population.discount_factors == population.discount_factors.max()
    return is_patient * (accounts.demand + accounts.limit) / (population.shares @ is_patient)


def _existing(steady: SteadyState | None) -> SteadyState:
    if steady is None:
        raise MarketDoesNotClear(None)
    return steady

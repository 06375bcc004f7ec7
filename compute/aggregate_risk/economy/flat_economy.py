"""An economy with aggregate risk as the flat tuple that kernels read.

z indexes the aggregate state, and s a household's idiosyncratic state. That is its group,
unemployed or employed, and then its type: an income state and a discount factor. A household with
capital k has the budget constraint

    c + k′ = R(z, K) k + y(s, z, K),    k′ ≥ −b,

whose right side is its cash on hand. Prices and incomes are tabulated in log K from the economy's
own accounts, so no kernel holds any economics of them.
"""

import math
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.accounts import accounts_with_capital
from compute.model.economy import Economy
from compute.model.population import Population
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import one_by_one

BAD = 0
GOOD = 1
UNEMPLOYED = 0
EMPLOYED = 1
GROUP_NAMES = ("unemployed", "employed")

# The first index of `type_scores`.
TODAY = 0
EXPECTED = 1

# The columns of `price_table`. Incomes by s take up the rest of a row.
GROSS_RETURN = 0
RENTAL_RATE = 1
WAGE = 2
OUTPUT = 3
INCOME = 4

# Six-point interpolation at this spacing is exact to rounding for the powers of K in prices.
_STENCIL = 6
_KNOT_SPACING = 1 / 64
_LOWEST_KNOT = math.log(1e-3)
_HIGHEST_KNOT = math.log(2e4)
_NEGLIGIBLE_FLOW = 1e-12


class FlatEconomy(NamedTuple):
    beta: Floats
    """[s]"""
    gamma: float
    """The coefficient of relative risk aversion, in CRRA utility."""
    delta: float
    min_capital: float
    """−b: minus the borrowing limit."""
    capital_scale: float
    """The size of aggregate capital, known before anything is solved."""
    debt: float
    """The government's, which households hold besides capital."""
    income_states: int
    beta_types: int
    price_table: Floats
    """[z, knot, column], at even steps in log(K/capital_scale)."""
    group: Integers
    """[s]: UNEMPLOYED or EMPLOYED."""
    shares: Floats
    """[z, s]: the share of households in each state."""
    aggregate_chain: Floats
    """[z, z′]"""
    idiosyncratic_chain: Floats
    """[z, z′, s, s′]: P(s′ | z, z′, s)."""
    group_origins: Floats
    """[z, z′, group′, group]: of the households now in a group, the share that was in each."""
    type_origins: Floats
    """[type′, type]: the same for types, which move independently of z and of the group."""
    type_scores: Floats
    """[TODAY or EXPECTED, (1, skill, β), s]: each state's skill and β as standard scores, and the
    scores that it expects next period."""

    @property
    def aggregate_states(self) -> int:
        return len(self.shares)

    @property
    def household_types(self) -> int:
        """The idiosyncratic states in one group."""
        return self.income_states * self.beta_types

    @property
    def groups(self) -> list[int]:
        """Those that have members. Without unemployment, everyone counts as employed."""
        return list(range(self.group[0], EMPLOYED + 1))

    @property
    def has_unemployment(self) -> bool:
        return bool(self.group[0] == UNEMPLOYED)

    @property
    def has_earnings_risk(self) -> bool:
        return self.income_states > 1

    @property
    def group_chain(self) -> Floats:
        """[z, z′, group, group′]. An empty group is a copy of the employed."""
        return self.idiosyncratic_chain[:, :, [0, -1]] @ np.eye(2)[self.group]

    @property
    def type_chain(self) -> Floats:
        """[type, type′]"""
        types = self.household_types
        return self.idiosyncratic_chain[0, 0, :types].reshape(types, -1, types).sum(axis=1)


class PricesAndIncomes(NamedTuple):
    gross_return: Floats
    rental: Floats
    wage: Floats
    output: Floats
    income: Floats
    """[..., s]: everything a household receives besides the return on its assets. With GHH
    hours it is net of the disutility of labor v(n), and so is consumption."""


def flatten(economy: Economy, capital_scale: float) -> FlatEconomy:
    population = economy.population
    shares = np.atleast_2d(population.shares.T)
    group = np.where(population.is_unemployed, UNEMPLOYED, EMPLOYED)
    types = len(group) // len(np.unique(group))
    flows = shares[:, None, :, None] * population.moves
    return FlatEconomy(
        beta=population.discount_factors,
        gamma=economy.risk_aversion,
        delta=float(economy.market.depreciation),
        min_capital=0.0 - economy.borrowing_limit,
        capital_scale=capital_scale,
        debt=float(economy.government.debt),
        income_states=types // population.types,
        beta_types=population.types,
        price_table=_price_table(economy, capital_scale),
        group=group,
        shares=shares.copy(),
        aggregate_chain=economy.aggregate_chain,
        idiosyncratic_chain=population.moves.copy(),
        group_origins=_group_origins(flows, group),
        type_origins=_type_origins(flows[0, 0], types),
        type_scores=_type_scores(population, shares[0]),
    )


def _price_table(economy: Economy, capital_scale: float) -> Floats:
    knots = np.arange(_LOWEST_KNOT, _HIGHEST_KNOT, _KNOT_SPACING)
    accounts = accounts_with_capital(economy, math.log(capital_scale) + knots[:, None])
    prices = accounts.prices
    rental = prices.interest_rate + economy.market.depreciation
    columns = [accounts.gross_return, rental, prices.wage, prices.output, *accounts.income]
    return np.array(columns).T.copy()


def _group_origins(flows: Floats, group: Integers) -> Floats:
    """From flows[z, z′, s, s′]. An empty group copies the employed, to keep statistics finite."""
    membership = np.eye(2)[group]
    inflows = (membership.T @ flows @ membership).swapaxes(2, 3).copy()
    inflows[:, :, UNEMPLOYED] = inflows[:, :, group[0]]
    return inflows / inflows.sum(axis=3, keepdims=True)


def _type_origins(flows: Floats, types: int) -> Floats:
    """From flows[s, s′]."""
    groups = len(flows) // types
    inflows = flows.reshape(groups, types, groups, types).sum(axis=(0, 2)).T
    inflows = inflows * (inflows > _NEGLIGIBLE_FLOW * inflows.sum(axis=1, keepdims=True))
    return np.ascontiguousarray(inflows / inflows.sum(axis=1, keepdims=True))


def _type_scores(population: Population, shares: Floats) -> Floats:
    scores = [np.ones(len(shares))]
    for values in (population.skill, population.discount_factors):
        deviations = values - shares @ values
        sd = math.sqrt(shares @ deviations**2)
        scores.append(deviations / sd if np.ptp(values) else np.zeros(len(values)))
    return np.array([scores, scores @ population.moves[0, 0].T])


def extreme_states(economy: FlatEconomy) -> tuple[int, int]:
    """The aggregate states with the least and the most output."""
    order = states_by_output(economy)
    return int(order[0]), int(order[-1])


def states_by_output(economy: FlatEconomy) -> Integers:
    return np.argsort(prices_by_state(economy, economy.capital_scale).output, kind="stable")


def group_shares(economy: FlatEconomy) -> Floats:
    """[z, group]: the unemployment and employment rates."""
    return economy.shares @ np.eye(2)[economy.group]


def prices_at(economy: FlatEconomy, z: Integers | int, K: Floats | float) -> PricesAndIncomes:
    """For arrays of aggregate states and capital stocks."""
    states, capital = np.broadcast_arrays(z, K)
    rows = np.empty((*states.shape, economy.price_table.shape[2]))
    _fill_all_prices(
        economy,
        states.astype(np.int64).ravel(),
        capital.astype(float).ravel(),
        rows.reshape(states.size, -1),
    )
    return PricesAndIncomes(
        gross_return=rows[..., GROSS_RETURN],
        rental=rows[..., RENTAL_RATE],
        wage=rows[..., WAGE],
        output=rows[..., OUTPUT],
        income=rows[..., INCOME:],
    )


def prices_by_state(economy: FlatEconomy, K: Floats | float) -> PricesAndIncomes:
    """[..., z], at one K or at K[..., z]."""
    return prices_at(economy, np.arange(economy.aggregate_states), K)


def mean_income(economy: FlatEconomy) -> float:
    """Over households and aggregate states, at the usual size of capital."""
    income = prices_by_state(economy, economy.capital_scale).income
    return float((economy.shares * income).sum(axis=1).mean())


def cash_on_hand(
    economy: FlatEconomy, z: Integers | int, K: Floats | float, s: Integers | int, k: Floats | float
) -> Floats:
    """R k + y, to divide between consumption and savings, for arrays of all four."""
    z, K, s = np.broadcast_arrays(z, K, s)
    prices = prices_at(economy, z, K)
    return prices.gross_return * k + np.take_along_axis(prices.income, s[..., None], -1)[..., 0]


def aggregate_resources(economy: FlatEconomy, z: Integers, K: Floats | float) -> Floats:
    """C + K′: the mean of cash on hand, less the government's debt that households buy again."""
    prices = prices_at(economy, z, K)
    income = (economy.shares[z] * prices.income).sum(axis=-1)
    return prices.gross_return * (K + economy.debt) + income - economy.debt


@inner_kernel
def fill_prices(economy: FlatEconomy, z: int, K: float, out: Floats) -> None:
    """A row of the price table, by Lagrange interpolation. Beyond its ends the table is flat."""
    table = economy.price_table[z]
    knots = table.shape[0]
    position = (math.log(K / economy.capital_scale) - _LOWEST_KNOT) / _KNOT_SPACING
    position = min(position, knots - 1.0) if position > 0.0 else 0.0
    first = min(max(int(position) - _STENCIL // 2 + 1, 0), knots - _STENCIL)
    weights = _lagrange_weights(position - first)
    for column in range(out.size):
        one_by_one()
        total = 0.0
        for j in range(_STENCIL):
            total += weights[j] * table[np.uint64(first + j), column]
        out[column] = total


@inner_kernel
def _lagrange_weights(x: float) -> tuple[float, float, float, float, float, float]:
    """Π (x − i)/(j − i) over i ≠ j, for the knots j = 0, …, 5."""
    pair_01 = x * (x - 1.0)
    pair_23 = (x - 2.0) * (x - 3.0)
    pair_45 = (x - 4.0) * (x - 5.0)
    return (
        -(x - 1.0) * pair_23 * pair_45 / 120,
        x * pair_23 * pair_45 / 24,
        -pair_01 * (x - 3.0) * pair_45 / 12,
        pair_01 * (x - 2.0) * pair_45 / 12,
        -pair_01 * pair_23 * (x - 5.0) / 24,
        pair_01 * pair_23 * (x - 4.0) / 120,
    )


@inner_kernel
def _fill_all_prices(economy: FlatEconomy, z: Integers, K: Floats, out: Floats) -> None:
    for row in range(z.size):
        fill_prices(economy, z[row], K[row], out[row])

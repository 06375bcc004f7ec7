"""An economy with aggregate risk as the flat tuple that kernels read.

z indexes the aggregate state. s indexes a household's own state: its group, unemployed or employed,
and then its traits, which are a skill and a type of patience. Prices and incomes are tabulated in
log K from the economy's own accounts, so no kernel holds any economics of them.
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

BAD, GOOD = 0, 1
UNEMPLOYED, EMPLOYED = 0, 1
GROUP_NAMES = ("unemployed", "employed")
NOW, NEXT = 0, 1
RETURN, INCOME = 0, 4
"""Where a row of `price_table` has R, and where its incomes by s start."""

# Six-point interpolation at this spacing is exact to rounding for the powers of K in prices.
_LOWEST, _HIGHEST, _SPACING, _WIDTH = math.log(1e-3), math.log(2e4), 1 / 64, 6
_NEGLIGIBLE_FLOW = 1e-12


class FlatEconomy(NamedTuple):
    beta: Floats
    """[s]"""
    gamma: float
    delta: float
    min_capital: float
    """The least capital that a household may hold: minus the borrowing limit."""
    capital_scale: float
    """The size of aggregate capital, known before anything is solved."""
    debt: float
    """What households hold besides capital."""
    income_states: int
    beta_types: int
    price_table: Floats
    """[z, knot, term], at even steps in log(K/scale)."""
    home_production: Floats
    """[z]"""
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
    """[traits′, traits]: the same for traits, which move independently of z and of the group."""
    type_scores: Floats
    """[NOW or NEXT, (1, skill, patience), s]: each state's traits as standard scores, and the
    scores that it expects."""

    @property
    def aggregate_states(self) -> int:
        return len(self.shares)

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
        """[traits, traits′]"""
        count = self.income_states * self.beta_types
        return self.idiosyncratic_chain[0, 0, :count].reshape(count, -1, count).sum(axis=1)


class PricesAndIncomes(NamedTuple):
    gross_return: Floats
    rental: Floats
    wage: Floats
    output: Floats
    income: Floats
    """[..., s]: everything a household receives besides the return on its assets. With GHH
    hours it is net of the toil v(n), and so is consumption."""


def flatten(economy: Economy, scale: float) -> FlatEconomy:
    population, depreciation = economy.population, float(economy.market.depreciation)
    knots = math.log(scale) + np.arange(_LOWEST, _HIGHEST, _SPACING)[:, None]
    accounts = accounts_with_capital(economy, knots)
    prices, shares = accounts.prices, np.atleast_2d(population.shares.T)
    rental = prices.interest_rate + depreciation
    terms = np.array([accounts.gross_return, rental, prices.wage, prices.output, *accounts.income])
    group = np.where(population.is_unemployed, UNEMPLOYED, EMPLOYED)
    flows, statuses = shares[:, None, :, None] * population.moves, len(np.unique(group))
    traits = len(group) // statuses
    return FlatEconomy(
        beta=population.discount_factors,
        gamma=economy.risk_aversion,
        delta=depreciation,
        min_capital=0.0 - economy.borrowing_limit,
        capital_scale=scale,
        debt=float(economy.government.debt),
        income_states=traits // population.types,
        beta_types=population.types,
        price_table=terms.T.copy(),
        home_production=np.atleast_1d(economy.home_production),
        group=group,
        shares=shares.copy(),
        aggregate_chain=economy.aggregate_chain,
        idiosyncratic_chain=population.moves.copy(),
        group_origins=_group_origins(flows, group),
        type_origins=_trait_origins(flows[0, 0].reshape(2 * [statuses, traits]).sum(axis=(0, 2))),
        type_scores=_tilts(population, shares[0]),
    )


def _group_origins(flows: Floats, group: Integers) -> Floats:
    """An empty group is a copy of the employed, which keeps its statistics finite."""
    members = np.eye(2)[group]
    into = (members.T @ flows @ members).swapaxes(2, 3).copy()
    into[:, :, UNEMPLOYED] = into[:, :, group[0]]
    return into / into.sum(axis=3, keepdims=True)


def _trait_origins(flows: Floats) -> Floats:
    into = flows.T * (_NEGLIGIBLE_FLOW * flows.sum(axis=0)[:, None] < flows.T)
    return np.ascontiguousarray(into / into.sum(axis=1, keepdims=True))


def _tilts(population: Population, shares: Floats) -> Floats:
    scores = [np.ones(len(shares))]
    for trait in (population.skill, population.discount_factors):
        gaps = trait - shares @ trait
        scores.append(gaps / math.sqrt(shares @ gaps**2) if np.ptp(trait) else 0 * gaps)
    return np.array([scores, scores @ population.moves[0, 0].T])


def extreme_states(economy: FlatEconomy) -> tuple[int, int]:
    """The aggregate states with the least and the most output."""
    order = states_by_output(economy)
    return int(order[0]), int(order[-1])


def states_by_output(economy: FlatEconomy) -> Integers:
    output = prices_at(economy, np.arange(economy.aggregate_states), economy.capital_scale).output
    return np.argsort(output, kind="stable")


def group_shares(economy: FlatEconomy) -> Floats:
    """[z, group]: the unemployment and employment rates."""
    return economy.shares @ np.eye(2)[economy.group]


def prices_at(economy: FlatEconomy, z: Integers | int, K: Floats | float) -> PricesAndIncomes:
    """For arrays of aggregate states and capital stocks."""
    states, capital = np.broadcast_arrays(z, K)
    rows = np.empty((*states.shape, economy.price_table.shape[2]))
    columns = states.astype(np.int64).ravel(), capital.astype(float).ravel()
    _fill_all_terms(economy, *columns, rows.reshape(states.size, -1))
    return PricesAndIncomes(
        rows[..., 0], rows[..., 1], rows[..., 2], rows[..., 3], rows[..., INCOME:]
    )


def cash_on_hand(
    economy: FlatEconomy, z: Integers | int, K: Floats | float, s: Integers | int, k: Floats | float
) -> Floats:
    """What a household has to divide between consumption and savings, for arrays of all four."""
    z, K, s = np.broadcast_arrays(z, K, s)
    terms = prices_at(economy, z, K)
    return terms.gross_return * k + np.take_along_axis(terms.income, s[..., None], -1)[..., 0]


@inner_kernel
def fill_prices(economy: FlatEconomy, z: int, K: float, out: Floats) -> None:
    """By Lagrange interpolation. Beyond the table, the terms are those at its ends."""
    table, place = (
        economy.price_table[z],
        (math.log(K / economy.capital_scale) - _LOWEST) / _SPACING,
    )
    place = min(place, table.shape[0] - 1.0) if place > 0.0 else 0.0
    first = min(max(int(place) - _WIDTH // 2 + 1, 0), table.shape[0] - _WIDTH)
    x = place - first
    a, b, c, d, e, f = x, x - 1.0, x - 2.0, x - 3.0, x - 4.0, x - 5.0
    ab, cd, ef = a * b, c * d, e * f
    weights = (
        -b * cd * ef / 120,
        a * cd * ef / 24,
        -ab * d * ef / 12,
        ab * c * ef / 12,
        -ab * cd * f / 24,
        ab * cd * e / 120,
    )
    for term in range(out.size):
        one_by_one()
        total = 0.0
        for j in range(_WIDTH):
            total += weights[j] * table[np.uint64(first + j), term]
        out[term] = total


@inner_kernel
def _fill_all_terms(economy: FlatEconomy, z: Integers, K: Floats, out: Floats) -> None:
    for row in range(z.size):
        fill_prices(economy, z[row], K[row], out[row])

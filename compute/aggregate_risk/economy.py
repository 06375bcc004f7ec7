"""A model with aggregate risk as the arrays that kernels read.

z indexes the aggregate state: 0 bad, 1 good. s indexes a household's own state, which carries its
income and discount factor. There may be any number of those, the unemployed ones first.
"""

from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inline_kernel
from compute.numerics.markov import rescale_rows, stationary_shares
from compute.specs.aggregate_model import AggregateModel

BAD, GOOD = 0, 1
UNEMPLOYED, EMPLOYED = 0, 1


class Economy(NamedTuple):
    beta: Floats
    """[s]"""
    gamma: float
    alpha: float
    delta: float
    floor: float
    """The least capital that a household may hold: minus the borrowing limit."""
    scale: float
    """The size of aggregate capital, known before anything is solved."""
    productivity: Floats
    """[z]"""
    labor: Floats
    """[z]"""
    wage_income: Floats
    """[z, s]: income per unit of the wage, after taxes and benefits."""
    home_income: Floats
    """[s]"""
    group: Integers
    """[s]: UNEMPLOYED or EMPLOYED."""
    shares: Floats
    """[z, s]: the share of households in each state."""
    aggregate_chain: Floats
    """[z, z′]"""
    own_chain: Floats
    """[z, z′, s, s′]: P(s′ | z, z′, s)."""
    origins: Floats
    """[z, z′, s′, s]: of the households now in s′, the share that was in s."""


def build_economy(model: AggregateModel, context: Context) -> Economy:
    if model.shocks.transition is not None:
        rescale_rows(model.shocks.transition, "model.shocks.transition", context)
    type_chain = np.ones((1, 1))
    if model.patience is not None:
        type_chain = rescale_rows(model.patience.transition, "model.patience.transition", context)
    types = len(type_chain)
    unemployment = model.shocks.unemployment_rate.as_array()
    employment_shares = np.column_stack([unemployment, 1 - unemployment])
    shares: Floats = np.kron(employment_shares, stationary_shares(type_chain)).astype(float)
    own_chain = np.kron(model.shocks.employment_chain().clip(0, 1), type_chain)
    return Economy(
        beta=np.tile(model.discount_factors(), 2),
        gamma=float(model.preferences.risk_aversion),
        alpha=float(model.market.capital_share),
        delta=float(model.market.depreciation),
        floor=0.0 - model.borrowing_limit,
        scale=model.capital_scale(),
        productivity=model.shocks.productivity.as_array(),
        labor=model.labor_supply(),
        wage_income=np.repeat(model.wage_income(), types, axis=1),
        home_income=np.repeat([model.labor.home_income, 0.0], types),
        group=np.repeat([UNEMPLOYED, EMPLOYED], types),
        shares=np.ascontiguousarray(shares),
        aggregate_chain=model.shocks.aggregate_chain(),
        own_chain=np.ascontiguousarray(own_chain),
        origins=_origins(shares, own_chain),
    )


def _origins(shares: Floats, own_chain: Floats) -> Floats:
    flows = (shares[:, None, :, None] * own_chain).swapaxes(2, 3)
    return np.ascontiguousarray(flows / flows.sum(axis=3, keepdims=True))


def without_aggregate_risk(economy: Economy, moves: Floats) -> Economy:
    """The economy with one aggregate state: the average over `moves`, a weight for each z, z′."""
    weights = moves.sum(axis=1)
    flows = np.einsum("ab,as,abst->st", moves, economy.shares, economy.own_chain)
    shares = flows.sum(axis=1)[None]
    own_chain = np.ascontiguousarray((flows / shares.T)[None, None])
    return economy._replace(
        productivity=np.array([weights @ economy.productivity]),
        labor=np.array([weights @ economy.labor]),
        wage_income=weights @ (economy.shares * economy.wage_income) / shares,
        shares=shares,
        aggregate_chain=np.ones((1, 1)),
        own_chain=own_chain,
        origins=_origins(shares, own_chain),
    )


def on_average(economy: Economy) -> Economy:
    """The economy in which shocks and employment flows are always at their long-run means."""
    chain = economy.aggregate_chain
    return without_aggregate_risk(economy, stationary_shares(chain)[:, None] * chain)


def group_shares(economy: Economy) -> Floats:
    """[z, group]: the unemployment and employment rates."""
    return economy.shares @ np.eye(2)[economy.group]


def factor_prices(economy: Economy, z: Integers | int, K: Floats | float) -> tuple[Floats, Floats]:
    """The rental rate and the wage, for arrays of states and capital stocks."""
    output_per_worker = economy.productivity[z] * (K / economy.labor[z]) ** economy.alpha
    rental = economy.alpha * output_per_worker * economy.labor[z] / K
    return rental, (1 - economy.alpha) * output_per_worker


def cash_on_hand(
    economy: Economy, z: Integers | int, K: Floats | float, s: Integers | int, k: Floats | float
) -> Floats:
    """What a household has to divide between consumption and savings, for arrays of all four."""
    rental, wage = factor_prices(economy, z, K)
    earnings = wage * economy.wage_income[z, s] + economy.home_income[s]
    return (1 + rental - economy.delta) * k + earnings


@inline_kernel
def return_and_wage(economy: Economy, z: int, K: float) -> tuple[float, float]:
    """R = 1 + rental - δ, and the wage."""
    output_per_worker = economy.productivity[z] * (K / economy.labor[z]) ** economy.alpha
    rental = economy.alpha * output_per_worker * economy.labor[z] / K
    return 1.0 + rental - economy.delta, (1.0 - economy.alpha) * output_per_worker


@inline_kernel
def income(economy: Economy, z: int, s: int, wage: float) -> float:
    """Everything a household receives besides the return on its capital."""
    return wage * economy.wage_income[z, s] + economy.home_income[s]

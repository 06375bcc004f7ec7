"""One period of the consumption-saving problem, by Carroll's (2006) endogenous grid points.

Assets z are counted from the borrowing limit, so the constraint is always z′ ≥ 0. In terms of
shadow consumption x and the outlay m(x) of hours.py, which with fixed labor are both consumption:

    m(x) + q z′ = R z + y(s),        q u′(x) ≥ β(s) R′ E[u′(x′) | s].

Arrays are [s, node].
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.household.hours import Tastes, choose, shadow_for
from compute.household.tastes import from_marginal_utility, to_marginal_utility
from compute.model.economy import Accounts, Economy
from compute.model.labor_supply import FIXED, SEPARABLE
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel
from compute.numerics.pieces import DEGREE, fit_pieces, piece_value
from compute.numerics.stencils import interval_of, mix_rows

_CRUMB = 1e-9
"""The share of its assets above the limit that a household keeps, however much it owes."""


class Budget(NamedTuple):
    price: float
    """q"""
    payoff: float
    """R"""
    income: Floats
    """y[s]"""
    wage: Floats
    """ω[s], after tax."""

    @staticmethod
    def of(steady: Accounts) -> "Budget":
        price, payoff = float(steady.prices.asset_price), float(steady.payoff)
        return Budget(price, payoff, steady.spare_income, steady.net_wage)

    def cash(self, assets: Floats) -> Floats:
        return self.payoff * assets + self.income[:, None]


class Knots(NamedTuple):
    """Of the household that chooses to save each node."""

    shadow: Floats
    cash: Floats


class Choices(NamedTuple):
    shadow: Floats
    consumption: Floats
    hours: Floats
    savings: Floats


class Household(NamedTuple):
    discount_factors: Floats
    chain: Floats
    tastes: Tastes

    @staticmethod
    def of(economy: Economy) -> "Household":
        population, progressivity = economy.cohort, float(economy.government.progressivity)
        tastes = Tastes(economy.risk_aversion, economy.labor_supply, progressivity)
        return Household(population.discount_factors, population.chain, tastes)

    def knots(self, nodes: Floats, budget: Budget, tomorrow: Floats, payoff: float) -> Knots:
        """From tomorrow's shadow consumption at these savings, and tomorrow's payoff."""
        knots = Knots(np.empty(tomorrow.shape), np.empty(tomorrow.shape))
        find_knots(self, nodes, budget, tomorrow, payoff, np.empty(len(nodes)), knots)
        return knots

    def step_back(self, nodes: Floats, budget: Budget, tomorrow: Floats, payoff: float) -> "Rule":
        knots, pieces = self.knots(nodes, budget, tomorrow, payoff), np.empty((DEGREE, len(nodes)))
        choices = Choices(*np.empty((len(Choices._fields), *tomorrow.shape)))
        choose_on(self.tastes, nodes, budget, knots, nodes, pieces, choices)
        return Rule(self, nodes, budget, knots, *choices)

    def hand_to_mouth(self, budget: Budget, assets: Floats) -> Floats:
        """The shadow consumption of a household that saves nothing."""
        shadow = budget.cash(assets)
        _spend_all(self.tastes, budget.wage, shadow)
        return shadow

    def slopes(self, wage: Floats, shadow: Floats) -> Floats:
        slopes = np.empty((3, *shadow.shape))
        _fill_slopes(self.tastes, wage, shadow, slopes)
        return slopes

    def can_outlast_no_income(self, accounts: Accounts) -> bool:
        """Whether any plan has finite utility through the spells in which nothing comes in.

        Spending in such a spell grows at R at best, so β R^(1-γ) times the chance that the spell
        goes on must be below 1. With leisure in a bundle and no wage, η(1 - γ) replaces 1 - γ.
        """
        if not (empty := accounts.slack == 0).any():
            return True
        discounted = self.discount_factors[:, None] * self.chain
        goes_on = np.abs(np.linalg.eigvals(discounted[empty][:, empty])).max()
        share = 1 if accounts.net_wage[empty].all() else self.tastes.labor.consumption_share
        gross_return = accounts.payoff / accounts.prices.asset_price
        return bool(goes_on < gross_return ** (share * (self.tastes.risk_aversion - 1)))


@dataclass(frozen=True)
class Rule:
    """One period's choices on the grid, with the knots that they interpolate."""

    household: Household
    nodes: Floats
    budget: Budget
    knots: Knots
    shadow: Floats
    consumption: Floats
    hours: Floats
    savings: Floats

    @property
    def kink(self) -> Floats:
        """[s]: the assets below which the constraint binds."""
        return (self.knots.cash[:, 0] - self.budget.income) / self.budget.payoff

    def at(self, assets: Floats) -> Choices:
        choices = Choices(*np.empty((len(Choices._fields), len(self.shadow), len(assets))))
        tastes, pieces = self.household.tastes, np.empty((DEGREE, len(self.nodes)))
        choose_on(tastes, self.nodes, self.budget, self.knots, assets, pieces, choices)
        return choices

    def slopes(self) -> Floats:
        """[3, s, node]: of consumption, hours and the outlay with respect to shadow consumption."""
        return self.household.slopes(self.budget.wage, self.shadow)


@inner_kernel
def find_knots(
    household: Household,
    nodes: Floats,
    budget: Budget,
    tomorrow: Floats,
    payoff: float,
    unit: Floats,
    knots: Knots,
) -> None:
    """Invert the Euler equation at each level of savings. `unit` is workspace."""
    tastes, (states, points), marginal = household.tastes, tomorrow.shape, knots.cash
    gamma = tastes.risk_aversion
    fill_units(tomorrow, marginal[0], unit)
    for s in range(states):
        for i in range(points):
            marginal[s, i] = tomorrow[s, i] / unit[i]
        to_marginal_utility(marginal[s], gamma)
    mix_rows(household.chain, marginal, knots.shadow)
    for s in range(states):
        shadow, cash = knots.shadow[s], knots.cash[s]
        patience = household.discount_factors[s] * payoff / budget.price
        for i in range(points):
            shadow[i] *= patience
        from_marginal_utility(shadow, gamma)
        for i in range(points):
            shadow[i] *= unit[i]
            cash[i] = shadow[i] + budget.price * nodes[i]
        if tastes.labor.kind != FIXED:
            for i in range(points):
                cash[i] = choose(tastes, shadow[i], budget.wage[s]).outlay + budget.price * nodes[i]


@inner_kernel
def fill_units(shadow: Floats, highest: Floats, unit: Floats) -> None:
    """A typical level at each node. Dividing by it keeps high powers within the range of floats."""
    for i in range(unit.size):
        unit[i] = highest[i] = shadow[0, i]
    for s in range(1, shadow.shape[0]):
        for i in range(unit.size):
            unit[i], highest[i] = min(unit[i], shadow[s, i]), max(highest[i], shadow[s, i])
    for i in range(unit.size):
        unit[i] = math.sqrt(unit[i] * highest[i])


@inner_kernel
def choose_on(
    tastes: Tastes,
    nodes: Floats,
    budget: Budget,
    knots: Knots,
    assets: Floats,
    pieces: Floats,
    out: Choices,
) -> None:
    """The choices at these assets, by interpolation between the knots. `pieces` is workspace."""
    price, payoff, bottom = budget.price, budget.payoff, nodes[0]
    for s in range(knots.cash.shape[0]):
        knot_cash, knot_shadow = knots.cash[s], knots.shadow[s]
        shadow, savings, income, wage = (
            out.shadow[s],
            out.savings[s],
            budget.income[s],
            budget.wage[s],
        )
        can_earn_anything = tastes.labor.kind == SEPARABLE and wage > 0.0
        kink, first_outlay = knot_cash[0], choose(tastes, knot_shadow[0], wage).outlay
        fit_pieces(knot_cash, knot_shadow, pieces)
        j = 0
        for i in range(assets.size):
            cash = payoff * assets[i] + income
            j = interval_of(knot_cash, cash, j)
            x = piece_value(knot_cash, knot_shadow, pieces, j, cash)
            # Where x grows by orders of magnitude between knots, a cubic can dip below zero.
            shadow[i] = max(x, 0.5 * knot_shadow[np.uint64(j)])
        x = 0.0
        for i in range(assets.size):
            cash = payoff * assets[i] + income
            if cash < kink:
                savings[i], outlay = bottom, cash - price * bottom
                if not can_earn_anything:
                    # A path on which this floor binds for anyone is refused once it is solved.
                    share = max(cash, _CRUMB * assets[i]) / kink
                    # Where the grid starts just above nothing, the poorer save in proportion.
                    savings[i], outlay = share * bottom, share * first_outlay
                shadow[i] = x = shadow_for(tastes, outlay, wage, x)
        consumption, hours = out.consumption[s], out.hours[s]
        if tastes.labor.kind == FIXED:
            # With no call in it, this loop is in vector instructions.
            for i in range(assets.size):
                consumption[i], hours[i], cash = shadow[i], 1.0, payoff * assets[i] + income
                savings[i] = savings[i] if cash < kink else max((cash - shadow[i]) / price, 0.0)
        else:
            for i in range(assets.size):
                consumption[i], hours[i], outlay = choose(tastes, shadow[i], wage)[:3]
                cash = payoff * assets[i] + income
                savings[i] = savings[i] if cash < kink else max((cash - outlay) / price, 0.0)


@inner_kernel
def _spend_all(tastes: Tastes, wage: Floats, cash: Floats) -> None:
    for s in range(cash.shape[0]):
        x = 0.0
        for i in range(cash.shape[1]):
            cash[s, i] = x = shadow_for(tastes, cash[s, i], wage[s], x)


@inner_kernel
def _fill_slopes(tastes: Tastes, wage: Floats, shadow: Floats, out: Floats) -> None:
    for s in range(shadow.shape[0]):
        for i in range(shadow.shape[1]):
            out[0, s, i], out[1, s, i], out[2, s, i] = choose(tastes, shadow[s, i], wage[s])[3:]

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

from compute.household.crra import from_marginal_utility, to_marginal_utility
from compute.household.hours import HouseholdPreferences, choose, shadow_for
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
    gross_return: float
    """R"""
    income: Floats
    """y[s]"""
    wage: Floats
    """ω[s], after tax."""

    @staticmethod
    def of(steady: Accounts) -> "Budget":
        price, gross_return = float(steady.prices.asset_price), float(steady.gross_return)
        return Budget(price, gross_return, steady.spare_income, steady.net_wage)

    def cash(self, assets: Floats) -> Floats:
        return self.gross_return * assets + self.income[:, None]


class EndogenousGrid(NamedTuple):
    """Of the household that chooses to save each node."""

    inverse_marginal: Floats
    cash: Floats


class Choices(NamedTuple):
    inverse_marginal: Floats
    consumption: Floats
    hours: Floats
    savings: Floats


class Household(NamedTuple):
    discount_factors: Floats
    chain: Floats
    preferences: HouseholdPreferences

    @staticmethod
    def of(economy: Economy) -> "Household":
        population, progressivity = economy.cohort, float(economy.government.progressivity)
        preferences = HouseholdPreferences(
            economy.risk_aversion, economy.labor_supply, progressivity
        )
        return Household(population.discount_factors, population.chain, preferences)

    def endogenous(
        self, nodes: Floats, budget: Budget, tomorrow: Floats, gross_return: float
    ) -> EndogenousGrid:
        """From tomorrow's shadow consumption at these savings, and tomorrow's payoff."""
        endogenous = EndogenousGrid(np.empty(tomorrow.shape), np.empty(tomorrow.shape))
        find_knots(self, nodes, budget, tomorrow, gross_return, np.empty(len(nodes)), endogenous)
        return endogenous

    def step_back(
        self, nodes: Floats, budget: Budget, tomorrow: Floats, gross_return: float
    ) -> "GridPolicy":
        endogenous, pieces = (
            self.endogenous(nodes, budget, tomorrow, gross_return),
            np.empty((DEGREE, len(nodes))),
        )
        choices = Choices(*np.empty((len(Choices._fields), *tomorrow.shape)))
        choose_on(self.preferences, nodes, budget, endogenous, nodes, pieces, choices)
        return GridPolicy(self, nodes, budget, endogenous, *choices)

    def hand_to_mouth(self, budget: Budget, assets: Floats) -> Floats:
        """The shadow consumption of a household that saves nothing."""
        inverse_marginal = budget.cash(assets)
        _spend_all(self.preferences, budget.wage, inverse_marginal)
        return inverse_marginal

    def slopes(self, wage: Floats, inverse_marginal: Floats) -> Floats:
        slopes = np.empty((3, *inverse_marginal.shape))
        _fill_slopes(self.preferences, wage, inverse_marginal, slopes)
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
        share = 1 if accounts.net_wage[empty].all() else self.preferences.labor.consumption_share
        gross_return = accounts.gross_return / accounts.prices.asset_price
        return bool(goes_on < gross_return ** (share * (self.preferences.risk_aversion - 1)))


@dataclass(frozen=True)
class GridPolicy:
    """One period's choices on the grid, with the knots that they interpolate."""

    household: Household
    nodes: Floats
    budget: Budget
    endogenous: EndogenousGrid
    inverse_marginal: Floats
    consumption: Floats
    hours: Floats
    savings: Floats

    @property
    def kink(self) -> Floats:
        """[s]: the assets below which the constraint binds."""
        return (self.endogenous.cash[:, 0] - self.budget.income) / self.budget.gross_return

    def at(self, assets: Floats) -> Choices:
        choices = Choices(
            *np.empty((len(Choices._fields), len(self.inverse_marginal), len(assets)))
        )
        preferences, pieces = self.household.preferences, np.empty((DEGREE, len(self.nodes)))
        choose_on(preferences, self.nodes, self.budget, self.endogenous, assets, pieces, choices)
        return choices

    def slopes(self) -> Floats:
        """[3, s, node]: of consumption, hours and the outlay with respect to shadow consumption."""
        return self.household.slopes(self.budget.wage, self.inverse_marginal)


@inner_kernel
def find_knots(
    household: Household,
    nodes: Floats,
    budget: Budget,
    tomorrow: Floats,
    gross_return: float,
    unit: Floats,
    endogenous: EndogenousGrid,
) -> None:
    """Invert the Euler equation at each level of savings. `unit` is workspace."""
    preferences, (states, points), marginal = household.preferences, tomorrow.shape, endogenous.cash
    gamma = preferences.risk_aversion
    fill_units(tomorrow, marginal[0], unit)
    for s in range(states):
        for i in range(points):
            marginal[s, i] = tomorrow[s, i] / unit[i]
        to_marginal_utility(marginal[s], gamma)
    mix_rows(household.chain, marginal, endogenous.inverse_marginal)
    for s in range(states):
        inverse_marginal, cash = endogenous.inverse_marginal[s], endogenous.cash[s]
        patience = household.discount_factors[s] * gross_return / budget.price
        for i in range(points):
            inverse_marginal[i] *= patience
        from_marginal_utility(inverse_marginal, gamma)
        for i in range(points):
            inverse_marginal[i] *= unit[i]
            cash[i] = inverse_marginal[i] + budget.price * nodes[i]
        if preferences.labor.kind != FIXED:
            for i in range(points):
                cash[i] = (
                    choose(preferences, inverse_marginal[i], budget.wage[s]).outlay
                    + budget.price * nodes[i]
                )


@inner_kernel
def fill_units(inverse_marginal: Floats, highest: Floats, unit: Floats) -> None:
    """A typical level at each node. Dividing by it keeps high powers within the range of floats."""
    for i in range(unit.size):
        unit[i] = highest[i] = inverse_marginal[0, i]
    for s in range(1, inverse_marginal.shape[0]):
        for i in range(unit.size):
            unit[i], highest[i] = (
                min(unit[i], inverse_marginal[s, i]),
                max(highest[i], inverse_marginal[s, i]),
            )
    for i in range(unit.size):
        unit[i] = math.sqrt(unit[i] * highest[i])


@inner_kernel
def choose_on(
    preferences: HouseholdPreferences,
    nodes: Floats,
    budget: Budget,
    endogenous: EndogenousGrid,
    assets: Floats,
    pieces: Floats,
    out: Choices,
) -> None:
    """The choices at these assets, by interpolation between the knots. `pieces` is workspace."""
    price, gross_return, bottom = budget.price, budget.gross_return, nodes[0]
    for s in range(endogenous.cash.shape[0]):
        knot_cash, knot_shadow = endogenous.cash[s], endogenous.inverse_marginal[s]
        inverse_marginal, savings, income, wage = (
            out.inverse_marginal[s],
            out.savings[s],
            budget.income[s],
            budget.wage[s],
        )
        can_earn_anything = preferences.labor.kind == SEPARABLE and wage > 0.0
        kink, first_outlay = knot_cash[0], choose(preferences, knot_shadow[0], wage).outlay
        fit_pieces(knot_cash, knot_shadow, pieces)
        j = 0
        for i in range(assets.size):
            cash = gross_return * assets[i] + income
            j = interval_of(knot_cash, cash, j)
            x = piece_value(knot_cash, knot_shadow, pieces, j, cash)
            # Where x grows by orders of magnitude between knots, a cubic can dip below zero.
            inverse_marginal[i] = max(x, 0.5 * knot_shadow[np.uint64(j)])
        x = 0.0
        for i in range(assets.size):
            cash = gross_return * assets[i] + income
            if cash < kink:
                savings[i], outlay = bottom, cash - price * bottom
                if not can_earn_anything:
                    # A path on which this floor binds for anyone is refused once it is solved.
                    share = max(cash, _CRUMB * assets[i]) / kink
                    # Where the grid starts just above nothing, the poorer save in proportion.
                    savings[i], outlay = share * bottom, share * first_outlay
                inverse_marginal[i] = x = shadow_for(preferences, outlay, wage, x)
        consumption, hours = out.consumption[s], out.hours[s]
        if preferences.labor.kind == FIXED:
            # With no call in it, this loop is in vector instructions.
            for i in range(assets.size):
                consumption[i], hours[i], cash = (
                    inverse_marginal[i],
                    1.0,
                    gross_return * assets[i] + income,
                )
                savings[i] = (
                    savings[i] if cash < kink else max((cash - inverse_marginal[i]) / price, 0.0)
                )
        else:
            for i in range(assets.size):
                consumption[i], hours[i], outlay = choose(preferences, inverse_marginal[i], wage)[
                    :3
                ]
                cash = gross_return * assets[i] + income
                savings[i] = savings[i] if cash < kink else max((cash - outlay) / price, 0.0)


@inner_kernel
def _spend_all(preferences: HouseholdPreferences, wage: Floats, cash: Floats) -> None:
    for s in range(cash.shape[0]):
        x = 0.0
        for i in range(cash.shape[1]):
            cash[s, i] = x = shadow_for(preferences, cash[s, i], wage[s], x)


@inner_kernel
def _fill_slopes(
    preferences: HouseholdPreferences, wage: Floats, inverse_marginal: Floats, out: Floats
) -> None:
    for s in range(inverse_marginal.shape[0]):
        for i in range(inverse_marginal.shape[1]):
            out[0, s, i], out[1, s, i], out[2, s, i] = choose(
                preferences, inverse_marginal[s, i], wage[s]
            )[3:]

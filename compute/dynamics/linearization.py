"""How households' aggregates at every date respond to the terms of their budgets at every date.

This is the fake-news algorithm of Auclert, Bardóczy, Rognlie and Straub (2021). Around a steady
state, the response of choices to news depends only on how far off the news is. So one backward pass
gives dx(d) for every distance d, and one forward pass gives E(t), what a household expects of an
output t periods after it saves. Then

    F(0, d) = D · dy(d),    F(t, d) = D · E′(t − 1) da(d),    J(t, s) = F(t, s) + J(t − 1, s − 1).

Both passes are kept at a few dates only, so no array has a row for each period and a column for
each household.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.dynamics.kinks import Kinks
from compute.household.egm import Budget, GridPolicy
from compute.household.egm_derivative import step_derivative
from compute.household.outputs import output
from compute.model.economy import Accounts
from compute.model.markets import Level
from compute.numerics.arrays import Floats
from compute.numerics.sequences import Sampled, iterates
from compute.numerics.skyline import Operator
from compute.numerics.stencils import Stencil
from compute.numerics.toeplitz import DiagonalSums
from compute.stationary.steady_state import SteadyState

NUDGE = 1e-6
REACH = np.arange(-1, 3)
"""The periods, from a date, whose budgets something at that date can move. The first is reached by
a market that looks ahead. The last is reached when saving moves the next period's output, and with
it the debt that the period after inherits."""

NOW = 1.0 * (REACH == 0)

Loadings = Mapping[str, Floats]
"""How far each input moves in each of the periods of `REACH`."""


def inputs_of(accounts: Accounts, patience: Level = 1.0) -> dict[str, Level]:
    """All that households take as given. `patience` is a factor on β."""
    prices = {"asset_price": accounts.prices.asset_price, "gross_return": accounts.gross_return}
    return {**prices, "patience": patience, **accounts.income_components}


class News(NamedTuple):
    """The response to a unit of one input, d periods ahead."""

    inverse_marginal: Sampled
    """[d]: the change in shadow consumption that would explain the change in savings."""
    nudge: float
    on_impact: GridPolicy
    """The choices when that nudge arrives."""


class HouseholdJacobians:
    """Household Jacobians. Passes that several of them share are made once.

    They are the exact derivatives of a path on the same grid, as Newton's method wants. With
    `split_kinks` they are closer to those of the economy itself.
    """

    def __init__(
        self, steady: SteadyState, periods: int, context: Context, split_kinks: bool = False
    ) -> None:
        self.steady, self.periods, self.context = steady, periods, context
        self._still = self._step(steady.accounts, steady.policy.inverse_marginal)
        self._slopes, self._kinks = steady.policy.slopes(), Kinks.of(self._still, split_kinks)
        self.saving_slope = -self._slopes[2] / steady.policy.budget.price
        """[s, node]: of savings against shadow consumption, with cash held fixed."""
        self._news: dict[str, News] = {}
        self._expected: dict[str, Sampled] = {}
        self._output_slopes: dict[str, Floats] = {}
        self._readers: dict[str, Floats] = {}
        self._fake_news: dict[tuple[str, str], Floats] = {}

    def shortened(self, periods: int) -> "HouseholdJacobians":
        """With the passes made so far. Any others stop at this horizon."""
        short = copy(self)
        vars(short).update({key: copy(x) for key, x in vars(self).items() if isinstance(x, dict)})
        short.periods = periods
        return short

    def jacobian(self, name: str, loadings: Loadings) -> DiagonalSums:
        """[t, s]: an output's response at t to a disturbance of these inputs at s.

        F[t, d] is kept as a product, for d from −2. Row 0 of each factor is period 0's alone.
        """
        self.context.progress("Linearizing", 0)
        periods, ahead = self.periods, int(REACH[-1])
        spread = self.expected(name).spread[:periods]
        by_date = np.zeros((spread.shape[1], periods + ahead))
        for cause, by_lag in loadings.items():
            fake = self._fake_news_of(name, self._alike(cause))
            for lag, loading in zip(REACH.tolist(), by_lag, strict=True):
                if loading:
                    by_date[:, ahead - lag :] += loading * fake[:, : periods + lag]
        return DiagonalSums(spread, by_date)

    def response(self, name: str, loadings: Loadings, paths: Floats) -> Floats:
        """[path, t]: that Jacobian times each of some paths."""
        return self.jacobian(name, loadings).times(paths)

    def news(self, cause: str) -> News:
        if (cause := self._alike(cause)) not in self._news:
            still, (nudge, today) = self._still, self._on_arrival(cause)
            split = self._kinks.correction(today.inverse_marginal - still.inverse_marginal)
            tomorrow = (
                self.steady.policy.inverse_marginal
                + today.inverse_marginal
                - still.inverse_marginal
                + split
            )
            eve = self._step(self.steady.accounts, tomorrow, today.budget.gross_return)
            first = (eve.inverse_marginal - still.inverse_marginal) / nudge
            first += self._kinks.correction(first)
            inverse_marginal = iterates(
                self._derivative, first, self._probe, self._length, self.context
            )
            inverse_marginal.rows[0] = (
                (today.savings - still.savings) / self.saving_slope + split
            ) / nudge
            self._news[cause] = News(inverse_marginal, nudge, today)
        return self._news[cause]

    def expected(self, name: str) -> Sampled:
        """E′(t − 1): the slope in savings of the output expected t periods later, or 0 at t = 0."""
        if name not in self._expected:
            steady, slopes = self.steady, self._landing_slopes
            chain, nodes = steady.forward.chain, steady.grid.points
            forward = Operator(steady.forward.landing, chain, np.ones(steady.weights.shape))
            probe = chain.T @ slopes.spread(self._probe, nodes)
            levels = iterates(forward, steady.output(name), probe, self._length, self.context)
            for row, mixed in zip(levels.rows, chain @ levels.rows, strict=True):
                row[:] = slopes.interpolate(mixed)
            self._expected[name] = levels
        return self._expected[name]

    def slope(self, name: str) -> Floats:
        """[s, node]: of an output against shadow consumption, with cash held fixed."""
        if name not in self._output_slopes:
            policy, step = self.steady.policy, NUDGE * self.steady.policy.inverse_marginal
            consumption, hours, _ = self._slopes * step
            savings = policy.savings + self.saving_slope * step
            moved = output(
                name,
                self.steady.economy,
                policy.consumption + consumption,
                policy.hours + hours,
                savings,
            )
            self._output_slopes[name] = (moved - self._output(name, policy)) / step
        return self._output_slopes[name]

    def direct_effect(self, name: str, cause: str) -> Floats:
        """[s, node]: what an input does to an output on arrival, beyond what `News` explains."""
        (_, nudge, today), still = self.news(cause), self._still
        explained = self.slope(name) * (today.savings - still.savings) / self.saving_slope
        return (self._output(name, today) - self._output(name, still) - explained) / nudge

    def _fake_news_of(self, name: str, cause: str) -> Floats:
        """F[date, d], at the dates at which expectations are kept."""
        weights = self.steady.weights
        if name not in self._readers:
            self._readers[name] = self.expected(name).flat * (weights * self.saving_slope).ravel()
            self._readers[name][0] = (weights * self.slope(name)).ravel()
        if (name, cause) not in self._fake_news:
            inverse_marginal = self.news(cause).inverse_marginal
            fake = (self._readers[name] @ inverse_marginal.flat.T) @ inverse_marginal.spread.T
            fake[0, 0] += self.steady.mean(self.direct_effect(name, cause))
            self._fake_news[name, cause] = fake
        return self._fake_news[name, cause]

    def _alike(self, cause: str) -> str:
        """Lump sums that are shared out alike have the same Jacobians."""
        by_skill = self.steady.economy.market.shared_by_skill
        return by_skill[0] if cause in by_skill else cause

    @property
    def _length(self) -> int:
        return self.periods + len(REACH)

    @cached_property
    def _derivative(self) -> Operator:
        derivative = step_derivative(self._still, self.steady.policy.inverse_marginal)
        self._kinks.correct(derivative)
        return derivative

    @cached_property
    def _landing_slopes(self) -> Stencil:
        nodes = self.steady.grid.nodes
        return Stencil.locate(
            nodes, self.steady.policy.savings.clip(nodes[0], nodes[-1]), slopes=True
        )

    @cached_property
    def _probe(self) -> Floats:
        """A mean over households, with uneven weights so that no mode cancels in it."""
        weights = self.steady.weights
        return weights * (1 + np.sin(np.arange(weights.size))).reshape(weights.shape)

    def _step(self, accounts: Accounts, tomorrow: Floats, gross_return: float = 0.0) -> GridPolicy:
        steady = self.steady
        gross_return = gross_return or steady.policy.budget.gross_return
        return steady.household.step_back(
            steady.grid.nodes, Budget.of(accounts), tomorrow, gross_return
        )

    def _on_arrival(self, name: str) -> tuple[float, GridPolicy]:
        """The size of a nudge to an input, and choices when it arrives."""
        accounts, inverse_marginal = self.steady.accounts, self.steady.policy.inverse_marginal
        level, gross_return = inputs_of(accounts)[name], self._still.budget.gross_return
        size = NUDGE * (
            max(abs(level), accounts.scale) if name in accounts.income_components else level
        )
        moved = accounts
        if name == "asset_price":
            moved = replace(accounts, prices=replace(accounts.prices, asset_price=level + size))
        elif name == "gross_return":
            # Downward, which leaves debtors at the natural limit something to live on.
            size = -size
            moved = replace(accounts, gross_return=level + size)
        elif name != "patience":
            moved = replace(
                accounts, income_components={**accounts.income_components, name: level + size}
            )
        return size, self._step(
            moved, inverse_marginal, gross_return * (1 + size * (name == "patience"))
        )

    def _output(self, name: str, policy: GridPolicy) -> Floats:
        return output(name, self.steady.economy, policy.consumption, policy.hours, policy.savings)

"""How every market's residual at every date responds to a disturbance at every date.

A disturbance moves the residuals directly, and moves the terms of households' budgets. Both are
plain formulas that reach only a few periods, so they are differenced on a path of that
length. The households' part then comes from their Jacobians.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compute.dynamics.course import Schedule
from compute.dynamics.linearization import (
    NOW,
    NUDGE,
    REACH,
    HouseholdJacobians,
    Loadings,
    inputs_of,
)
from compute.household.outputs import MARKET_OUTPUTS
from compute.model.economy import Accounts
from compute.model.markets import Level
from compute.numerics.arrays import Floats
from compute.numerics.toeplitz import DiagonalSums, NearlyToeplitz
from compute.specs.transition import Paths
from compute.stationary.candidates import residuals
from compute.stationary.steady_state import SteadyState

_NOISE = 1e-9
"""A derivative below this, relative to its level, is rounding."""


class Disturbance(NamedTuple):
    """The effects of a unit of something at one date, over the periods of `REACH`."""

    loadings: Loadings
    direct: Floats
    """[residual, period]"""
    aggregates: Loadings


def aggregates_of(accounts: Accounts) -> dict[str, Level]:
    """Those that follow from the unknowns alone, with no sum over households."""
    prices, taxes, market = accounts.prices, accounts.taxes, accounts.economy.market
    return {
        "output": prices.output,
        "investment": prices.demand - (1 - market.depreciation) * prices.opening_assets,
        "capital": prices.opening_assets,
        "next_capital": prices.demand,
        "labor": accounts.labor_aggregates.labor,
        "wage": prices.wage,
        "interest_rate": prices.interest_rate,
        **{name: getattr(prices, name) for name in market.own_prices},
        **{name: getattr(taxes, name) for name in ("spending", "transfer", "debt", "labor_tax")},
    }


def disturbance(
    steady: SteadyState,
    moved: Callable[[Floats], tuple[Schedule[SteadyState], Floats]],
    nudge: float,
) -> Disturbance:
    """`moved` gives a path and its unknowns, with a quantity moved by these amounts.

    The path runs through `REACH` twice, with a nudge up and then one down.
    """
    transition, unknowns = moved(nudge * np.append(NOW, -NOW))
    limit, blank = steady.accounts.limit, np.zeros(transition.periods)
    accounts = replace(transition.accounts(unknowns), opening_limit=limit, limit=limit)
    direct = residuals(accounts, [level + blank for level in steady.supplied])
    return Disturbance(
        _moving(inputs_of(accounts, transition.patience), nudge),
        _slopes(direct, nudge),
        _moving(aggregates_of(accounts), nudge),
    )


def of_unknown(steady: SteadyState, number: int) -> Disturbance:
    still, unknowns = Schedule(steady, steady, Paths(), 2 * len(REACH)), steady.unknowns[:, None]
    row = np.arange(len(unknowns))[:, None] == number
    nudge = NUDGE * max(1.0, abs(steady.unknowns[number]))
    return disturbance(steady, lambda amounts: (still, unknowns + row * amounts), nudge)


def of_unknowns(steady: SteadyState) -> list[Disturbance]:
    return [of_unknown(steady, number) for number in range(len(steady.unknowns))]


def market_jacobian(
    households: HouseholdJacobians, unknowns: list[Disturbance] | None = None
) -> NearlyToeplitz:
    """A block [t, s] for each residual and each unknown."""
    unknowns = unknowns or of_unknowns(households.steady)
    blocks: list[list[DiagonalSums]] = [[] for _ in unknowns]
    for cause in unknowns:
        parts = _through_households(households.steady, cause)
        for row, direct, (name, loadings) in zip(blocks, cause.direct, parts, strict=True):
            row.append(block := households.jacobian(name, loadings))
            # What is added in period 0 runs down the whole of its diagonal.
            block.right[0, : len(REACH)] += direct[::-1]
    return NearlyToeplitz(blocks)


def residual_response(households: HouseholdJacobians, cause: Disturbance, path: Floats) -> Floats:
    """[residual, t]: to one path of a disturbance, with the unknowns held."""
    parts = _through_households(households.steady, cause)
    indirect = [households.response(name, loadings, path[None])[0] for name, loadings in parts]
    return indirect + cause.direct @ lagged(path).T


def lagged(paths: Floats) -> Floats:
    """[..., t, period of REACH]: the value at the date from which that period is t."""
    periods = paths.shape[-1]
    padded = np.zeros((*paths.shape[:-1], periods + len(REACH) - 1))
    padded[..., REACH[-1] : REACH[-1] + periods] = paths
    return padded[..., np.arange(periods)[:, None] + REACH[-1] - REACH]


def _through_households(steady: SteadyState, cause: Disturbance) -> Iterator[tuple[str, Loadings]]:
    """For each residual, the output in it, and loadings that put that output in its units."""
    for number, (name, level) in enumerate(zip(MARKET_OUTPUTS, steady.supplied, strict=False)):
        supplied = list(steady.supplied)
        supplied[number] += (step := NUDGE * (level + (number == 0) * steady.accounts.scale))
        by_output = (residuals(steady.accounts, supplied) - steady.residuals)[number] / step
        yield name, {key: by_output * by_lag for key, by_lag in cause.loadings.items()}


def _slopes(paths: Floats, nudge: float) -> Floats:
    return (paths[:, : len(REACH)] - paths[:, len(REACH) :]) / (2 * nudge)


def _moving(levels: Mapping[str, Level], nudge: float) -> Loadings:
    """The slopes of only those that move."""
    names = [name for name, level in levels.items() if np.ndim(level)]
    paths = np.array([levels[name] for name in names])
    slopes = _slopes(paths, nudge)
    slopes *= np.abs(slopes) > _NOISE * np.abs(paths[:, : len(REACH)])
    return {name: by_lag for name, by_lag in zip(names, slopes, strict=True) if by_lag.any()}

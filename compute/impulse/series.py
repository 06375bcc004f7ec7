"""The series that a response reports, and their units."""

from collections.abc import Mapping, Sequence

import numpy as np

from compute.dynamics.jacobian import aggregates_of
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.stationary.steady_state import SteadyState

Series = Mapping[str, Floats]
"""By name, [shock, t] unless they say otherwise."""

_OF_THEIR_LEVEL = (
    *("output", "consumption", "investment", "capital", "next_capital"),
    *("labor", "hours", "wage"),
)
_IN_POINTS = ("interest_rate", "inflation", "nominal_rate", "labor_tax")
_OF_OUTPUT = ("spending", "transfer", "debt", "dividends")
"""Their own level may be zero."""
_NO_LEVEL = 1e-9
"""Relative to output."""
_STILL = 1e-5
"""A response this small beside the largest is within the error of finite differences."""


def levels_of(steady: SteadyState) -> dict[str, float]:
    totals = {name: steady.total(name) for name in ("consumption", "hours")}
    return aggregates_of(steady.accounts) | totals


def in_percent(steady: SteadyState, changes: Series) -> dict[str, Floats]:
    """From changes in levels. A series is left out if the economy lacks it, or has none of it."""
    levels, nothing = levels_of(steady), 0 * changes["consumption"]
    least = _NO_LEVEL * abs(levels["output"])
    units = {
        name: levels[name]
        for name in _OF_THEIR_LEVEL
        if name in ("labor", "hours") or levels[name] > least
    }
    units |= dict.fromkeys(_IN_POINTS, 1.0)
    units |= dict.fromkeys(_OF_OUTPUT if "output" in units else (), levels["output"])
    series = {
        name: 100 * changes.get(name, nothing) / unit
        for name, unit in units.items()
        if name in levels
    }
    noise = _STILL * largest(series)[:, None]
    return {
        name: x * (np.abs(x).max(axis=1, keepdims=True) > noise) + 0.0 for name, x in series.items()
    }


def largest(series: Series) -> Floats:
    """[shock]"""
    return np.abs([*series.values()]).max(axis=(0, 2))


def series_table(shocks: Sequence[str], series: Series, description: str) -> Table:
    """With the same columns in every economy."""
    missing = np.full(series["consumption"].shape, np.nan)
    names = (*_OF_THEIR_LEVEL, *_IN_POINTS, *_OF_OUTPUT)
    return by_shock(shocks, {name: series.get(name, missing) for name in names}, description)


def by_shock(shocks: Sequence[str], series: Series, description: str) -> Table:
    periods = next(iter(series.values())).shape[1]
    keys = {"shock": np.repeat(shocks, periods), "period": np.tile(range(periods), len(shocks))}
    return Table(keys | {f"{name}_pct": x.ravel() for name, x in series.items()}, description)

"""Why consumption moves, and whose.

As in Kaplan, Moll and Violante (2018), each term of the budget follows its equilibrium path while
the others stay put. To first order the parts add up exactly. A wealth group is the households who
open period 0 in it, followed from then on. With D(t) their distribution in the steady state,

    dC(t) = D(t) · dc(t) + Σ_{j<t} D(j) · E′(t − 1 − j) da(j).
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from compute.impulse.responses import Responses
from compute.impulse.series import Series, by_shock
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.stationary.steady_state import SteadyState

CHANNELS = {
    "from_interest": ("gross_return", "asset_price"),
    "from_earnings": ("earnings",),
    "from_transfers": ("transfer", "benefits"),
    "from_dividends": ("dividends",),
    "from_patience": ("patience",),
}
GROUP_PERIODS = 21
"""Within those at which a `Sampled` sequence keeps every date."""


def channel_table(responses: Responses) -> Table:
    unit, shape = responses.steady.total("consumption"), responses.aggregates["consumption"].shape
    parts = {name: 100 * x / unit for name, x in responses.consumption_by_input.items()}
    return by_shock(
        list(responses.shocks),
        _by_channel(parts, shape),
        "The response of consumption, and the part of it that each term of the budget causes.",
    )


def group_table(responses: Responses, quantiles: Sequence[float]) -> Table:
    steady = responses.steady
    cohorts = _cohorts(steady, quantiles)
    unit = cohorts @ steady.policy.consumption.ravel()
    parts = {name: 100 * _of_cohorts(responses, name, cohorts) / unit for name in responses.inputs}
    shape = (len(responses.shocks), *unit.shape)
    shock, group, period = np.indices(shape).reshape(3, -1)
    edges = np.array([0, *quantiles, 1.0])
    return Table(
        {
            "shock": np.array(list(responses.shocks))[shock],
            "wealth_group": group + 1,
            "lower_quantile": edges[group],
            "upper_quantile": edges[group + 1],
            "period": period,
            **{f"{name}_pct": x.ravel() for name, x in _by_channel(parts, shape).items()},
        },
        "The same for the households who open period 0 in each group of wealth, in percent of "
        "what they would have consumed.",
    )


def _by_channel(by_input: Series, shape: tuple[int, ...]) -> dict[str, Floats]:
    parts = {
        channel: sum((by_input[name] for name in names if name in by_input), np.zeros(shape))
        for channel, names in CHANNELS.items()
    }
    return {"consumption": np.sum([*parts.values()], axis=0), **parts}


def _cohorts(steady: SteadyState, quantiles: Sequence[float]) -> Floats:
    """D[group, t, s × node]. Households with the same wealth are shared out between groups."""
    pooled = steady.weights.sum(axis=0)
    edges = np.array([-np.inf, *quantiles, np.inf])[:, None]
    within = np.diff(np.cumsum(np.append(0, pooled)).clip(edges[:-1], edges[1:]))
    membership = np.divide(within, pooled, out=np.zeros_like(within), where=pooled != 0)
    cohorts = np.empty((len(within), GROUP_PERIODS, *steady.weights.shape))
    for cohort, is_member in zip(cohorts, membership, strict=True):
        cohort[0] = steady.weights * is_member
        for period in range(1, GROUP_PERIODS):
            cohort[period] = steady.forward.advance(cohort[period - 1])
    return cohorts.reshape(len(within), GROUP_PERIODS, -1)


def _of_cohorts(responses: Responses, cause: str, cohorts: Floats) -> Floats:
    """dC[shock, group, t], from one input."""
    households, periods, changes = responses.households, GROUP_PERIODS, []
    news, direct = (
        households.news(cause).inverse_marginal,
        households.direct_effect("consumption", cause),
    )
    # What a change in shadow consumption does to consumption at once, and so many periods later.
    effects = households.expected("consumption").flat[:periods] * households.saving_slope.ravel()
    effects[0] = households.slope("consumption").ravel()
    on_arrival = cohorts @ direct.ravel()
    for path in responses.inputs[cause]:
        ahead = sliding_window_view(np.append(path, np.zeros(periods - 1)), len(path)).copy()
        inverse_marginal = (ahead @ news.spread[: len(path)]) @ news.flat
        by_delay = (cohorts * inverse_marginal).reshape(-1, inverse_marginal.shape[1]) @ effects.T
        change = on_arrival * path[:periods]
        for period, later in enumerate(by_delay.reshape(-1, periods, periods).swapaxes(0, 1)):
            change[:, period:] += later[:, : periods - period]
        changes.append(change)
    return np.array(changes)

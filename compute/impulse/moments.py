"""Second moments from responses, with no simulation.

To first order a series is a moving average of past innovations, weighted by its response m(t).
With independent shocks, Cov(x(t), y(t + k)) = Σ_shocks Σ_t m_x(t) m_y(t + k). The sums are taken
over frequencies, where the Hodrick-Prescott cycle has the gain (King and Rebelo, 1993)

    g(ω) = 4λ(1 − cos ω)²/(1 + 4λ(1 − cos ω)²).
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import next_fast_len, rfft

from compute.impulse.series import Series
from compute.results.result import Table
from compute.summaries.impulse_response import EconomyMoments, SecondMoments

LAGS = 8
_HORIZONS = (1, 4, 8, 20, 40)
_FILTER_REACH = 40
"""The filter's weights fall by e every √2 λ^¼ periods, so to 1e-12 within this many λ^¼."""


def second_moments(shocks: Sequence[str], series: Series, smoothing: float = 0) -> EconomyMoments:
    """Unfiltered, unless a `smoothing` is given."""
    names = [name for name in EconomyMoments.model_fields if name in series]
    responses = np.array([series[name] for name in names])
    # Long enough that no lag wraps around onto another.
    size = 2 * next_fast_len(
        (responses.shape[-1] + LAGS + int(_FILTER_REACH * smoothing**0.25)) // 2 + 1
    )
    spectra, angles = rfft(responses, size), np.linspace(0, np.pi, size // 2 + 1)
    weights = np.r_[1, np.full(size // 2 - 1, 2), 1] / size
    if smoothing:
        penalty = 4 * smoothing * (1 - np.cos(angles)) ** 2
        weights *= (penalty / (1 + penalty)) ** 2
    by_shock = np.abs(spectra) ** 2 * weights @ np.cos(np.outer(angles, np.arange(LAGS + 1)))
    covariances = by_shock.sum(axis=1)
    sd = np.sqrt(covariances[:, 0])
    with_output = np.full(len(names), np.nan)
    with np.errstate(invalid="ignore"):
        if "output" in names:
            y = names.index("output")
            with_output = (spectra * spectra[y].conj()).real.sum(axis=1) @ weights / (sd * sd[y])
        autocorr, shares = (x / covariances[:, :1] for x in (covariances[:, 1:], by_shock[..., 0]))
    found = {
        name: SecondMoments(
            sd_pct=sd[row],
            autocorr=list(map(_defined, autocorr[row].tolist())),
            corr_output=_defined(with_output[row]),
            variance_shares=dict(zip(shocks, map(_defined, shares[row]), strict=True)),
        )
        for row, name in enumerate(names)
    }
    return EconomyMoments.model_validate(dict.fromkeys(EconomyMoments.model_fields) | found)


def moments_table(raw: EconomyMoments, filtered: EconomyMoments) -> Table:
    rows = [
        {
            "filter": label,
            "series": name,
            "sd_pct": found.sd_pct,
            "corr_output": _or_nan(found.corr_output),
            **{f"autocorr_{lag}": _or_nan(found.autocorr[lag - 1]) for lag in (1, 2, 4)},
        }
        for label, moments in (("none", raw), ("hp", filtered))
        for name, found in moments
        if found is not None
    ]
    return Table.of_rows(rows, "Second moments, unfiltered and of the Hodrick-Prescott cycles.")


def variance_table(shocks: Sequence[str], series: Series) -> Table:
    names = [name for name in EconomyMoments.model_fields if name in series]
    squares = np.cumsum([series[name] ** 2 for name in names], axis=-1)
    horizons = np.array([*_HORIZONS, squares.shape[-1]])
    variances = squares[..., horizons - 1]
    with np.errstate(invalid="ignore"):
        shares = variances / variances.sum(axis=1, keepdims=True)
    return Table(
        {
            "series": np.repeat(names, len(horizons)),
            "horizon": np.tile(horizons, len(names)),
            **{f"{shock}_share_pct": 100 * shares[:, n].ravel() for n, shock in enumerate(shocks)},
        },
        "Each shock's share of the variance of the error in a forecast this many periods ahead. "
        "At the last horizon, it is the share of the whole variance.",
    )


def _defined(value: float) -> float | None:
    return min(max(value, -1.0), 1.0) if math.isfinite(value) else None


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value

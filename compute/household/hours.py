"""The choice between consumption and leisure within a period.

Whatever the tastes, a household's marginal utility of wealth is written u′(x), and x is called its
shadow consumption. With fixed or separable labor, x is consumption itself. Consumption and hours
follow from x and the net wage ω, and so does the outlay

    m(x) = c + full earnings − ω n^(1-p),

which leaves the Euler equation and the budget in the same form for all tastes.
"""

import math
from typing import NamedTuple

from compute.household.crra import marginal_utility
from compute.model.labor_supply import COBB_DOUGLAS, FIXED, GHH, SEPARABLE, LaborSupply
from compute.numerics.kernels import inner_kernel

_NEWTON_STEPS, _LONGEST_STEP = 100, 2.0
_ROUNDING = 1e-14


class HouseholdPreferences(NamedTuple):
    risk_aversion: float
    labor: LaborSupply
    progressivity: float


class Choice(NamedTuple):
    consumption: float
    hours: float
    outlay: float
    consumption_slope: float
    hours_slope: float
    outlay_slope: float
    """Each slope is with respect to x."""


@inner_kernel
def choose(preferences: HouseholdPreferences, x: float, wage: float) -> Choice:
    """From the first-order condition for hours, which with separable tastes is

    φ n^(1/ν) = (1 − p) ω n^-p u′(x).

    With GHH tastes it lacks u′(x).
    """
    labor, p, gamma = preferences.labor, preferences.progressivity, preferences.risk_aversion
    if labor.kind == FIXED:
        return Choice(x, 1.0, x, 1.0, 0.0, 1.0)
    if labor.kind == COBB_DOUGLAS:
        return _cobb_douglas(labor.consumption_share, gamma, p, x, wage)
    elasticity = 1.0 / (1.0 / labor.frisch + p)
    reward = (1.0 - p) * wage / labor.disutility
    if labor.kind == SEPARABLE:
        reward *= marginal_utility(x, gamma)
    n = math.sqrt(reward) if elasticity == 0.5 else reward**elasticity
    earnings = wage * (n if p == 0.0 else n ** (1.0 - p))
    if labor.kind == GHH:
        return Choice(x + (1.0 - p) * earnings / (1.0 + 1.0 / labor.frisch), n, x, 1.0, 0.0, 1.0)
    growth = -gamma * elasticity / x
    return Choice(x, n, x - earnings, 1.0, n * growth, 1.0 - (1.0 - p) * earnings * growth)


@inner_kernel
def shadow_for(
    preferences: HouseholdPreferences, outlay: float, wage: float, guess: float
) -> float:
    """The x with m(x) = outlay, by Newton's method in log x."""
    kind = preferences.labor.kind
    if kind == FIXED or kind == GHH:  # noqa: SIM109
        return outlay
    if outlay <= 0.0 and (kind == COBB_DOUGLAS or wage == 0.0):
        return 0.0
    x = guess if guess > 0.0 else abs(outlay) + wage
    longest, step = _LONGEST_STEP, 0.0
    for _ in range(_NEWTON_STEPS):
        choice = choose(preferences, x, wage)
        wanted = (outlay - choice.outlay) / (x * choice.outlay_slope)
        # Around the corner at zero hours, full steps can go to and fro for ever.
        if wanted * step < 0.0:
            longest = 0.7 * abs(step)
        step = min(max(wanted, -longest), longest)
        x *= math.exp(step)
        if step * step < _ROUNDING:
            break
    return x


@inner_kernel
def _cobb_douglas(share: float, gamma: float, p: float, x: float, wage: float) -> Choice:
    """With leisure l and a = 1 + η(γ − 1): x^γ = c^a l^(γ-a), and c = c₀ l n^-p while n > 0."""
    a = 1.0 + share * (gamma - 1.0)
    c0 = (1.0 - p) * wage * share / (1.0 - share)
    # The log of l^γ n^(-ap).
    target = gamma * math.log(x) - a * math.log(c0)
    if wage == 0.0 or (p == 0.0 and target >= 0.0):
        c = x ** (gamma / a)
        return Choice(c, 0.0, c + wage, gamma / a * c / x, 0.0, gamma / a * c / x)
    if p == 0.0:
        leisure = math.exp(target / gamma)
        c, outlay = c0 * leisure, (c0 + wage) * leisure
        return Choice(c, 1.0 - leisure, outlay, c / x, -leisure / x, outlay / x)
    # In the log odds of working, the condition is convex or concave, so Newton's method converges.
    odds = -target / (gamma if target < 0.0 else a * p)
    for _ in range(_NEWTON_STEPS):
        shared = math.log1p(math.exp(-abs(odds)))
        log_leisure, log_hours = -max(odds, 0.0) - shared, min(odds, 0.0) - shared
        leisure, n = math.exp(log_leisure), math.exp(log_hours)
        slope = gamma * n + a * p * leisure
        step = (gamma * log_leisure - a * p * log_hours - target) / slope
        if abs(step) < _ROUNDING * (1.0 + abs(odds)):
            break
        odds += step
    c, earnings = c0 * math.exp(log_leisure - p * log_hours), wage * math.exp((1.0 - p) * log_hours)
    falls = gamma / (slope * x)
    c_slope = c * (n + p * leisure) * falls
    outlay = c - wage * math.expm1((1.0 - p) * log_hours)
    outlay_slope = c_slope + (1.0 - p) * earnings * leisure * falls
    return Choice(c, n, outlay, c_slope, -n * leisure * falls, outlay_slope)

"""The path on which the asset market clears in every period."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from compute.context import Context
from compute.errors import NoSolution, NotConverged
from compute.numerics.anderson import AndersonMixer
from compute.numerics.arrays import Floats
from compute.specs.numerics import PathNumerics
from compute.specs.transition import MOST_PATH_POINTS, MOST_PERIODS
from compute.stationary.markets import Bonds, FixedPrices
from compute.transition.jacobian import excess_supply_jacobian
from compute.transition.scenario import Path, Scenario

_MOST_HALVINGS = 12


def solve_to_the_end(
    scenario: Scenario, numerics: PathNumerics, context: Context, guess: Floats | None = None
) -> tuple[Path, int]:
    """The equilibrium path and its iterations. The horizon doubles until the end is reached."""
    longest = min(MOST_PERIODS, MOST_PATH_POINTS // scenario.after.weights.size)
    done = 0.0
    while True:
        path, iterations = clear_markets(
            scenario, numerics, context.part(done, (1 + done) / 2), guess
        )
        if end_gap(path) <= numerics.end_tolerance or scenario.periods >= longest:
            return path, iterations
        scenario = replace(scenario, periods=min(max(2 * scenario.periods, 100), longest))
        guess, done = path.states, (1 + done) / 2


def end_gap(path: Path) -> float:
    """Bond prices move far less than assets do, so their gap counts tenfold."""
    final = path.scenario.after
    gap = float(np.abs(path.states[-1 - len(path.states) // 10 :] - final.state).max())
    if isinstance(final.economy.market, FixedPrices):
        return gap / final.mean(final.grid.nodes + final.rule.consumption)
    return 10 * gap if isinstance(final.economy.market, Bonds) else gap


def clear_markets(
    scenario: Scenario, numerics: PathNumerics, context: Context, guess: Floats | None = None
) -> tuple[Path, int]:
    """Newton's method with the steady state's Jacobian, which Anderson mixing corrects."""
    stage = f"Solving a path of {scenario.periods} periods"
    path = _first_path(scenario, guess, context.pinned(stage, 0))
    factors, mixer = None, AndersonMixer(memory=12)
    for iteration in range(1, numerics.max_iterations + 1):
        residual = float(np.abs(path.excess).max())
        if residual <= numerics.tolerance:
            return path, iteration
        working = context.pinned(stage, 1 - 0.8**iteration)
        if factors is None:
            jacobian = excess_supply_jacobian(scenario.after, scenario.periods, working)
            factors = lu_factor(jacobian, overwrite_a=True, check_finite=False)
        newton = path.states - lu_solve(factors, path.excess, check_finite=False)
        better = _step_toward(path, mixer.next_guess(path.states, newton), working)
        if better is None:
            mixer.forget()
            better = _step_toward(path, newton, working)
        if better is None:
            break
        path = better
    raise NotConverged(
        "The transition path",
        iteration,
        residual,
        numerics.tolerance,
        _advice(path),
    )


def _step_toward(path: Path, target: Floats, context: Context) -> Path | None:
    """The longest step that households can afford and that does not make things much worse."""
    for halvings in range(_MOST_HALVINGS):
        with np.errstate(all="ignore"):
            trial = path.scenario.play(path.states + (target - path.states) / 2**halvings, context)
        if trial is not None and np.linalg.norm(trial.excess) < 2 * np.linalg.norm(path.excess):
            return trial
    return None


def _first_path(scenario: Scenario, guess: Floats | None, context: Context) -> Path:
    for states in _guesses(scenario, guess):
        if (path := scenario.play(states, context)) is not None:
            return path
    spare = scenario.settle(states)[1].spare_income.min(axis=0)
    period = int(np.argmax(spare < 0))
    raise NoSolution(
        f"In period {period}, households at the borrowing limit with the lowest income would be "
        f"{-spare[period]:.4g} short of paying their taxes and debts. Phase the change in more "
        "slowly with `paths`, or lower the borrowing limit."
    )


def _guesses(scenario: Scenario, guess: Floats | None) -> Iterator[Floats]:
    start, end = scenario.before.state, scenario.after.state
    if guess is not None:
        yield np.append(guess, np.full(scenario.periods - len(guess), end))
    for decay in (0.9, 0.99, 0.0):
        yield end + (start - end) * np.cumprod(np.full(scenario.periods, decay))


def _advice(path: Path) -> str:
    spare = path.accounts.spare_income.min(axis=0)
    period = int(np.argmin(spare))
    if spare[period] < 0.05 * path.accounts.income[:, period].min():
        return (
            f"The prices that would clear the market leave the poorest unable to pay their way in "
            f"period {period}. Phase the change in more slowly, or lower the borrowing limit."
        )
    if path.accounts.prices.interest_rate[-1] < 0:
        return "At a negative interest rate the path may not be unique, or may not exist."
    return ""

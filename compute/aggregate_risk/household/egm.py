"""The household's problem by endogenous grid points, for any method's aggregate nodes.

The unknown is the Euler equation's conditional expectation, in units of consumption:

    c̃(a, s, z, node) = u′⁻¹( β_s E[ R′ u′(c′) ] ),

for a household that saves a. That household came with capital k = (c̃ + a - y)/R.
"""

from collections.abc import Callable

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, prices_at
from compute.aggregate_risk.household.slow_modes import SlowModes
from compute.aggregate_risk.household.sweep import Expectations, sweep_repeatedly
from compute.aggregate_risk.solution.basis import Basis, statistics_at_nodes, weights_at
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.aggregate_risk.solution.statistics import Statistic
from compute.context import Context
from compute.errors import NotConverged, OutOfRange
from compute.household.egm import GridPolicy
from compute.numerics.anderson import AndersonMixer
from compute.numerics.arrays import Floats
from compute.numerics.grids import logarithmic_grid
from compute.numerics.kernels import inner_kernel
from compute.specs.methods import HouseholdSettings

SWEEPS_PER_STEP, _SWEEPS_PER_SHORTCUT = 8, 4
_SHORTCUT_PATIENCE = 8
"""Steps without a gain, after which the steady state is taken to be a poor guide."""
_MIXING_MEMORY, _LASTING_MEMORY, _SHORTCUT_MEMORY = 15, 25, 10
_TOP_IN_MEANS = 200
_STARVING = 1e-8
_SETBACK = 100
"""An error this many times the best so far means that Anderson's memory misleads."""


def expectations_from(economy: FlatEconomy, basis: Basis, expected: Floats) -> Expectations:
    """From next period's statistics, expected[z, node, z′]."""
    if not (expected[..., Statistic.CAPITAL] > 0).all():
        raise OutOfRange(
            "The law of motion takes aggregate capital below zero from some node. The economy is "
            "probably far outside method.aggregate_range."
        )
    z_next = np.arange(len(economy.shares))
    terms = prices_at(economy, z_next, expected[..., Statistic.CAPITAL])
    income, interest = terms.income, terms.gross_return - 1
    if not income.min() >= 0:
        K = expected[..., Statistic.CAPITAL][~(income.min(axis=-1) >= 0)].max()
        raise OutOfRange(
            f"With aggregate capital at {K:.4g}, the taxes that balance the government's budget "
            "leave some households less than nothing. Lower its spending or debt, or narrow "
            "method.aggregate_range."
        )
    if (income + interest[..., None] * economy.min_capital).min() < 0:
        raise OutOfRange(
            f"At the interest rates of the aggregate nodes, up to {interest.max():.4g}, the "
            "borrowing limit is beyond the natural limit of "
            f"{(income / interest[..., None].clip(min=1e-300)).min():.4g}. Lower it, or narrow "
            "method.aggregate_range."
        )
    arrays = weights_at(basis, expected.swapaxes(1, 2)), 1 + interest, income
    return Expectations(*map(np.ascontiguousarray, arrays))


def capital_grid(economy: FlatEconomy, settings: HouseholdSettings) -> Floats:
    top = settings.maximum or _TOP_IN_MEANS * economy.capital_scale
    if settings.spacing == "even":
        return np.linspace(economy.min_capital, top, settings.points)
    # The policy bends within a period's wages of the limit.
    return logarithmic_grid(economy.min_capital, top, settings.points, 0.1 * mean_income(economy))


def mean_income(economy: FlatEconomy) -> float:
    incomes = prices_at(economy, np.arange(len(economy.shares)), economy.capital_scale).income
    return float((economy.shares * incomes).sum(axis=1).mean())


def solve_households(
    economy: FlatEconomy,
    guess: PolicyFunction,
    outlook: Callable[[PolicyFunction], Expectations],
    settings: HouseholdSettings,
    context: Context,
    batch: int = SWEEPS_PER_STEP,
    mixer: AndersonMixer | None = None,
    slow: SlowModes | None = None,
) -> tuple[PolicyFunction, float]:
    """The rule that is optimal given its own outlook, and its estimated relative error.

    `outlook` is called before each batch of sweeps, so a law of motion may move with the rule.
    """
    sweeps = min(batch, _SWEEPS_PER_SHORTCUT if slow else batch, settings.max_iterations)
    # An error shrinks by about β a sweep, so a step understates the distance left by this much.
    understatement = 1 / (1 - economy.beta.max() ** sweeps)
    patience = 1000 + 30 * sweeps * understatement
    # Errors are measured against mean income plus the annuity value of wealth.
    unit = mean_income(economy) + (1 / economy.beta[:, None] - 1) * (
        guess.grid - economy.min_capital
    )
    mixer = mixer or AndersonMixer(_MIXING_MEMORY)
    groups = economy.aggregate_chain[..., None, None] * economy.group_chain[:, :, economy.groups]
    chains = np.ascontiguousarray(groups[..., economy.groups]), economy.type_chain
    table, error, least_error, last_gain = guess.table, np.inf, np.inf, 0
    for done in range(sweeps, settings.max_iterations + 1, sweeps):
        context.progress("Solving the household's problem", 0)
        policy = guess._replace(table=table)
        image = sweep_repeatedly(economy, chains, outlook(policy), policy, sweeps)
        error = understatement * np.abs((image - table) / unit).max()
        # Consuming nothing for ever also satisfies the Euler equation, and is no solution.
        if (image[..., -1] < _STARVING * unit[:, -1]).any():
            error = np.inf
        if error < settings.tolerance:
            return guess._replace(table=image), float(error)
        if error < least_error:
            least_error, last_gain = error, done
        if slow and not (np.isfinite(error) and done - last_gain < _SHORTCUT_PATIENCE * sweeps):
            slow.factors.clear()
            mixer.forget()
            return solve_households(economy, guess, outlook, settings, context, batch, mixer)
        if not np.isfinite(error) or done - last_gain > patience:
            break
        if error > _SETBACK * least_error:
            mixer.forget()
        aim = image + slow.still_to_come(image - table, sweeps) if slow else image
        table = mixer.next_guess(table / unit, aim / unit) * unit
        if not _is_sensible(table, image, policy.grid):
            table = image
    mixer.forget()
    advice = "Raise method.household.max_iterations."
    if done + sweeps <= settings.max_iterations:
        advice = "It had stopped improving. Try another method.aggregate_range, or krusell_smith."
    raise NotConverged("The household problem", done, error, settings.tolerance, advice)


class EgmSolver:
    """Solves the household's problem for one law after another, each from the last answer."""

    def __init__(
        self,
        economy: FlatEconomy,
        guess: PolicyFunction,
        settings: HouseholdSettings,
        steady: GridPolicy,
    ) -> None:
        self.economy, self.policy, self.settings = economy, guess, settings
        self.nodes = statistics_at_nodes(guess.basis, economy.aggregate_states)
        """[z, node, statistic]"""
        # The slow modes differ little between laws, so steps from earlier ones keep their use.
        self.mixer = AndersonMixer(_LASTING_MEMORY)
        self.steady = steady
        self.slow: SlowModes | None = None

    def solve(
        self, expected: Floats, tolerance: float, context: Context
    ) -> tuple[PolicyFunction, float]:
        """The rule, and its estimated error, given next period's statistics [z, node, z′]."""
        outlook = expectations_from(self.economy, self.policy.basis, expected)
        settings = self.settings.model_copy(update={"tolerance": tolerance})
        self.mixer.move_on()
        if self.slow is None:
            self.slow = SlowModes(
                self.steady, self.economy.aggregate_chain, outlook.weights, context
            )
            self.mixer = AndersonMixer(_SHORTCUT_MEMORY) if self.slow else self.mixer
        self.policy, error = solve_households(
            self.economy,
            self.policy,
            lambda _: outlook,
            settings,
            context,
            mixer=self.mixer,
            slow=self.slow,
        )
        return self.policy, error


@inner_kernel
def _is_sensible(proposal: Floats, image: Floats, grid: Floats) -> bool:
    """Whether an extrapolated step keeps consumption positive and cash on hand ascending."""
    for z, node, s in np.ndindex(proposal.shape[:3]):
        row, min_capital, faults = proposal[z, node, s], image[z, node, s], 0
        for i in range(grid.size):
            faults += not row[i] >= 0.5 * min_capital[i]
        for i in range(grid.size - 1):
            faults += not row[i + 1] + grid[i + 1] > row[i] + grid[i]
        if faults:
            return False
    return True

"""Projection with a fitted density: Algan, Allais and Den Haan's note on Model B, section 2.

A node holds last period's and this period's shock, the share of the unemployed who ended last
period at the limit k₀, and each group's mean above it. These give each group's share a at the
limit and, with reference moments, its density f. The policy k′ gives next period's states from

    E k′ = a k′(k₀) + (1 - a) ∫ k′(k) f(k) dk    and    P(k′ = k₀),

mixed by employment flows. A simulation serves only to update the reference moments. The paper's
other variant keeps those of the economy without aggregate risk, and then nothing is simulated.
"""

from dataclasses import replace

import numpy as np

from compute.aggregate_risk.economy.flat_economy import (
    BAD,
    EMPLOYED,
    GOOD,
    GROUP_NAMES,
    UNEMPLOYED,
    FlatEconomy,
    prices_at,
)
from compute.aggregate_risk.methods.problem import Problem, check_range
from compute.aggregate_risk.methods.projection import group_nodes, project
from compute.aggregate_risk.methods.reference_moments import ReferenceMoments, reference_moments_of
from compute.aggregate_risk.simulation.parametric import Parametric
from compute.aggregate_risk.simulation.record import new_record
from compute.aggregate_risk.simulation.simulate import Measurements, Simulation, simulate
from compute.aggregate_risk.solution.basis import Axis, Basis, make_basis, node_statistics
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.policy_function import (
    PolicyFunction,
    on_basis,
    tabulate_savings,
)
from compute.aggregate_risk.solution.solution import AggregateNodes, Solution
from compute.aggregate_risk.solution.statistics import (
    BASIC_FEATURES,
    UNCONSTRAINED_MEANS,
    Feature,
    Statistic,
    statistics_for_every_state,
)
from compute.context import Context
from compute.distribution.exponential_density import Quadrature, quadrature_on
from compute.errors import NoSolution, NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.grids import chebyshev_nodes
from compute.specs.methods import Interval, ParameterizedDensity

_STATES = [Statistic.PREVIOUS_STATE, Statistic.PREVIOUSLY_CONSTRAINED, *UNCONSTRAINED_MEANS]
_SNAPSHOTS = 300
"""Simulated distributions, over which the reference moments are averaged."""
_MIN_TOP_IN_MEANS = 2
"""The highest nodes' densities need room, even where wealth is bunched."""
_PROGRESS_LEFT = 0.6
"""By each round, of what was left before: their number is unknown."""
_FINISHING_RATIO = 10
"""Times the tolerance. From such a change, the next is likely to be within it."""
_ROUGH_ERROR = 1e-5
_NEGLIGIBLE_SHARE = 1e-4
"""Of the employed at the limit, for whom there is no state."""
_CONSTRAINED_RANGE_RATIO = 4
"""Nodes in the constrained share reach this multiple of the steady state's."""
_MIN_CONSTRAINED_RANGE = 1e-3
"""So that they stay apart."""


def solve(problem: Problem, method: ParameterizedDensity, context: Context) -> Solution:
    economy = problem.economy
    span = problem.aggregate_range(method)
    basis = _basis(problem, span, method)
    quadrature = _quadrature(problem, span, basis, method)
    reference = reference_moments_of(quadrature, [[problem.stationary], [problem.stationary]])
    # Early rounds solve with the coarse settings, and the last with the method's own.
    current = _coarse(method) if method.reference_updates > 1 else method
    policy = problem.initial_policy(_basis(problem, span, current), method.household)
    change = np.inf
    details = {"reference_updates": 0.0}
    for count in range(1, max(method.reference_updates, 1) + 1):
        step = context.pinned(f"Reference moments, round {count}", 1 - _PROGRESS_LEFT**count)
        is_near = change < _FINISHING_RATIO * method.tolerance or count == method.reference_updates
        is_refining = is_near and current is not method
        if is_refining:
            current = method
            policy = on_basis(policy, basis, node_statistics(basis))
        aggregate = _NodeDistributions(economy, policy.basis, reference)
        policy, convergence = project(problem, policy, aggregate, current, step, is_refining)
        if not method.reference_updates:
            _check_employed_are_unconstrained(problem.reported_simulation(policy, step))
            break
        updated = _simulated_moments(problem, policy, quadrature, step)
        change = updated.distance_from(reference)
        if change < method.tolerance and current is method:
            details = {"reference_updates": count, "reference_change": change}
            break
        reference = updated
    else:
        advice = "Raise method.reference_updates."
        raise NotConverged("The reference moments", count, change, method.tolerance, advice)

    if method.unemployed_range or method.employed_range or method.constrained_maximum:
        _check_ranges(problem.reported_simulation(policy, step), method, context)
    forecasts = frozenset({Statistic.CAPITAL, *_STATES})
    law = LawOfMotion(policy.basis, aggregate(policy).swapaxes(1, 2), forecasts)
    nodes = AggregateNodes(policy.basis, aggregate.today)
    return Solution(economy, policy, law, span, convergence, details, nodes)


def _quadrature(
    problem: Problem, span: Interval, basis: Basis, method: ParameterizedDensity
) -> Quadrature:
    economy = problem.economy
    scenario = problem.scenario
    highest_mean = max(span.high, basis.nodes[-2:].max() if method.employed_range else 0)
    top = scenario.settings.upper_bound or max(scenario.richest, _MIN_TOP_IN_MEANS * highest_mean)
    return quadrature_on(economy.min_capital, top, economy.capital_scale, method.moments)


def _simulated_moments(
    problem: Problem, policy: PolicyFunction, quadrature: Quadrature, context: Context
) -> ReferenceMoments:
    """From the parametric simulator, with as many moments as the quadrature has."""
    moments = len(quadrature.polynomials)
    settings = problem.scenario.settings.model_copy(update={"moments": moments})
    scenario = replace(problem.scenario, settings=settings)
    periods = np.linspace(scenario.burn_in, len(scenario.shocks) - 1, _SNAPSHOTS).astype(int)
    snapshots = Measurements(distributions=periods)
    simulation = simulate(Parametric, problem.economy, policy, scenario, context, snapshots)
    _check_employed_are_unconstrained(simulation)
    by_state = [
        [simulation.distributions[t] for t in periods if scenario.shocks[t] == z]
        for z in (BAD, GOOD)
    ]
    return reference_moments_of(quadrature, [seen or [problem.stationary] for seen in by_state])


def _coarse(method: ParameterizedDensity) -> ParameterizedDensity:
    """With few nodes, for the rounds in which the reference moments are still far off."""
    tolerance = max(method.household.tolerance, _ROUGH_ERROR)
    fewer = {
        "aggregate_points": min(method.aggregate_points, 4),
        "constrained_points": 2,
        "household": method.household.model_copy(update={"tolerance": tolerance}),
    }
    return method.model_copy(update=fewer)


def _check_employed_are_unconstrained(simulation: Simulation) -> None:
    share = simulation.record.closing[simulation.scenario.burn_in + 1 :, EMPLOYED, Feature.AT_LIMIT]
    if share.mean() > _NEGLIGIBLE_SHARE:
        raise NoSolution(
            "parameterized_density assumes that only the unemployed choose to be at the borrowing "
            f"limit, but here {100 * share.mean():.2g}% of the employed do. Use krusell_smith or "
            "generalized_moments."
        )


def _check_ranges(simulation: Simulation, method: ParameterizedDensity, context: Context) -> None:
    """Those that the user set."""
    for group, name in enumerate(GROUP_NAMES):
        span = getattr(method, f"{name}_range")
        if span:
            means = simulation.statistic(UNCONSTRAINED_MEANS[group])
            check_range(span, means, context, f"mean capital of the {name}", f"{name}_range")
    highest = simulation.statistic(Statistic.PREVIOUSLY_CONSTRAINED).max()
    if highest > (method.constrained_maximum or 1):
        context.warn(
            "aggregate_range_left",
            f"The share of the unemployed at the limit reaches {highest:.3g}, beyond "
            "method.constrained_maximum. The policy there is extrapolated.",
        )


def _basis(problem: Problem, span: Interval, method: ParameterizedDensity) -> Basis:
    steady = problem.stationary.mass[UNEMPLOYED, 0]
    at_start = new_record(problem.economy, problem.scenario.peculiar(), (), ()).closing[0]
    most = max(_CONSTRAINED_RANGE_RATIO * steady, at_start[UNEMPLOYED, Feature.AT_LIMIT])
    most = method.constrained_maximum or np.clip(most, _MIN_CONSTRAINED_RANGE, 1)
    nodes = [chebyshev_nodes(0, most, method.constrained_points)]
    usual = group_nodes(problem, span, method.aggregate_points)
    for given, default in zip((method.unemployed_range, method.employed_range), usual, strict=True):
        nodes.append(chebyshev_nodes(given.low, given.high, len(default)) if given else default)
    previous = Axis.piecewise(Statistic.PREVIOUS_STATE, np.array([0.0, 1.0]))
    return make_basis([previous, *map(Axis.polynomial, _STATES[1:], nodes)])


class _NodeDistributions:
    """The distribution that each node stands for, and the next statistics under a policy."""

    def __init__(self, economy: FlatEconomy, basis: Basis, reference: ReferenceMoments) -> None:
        self.economy = economy
        self.edges = reference.quadrature.edges
        self.points = np.append(economy.min_capital, reference.quadrature.points)
        nodes = node_statistics(basis)
        previous = nodes[:, Statistic.PREVIOUS_STATE].round().astype(int)
        ended_at_limit = np.zeros((len(nodes), 2))
        ended_at_limit[:, UNEMPLOYED] = nodes[:, Statistic.PREVIOUSLY_CONSTRAINED]
        at_limit = np.einsum("nzts,ns->znt", economy.group_origins[previous], ended_at_limit)
        self.mass = np.empty((2, len(nodes), 2, len(self.points)))
        """[z, node, group, point], with the atom at the limit first."""
        self.mass[..., 0] = at_limit
        for z, group in np.ndindex(2, 2):
            means, place = np.unique(nodes[:, UNCONSTRAINED_MEANS[group]], return_inverse=True)
            densities = np.array([reference.density(z, group, mean) for mean in means])
            self.mass[z, :, group, 1:] = densities[place] * (1 - at_limit[z, :, group, None])
        self.today = np.array([nodes, nodes])
        capital = np.einsum("zng,zg->zn", self.mass @ self.points, economy.shares)
        self.today[..., Statistic.CAPITAL] = capital

    def __call__(self, policy: PolicyFunction) -> Floats:
        savings = tabulate_savings(policy, self.economy, self.today, self.points)
        closing = np.zeros((*savings.shape[:3], BASIC_FEATURES))
        closing[..., Feature.CAPITAL] = np.einsum("zngi,zngi->zng", self.mass, savings)
        closing[..., UNEMPLOYED, Feature.AT_LIMIT] = self._unemployed_at_limit(policy)
        states = np.repeat([0, 1], savings.shape[1])
        by_row = closing.reshape(-1, 2, BASIC_FEATURES)
        tomorrow = statistics_for_every_state(self.economy, states, by_row)
        return tomorrow.reshape(2, -1, *tomorrow.shape[1:])

    def _unemployed_at_limit(self, policy: PolicyFunction) -> Floats:
        """[z, node]: the share below the kink, the capital up to which the limit binds."""
        economy = self.economy
        z = np.arange(2)[:, None]
        prices = prices_at(economy, z, self.today[..., Statistic.CAPITAL])
        cash = policy.table[:, :, UNEMPLOYED, 0] + economy.min_capital
        kink = ((cash - prices.income[..., UNEMPLOYED]) / prices.gross_return)[..., None]
        mass = self.mass[:, :, UNEMPLOYED]
        widths = np.diff(self.edges)
        count = np.searchsorted(self.edges[:-1], kink.max())
        inside = ((kink - self.edges[:count]) / widths[:count]).clip(0, 1)
        parts = np.concatenate([kink >= economy.min_capital, inside], axis=-1)
        return (mass[..., : count + 1] * parts).sum(axis=-1)

"""The fixed point of Krusell and Smith (1998): guess a law, solve, simulate, regress, and repeat.

Anderson acceleration usually finds it in a few rounds. Where markets are nearly complete, saving is
almost infinitely elastic to the mean rate that households expect, and acceleration fails. The law's
level is then bracketed like an interest rate, for each guess at the rest of the law. Households
then read K alone, since they would overreact to the noise in statistics that barely move.

Rounds run on the fast simulator where they can. What the job's own simulator does differently is
measured, and added to every regression.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.household.egm import EgmSolver
from compute.aggregate_risk.household.value_iteration import ValueIteration
from compute.aggregate_risk.methods.law_form import LawForm, forecasts_of, statistics_named
from compute.aggregate_risk.methods.problem import Problem, holds, log_capital_axis, range_around
from compute.aggregate_risk.methods.reaction import Reaction
from compute.aggregate_risk.methods.training import FittingPath, sample_of
from compute.aggregate_risk.simulation.collocation import Collocation
from compute.aggregate_risk.simulation.record import Simulator
from compute.aggregate_risk.simulation.simulate import (
    SIMULATORS,
    Measurements,
    Simulation,
    simulate_each,
)
from compute.aggregate_risk.solution.basis import Axis, statistics_at_nodes
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.policy_function import PolicyFunction, on_basis
from compute.aggregate_risk.solution.solution import AggregateNodes, Convergence, Solution
from compute.aggregate_risk.solution.statistics import Statistic, features_for
from compute.context import Context
from compute.errors import NotConverged, OutOfRange
from compute.numerics.anderson import AndersonMixer
from compute.numerics.arrays import Floats
from compute.numerics.markov import stationary_shares
from compute.numerics.roots import RootSearch
from compute.specs.methods import GeneralizedMoments, Interval, KrusellSmith
from compute.stationary.candidates import has_risk

ROUGH_GAP = 3e-6
"""A law this close to its fixed point gives much the same simulation as the final one."""
_SIMULATORS_AGREE = 5e-5
"""The fast simulator's law stands if the job's own simulation would move long-run K by less."""
_FIRST_GAP, _SETTLED_GAP = 1e-3, 1e-4
_MEMORY, _MEMORY_WITH_MOMENTS = 4, 12
_ACCELERATED_ROUNDS, _STALLED_ROUNDS = 30, 12
"""In all, and without halving the gap."""
_RETREAT, _MOST_WRECKS = 0.2, 3
"""The share of a step that is tried again, if the whole step wrecked the simulation."""
_HOUSEHOLD_ACCURACY, _ROUGHEST_HOUSEHOLD = 0.01, 1e-4
"""Far from the fixed point, households' errors may move log K′ by this share of the gap."""
_NEARLY_THERE = 10
"""Within this multiple of their own tolerance, households go all the way, to spare a round."""
_LINEAR_NODES = 13
_LEVEL_TRIALS, _LONGEST_LEVEL_STEP = 40, 0.01
_LEVEL_ACCURACY = 0.01
"""The mean forecast error left by a search for the level, over the gap in the rest of the law."""
_REACH_OF_A_FIT = 0.5
"""How far beyond its sample a fitted law is used, as a share of the sample's range of K."""
_UNSMOOTH = {Statistic.CONSTRAINED_SHARE, Statistic.LOG_VARIANCE, Statistic.SKEWNESS}
"""The fast simulator resolves neither the mass at the limit nor the far tail."""
_FINE = {Statistic.CONCAVE_LOWER_MIDDLE, Statistic.CONCAVE_TOP, Statistic.CONCAVE_GAP}
"""Where wealth is bunched, these add only noise to the other concave means."""
_CAUTION = 10
"""On a second try, the law's curved terms are penalized this much more."""


class _Round(NamedTuple):
    policy: PolicyFunction
    household_error: float
    capital: Floats
    """The least and the most on any leg."""
    fitted: Floats
    gap: float
    mean_error: float


class LawIteration:
    """Starts with the log-linear law in K alone, which `enrich` turns into the method's own."""

    def __init__(
        self,
        problem: Problem,
        method: KrusellSmith | GeneralizedMoments,
        legs: Sequence[FittingPath],
        context: Context,
    ) -> None:
        self.problem, self.method, self.legs, self.context = problem, method, legs, context
        self.own_simulator = SIMULATORS[method.simulator or problem.simulator]
        self.simulator: type[Simulator] = self.own_simulator if method.simulator else Collocation
        self.span, self.is_bracketing = problem.aggregate_range(method), False
        self.count, self.details = 0, dict[str, float]()
        steady = problem.steady_state
        self.capital_ratio = steady.capital / steady.mean(steady.policy.consumption)
        form = LawForm("log_linear", self.span)
        self._start(form, form.of_log_linear(problem.linearized_law))
        if (guess := method.first_law()) is not None:
            self.believed = form.of_log_linear(guess)

    @property
    def policy(self) -> PolicyFunction:
        return self.last.policy

    def enrich(self, legs: Sequence[FittingPath]) -> None:
        """Go on with the method's own moments and form of law, fitted on these legs."""
        others = statistics_named(self.method.moments, self.problem.economy)
        self.legs, self.plain_rule = legs, self.policy
        is_hopeless = self.is_bracketing or not has_risk(self.problem.steady_state.economy)
        try:
            self._read(self._drop(others) if is_hopeless else others)
        except OutOfRange:
            if self.simulator is self.own_simulator:
                raise
            # Where wealth is bunched, the fast simulator's negative weights grow on long legs.
            self.simulator = self.own_simulator
            self._read(self._drop(others))

    def converge(self, tolerance: float) -> None:
        """To this gap. Households are held to their own tolerance once it is the method's.

        If acceleration fails, households read fewer statistics, then none, before it is given up.
        """
        method, self.tolerance = self.method, max(tolerance, self.method.tolerance)
        while not self.is_bracketing:
            rounds = self.count + _ACCELERATED_ROUNDS
            may_retry = method.update == "anderson" and method.max_iterations > rounds
            try:
                return self._accelerate(rounds if may_retry else math.inf)
            except (NotConverged, OutOfRange):
                is_in_range = holds(self.span, np.array(self.problem.steady_state.capital))
                if not (may_retry and self.count > 1 and is_in_range):
                    raise
            if others := self.form.others:
                sturdy = [statistic for statistic in others if statistic not in _FINE]
                self._read(sturdy if len(sturdy) < len(others) else self._drop(others), _CAUTION)
            else:
                # The fast simulator's negative weights can grow without bound in these economies.
                self.simulator, self.is_bracketing = self.own_simulator, True
                self._start(self.form, self.first_believed)
        return self._bracket()

    def compare_simulators(self, legs: Sequence[FittingPath]) -> None:
        """From now on, allow for what the job's simulator adds to the fast one on these legs."""
        if self.simulator is self.own_simulator:
            return
        own, fast = (
            self._drift(legs, self._simulate(simulator, self.policy, legs))
            for simulator in (self.own_simulator, self.simulator)
        )
        self._correct(own - fast - self.correction)

    def is_confirmed_by(self, simulation: Simulation) -> bool:
        """By the job's own simulation of the first leg. If not, later rounds allow for it."""
        rest = self._simulate(self.own_simulator, self.policy, self.legs[1:])
        sample = sample_of(self.legs, [simulation, *rest], self.form.forecasts)
        drift = self.form.drift(self.believed, sample)
        gap = self._size(self.form.effect(drift, sample, self.form.regressors(sample.today)))
        allowed = _SIMULATORS_AGREE * (1 - self._tangent(self.believed)[:, 1].mean())
        self.details["gap_in_reported_simulation"] = gap
        if self.simulator is self.own_simulator or gap < max(allowed, 2 * self.method.tolerance):
            return True
        self._correct(drift)
        return False

    def solution(self) -> Solution:
        economy, law = self.problem.economy, self.form.law(self.believed, self.span)
        convergence = Convergence(self.count, self.last.gap, self.last.household_error)
        smooth = self.form.basis_along(log_capital_axis(self.span, None))
        nodes = AggregateNodes(smooth, statistics_at_nodes(smooth, economy.aggregate_states))
        parts = self.span, convergence, self.details, nodes, self.unblurred
        return Solution(economy, self.policy, law, *parts)

    def _read(self, others: Sequence[Statistic], caution: float = 1) -> None:
        """Start from the log-linear law's rule, with the method's law in these statistics too."""
        method, policy = self.method, self.plain_rule
        if _UNSMOOTH.intersection(others):
            self.simulator = self.own_simulator
        simulations = self._simulate(
            self.simulator, policy, self.legs, Measurements(features_for(others))
        )
        sample = sample_of(self.legs, simulations, forecasts_of(method.law, others))
        self.span = method.aggregate_range or _within_reach(self.span, sample.capital)
        form = LawForm(method.law, self.span, others, sample, caution)
        self._start(form, form.fit(sample, form.regressors(sample.today)), policy)

    def _start(self, form: LawForm, believed: Floats, policy: PolicyFunction | None = None) -> None:
        self.form, self.believed, self.first_believed = form, believed, believed
        self.correction, self.gap = np.zeros_like(believed), _FIRST_GAP
        self.households = self._household_solver(policy)
        if self.method.update == "damped":
            self.mixer = AndersonMixer(0, self.method.damping)
        else:
            memory = _MEMORY_WITH_MOMENTS if form.others else _MEMORY
            self.mixer = AndersonMixer(memory, min(2 * self.method.damping, 1))
        self.reaction: Reaction | None = None
        self.unblurred: LawOfMotion | None = None
        self.pending: Floats | None = None
        """The last round's fit, if no step has been taken from it."""

    def _drop(self, others: Sequence[Statistic]) -> list[Statistic]:
        if others:
            self.context.warn(
                "moments_dropped",
                "The law has none of method.moments. Where saving is very elastic or wealth hardly "
                "varies, the iteration converges only if households read aggregate capital alone.",
            )
        return []

    def _correct(self, change: Floats) -> None:
        self.unblurred = self.unblurred or self.form.law(self._aim(self.last.fitted), self.span)
        self.correction = self.correction + change
        self.pending = self.last.fitted + change
        self.mixer.move_on()

    def _accelerate(self, last_round: float) -> None:
        """If there is a `last_round`, bracketing will take over, so a stall also ends it."""
        mixer, is_damped, last_believed = self.mixer, self.method.update == "damped", None
        wrecks, record, patience = 0, math.inf, last_round
        while True:
            if self.pending is not None:
                last_believed, self.believed = (
                    self.believed,
                    self._next_law(mixer, self._aim(self.pending)),
                )
            last_gap, self.pending = self._begin_round(min(last_round, patience)), None
            try:
                self.last = self._one_round()
            except OutOfRange:
                wrecks += 1
                if last_believed is None or is_damped or wrecks == _MOST_WRECKS:
                    raise
                self.believed = last_believed + _RETREAT * (self.believed - last_believed)
                continue
            self.gap, self.pending = self.last.gap, self.last.fitted
            if self._is_done(mixer):
                return
            if self.gap < record / 2 and last_round < math.inf:
                record, patience = self.gap, self.count + _STALLED_ROUNDS
            # A gap that has tripled shows that households overreact more than was allowed for.
            has_tripled = self.gap > max(3 * last_gap, _SETTLED_GAP)
            if has_tripled and not is_damped and last_believed is not None:
                mixer.damping *= max(last_gap / self.gap, 0.05)

    def _bracket(self) -> None:
        mixer, slope = AndersonMixer(self.mixer.memory - 1), -self._overreaction()
        rounds: dict[float, _Round] = {}

        def forecast_error(level: float) -> float:
            self.believed = self._with_level(self.believed, level)
            try:
                rounds[level] = self._one_round()
            except (NotConverged, OutOfRange):
                # Households who expect too little capital, and so a high rate, save without end.
                return 1.0
            return rounds[level].mean_error

        while True:
            gap = self._begin_round()
            accuracy = _LEVEL_ACCURACY * min(gap, _FIRST_GAP)
            search = RootSearch(
                forecast_error, "The law's level", accuracy, _LEVEL_TRIALS, _LONGEST_LEVEL_STEP
            )
            level = search.find(self._level_of(self.believed), slope)
            if level is None or level not in rounds:
                raise NotConverged("The law's level", len(search.values), self.gap, accuracy)
            self.believed, self.last = self._with_level(self.believed, level), rounds[level]
            self.gap = self.last.gap
            if self._is_done(mixer):
                return
            shape = self._next_law(mixer, self._with_level(self.last.fitted, level))
            self.believed, slope = self._with_level(shape, level), search.slope_near(level, slope)
            rounds.clear()

    def _begin_round(self, last_round: float = math.inf) -> float:
        """The gap so far."""
        if self.count >= min(last_round, self.method.max_iterations):
            advice, tolerance = self.method.advice, self.method.tolerance
            raise NotConverged("The law of motion", self.count, self.gap, tolerance, advice)
        self.count += 1
        return self.gap

    def _is_done(self, mixer: AndersonMixer) -> bool:
        """Early rounds stray, so the range is only judged once the law has nearly settled."""
        method, last, span = self.method, self.last, self.span
        is_settled = last.gap < max(_SETTLED_GAP, self.tolerance)
        if is_settled and method.aggregate_range is None and not holds(span, last.capital):
            self.span = range_around(np.append(last.capital, [span.low, span.high]))
            self.households = self._household_solver()
            mixer.forget()
            return False
        is_rough = self.tolerance > method.tolerance
        return last.gap < self.tolerance and (
            is_rough or last.household_error < method.household.tolerance
        )

    def _aim(self, fitted: Floats) -> Floats:
        """Where the fixed point would be, if households reacted as with complete markets."""
        if self.method.update == "damped":
            return fitted
        if self.reaction is None:
            self.reaction = Reaction(self.problem, self.form, self.believed, self.households.nodes)
        return self.reaction.aim(self.believed, fitted)

    def _next_law(self, mixer: AndersonMixer, fitted: Floats) -> Floats:
        weights = self.form.importance
        law = mixer.next_guess(self.believed * weights, fitted * weights) / weights
        if self._tangent(law)[:, 1].max() < 1:
            return law
        # Households who expect capital to explode have no optimal plan.
        mixer.forget()
        return self.believed + mixer.damping * (fitted - self.believed)

    def _one_round(self) -> _Round:
        method, form = self.method, self.form
        done = math.log(_FIRST_GAP / max(self.gap, 1e-300)) / math.log(1e-2 / method.tolerance + 1)
        context = self.context.pinned(f"Fitting the law of motion, round {self.count}", done)
        rough = min(_HOUSEHOLD_ACCURACY * self.gap * self.capital_ratio, _ROUGHEST_HOUSEHOLD)
        tolerance = method.household.tolerance
        tolerance = rough if rough > _NEARLY_THERE * tolerance else tolerance
        if self.is_bracketing:
            tolerance = min(tolerance, _LEVEL_ACCURACY * method.tolerance)
        expected = form.law(self.believed, self.span).step(self.households.nodes)
        policy, error = self.households.solve(expected, tolerance, context)
        simulations = self._simulate(self.simulator, policy, self.legs, context=context)
        sample = sample_of(self.legs, simulations, form.forecasts)
        regressors = form.regressors(sample.today)
        fitted = form.fit(sample, regressors, self.believed - self.correction) + self.correction
        errors = form.effect(fitted - self.believed, sample, regressors)
        return _Round(policy, error, sample.ends, fitted, self._size(errors), float(errors.mean()))

    def _size(self, errors: Floats) -> float:
        """The largest, or with further moments the root mean square."""
        return float(np.sqrt(np.mean(errors**2)) if self.form.others else np.abs(errors).max())

    def _simulate(
        self,
        simulator: type[Simulator],
        policy: PolicyFunction,
        legs: Sequence[FittingPath],
        detail: Measurements | None = None,
        context: Context | None = None,
    ) -> Iterator[Simulation]:
        context = context or self.context.pinned("Simulating", 1)
        scenarios = [leg.scenario for leg in legs]
        return simulate_each(simulator, self.problem.economy, policy, scenarios, context, detail)

    def _drift(self, legs: Sequence[FittingPath], simulations: Iterable[Simulation]) -> Floats:
        return self.form.drift(self.believed, sample_of(legs, simulations, self.form.forecasts))

    def _household_solver(self, near: PolicyFunction | None = None) -> EgmSolver | ValueIteration:
        problem, method, span = self.problem, self.method, self.span
        if method.household_solver == "value_iteration":
            nodes = np.linspace(span.low, span.high, method.capital_nodes())
            basis = self.form.basis_along(Axis.piecewise(Statistic.CAPITAL, nodes))
            return ValueIteration(problem.economy, basis, method.household)
        axis = log_capital_axis(span, method.aggregate_points)
        if self.is_bracketing and not has_risk(problem.steady_state.economy):
            # With no risk to damp them, ripples grow under a polynomial's negative weights.
            nodes = np.geomspace(span.low, span.high, method.aggregate_points or _LINEAR_NODES)
            axis = Axis.piecewise(Statistic.LOG_CAPITAL, np.log(nodes))
        basis = self.form.basis_along(axis)
        guess = (
            on_basis(near, basis, statistics_at_nodes(basis, 1)[0])
            if near
            else problem.initial_policy(basis, method.household)
        )
        return EgmSolver(
            problem.economy,
            guess,
            method.household,
            problem.steady_state_policy(method.household, self.context),
        )

    def _overreaction(self) -> float:
        """Roughly how far the fitted law moves with the believed one, if markets were complete."""
        slope = self.problem.linearized_law[0, 1]
        return float((1 - slope) / (1 - self.problem.economy.beta.mean()))

    def _tangent(self, law: Floats) -> Floats:
        return self.form.tangent(law, self.problem.steady_state.capital)

    def _level_of(self, law: Floats) -> float:
        """The long-run mean of log K: the sum of m(z′) = Σ_z P(z′ | z) (π a + b m)(z)."""
        chain, (intercept, slope) = self.problem.economy.aggregate_chain, self._tangent(law).T
        inflow = chain.T @ (stationary_shares(chain) * intercept)
        return float(np.linalg.solve(np.eye(len(law)) - chain.T * slope, inflow).sum())

    def _with_level(self, law: Floats, level: float) -> Floats:
        """The same law for K times a constant."""
        return self.form.shifted(
            law, (level - self._level_of(law)) * (1 - self._tangent(law)[:, 1])
        )


def _within_reach(usual: Interval, capital: Floats) -> Interval:
    """The usual range and the sample's, but no further beyond the sample than a fit can reach."""
    seen, reach = range_around(capital), _REACH_OF_A_FIT * np.ptp(capital)
    low = max(min(usual.low, seen.low), capital.min() - reach)
    high = min(max(usual.high, seen.high), capital.max() + reach)
    return Interval(low=min(low, 0.9999 * capital.min()), high=max(high, 1.0001 * capital.max()))

"""Krusell and Smith (1998): guess a log-linear law, solve, simulate, regress, and repeat."""

import math

import numpy as np

from compute.aggregate_risk.basis import make_basis
from compute.aggregate_risk.households import EndogenousGrid
from compute.aggregate_risk.methods.problem import (
    Problem,
    holds,
    log_capital_axis,
    range_around,
)
from compute.aggregate_risk.methods.value_iteration import ValueIteration
from compute.aggregate_risk.regression import coefficients_of, fit_log_linear
from compute.aggregate_risk.rule import SavingsRule
from compute.aggregate_risk.simulation import SIMULATORS, Simulation, simulate
from compute.aggregate_risk.simulators.collocation import Collocation
from compute.aggregate_risk.solution import Convergence, Solution, log_linear_law
from compute.context import Context
from compute.errors import NotConverged, OutOfRange
from compute.numerics.anderson import AndersonMixer
from compute.numerics.arrays import Floats
from compute.specs.methods import Interval, KrusellSmith

# The fast simulator's law stands if the job's own simulation would move long-run K by less.
_SIMULATORS_AGREE = 5e-5
_FIRST_GAP = 1e-3


def solve(problem: Problem, method: KrusellSmith, context: Context) -> Solution:
    rounds = _Rounds(problem, method, context.part(0, 0.6))
    rounds.converge()
    simulation = problem.judge(rounds.rule, context.part(0.6, 1))
    while method.simulator is None and not rounds.is_confirmed_by(simulation):
        rounds.converge()
        simulation = problem.judge(rounds.rule, context.part(0.6, 1))
    return Solution(
        problem.economy,
        rounds.rule,
        log_linear_law(rounds.believed),
        rounds.span,
        Convergence(rounds.count, rounds.gap, rounds.household_error),
        rounds.details,
    )


def rough_rule(problem: Problem, method: KrusellSmith, context: Context) -> SavingsRule:
    """The rule from the fast rounds alone, for another method to start from."""
    rounds = _Rounds(problem, method, context)
    rounds.converge()
    return rounds.rule


class _Rounds:
    """The iteration on the coefficients [z, (intercept, slope)]."""

    def __init__(self, problem: Problem, method: KrusellSmith, context: Context) -> None:
        self.problem, self.method, self.context = problem, method, context
        self.believed = problem.linearized_law()
        if (guess := method.first_guess) is not None:
            self.believed = np.array([[z.intercept, z.slope] for z in (guess.bad, guess.good)])
        self.span = problem.aggregate_range(method)
        self.households = _household_solver(problem, method, self.span)
        self.correction = np.zeros((2, 2))
        """What the job's own simulation adds to the coefficients that the fast one finds."""
        self.count, self.gap, self.household_error = 0, _FIRST_GAP, math.inf
        self.details: dict[str, float] = {}

    def converge(self) -> None:
        method = self.method
        if method.update == "anderson":
            mixer = AndersonMixer(4, method.damping * min(1, 4 / self._overreaction()))
        else:
            mixer = AndersonMixer(0, method.damping)
        last_believed: Floats | None = None
        while True:
            if self.count == method.max_iterations:
                advice = "Raise method.max_iterations, or lower method.damping."
                raise NotConverged(
                    "The law of motion", self.count, self.gap, method.tolerance, advice
                )
            last_gap = self.gap
            try:
                capital, fitted = self._one_round()
            except OutOfRange:
                if last_believed is None or method.update == "damped":
                    raise
                self.believed = last_believed + 0.2 * (self.believed - last_believed)
                continue
            last_believed = self.believed
            # Early rounds stray, so the range is only judged once the law has nearly settled.
            settled = self.gap < max(1e-4, method.tolerance)
            if settled and method.aggregate_range is None and not holds(self.span, capital):
                self.span = range_around(np.append(capital, [self.span.low, self.span.high]))
                self.households = _household_solver(self.problem, method, self.span)
                # What the mixer remembers are values at the old range's ends.
                mixer.forget()
            elif self.gap < method.tolerance and self.household_error < method.household.tolerance:
                return
            # Where households overreact to their beliefs, even the mixed step must be short.
            if (
                method.update == "anderson"
                and self.gap > max(3 * last_gap, 1e-4)
                and self.count > 1
            ):
                mixer.damping *= max(last_gap / self.gap, 0.05)
            self.believed = self._next_law(mixer, fitted)

    def is_confirmed_by(self, simulation: Simulation) -> bool:
        """If not, later rounds allow for the difference between the two simulators."""
        difference = self._fit(simulation) - self.believed
        gap = _largest_value(difference, simulation.capital()[simulation.scenario.burn_in :])
        allowed = _SIMULATORS_AGREE * (1 - self.believed[:, 1].mean())
        self.details["gap_in_reported_simulation"] = gap
        if gap < max(allowed, 2 * self.method.tolerance):
            return True
        self.correction, self.gap = self.correction + difference, gap
        return False

    def _overreaction(self) -> float:
        """Roughly how far the fitted law moves with the believed one, if markets were complete."""
        slope = self.problem.linearized_law()[0, 1]
        return float((1 - slope) / (1 - self.problem.economy.beta.mean()))

    def _next_law(self, mixer: AndersonMixer, fitted: Floats) -> Floats:
        # Mix the law's values at the ends of the range: intercept and slope are collinear.
        ends = np.array([[1, 1], np.log([self.span.low, self.span.high])])
        law = mixer.next_guess(self.believed @ ends, fitted @ ends) @ np.linalg.inv(ends)
        if law[:, 1].max() < 1:
            return law
        # Households who expect capital to explode have no optimal plan.
        mixer.forget()
        return self.believed + mixer.damping * (fitted - self.believed)

    def _one_round(self) -> tuple[Floats, Floats]:
        problem, method = self.problem, self.method
        self.count += 1
        done = math.log(_FIRST_GAP / max(self.gap, 1e-300)) / math.log(1e-2 / method.tolerance + 1)
        context = self.context.pinned(f"Fitting the law of motion, round {self.count}", done)
        # Far from the fixed point, a rough answer to the household's problem does as well.
        tolerance = max(method.household.tolerance, min(0.01 * self.gap, 1e-5))
        expected = log_linear_law(self.believed).step(self.households.nodes)
        self.rule, self.household_error = self.households.solve(expected, tolerance, context)
        simulator = SIMULATORS[method.simulator] if method.simulator else Collocation
        simulation = simulate(simulator, problem.economy, self.rule, problem.scenario, context)
        capital, fitted = simulation.capital(), self._fit(simulation) + self.correction
        self.gap = _largest_value(fitted - self.believed, capital[problem.scenario.burn_in :])
        return capital, fitted

    def _fit(self, simulation: Simulation) -> Floats:
        scenario = simulation.scenario
        fit = fit_log_linear(simulation.capital(), scenario.shocks, scenario.burn_in)
        return coefficients_of(fit)


def _largest_value(coefficients: Floats, capital: Floats) -> float:
    return float(np.abs(coefficients @ [[1, 1], np.log([capital.min(), capital.max()])]).max())


def _household_solver(
    problem: Problem, method: KrusellSmith, span: Interval
) -> EndogenousGrid | ValueIteration:
    if method.household_solver == "value_iteration":
        nodes = np.linspace(span.low, span.high, method.aggregate_nodes())
        return ValueIteration(problem.economy, nodes, method.household)
    basis = make_basis([log_capital_axis(span, method.aggregate_points)])
    guess = problem.first_rule(basis, method.household)
    return EndogenousGrid(problem.economy, guess, method.household)

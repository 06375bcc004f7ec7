"""Inequality of wealth in a simulated economy."""

import numpy as np

from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.simulation.bins import width_at_mean
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.simulation.simulate import SIMULATORS, Measurements, simulate
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.context import Context
from compute.distribution.inequality import lorenz_curve
from compute.errors import OutOfRange
from compute.summaries.aggregate_risk import Wealth

_SAMPLES = 10
_VISIBLE_DIFFUSION = 0.05


def sampled_periods(scenario: Scenario) -> list[int]:
    return np.linspace(scenario.burn_in, len(scenario.shocks) - 1, _SAMPLES).astype(int).tolist()


def diffusion(problem: Problem) -> float:
    """Roughly the share by which a histogram's bins overstate the variance of wealth.

    Bins of width h add about h²/6 a period. That stands against the long-run variance of a
    household's net saving x, or else against the initial variance spread over the whole path.
    The first is E[x (2 g − x)], where g = Σₜ Πᵗ x sums the saving that a state leads to.
    """
    steady = problem.steady_state
    scenario = problem.scenario
    shares = steady.economy.population.shares
    saving = (steady.weights * (steady.policy.savings - steady.grid.nodes)).sum(axis=1) / shares
    cumulated = np.linalg.lstsq(np.eye(len(shares)) - steady.population.chain + shares, saving)[0]
    long_run_variance = shares @ (saving * (2 * cumulated - saving))
    initial = scenario.initial
    initial_variance = shares @ initial.mass @ (initial.middles - shares @ initial.means()) ** 2
    true_variance = max(long_run_variance, initial_variance / len(scenario.shocks), 1e-300)
    return float(width_at_mean(problem.economy, scenario.settings) ** 2 / 6 / true_variance)


def wealth_inequality(problem: Problem, policy: PolicyFunction, context: Context) -> Wealth:
    """From the job's own simulation, unless its default bins would blur the answer."""
    simulation = problem.reported_simulation(policy, context)
    scenario = problem.scenario
    has_bins = problem.simulator in ("inverse_cdf", "lottery") and scenario.settings.step is None
    if has_bins and diffusion(problem) > _VISIBLE_DIFFUSION:
        context.warn(
            "little_risk",
            "Households face so little risk that the histogram's bins spread their wealth "
            "visibly. `wealth` comes from a panel instead. Percentiles and distributions do not.",
        )
        kept = Measurements(distributions=sampled_periods(scenario))
        simulation = simulate(SIMULATORS["panel"], problem.economy, policy, scenario, context, kept)
    samples = []
    for period in sampled_periods(simulation.scenario):
        histogram = simulation.distributions[period].cut_at(np.zeros(1))
        mass = simulation.economy.shares[simulation.scenario.shocks[period]] @ histogram.mass
        curve = lorenz_curve(histogram.middles, mass)
        if curve is None:
            raise OutOfRange(f"Aggregate capital had all but vanished by period {period + 1}.")
        top_shares = [curve.top_share(fraction) for fraction in (0.01, 0.05, 0.1, 0.2)]
        samples.append([curve.gini(), *top_shares, mass[histogram.middles < 0].sum()])
    return Wealth(**dict(zip(Wealth.model_fields, np.mean(samples, axis=0), strict=True)))

"""Made-up inputs, to compile the kernels that a real job would take long to reach."""

import numpy as np

from compute.aggregate_risk.accuracy.euler_errors import exogenous_path, simulate_household
from compute.aggregate_risk.economy.flat_economy import flatten
from compute.aggregate_risk.simulation.collocation import Collocation
from compute.aggregate_risk.simulation.inverse_cdf import InverseCdf
from compute.aggregate_risk.simulation.scenario import load_scenario
from compute.aggregate_risk.simulation.simulate import simulate
from compute.aggregate_risk.solution.basis import Axis, make_basis
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.aggregate_risk.solution.statistics import Statistic
from compute.context import Context
from compute.distribution.exponential_density import Workspace, fit_density, quadrature_on
from compute.distribution.histogram import Histogram
from compute.specs.aggregate_jobs import SuiteJob


def simulate_briefly() -> None:
    """Model B's simulators, with households that start with the same capital and keep it."""
    spec = SuiteJob.model_validate({"simulation": {"periods": 200, "step": 1}})
    context = Context()
    full = spec.model.economy(context)
    economy = flatten(full, full.capital_scale())
    K = np.array([economy.capital_scale])
    states = len(economy.beta)
    start = Histogram(K, K + 1, np.ones((states, 1)))
    scenario = load_scenario(spec.dataset, spec.simulation, economy, start, context)
    grid = np.linspace(0, 2 * economy.capital_scale, 10)
    table = np.tile(grid, (economy.aggregate_states, 1, states, 1))
    basis = make_basis([Axis.piecewise(Statistic.CAPITAL, K)])
    policy = PolicyFunction(basis, grid, table, is_egm=False)
    simulate(Collocation, economy, policy, scenario, context)
    simulation = simulate(InverseCdf, economy, policy, scenario, context)
    simulate_household(economy, policy, exogenous_path(simulation), economy.capital_scale)


def fit_one_density() -> None:
    quadrature = quadrature_on(0.0, 2.0, 1.0, moments=2)
    targets = quadrature.polynomials.mean(axis=1)
    fit_density(
        quadrature, targets, np.zeros(2), np.empty_like(quadrature.points), Workspace.on(quadrature)
    )

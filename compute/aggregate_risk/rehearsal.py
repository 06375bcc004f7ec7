"""Made-up inputs for kernels that a real job would take long to reach."""

import numpy as np

from compute.aggregate_risk.basis import Axis, make_basis
from compute.aggregate_risk.flat_economy import flatten
from compute.aggregate_risk.individual import follow_household, surroundings_in
from compute.aggregate_risk.rule import SavingsRule
from compute.aggregate_risk.scenario import load_scenario
from compute.aggregate_risk.simulation import simulate
from compute.aggregate_risk.simulators.collocation import Collocation
from compute.aggregate_risk.simulators.inverse_cdf import InverseCdf
from compute.aggregate_risk.statistics import Statistic
from compute.context import Context
from compute.distribution.exponential_density import Workspace, fit_density, quadrature_on
from compute.distribution.histogram import Histogram
from compute.specs.aggregate_jobs import SuiteJob


def rehearse() -> None:
    """Model B's simulators, with households that start with the same capital and keep it."""
    spec, context = SuiteJob.model_validate({"simulation": {"periods": 200, "step": 1}}), Context()
    full = spec.model.economy(context)
    economy = flatten(full, full.capital_scale())
    K, states = np.array([economy.scale]), len(economy.beta)
    start = Histogram(K, K + 1, np.ones((states, 1)))
    scenario = load_scenario(spec.dataset, spec.simulation, economy, start, context)
    grid = np.linspace(0, 2 * economy.scale, 10)
    table = np.tile(grid, (economy.aggregate_states, 1, states, 1))
    rule = SavingsRule(make_basis([Axis.piecewise(Statistic.CAPITAL, K)]), grid, table, False)
    simulate(Collocation, economy, rule, scenario, context)
    simulation = simulate(InverseCdf, economy, rule, scenario, context)
    follow_household(economy, rule, surroundings_in(simulation), economy.scale)


def fit_one_density() -> None:
    quadrature = quadrature_on(0.0, 2.0, 1.0, moments=2)
    targets = quadrature.polynomials.mean(axis=1)
    fit_density(
        quadrature, targets, np.zeros(2), np.empty_like(quadrature.points), Workspace.on(quadrature)
    )

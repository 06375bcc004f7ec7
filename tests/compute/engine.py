"""The engine's parts, for tests that look inside a job."""

import numpy as np

from compute.context import Context
from compute.dynamics.linearization import Linearization
from compute.dynamics.transitions.grids import on_one_grid
from compute.dynamics.transitions.solver import Experiment
from compute.kinds import parse_job
from compute.stationary.reform import solve_both


def experiment_of(**job):
    """A transition's spec, and its two steady states on one grid."""
    _, spec = parse_job({"kind": "transition", **job})
    before, after, _ = solve_both(spec, Context())
    if after.households:
        before, after = on_one_grid(before, after, after.households.grid, spec.numerics, Context())
    paths = spec.given_paths()
    return spec, Experiment(before, after, paths, lambda view: view.parameter_paths(paths))


def core_of(model, periods):
    problem = experiment_of(model=model)[1].problem(periods)
    return problem, Linearization(problem.after, periods, Context()).core


def jacobian_column_both_ways(problem, stage, variable, date):
    """From the sequence-space Jacobian, and from central differences of whole paths."""
    levels = np.array([[problem.after.levels[name]] * problem.periods for name in stage.variables])
    unit = np.zeros(levels.shape)
    unit[variable, date] = 1
    step = 1e-7 * stage.sizes[:, None] * unit / min(stage.sizes[variable], 1)
    up, down = (
        problem.evaluate(stage.block, levels + sign * step, None, Context()).residuals(stage.block)
        for sign in (1, -1)
    )
    slopes = (up - down) / (2 * step.max()) * stage.sizes[variable] / stage.scales[:, None]
    return stage.jacobian.times(unit.ravel()), slopes.ravel()

"""Inequality of wealth in a simulated economy."""

import numpy as np

from compute.aggregate_risk.scenario import Scenario
from compute.aggregate_risk.simulation import Simulation
from compute.distribution.inequality import lorenz_curve
from compute.errors import OutOfRange
from compute.summaries.aggregate_risk import Wealth

_SAMPLES = 10


def sampled_periods(scenario: Scenario) -> list[int]:
    return np.linspace(scenario.burn_in, len(scenario.shocks) - 1, _SAMPLES).astype(int).tolist()


def wealth_inequality(simulation: Simulation) -> Wealth:
    """The simulation must have kept the distributions of the `sampled_periods`."""
    samples = []
    for period in sampled_periods(simulation.scenario):
        histogram = simulation.distributions[period].cut_at(np.zeros(1))
        mass = simulation.economy.shares[simulation.scenario.shocks[period]] @ histogram.mass
        if (curve := lorenz_curve(histogram.middles, mass)) is None:
            raise OutOfRange(f"Aggregate capital had all but vanished by period {period + 1}.")
        top_shares = [curve.top_share(fraction) for fraction in (0.01, 0.05, 0.1, 0.2)]
        samples.append([curve.gini(), *top_shares, mass[histogram.middles < 0].sum()])
    return Wealth(**dict(zip(Wealth.model_fields, np.mean(samples, axis=0), strict=True)))

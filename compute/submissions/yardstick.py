"""A participant's table beside an accurate solution, node by node, so no interpolation enters."""

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, cash_on_hand, group_shares
from compute.aggregate_risk.job import build_problem
from compute.aggregate_risk.methods import solve_by
from compute.aggregate_risk.simulation.simulate import Measurements
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.statistics import statistics_of_capital
from compute.aggregate_risk.solution.stored_policy import load_policy, store_policy
from compute.context import Context
from compute.numerics.arrays import Floats
from compute.results.result import Table, Tables
from compute.specs.aggregate_jobs import SuiteJob

# The range of K that participants' programs usually span.
_JOB = {"method": {"aggregate_range": {"low": 30, "high": 50}}, "simulation": {"periods": 3000}}


def yardstick_rule(context: Context) -> PolicyFunction:
    """Model B by Krusell and Smith's method, which reads mean capital alone, as any table can."""

    def build() -> Tables:
        spec, solving = SuiteJob.model_validate(_JOB), context.quiet().pinned("Solving Model B", 0)
        return store_policy(
            solve_by(spec.method, build_problem(spec, Measurements(), solving), solving).policy
        )

    return load_policy(context.store.cached("yardstick", build))


class Nodes:
    """A sorted `policy` table as arrays [z, s, aggregate node, own node]."""

    def __init__(self, policy: Table, economy: FlatEconomy) -> None:
        self.economy, self.capital = economy, np.unique(policy["capital"]).astype(float)
        shape = 2, 2, -1, len(self.capital)
        z, K = policy["aggregate_state"] - 1, aggregate_capital(policy, economy)
        self.aggregate_capital = K.reshape(shape)[:, 0, :, 0]
        """[z, aggregate node]"""
        self.savings = policy["next_capital"].reshape(shape)
        cash = cash_on_hand(economy, z, K, policy["employment"] - 1, policy["capital"])
        self.cash = cash.reshape(shape)

    def under(self, rule: PolicyFunction, capital: Floats | None = None) -> Floats:
        """What another rule saves at these nodes, or at other own capital."""
        statistics = statistics_of_capital(self.aggregate_capital)
        own = self.capital if capital is None else capital
        return tabulate_savings(rule, self.economy, statistics, own).swapaxes(1, 2)


def aggregate_capital(policy: Table, economy: FlatEconomy) -> Floats:
    if "aggregate_capital" in policy:
        return policy["aggregate_capital"]
    unemployed, employed = group_shares(economy)[policy["aggregate_state"] - 1].T
    return unemployed * policy["mean_unemployed"] + employed * policy["mean_employed"]

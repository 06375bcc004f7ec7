"""Algorithms that turn a Problem into a Solution. A new one is a module and a row in METHODS."""

from collections.abc import Callable
from typing import Any

from compute.aggregate_risk.economy import Economy
from compute.aggregate_risk.methods import krusell_smith
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.rule import SavingsRule
from compute.aggregate_risk.solution import Solution
from compute.aggregate_risk.steady_state import solve_at_fixed_capital
from compute.context import Context
from compute.specs.methods import MethodSpec

METHODS: dict[str, Callable[[Problem, Any, Context], Solution]] = {
    "krusell_smith": krusell_smith.solve,
}


def solve_at_fixed_prices(
    economy: Economy, K: float, method: MethodSpec, context: Context
) -> SavingsRule:
    """The rule without aggregate risk, by the very numerical choices that the method makes."""
    return solve_at_fixed_capital(economy, K, method.household, context)

"""How often `wrong_model` is false, or missing: python -m benchmarks.findings [solutions a row]"""

from benchmarks.measure import print_table  # isort: skip

import sys
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from benchmarks.plain_participants import (
    Habits,
    PlainHousehold,
    flat_economy,
    solve_with_aggregate_risk,
    steady_state_table,
)
from compute.aggregate_risk.job import build_problem
from compute.aggregate_risk.simulation.simulate import Measurements
from compute.context import Context
from compute.results.result import Table
from compute.specs.model import Model
from compute.specs.submissions import BaselineJob
from compute.submissions.checks.findings import Findings, left_out_if_unusable
from compute.submissions.global_solution.policy import PolicyChecks
from compute.submissions.global_solution.reference import reference_policy
from compute.submissions.steady_state.policy import SteadyStateChecks
from compute.submissions.steady_state.reference import SteadyStateReference

Slip = tuple[str, float, str]
"""A parameter, the factor by which it is off, and the words that name it."""

SLIPS_WITH_RISK: list[Slip] = [
    ("preferences.risk_aversion", 1.1, "risk aversion"),
    ("preferences.discount_factor", 0.999, "discount factor"),
    ("market.depreciation", 0.9, "depreciation"),
    ("government.replacement_rate", 4 / 3, "benefit"),
    ("preferences.risk_aversion", 0.9, "risk aversion"),
    ("labor.hours", 0.9, "hours"),
    ("market.capital_share", 0.95, "capital share"),
    ("preferences.discount_factor", 1.001, "discount factor"),
]
SLIPS_IN_A_STEADY_STATE: list[Slip] = [
    ("preferences.risk_aversion", 1.1, "risk aversion"),
    ("preferences.discount_factor", 0.995, "discount factor"),
    ("income.persistence", 0.95, "persistence"),
    ("income.unconditional_sd", 1.1, "standard deviation"),
    ("preferences.risk_aversion", 0.9, "risk aversion"),
    ("market.depreciation", 1.25, "depreciation"),
    ("market.capital_share", 0.92, "capital share"),
]
_CONTEXT = Context()


def with_slip(model: Model, slip: Slip | None) -> Model:
    if slip is None:
        return model
    path, factor, _ = slip
    section, name = path.split(".")
    return model.with_values({path: factor * getattr(getattr(model, section), name)})


@cache
def checks_of(model_json: str) -> Callable[[Table], Findings]:
    """The checks that come before any simulation of the policy."""
    spec = BaselineJob(model=Model.model_validate_json(model_json))
    problem = build_problem(spec.solve_job(), Measurements(), _CONTEXT)
    reference = reference_policy(spec, _CONTEXT)

    def check(policy: Table) -> Findings:
        with left_out_if_unusable(Findings("policy")) as findings:
            PolicyChecks(spec.model, problem, reference, findings, _CONTEXT).corrected(policy)
        return findings

    return check


def judge_with_risk(seed: int, grids: str, slip: Slip | None) -> Findings:
    """Every third economy has risk aversion of 3 and higher benefits. The others are Model B."""
    model = Model.named("model-b")
    if seed % 3 == 2:
        values = {"preferences.risk_aversion": 3, "government.replacement_rate": 0.4}
        model = model.with_values(values)
    is_coarse = grids == "coarse"
    habits = Habits.draw(np.random.default_rng([seed, is_coarse, slip is None]), is_coarse)
    policy = solve_with_aggregate_risk(flat_economy(with_slip(model, slip)), habits)
    return checks_of(model.model_dump_json())(policy)


def judge_steady_state(seed: int, grids: str, slip: Slip | None) -> Findings:
    """Aiyagari's economy, or a variant with borrowing, at a rate near the one that clears."""
    model = Model.named("aiyagari")
    if seed % 2:
        income = {"states": 5, "method": "rouwenhorst", "persistence": 0.8}
        model = model.changed(
            {"income": income, "borrowing_limit": 1, "preferences": {"risk_aversion": 2}}
        )
    generator = np.random.default_rng([seed, len(grids), slip is None])
    habits = Habits.draw(generator, grids == "coarse")
    reference = SteadyStateReference.of(model, _CONTEXT)
    rate = reference.statistics.interest_rate + generator.normal(0, 3e-4)
    household = PlainHousehold.at(with_slip(model, slip), rate)
    top = habits.top * reference.mean_wealth
    if grids == "grid search":
        grid = household.grid(top, 2 * habits.points, 2)
        savings = household.by_grid_search(grid)
    else:
        grid = household.grid(top, habits.points, min(habits.curvature, 4))
        savings = household.by_endogenous_grid(grid, 10 * habits.tolerance)
    with left_out_if_unusable(Findings("policy")) as findings:
        checks = SteadyStateChecks(model, reference, findings, _CONTEXT)
        checks.corrected(steady_state_table(grid, savings), rate, "linear")
    return findings


CASES = [
    ("With aggregate risk", judge_with_risk, SLIPS_WITH_RISK, ["fine", "coarse"]),
    (
        "Steady states",
        judge_steady_state,
        SLIPS_IN_A_STEADY_STATE,
        ["fine", "coarse", "grid search"],
    ),
]


def accusation(findings: Findings) -> str:
    return "".join(one.message for one in findings.items if one.code == "wrong_model")


def rows(count: int, first_seed: int) -> Iterator[list[str]]:
    seeds = range(first_seed, first_seed + count)
    for economies, judge, slips, kinds_of_grid in CASES:
        made = [slips[seed % len(slips)] for seed in seeds]
        for grids in kinds_of_grid:
            right = [judge(seed, grids, None) for seed in seeds]
            wrong = [judge(seed, grids, slip) for seed, slip in zip(seeds, made, strict=True)]
            messages = list(map(accusation, wrong))
            causes = zip(made, messages, strict=True)
            tallies = [
                sum(bool(accusation(findings)) for findings in right),
                messages.count(""),
                sum(bool(message) and words not in message for (*_, words), message in causes),
                sum(any("corrected" in one.message for one in f.items) for f in right + wrong),
            ]
            totals = count, count, count, 2 * count
            yield [economies, grids, *map("{} of {}".format, tallies, totals)]


def main() -> None:
    header = ["Economies", "Grids", "False alarms", "Misses", "Wrong cause", "False corrections"]
    # The thresholds were chosen on seeds below 1000.
    print_table(header, rows(int(sys.argv[1]) if sys.argv[1:] else 32, first_seed=1000))


if __name__ == "__main__":
    main()

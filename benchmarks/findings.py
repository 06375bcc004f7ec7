"""How often `wrong_model` is false, or missing: python -m benchmarks.findings [solutions a row]"""

from benchmarks.measure import print_table  # isort: skip

import sys
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from benchmarks.plain_participants import Habits, flat_economy, solve_with_aggregate_risk
from compute.aggregate_risk.job import build_problem
from compute.aggregate_risk.simulation.simulate import Measurements
from compute.context import Context
from compute.results.result import Table
from compute.specs.model import Model
from compute.specs.submissions import BaselineJob
from compute.submissions.checks.findings import Findings, left_out_if_unusable
from compute.submissions.global_solution.policy import PolicyChecks
from compute.submissions.global_solution.reference import reference_policy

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
    context = Context()
    problem = build_problem(spec.solve_job(), Measurements(), context)
    reference = reference_policy(spec, context)

    def check(policy: Table) -> Findings:
        with left_out_if_unusable(Findings("policy")) as findings:
            PolicyChecks(spec.model, problem, reference, findings, context).corrected(policy)
        return findings

    return check


def judge_with_risk(seed: int, is_coarse: bool, slip: Slip | None) -> Findings:
    """Every third economy has risk aversion of 3 and higher benefits. The others are Model B."""
    model = Model.named("model-b")
    if seed % 3 == 2:
        values = {"preferences.risk_aversion": 3, "government.replacement_rate": 0.4}
        model = model.with_values(values)
    habits = Habits.draw(np.random.default_rng([seed, is_coarse, slip is None]), is_coarse)
    policy = solve_with_aggregate_risk(flat_economy(with_slip(model, slip)), habits)
    return checks_of(model.model_dump_json())(policy)


def accusation(findings: Findings) -> str:
    return "".join(one.message for one in findings.items if one.code == "wrong_model")


def rows(count: int, first_seed: int) -> Iterator[list[str]]:
    seeds = range(first_seed, first_seed + count)
    for economy, judge, slips in [("With aggregate risk", judge_with_risk, SLIPS_WITH_RISK)]:
        for is_coarse in (False, True):
            right = [judge(seed, is_coarse, None) for seed in seeds]
            made = [slips[seed % len(slips)] for seed in seeds]
            messages = [
                accusation(judge(seed, is_coarse, slip))
                for seed, slip in zip(seeds, made, strict=True)
            ]
            causes = zip(made, messages, strict=True)
            tallies = [
                sum(bool(accusation(findings)) for findings in right),
                messages.count(""),
                sum(bool(message) and words not in message for (*_, words), message in causes),
                sum("corrected" in one.message for findings in right for one in findings.items),
            ]
            grids = "coarse" if is_coarse else "fine"
            yield [economy, grids, *(f"{tally} of {count}" for tally in tallies)]


def main() -> None:
    header = ["Economies", "Grids", "False alarms", "Misses", "Wrong cause", "False corrections"]
    # The thresholds were chosen on seeds below 1000.
    print_table(header, rows(int(sys.argv[1]) if sys.argv[1:] else 32, first_seed=1000))


if __name__ == "__main__":
    main()

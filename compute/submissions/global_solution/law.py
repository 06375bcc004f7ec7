"""A law of motion, judged by the capital that it forecasts when left to itself (Den Haan, 2010)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, extreme_states
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.from_tables import law_from_table
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.statistics import Statistic
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.specs.submissions import Interpolation
from compute.submissions.checks.findings import Findings, UnusableFile
from compute.submissions.checks.savings import Correction
from compute.submissions.checks.state_codes import (
    reverse_codes,
    sort_rows,
    swap_columns,
    with_valid_codes,
)
from compute.submissions.hidden_scores.scores import PATH_PERIODS

_INACCURATE_PCT = 1
"""Mean error in K. For Model B, careful laws are near 0.1, and one with its states exchanged 4."""
_STATE_COLUMNS = "aggregate_state", "next_aggregate_state"


def law_in_our_units(table: Table, units: float) -> Table:
    """For capital divided by `units`."""
    if "intercept" in table:
        intercept = table["intercept"] - (1 - table["slope"]) * np.log(units)
        return table.with_columns({"intercept": intercept})
    capital = [name for name in table.columns if name not in _STATE_COLUMNS]
    return table.with_columns({name: table[name] / units for name in capital})


def checked_law(
    table: Table,
    simulation: Simulation,
    reference_capital: Floats,
    interpolation: Interpolation,
    findings: Findings,
) -> LawOfMotion:
    """Corrected, if that makes it agree with the policy's simulation or with the reference's."""
    economy = simulation.economy
    scenario = simulation.scenario
    history = simulation.record.statistics
    table = _with_valid_values(table, economy.aggregate_states, findings)
    targets = np.array([simulation.statistic(Statistic.CAPITAL), reference_capital])

    def errors_pct(law: LawOfMotion) -> Floats:
        try:
            forecast = law.forecast(history[0], scenario.shocks)[:, Statistic.CAPITAL]
        except OutOfRange:
            return np.full(len(targets), np.inf)
        return 100 * np.abs(forecast / targets - 1).mean(axis=1)

    law = _as_law(table, economy, interpolation)
    as_sent = errors_pct(law).min()
    for reading, corrections in _readings(table, economy) if as_sent > _INACCURATE_PCT else ():
        candidate = _as_law(reading, economy, interpolation)
        if errors_pct(candidate).min() < min(_INACCURATE_PCT, as_sent / 3):
            law = candidate
            for correction in corrections:
                findings.add_correction(*correction)
            break
    from_policy, from_reference = errors_pct(law)
    _report_inaccuracy(from_policy, from_reference, len(scenario.shocks), findings)
    # These raise OutOfRange. The suite's exercises look one period past the dataset's end.
    law.forecast(history[0], np.append(scenario.shocks, scenario.shocks[-1]))
    law.forecast(history[scenario.burn_in], scenario.shocks[scenario.burn_in :])
    law.forecast(history[0], scenario.peculiar(extreme_states(economy)).shocks)
    return law


def _with_valid_values(table: Table, states: int, findings: Findings) -> Table:
    table = with_valid_codes(table, dict.fromkeys(_STATE_COLUMNS, states), findings)
    for name in filter(table.__contains__, _STATE_COLUMNS):
        given = len(np.unique(table[name]))
        if given != states:
            message = f"it has {given} values of {name}, and the model has {states}."
            raise UnusableFile("unknown_state", message)
    if "intercept" not in table and min(table[name].min() for name in table.columns) <= 0:
        raise UnusableFile("impossible_values", "it holds capital that is not positive.")
    return table


def _report_inaccuracy(
    from_policy_pct: float, from_reference_pct: float, periods: int, findings: Findings
) -> None:
    if from_policy_pct == np.inf:
        message = "left to itself, it diverges. Is it log K′ = intercept + slope × log K?"
        findings.add("inaccurate_law", message)
    elif from_policy_pct > _INACCURATE_PCT:
        cause = "Was it fitted to another run, or to a short or small panel? Are digits cut off?"
        if from_reference_pct < min(_INACCURATE_PCT, from_policy_pct / 3):
            cause = (
                f"It is within {from_reference_pct:.2g}% of the reference, so the fault lies with "
                "the policy."
            )
        findings.add(
            "inaccurate_law",
            f"left to itself, it misses the policy's capital by {from_policy_pct:.3g}% on average "
            f"over the dataset's {periods:,} periods. (The score law_error_mean_pct differs: it is "
            f"over hidden paths of {PATH_PERIODS} periods from the steady state, which leave the "
            f"policy's capital less time to drift.) {cause}",
        )


def _as_law(table: Table, economy: FlatEconomy, interpolation: Interpolation) -> LawOfMotion:
    if "next_aggregate_state" not in table or "mean_employed" in table:
        return law_from_table(table, economy, interpolation)
    by_next_state = [
        law_from_table(table.select(table["next_aggregate_state"] == z + 1), economy, interpolation)
        for z in range(economy.aggregate_states)
    ]
    columns = [law.table[:, z] for z, law in enumerate(by_next_state)]
    return replace(by_next_state[0], table=np.stack(columns, axis=1))


def _readings(table: Table, economy: FlatEconomy) -> Iterator[tuple[Table, list[Correction]]]:
    """Each usual slip, alone and with the states numbered backward."""
    reversal = "swapped_aggregate_states", "1 is your best state, and ours is the worst."
    for reading, corrections in [(table, []), *_other_forms(table, economy)]:
        yield reading, corrections
        backward = reverse_codes(reading, *_STATE_COLUMNS, count=economy.aggregate_states)
        yield sort_rows(backward, list(backward.columns)), [*corrections, reversal]


def _other_forms(table: Table, economy: FlatEconomy) -> Iterator[tuple[Table, list[Correction]]]:
    if "intercept" not in table:
        return
    message = "intercept and slope are exchanged."
    yield swap_columns(table, ("intercept", "slope")), [("swapped_columns", message)]
    message = "it is in base-10 logarithms (log10), where ours are natural ones."
    natural = table.with_columns({"intercept": np.log(10) * table["intercept"]})
    yield natural, [("law_in_base_10", message)]
    message = "it is K′ = intercept + slope × K, in levels, where ours is in logarithms."
    twice = table.select(np.arange(len(table)).repeat(2))
    K = economy.capital_scale * np.tile([0.5, 2], len(table))
    states = {name: twice[name] for name in table.columns if name in _STATE_COLUMNS}
    line = {
        "aggregate_capital": K,
        "next_aggregate_capital": twice["intercept"] + twice["slope"] * K,
    }
    yield Table(states | line), [("law_in_levels", message)]

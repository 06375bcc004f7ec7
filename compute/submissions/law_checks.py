"""A law of motion, judged by the capital that it forecasts when left to itself."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.from_tables import law_from_table
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.statistics import Statistic
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.specs.submissions import Interpolation
from compute.submissions.findings import Findings, Unusable
from compute.submissions.repairs import in_order, readable, reversed_codes, swapped

_INACCURATE_PCT = 1
"""Mean error in K. Careful laws are near 0.1, and one with its states exchanged is near 4."""

Repair = tuple[str, str]
"""A finding's code and message."""


def checked_law(
    table: Table,
    simulation: Simulation,
    reference_capital: Floats,
    interpolation: Interpolation,
    findings: Findings,
) -> LawOfMotion:
    """Repaired, if some repair makes it agree with the policy's simulation or the reference's."""
    table, economy = readable(table, findings), simulation.economy
    if "intercept" not in table and min(table[name].min() for name in table.columns) <= 0:
        raise Unusable("impossible_values", "it holds capital that is not positive.")
    first, scenario = simulation.record.statistics[0], simulation.scenario

    def errors_pct(law: LawOfMotion) -> Floats:
        targets = np.array([simulation.statistic(Statistic.CAPITAL), reference_capital])
        with suppress(OutOfRange):
            forecast = law.forecast(first, scenario.shocks)[:, Statistic.CAPITAL]
            return 100 * np.abs(forecast / targets - 1).mean(axis=1)
        return np.full(2, np.inf)

    law = _as_law(table, economy, interpolation)
    if (as_sent := errors_pct(law).min()) > _INACCURATE_PCT:
        for repaired, repairs in _repairs(table, economy):
            candidate = _as_law(repaired, economy, interpolation)
            if errors_pct(candidate).min() < min(_INACCURATE_PCT, as_sent / 3):
                law = candidate
                for repair in repairs:
                    findings.corrected(*repair)
                break
    own, reference = errors_pct(law)
    if _INACCURATE_PCT < own < np.inf:
        cause = (
            f"It is within {reference:.2g}% of the reference, so the fault lies with the policy."
            if reference < min(_INACCURATE_PCT, own / 3)
            else "Was it fitted to another run, or to a short or small panel? Are digits cut off?"
        )
        message = f"left to itself, it misses the policy's capital by {own:.3g}% on average."
        findings.note("inaccurate_law", f"{message} {cause}")
    elif own == np.inf:
        message = "left to itself, it diverges. Is it log K′ = intercept + slope × log K?"
        findings.note("inaccurate_law", message)
    # These raise OutOfRange. The exercises look one period past the dataset's end.
    law.forecast(first, np.append(scenario.shocks, scenario.shocks[-1]))
    law.forecast(
        simulation.record.statistics[scenario.burn_in], scenario.shocks[scenario.burn_in :]
    )
    law.forecast(first, scenario.peculiar().shocks)
    return law


def _as_law(table: Table, economy: FlatEconomy, interpolation: Interpolation) -> LawOfMotion:
    if "next_aggregate_state" not in table or "mean_employed" in table:
        return law_from_table(table, economy, interpolation)
    into_bad, into_good = (
        law_from_table(table.select(table["next_aggregate_state"] == z), economy, interpolation)
        for z in (1, 2)
    )
    return replace(into_bad, table=np.stack([into_bad.table[:, 0], into_good.table[:, 1]], axis=1))


def _repairs(table: Table, economy: FlatEconomy) -> Iterator[tuple[Table, list[Repair]]]:
    """Each usual slip, alone and with the states exchanged."""
    exchange = "swapped_aggregate_states", "1 is your good state, where the suite's is 2."
    for candidate, repairs in [(table, []), *_other_readings(table, economy)]:
        yield candidate, repairs
        exchanged = reversed_codes(candidate, "aggregate_state", "next_aggregate_state")
        yield in_order(exchanged, list(exchanged.columns)), [*repairs, exchange]


def _other_readings(table: Table, economy: FlatEconomy) -> Iterator[tuple[Table, list[Repair]]]:
    if "intercept" not in table:
        return
    message = "intercept and slope are exchanged."
    yield swapped(table, ("intercept", "slope")), [("swapped_columns", message)]
    message = "it is in base-10 logarithms (log10), where the suite uses natural ones."
    natural = table.with_columns({"intercept": np.log(10) * table["intercept"]})
    yield natural, [("law_in_base_10", message)]
    message = "it is K′ = intercept + slope × K, in levels, where the suite uses logarithms."
    twice = table.select(np.arange(len(table)).repeat(2))
    K = np.tile([0.5 * economy.capital_scale, 2 * economy.capital_scale], len(table))
    states = {name: twice[name] for name in table.columns if name.endswith("state")}
    line = {
        "aggregate_capital": K,
        "next_aggregate_capital": twice["intercept"] + twice["slope"] * K,
    }
    yield Table(states | line), [("law_in_levels", message)]

"""Shock paths and an initial distribution, from the files that users upload."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from compute.context import Notice
from compute.errors import InvalidInput
from compute.files.errors import UnreadableFile, listed
from compute.files.limits import UnpackBudget
from compute.files.tables.layouts import Column, Layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.reader import attributed, read_table, variables_in
from compute.files.tables.standard_layouts import AGGREGATE_STATE, CAPITAL, EMPLOYMENT
from compute.files.uploads import Upload
from compute.files.user_file import UserFile, errors_in
from compute.files.workspaces.dataset import ROLES, paths_among, read_from_workspace, variable_for
from compute.files.workspaces.lookup import Named, numeric_arrays, parse_variables
from compute.numerics.arrays import Floats
from compute.results.result import Table, Tables
from compute.specs.shocks import MOST_AGGREGATE_STATES
from compute.specs.simulators import MOST_PERIODS

Mass = Literal["auto", "bins", "points"]

# Three significant digits, as in the suite's own file, move a sum by at most half a percent.
ROUNDING_TOLERANCE = 0.01

_FILE_NAMES = {
    "aggregate_shocks": ["agg_switch"],
    "individual_shocks": ["ind_switch"],
    "initial_distribution": ["pdist", "pdistyoung"],
}
_MASSES = (
    Column("unemployed", ("u", "p_u", "unemp", "mass_unemployed", "unemployed_mass")),
    Column("employed", ("e", "p_e", "emp", "mass_employed", "employed_mass")),
)
_LAYOUTS = {
    "aggregate_shocks": [Layout((AGGREGATE_STATE,))],
    "individual_shocks": [Layout((EMPLOYMENT,))],
    "initial_distribution": [
        Layout((CAPITAL, *_MASSES)),
        Layout((Column("capital_from"), CAPITAL, *_MASSES)),
    ],
}
_BOTH_PATHS = Layout((AGGREGATE_STATE, EMPLOYMENT))
_BOTH_NAMES = Layout(tuple(replace(c, holds="text", states=None) for c in _BOTH_PATHS.columns))
_STATES = {"aggregate_state": ("bad", "good"), "employment": ("unemployed", "employed")}
# "1001 points" and "grid points" only count the rows.
_NAMED_AS_POINTS = re.compile(r"young|lottery|point.?mass|(?<![a-z\d])(?<!\d.)(?<!grid.)points")


def read_dataset(
    files: Iterable[tuple[str, UserFile]], mass: Mass = "auto", variables: str = ""
) -> tuple[Tables, list[Notice]]:
    """The dataset's tables from (form field, file) pairs, and what was assumed or corrected.

    `mass` says where a row of the distribution has its mass: spread over the bin below its
    capital, or on that point. `variables` names arrays in a workspace that holds several tables.
    """
    upload, named = Upload(_FILE_NAMES), parse_variables(variables, list(ROLES.values()))
    for form_field, file in files:
        upload.add(form_field, file)
    upload.adopt("aggregate_shocks", partial(_holds_shocks, named, upload.budget), dig=True)
    upload.refuse_strangers()
    if "aggregate_shocks" not in upload.files:
        raise InvalidInput("aggregate_shocks", "A dataset needs a file of aggregate shocks.")
    notices = upload.notices() + _choose_distribution(upload, mass)
    read = partial(_read, named)
    readings = {name: upload.read(name, read) for name in _LAYOUTS if name in upload.files}
    for name in (name for name in _LAYOUTS if name not in readings):
        if _is_also_in(file := upload.files["aggregate_shocks"][0], name, named, upload.budget):
            readings[name] = read(name, file, upload.budget)
    tables = {}
    for name, reading in readings.items():
        notices += reading.notices
        if name == "initial_distribution":
            tables[name] = _distribution(reading, mass, notices)
        else:
            tables[name] = _shocks(reading, notices)
    if "individual_shocks" in readings:
        _check_lengths(readings["aggregate_shocks"], readings["individual_shocks"])
    return tables, list(dict.fromkeys(notices))


def _read(named: Named, name: str, file: UserFile, budget: UnpackBudget) -> ParsedTable:
    arrays = numeric_arrays(variables_in(name, file, budget))
    with errors_in(name, file):
        if (len(arrays) > 1 or name in named) and (variable := variable_for(name, arrays, named)):
            reading = read_from_workspace(name, variable, arrays, named, _LAYOUTS[name])
            return attributed(reading, name, file)
        if name != "initial_distribution" and len(paths := paths_among(arrays)) > 1:
            advice = f"Say which, as in variables={name}=NAME."
            raise UnreadableFile(f"{name} could be any of {listed(paths)}. {advice}")
    if name == "initial_distribution" or not _has_both_paths(file, budget):
        return read_table(name, file, _LAYOUTS[name], budget)
    both, (layout,) = read_table(name, file, [_BOTH_PATHS], budget), _LAYOUTS[name]
    return replace(both, table=Table({str(layout): both.table[str(layout)]}), layout=layout)


def _has_both_paths(file: UserFile, budget: UnpackBudget) -> bool:
    """Whether its header names a column for each, whatever those columns hold."""
    with suppress(InvalidInput):
        return read_table("", file, [_BOTH_NAMES], budget).by_name
    return False


def _is_also_in(file: UserFile, table: str, named: Named, budget: UnpackBudget) -> bool:
    arrays = numeric_arrays(variables_in(table, file, budget))
    with errors_in(table, file):
        if variable_for(table, arrays, named):
            return True
    return table == "individual_shocks" and _has_both_paths(file, budget)


def _holds_shocks(named: Named, budget: UnpackBudget, file: UserFile) -> bool:
    arrays = numeric_arrays(variables_in("aggregate_shocks", file, budget))
    is_workspace = (bool(arrays) and "aggregate_shocks" in named) or len(paths_among(arrays)) > 1
    return (
        is_workspace
        or bool(variable_for("aggregate_shocks", arrays, {}))
        or _has_both_paths(file, budget)
    )


def _choose_distribution(upload: Upload, mass: Mass) -> list[Notice]:
    """The suite's folder has the distribution twice: as bins and as point masses."""
    files = upload.files.get("initial_distribution", [])
    suited = [file for file in files if _is_named_as_points(file.name) == (mass == "points")]
    if not suited:
        return []
    upload.files["initial_distribution"] = suited
    others = [file for file in files if file not in suited]
    return [Notice("file_ignored", f"{suited[0].label} was read, not {f.label}.") for f in others]


def _shocks(reading: ParsedTable, notices: list[Notice]) -> Table:
    ((name, codes),) = reading.table.columns.items()
    low, high = _STATES[name]
    if len(codes) < 2:
        raise reading.refusal("a path of shocks needs at least two periods.")
    if len(codes) > MOST_PERIODS:
        cause = f"it has {len(codes):,} periods, more than the limit of {MOST_PERIODS:,}."
        raise reading.refusal(cause, MOST_PERIODS)
    # An aggregate code above 2 is another state, unless it is alone and so more likely a slip.
    is_repeated = name == "aggregate_state" and np.count_nonzero(codes > 2) > 1
    has_three = (
        name == "aggregate_state" and min(np.count_nonzero(codes == c) for c in (0, 1, 2)) > 1
    )
    if is_repeated or has_three:
        return _many_states(reading, notices)
    if codes.min() == 0 and codes.max() <= 1:
        codes = codes + 1
        message = f"the codes 0 and 1 were read as 1 ({low}) and 2 ({high})."
        notices.append(reading.notice("codes_corrected", message))
    # Where both 0 and 2 occur, the rarer is the likelier slip.
    from_zero = np.count_nonzero(codes == 0) > np.count_nonzero(codes == 2)
    allowed = (0, 1) if from_zero else (1, 2)
    if (row := _first(~np.isin(codes, allowed))) is not None:
        rule = f"must be 1 ({low}) or 2 ({high}), or else 0 or 1 throughout"
        raise reading.refusal(f"{name} is {codes[row]}, but the codes {rule}.", row)
    if np.all(codes == 1) or (name == "employment" and np.mean(codes == 1) > 0.5):
        message = f"{np.mean(codes == 1):.0%} of the periods are {low}. Check the coding."
        notices.append(reading.notice("unusual_shocks", message))
    return Table({name: codes}, f"One row for each period: 1 {low}, 2 {high}.")


def _many_states(reading: ParsedTable, notices: list[Notice]) -> Table:
    codes = reading.table["aggregate_state"]
    first = 0 if np.count_nonzero(codes == 0) > 1 else 1
    if (row := _first((codes < first) | (codes >= first + MOST_AGGREGATE_STATES))) is not None:
        rule = f"must run from 1 to at most {MOST_AGGREGATE_STATES}, or else from 0 throughout"
        raise reading.refusal(f"aggregate_state is {codes[row]}, but the codes {rule}.", row)
    if first == 0:
        message = f"the codes 0 to {codes.max()} were read as the states 1 to {codes.max() + 1}."
        notices.append(reading.notice("codes_corrected", message))
    return Table({"aggregate_state": codes + 1 - first}, "One row for each period, from state 1.")


def _check_lengths(aggregate: ParsedTable, individual: ParsedTable) -> None:
    shorter, longer = sorted([individual, aggregate], key=lambda reading: len(reading.table))
    if len(shorter.table) < len(longer.table):
        cause = (
            f"it has {len(longer.table):,} periods, but {shorter.file_name} ends after "
            f"{len(shorter.table):,}. Both paths must have the same length."
        )
        message = longer.refusal(cause, len(shorter.table)).errors[0].message
        raise InvalidInput(individual.form_field, message)


def _distribution(reading: ParsedTable, mass: Mass, notices: list[Notice]) -> Table:
    columns = {
        "capital_from": _lower_edges(reading, mass, notices),
        "capital": reading.table["capital"],
        **_masses(reading, notices),
    }
    return Table(columns, "Each group's mass, uniform on (capital_from, capital].")


def _lower_edges(reading: ParsedTable, mass: Mass, notices: list[Notice]) -> Floats:
    capital = reading.table["capital"]
    if "capital_from" in reading.table:
        return _given_edges(reading, mass, notices)
    if (row := _first(capital[1:] <= capital[:-1])) is not None:
        cause = f"capital must increase, but {capital[row + 1]:.10g} follows {capital[row]:.10g}."
        raise reading.refusal(cause, row + 1)
    mass, reason = _kind_of_mass(reading) if mass == "auto" else (mass, "as asked")
    if mass == "points":
        message = f"read as point masses, {reason}. For mass spread over bins, send mass=bins."
        notices.append(reading.notice("mass_read_as_points", message))
        return capital
    message = (
        f"read as bins, {reason}: each mass is uniform between the previous row's capital and "
        f"its own, and the first sits at {capital[0]:g}. For point masses, send mass=points."
    )
    notices.append(reading.notice("mass_read_as_bins", message))
    return np.concatenate([capital[:1], capital[:-1]])


def _given_edges(reading: ParsedTable, mass: Mass, notices: list[Notice]) -> Floats:
    edges, capital = reading.table["capital_from"], reading.table["capital"]
    previous = np.concatenate([edges[:1], capital[:-1]])
    if (row := _first((edges < previous) | (edges > capital))) is not None:
        cause = "capital_from must lie between the previous row's capital and this row's."
        raise reading.refusal(f"{cause} The columns were read as {reading.layout}.", row)
    unused = "" if mass == "auto" else f", whatever mass={mass} says"
    message = f"each mass was read as uniform between capital_from and capital{unused}."
    notices.append(reading.notice("mass_read_as_given", message))
    return edges


def _kind_of_mass(reading: ParsedTable) -> tuple[Mass, str]:
    titles = " ".join(reading.titles).lower()
    if _is_named_as_points(reading.file_name):
        return "points", "as the file's name says"
    if "point masses" in titles and not re.search(r"\b(bins?|uniform|not?)\b", titles):
        return "points", "as the file's title says"
    return "bins", "the suite's convention"


def _is_named_as_points(path: str) -> bool:
    return bool(_NAMED_AS_POINTS.search(re.split(r"[/\\]", path)[-1].lower()))


def _masses(reading: ParsedTable, notices: list[Notice]) -> dict[str, Floats]:
    masses = {column.name: reading.table[column.name] for column in _MASSES}
    for name, values in masses.items():
        if (row := _first(values < 0)) is not None:
            raise reading.refusal(f"the mass of the {name} is negative: {values[row]:.6g}.", row)
    with np.errstate(over="ignore"):
        totals = np.array([values.sum() for values in masses.values()])
    sums = f"the unemployed sum to {totals[0]:.8g} and the employed to {totals[1]:.8g}"
    distance = np.abs(totals - 1).max()
    if distance < 1e-12:
        return masses
    if distance <= ROUNDING_TOLERANCE:
        if distance > 1e-7:
            notices.append(reading.notice("mass_rescaled", f"{sums}. Each was rescaled to 1."))
    elif totals.min() > 0 and abs(sum(totals.tolist()) - 1) <= ROUNDING_TOLERANCE:
        message = (
            f"{sums}, so they were read as a joint distribution and each was rescaled to 1. "
            "The model sets the share of each group."
        )
        notices.append(reading.notice("joint_distribution", message))
    else:
        raise reading.refusal(f"{sums}. Each column must sum to 1, or else the two together.")
    return {name: values / values.sum() for name, values in masses.items()}


def _first(faulty: NDArray[np.bool_]) -> int | None:
    return int(faulty.argmax()) if faulty.any() else None

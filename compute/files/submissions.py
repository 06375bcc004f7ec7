"""A participant's files as tables. Whether their numbers make economic sense is judged later."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compute.context import Notice
from compute.errors import FieldError, InvalidInput
from compute.files.errors import UnreadableFile
from compute.files.limits import UnpackBudget
from compute.files.tables.layouts import Layout, names_a_layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.reader import attributed, read_table, variables_in
from compute.files.tables.standard_layouts import (
    AGGREGATE_CAPITAL,
    CAPITAL,
    LAW_COEFFICIENTS,
    LAW_COEFFICIENTS_BY_MOVE,
    LAW_IN_CAPITAL,
    LAW_IN_CAPITAL_BY_MOVE,
    LAW_IN_MEANS,
    MEANS,
    NEXT_CAPITAL,
    POLICY_IN_CAPITAL,
    POLICY_IN_MEANS,
    SUBMISSION_LAYOUTS,
)
from compute.files.tables.variables import read_variables
from compute.files.uploads import Upload
from compute.files.user_file import UserFile, errors_in
from compute.files.workspaces.law import BARE_LAYOUTS, LAW, find_law, read_four_numbers
from compute.files.workspaces.lookup import Arrays, Named, given, numeric_arrays, parse_variables
from compute.files.workspaces.policy import Axes, parse_axes, policy_candidates, read_policy_array
from compute.results.result import Tables
from compute.results.tensor_grids import grid_order

# How many leading columns are the arguments of the function that a table tabulates.
_ARGUMENTS = {
    POLICY_IN_CAPITAL: 4,
    POLICY_IN_MEANS: 5,
    LAW_COEFFICIENTS: 1,
    LAW_COEFFICIENTS_BY_MOVE: 2,
    LAW_IN_CAPITAL: 2,
    LAW_IN_CAPITAL_BY_MOVE: 3,
    LAW_IN_MEANS: 4,
    SUBMISSION_LAYOUTS["no_risk_policy"][0]: 1,
}
# Without a header these pairs have the same width. Coefficients take one row for each state.
_TABULATED = {LAW_COEFFICIENTS: LAW_IN_CAPITAL, LAW_COEFFICIENTS_BY_MOVE: LAW_IN_CAPITAL_BY_MOVE}
_ROLES = NEXT_CAPITAL, CAPITAL, AGGREGATE_CAPITAL, *MEANS, LAW


def read_submission(
    files: Sequence[tuple[str, UserFile]], variables: str = "", axes: str = ""
) -> tuple[Tables, list[Notice]]:
    """The tables among (form field, file) pairs, and what was assumed in reading them.

    Policies and laws come sorted by their arguments, the last running fastest. Series keep
    their order. The error names the first fault of every file, so one round can mend them all.
    `variables` and `axes` say how to read a workspace, where it is ambiguous.
    """
    reader = _Reader(parse_variables(variables, _ROLES), parse_axes(axes))
    upload = Upload(dict.fromkeys(SUBMISSION_LAYOUTS, ()))
    for form_field, file in files:
        upload.add(form_field, file)
    upload.adopt(
        "policy", partial(_holds_policy, upload.budget), dig=upload.files.keys() <= {"law"}
    )
    # Among reports, a workspace that is no readable policy is a leftover, and no reason to refuse.
    upload.adopt(
        "policy", lambda file: reader.read("policy", file, upload.budget).by_name, dig=True
    )
    upload.adopt("law", lambda file: reader.read("law", file, upload.budget).by_name)
    upload.refuse_strangers()
    if not upload.files:
        found = f" These have other names: {', '.join(upload.ignored[:10])}." * bool(upload.ignored)
        raise InvalidInput("files", f"Send at least one of {', '.join(upload.names)}.{found}")
    readings: dict[str, ParsedTable] = {}
    errors: list[FieldError] = []
    for name in filter(upload.files.__contains__, SUBMISSION_LAYOUTS):
        try:
            readings[name] = upload.read(name, reader.read)
            is_lawless = name == "policy" and "law" not in upload.files
            if is_lawless and (law := reader.law_in(upload.files[name][0], upload.budget)):
                readings["law"] = _on_grid(law)
        except InvalidInput as invalid:
            errors += invalid.errors
    if "law" in upload.files and "policy" not in upload.files:
        message = "A law of motion is tested against a simulation of its policy. Send policy too."
        errors.append(FieldError("law", message))
    if errors:
        raise InvalidInput(errors[0].field, errors[0].message, errors[1:])
    notices = [notice for reading in readings.values() for notice in reading.notices]
    return {name: reading.table for name, reading in readings.items()}, notices + upload.notices()


@dataclass
class _Reader:
    named: Named
    axes: Axes
    starts_with_good: bool = False
    """Known once the policy has been read."""

    def read(self, name: str, file: UserFile, budget: UnpackBudget) -> ParsedTable:
        if name == "law":
            return _on_grid(self._law(file, budget))
        arrays = _arrays_in(name, file, budget)
        if name == "policy" and self._is_for_an_array(arrays):
            with errors_in(name, file):
                if not arrays:
                    raise UnreadableFile(
                        "variables and axes are for a workspace, and this is a table."
                    )
                policy = read_policy_array(arrays, self.named, self.axes)
            self.starts_with_good = policy.starts_with_good
            return _on_grid(attributed(policy.reading, name, file))
        return _on_grid(
            _with_employment_as_levels(read_table(name, file, SUBMISSION_LAYOUTS[name], budget))
        )

    def law_in(self, file: UserFile, budget: UnpackBudget) -> ParsedTable | None:
        """A law among the variables of a workspace."""
        variables = variables_in("law", file, budget)
        arrays = numeric_arrays(variables)
        with errors_in("law", file):
            name = given(LAW, self.named, arrays)
            table = arrays[name] if name else variables.get("law")
            if table is None or (isinstance(table, np.ndarray) and table.size == 4):
                law = find_law(arrays, name, self.starts_with_good)
            else:
                law = _law_table(partial(read_variables, {"law": table}, wanted="law"))
        return law and attributed(law, "law", file)

    def _law(self, file: UserFile, budget: UnpackBudget) -> ParsedTable:
        try:
            if "law" in self.named and (law := self.law_in(file, budget)):
                return law
            return _law_table(lambda layouts: read_table("law", file, layouts, budget))
        except InvalidInput:
            if len(_arrays_in("law", file, budget)) > 1 and (law := self.law_in(file, budget)):
                return law
            with suppress(InvalidInput, UnreadableFile):
                bare = read_table("law", file, BARE_LAYOUTS, budget)
                numbers = np.column_stack(list(bare.table.columns.values()))
                return attributed(read_four_numbers(numbers, "its numbers", False), "law", file)
            raise

    def _is_for_an_array(self, arrays: Arrays) -> bool:
        if self.axes or self.named.keys() - {"law"}:
            return True
        candidates = policy_candidates(arrays)
        shapes = {arrays[name].shape for name in candidates}
        meshes = [[n.rpartition(".")[2] for n in arrays if arrays[n].shape == s] for s in shapes]
        is_table = any(names_a_layout(names, SUBMISSION_LAYOUTS["policy"]) for names in meshes)
        is_table |= "policy" in arrays and arrays["policy"].ndim == 2
        return bool(candidates) and not is_table


def _arrays_in(name: str, file: UserFile, budget: UnpackBudget) -> Arrays:
    return numeric_arrays(variables_in(name, file, budget))


def _holds_policy(budget: UnpackBudget, file: UserFile) -> bool:
    if policy_candidates(_arrays_in("policy", file, budget)):
        return True
    return read_table("policy", file, SUBMISSION_LAYOUTS["policy"], budget).by_name


def _law_table(read: Callable[[list[Layout]], ParsedTable]) -> ParsedTable:
    reading = read(SUBMISSION_LAYOUTS["law"])
    if (
        reading.layout in _TABULATED
        and not reading.by_name
        and len(reading.table) > len(reading.layout)
    ):
        return read([_TABULATED[reading.layout]])
    return reading


def _with_employment_as_levels(reading: ParsedTable) -> ParsedTable:
    """Beside levels of productivity, employment of 0 and 1 is a level too, and no mistake."""
    table, is_recoded = reading.table, any(n.code == "states_recoded" for n in reading.notices)
    if not is_recoded or "employment" not in table or set(np.unique(table["employment"])) != {0, 1}:
        return reading
    message = "in employment, 0 was read as unemployed and 1 as employed."
    notices = [*reading.notices, reading.notice("states_recoded", message)]
    return replace(
        reading, table=table.with_columns({"employment": table["employment"] + 1}), notices=notices
    )


def _on_grid(reading: ParsedTable) -> ParsedTable:
    if reading.layout not in _ARGUMENTS:
        return reading
    arguments = reading.layout.columns[: _ARGUMENTS[reading.layout]]
    axes = [column.name for column in arguments]
    order = grid_order(
        reading.table, axes, reading.refusal, lambda row: f"{reading.unit} {reading.lines[row]}"
    )
    reading = reading.select(order)
    for column in arguments:
        values = np.unique(reading.table[column.name])
        if len(values) == 1:
            cause = f"{column.name} is {values[0]:g} in every row, so its other nodes are missing."
            raise reading.refusal(cause)
    return reading

"""A participant's files as tables. Whether their numbers make economic sense is judged later."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from compute.context import Notice
from compute.errors import FieldError, InvalidInput
from compute.files.economy_shape import MODEL_B, EconomyShape
from compute.files.errors import UnreadableFile
from compute.files.isolation import read_isolated
from compute.files.tables.layouts import Layout, names_a_layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.reader import read_numbers, read_table
from compute.files.tables.standard_layouts import submission_layouts
from compute.files.tables.variables import read_variables
from compute.files.uploads import Upload
from compute.files.user_file import UserFile
from compute.files.workspaces.arrays import Arrays, numeric_arrays, parse_variables, user_choice
from compute.files.workspaces.axes import parse_axes
from compute.files.workspaces.law import LAW, LawFinder
from compute.files.workspaces.policy import PolicyFinder, policy_roles
from compute.numerics.arrays import Integers
from compute.results.result import Table, Tables


def read_submission(
    files: Sequence[tuple[str, UserFile]],
    variables: str = "",
    axes: str = "",
    economy: EconomyShape = MODEL_B,
) -> tuple[Tables, list[Notice]]:
    """The tables among (form field, file) pairs, and what was assumed in reading them.

    `economy` says which states the policy has, and so its columns: see `EconomyShape`. A steady
    state has only `policy`, any economy with aggregate risk also `law`, and one with the suite's
    2 × 2 states also the suite's reports. The codes of those 2 × 2 states come as they were sent,
    for the findings to judge. In any other economy they are exactly 1 to n, or the file is refused.

    Policies and laws come sorted by their arguments, the last running fastest. Series keep
    their order. The error names the first fault of every file, so one round can mend them all.
    `variables` and `axes` say how to read a workspace, where it is ambiguous.
    """
    reader = _SubmissionReader(economy, variables, axes)
    return read_isolated(files, partial(reader.read, files))


class _SubmissionReader:
    def __init__(self, economy: EconomyShape, variables: str, axes: str) -> None:
        self.economy = economy
        self.layouts = submission_layouts(economy)
        law_roles = [LAW] if "law" in self.layouts else []
        self.choices = parse_variables(variables, [*policy_roles(economy), *law_roles])
        self.axes = parse_axes(axes, economy)
        self.upload = Upload(dict.fromkeys(self.layouts, ()))
        self.law_finder = LawFinder(economy)

    def read(self, files: Sequence[tuple[str, UserFile]]) -> tuple[Tables, list[Notice]]:
        self._sort_files(files)
        sent = self.upload.files
        parsed: dict[str, ParsedTable] = {}
        errors: list[FieldError] = []
        for name in [name for name in self.layouts if name in sent]:
            try:
                parsed[name] = self.upload.read(name, self._read_table)
                if name == "policy" and "law" in self.layouts and "law" not in sent:
                    law = self._law_in_workspace(sent[name][0])
                    parsed |= {"law": self._checked(law)} if law else {}
            except InvalidInput as invalid:
                errors += invalid.errors
        if "law" in sent and "policy" not in sent:
            reason = "A law of motion is tested against a simulation of its policy."
            errors.append(FieldError("law", f"{reason} Send policy too."))
        if errors:
            raise InvalidInput(errors[0].field, errors[0].message, errors[1:])
        notices = [notice for table in parsed.values() for notice in table.notices]
        return {name: parsed[name].table for name in parsed}, notices + self.upload.notices()

    def _sort_files(self, files: Sequence[tuple[str, UserFile]]) -> None:
        upload = self.upload
        for form_field, file in files:
            upload.add(form_field, file)
        has_reports = bool(upload.files.keys() - {"law"})
        upload.identify("policy", self._holds_policy, in_archives=not has_reports)
        # Beside reports, a workspace that is no readable policy is a leftover, and no fault.
        upload.identify("policy", partial(self._names_its_columns, "policy"), in_archives=True)
        if "law" in self.layouts:
            upload.identify("law", partial(self._names_its_columns, "law"))
        upload.refuse_unidentified()
        if not upload.files:
            raise upload.nothing_found("files", f"Send at least one of {', '.join(self.layouts)}.")

    def _holds_policy(self, file: UserFile) -> bool:
        finder = PolicyFinder(self._arrays_in("policy", file), self.economy)
        if finder.candidates() or finder.arrays_by_state():
            return True
        return read_table("policy", file, self.layouts["policy"], self.upload.budget).by_name

    def _names_its_columns(self, name: str, file: UserFile) -> bool:
        return self._read_table(name, file).by_name

    def _read_table(self, name: str, file: UserFile) -> ParsedTable:
        if name == "law":
            return self._checked(self._read_law(file))
        if name == "policy":
            finder = PolicyFinder(self._arrays_in(name, file), self.economy)
            if self._is_workspace(finder):
                return self._checked(self._policy_in_workspace(file, finder))
        parsed = read_table(name, file, self.layouts[name], self.upload.budget)
        return self._checked(_with_employment_as_levels(parsed))

    def _arrays_in(self, name: str, file: UserFile) -> Arrays:
        return numeric_arrays(file.variables(name, self.upload.budget))

    def _is_workspace(self, finder: PolicyFinder) -> bool:
        """Whether the file holds grids and savings, and not the columns of a table."""
        if self.axes or self.choices.keys() - {"law"}:
            return True
        arrays = finder.arrays
        candidates = finder.candidates()
        if "policy" in arrays and arrays["policy"].ndim == 2 and "policy" not in candidates:
            return False
        candidates = candidates or finder.savings_of_any_economy()
        candidates = candidates or [names[0] for names in finder.arrays_by_state()]
        for shape in {arrays[name].shape for name in candidates}:
            labels = [name.rpartition(".")[2] for name in arrays if arrays[name].shape == shape]
            if names_a_layout(labels, self.layouts["policy"]):
                return False
        return bool(candidates)

    def _policy_in_workspace(self, file: UserFile, finder: PolicyFinder) -> ParsedTable:
        with file.named_in_errors("policy"):
            if not finder.arrays:
                raise UnreadableFile("variables and axes are for a workspace, and this is a table.")
            policy = finder.read(self.choices, self.axes)
        self.law_finder = LawFinder(self.economy, policy.has_reversed_aggregate_states)
        return policy.parsed.from_file("policy", file.label)

    def _read_law(self, file: UserFile) -> ParsedTable:
        if "law" in self.choices and (law := self._law_in_workspace(file)):
            return law
        try:
            return self._law_table(partial(read_table, "law", file, budget=self.upload.budget))
        except InvalidInput:
            if len(self._arrays_in("law", file)) > 1 and (law := self._law_in_workspace(file)):
                return law
            if law := self._law_as_coefficients(file):
                return law
            raise

    def _law_table(self, read: Callable[[list[Layout]], ParsedTable]) -> ParsedTable:
        """Without a header, coefficients and a table in K differ only in their number of rows."""
        parsed = read(self.layouts["law"])
        coefficient_rows = len(self.economy.productivity) ** parsed.layout.arguments
        is_longer = len(parsed.table) >= 2 * coefficient_rows
        if "slope" in parsed.table and is_longer and not parsed.by_name:
            return read([layout for layout in self.layouts["law"] if "slope" not in layout.names])
        return parsed

    def _law_in_workspace(self, file: UserFile) -> ParsedTable | None:
        variables = file.variables("law", self.upload.budget)
        arrays = numeric_arrays(variables)
        with file.named_in_errors("law"):
            name = user_choice(LAW, self.choices, arrays)
            value = arrays[name] if name else variables.get("law")
            is_coefficients = isinstance(value, np.ndarray) and value.size == self.law_finder.size
            if value is None or is_coefficients:
                law = self.law_finder.find(arrays, name)
            else:
                law = self._law_table(partial(read_variables, {"law": value}, wanted="law"))
        return law and law.from_file("law", file.label)

    def _law_as_coefficients(self, file: UserFile) -> ParsedTable | None:
        """A file of nothing but the coefficients, in rows of any length."""
        finder = LawFinder(self.economy)
        with suppress(InvalidInput, UnreadableFile):
            table = read_table("law", file, finder.coefficient_layouts(), self.upload.budget).table
            numbers = np.column_stack(list(table.columns.values()))
            return finder.read(numbers, "its numbers").from_file("law", file.label)
        with suppress(InvalidInput):
            numbers = read_numbers("law", file, self.upload.budget)
            # Rows of unequal length may also be a table that was cut short.
            if finder.is_plausible(numbers):
                return finder.read(numbers, "its numbers").from_file("law", file.label)
        return None

    def _checked(self, parsed: ParsedTable) -> ParsedTable:
        """The table of a function, in our columns and sorted, if it fills its grid."""
        arguments = parsed.layout.names[: parsed.layout.arguments]
        if not arguments:
            return parsed
        counts = {} if self.economy.has_suite_states else self._state_counts(arguments)
        for name, count in counts.items():
            parsed = _with_codes_from_one(parsed, name, count)
        parsed = parsed.sorted_on_grid(arguments)
        for name in arguments:
            values = np.unique(parsed.table[name])
            if len(values) == 1 and name not in counts:
                cause = f"{name} is {values[0]:g} in every row, so its other nodes are missing."
                raise parsed.refusal(cause)
        if "next_capital" in parsed.table and not self.economy.has_suite_states:
            return replace(parsed, table=self._with_state_columns(parsed.table))
        return parsed

    def _state_counts(self, names: list[str]) -> dict[str, int]:
        """How many states each of these columns must have, if it is one of states."""
        economy = self.economy
        counts = {"employment": 1, **economy.state_counts}
        counts["next_aggregate_state"] = len(economy.productivity)
        if economy.is_steady_state or not set(economy.idiosyncratic_counts) <= set(names):
            counts["income_state"] = economy.idiosyncratic_states
        return {name: counts[name] for name in names if name in counts}

    def _with_state_columns(self, policy: Table) -> Table:
        """A sorted policy with the columns of states that our own has, however it gave them."""
        counts = self.economy.state_counts
        nodes = len(policy) // np.prod(list(counts.values()))
        indices = np.unravel_index(np.arange(len(policy)) // nodes, list(counts.values()))
        states: dict[str, Integers] = {
            "aggregate_state": policy["aggregate_state"],
            "employment": np.full(len(policy), 2),
        }
        states |= {name: index + 1 for name, index in zip(counts, indices, strict=True)}
        names = [name for name in policy.columns if name not in (*states, "income_state")]
        return Table(states | {name: policy[name] for name in names})


def _with_codes_from_one(parsed: ParsedTable, name: str, count: int) -> ParsedTable:
    """With the codes 1 to `count` in this column. Any one code will do for a single state."""
    codes = parsed.table[name]
    distinct = np.unique(codes)
    if len(distinct) == count and (count == 1 or (distinct[0], distinct[-1]) == (1, count)):
        return parsed.with_column(name, codes - distinct[0] + 1)
    if len(distinct) == count and (distinct[0], distinct[-1]) == (0, count - 1):
        message = f"in {name}, the codes 0 to {count - 1} were read as the states 1 to {count}."
        return parsed.with_column(name, codes + 1).with_notice("states_recoded", message)
    rule = f"this economy has the states 1 to {count}" if count > 1 else "this economy has one"
    is_unknown = (codes < 0) | (codes > count)
    if is_unknown.any():
        row = int(is_unknown.argmax())
        raise parsed.refusal(f"{name} is {codes[row]}, but {rule}.", row)
    raise parsed.refusal(f"{name} takes the values {', '.join(map(str, distinct))}, but {rule}.")


def _with_employment_as_levels(parsed: ParsedTable) -> ParsedTable:
    """Beside levels of productivity, employment of 0 and 1 is a level too, and no mistake."""
    is_recoded = any(notice.code == "states_recoded" for notice in parsed.notices)
    if not is_recoded or "employment" not in parsed.table:
        return parsed
    employment = parsed.table["employment"]
    if set(np.unique(employment)) != {0, 1}:
        return parsed
    message = "in employment, 0 was read as unemployed and 1 as employed."
    return parsed.with_column("employment", employment + 1).with_notice("states_recoded", message)

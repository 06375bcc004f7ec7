"""Which of an upload's files is which table, by form field or by file name, also inside zips."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial
from zipfile import ZipInfo

import numpy as np

from compute.context import Notice
from compute.errors import InvalidInput
from compute.files.errors import UnreadableFile
from compute.files.formats.archives import Archive, is_zip
from compute.files.limits import UnpackBudget, check_nesting
from compute.files.tables.layouts import name_key
from compute.files.tables.parsed_table import ParsedTable
from compute.files.user_file import UserFile, errors_in
from compute.specs.parsing import unknown_name

# Where a table comes in several formats, the first of these is read. They name their columns.
EXTENSIONS = ["csv", "tsv", "npz", "mat", "xlsx", "xlsm", "json", "npy", "txt", "dat", "out", "asc"]
EXTENSIONS += ["prn", "tab", ""]
# These are taken for tables too, so that they are refused with advice and not passed over.
_UNREAD_EXTENSIONS = ["xls", "ods", "h5", "hdf5", "jld2", "parquet", "pkl"]
_NEVER_TABLES = ["readme", "license", "licence", "makefile"]
MAX_COPIES = 8

ReadOne = Callable[[str, UserFile, UnpackBudget], ParsedTable]


@dataclass
class Upload:
    """The files of one request, sorted by the table they hold."""

    names: Mapping[str, Sequence[str]]
    """Each table, and other names that its file may have."""
    files: dict[str, list[UserFile]] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    budget: UnpackBudget = field(default_factory=UnpackBudget)
    strangers: list[tuple[str, UserFile]] = field(default_factory=list)
    """Files sent on their own, with their form fields, whose names say nothing."""
    workspaces: list[Callable[[], UserFile]] = field(default_factory=list)
    """.mat and .npz files with other names inside archives, to be unpacked if needed."""

    def add(self, form_field: str, file: UserFile) -> None:
        if not file.name and not file.content:
            return  # What a browser sends for a field that was left empty.
        with errors_in(form_field, file):
            archive = _as_folder(file)
        table = form_field if form_field in self.names else self.table_in(file.name)
        if archive and not (table and len(archive.members) == 1):
            self._add_archive(form_field, file, archive, depth=1)
        elif table:
            self._keep(table, file)
        elif _is_table_file(file.name):
            self.strangers.append((form_field, file))
        else:
            self.ignored.append(file.label)

    def adopt(self, table: str, holds_it: Callable[[UserFile], bool], *, dig: bool = False) -> None:
        """If no file is named for the table, take the one whose content shows that it holds it.

        `dig` also looks at the workspaces inside archives.
        """
        if table in self.files:
            return
        found = []
        sent = [file for form_field, file in self.strangers if not self._is_misspelt(form_field)]
        for unpack in self.workspaces if dig else ():
            with suppress(UnreadableFile):
                sent.append(unpack())
        for file in sent:
            with suppress(InvalidInput, UnreadableFile):
                found += [file] * holds_it(file)
        if len(found) > 1:
            names = ", ".join(file.label for file in found[:10])
            raise InvalidInput(table, f"{table} could be in any of {names}. Send only one.")
        for file in found:
            self.files[table] = [file]
            self.strangers = [pair for pair in self.strangers if pair[1] is not file]
            self.ignored = [label for label in self.ignored if label != file.label]

    def refuse_strangers(self) -> None:
        for form_field, file in self.strangers:
            meant = form_field if self._is_misspelt(form_field) else _split_name(file.label)[0]
            advice = unknown_name("table", meant, self.names)
            cause = "neither its name nor its form field says which table it is."
            raise InvalidInput(form_field, f"{file.label}: {cause} {advice}")

    def _is_misspelt(self, form_field: str) -> bool:
        return bool(get_close_matches(form_field, self.names, cutoff=0.7))

    def table_in(self, file_name: str) -> str | None:
        """The table that a file's name stands for, in any case, folder and known format."""
        stem = name_key(_split_name(file_name)[0])
        for table, others in self.names.items():
            if _is_table_file(file_name) and stem in map(name_key, [table, *others]):
                return table
        return None

    def read(self, table: str, read_one: ReadOne) -> ParsedTable:
        """One table. Copies of it, as our bundle has in several formats, must agree."""
        first, *copies = sorted(self.files[table], key=_preference)
        reading = read_one(table, first, self.budget)
        for copy in copies:
            try:
                other = read_one(table, copy, self.budget)
            except InvalidInput as error:
                message = f"{first.label} was read and not {error.errors[0].message}"
                notices = [*reading.notices, Notice("file_ignored", message)]
                reading = replace(reading, notices=notices)
                continue
            if not _agree(reading, other):
                cause = f"{first.label} and {copy.label} both give {table}, and they differ."
                raise InvalidInput(table, f"{cause} Send only one.")
        return reading

    def notices(self) -> list[Notice]:
        if not self.ignored:
            return []
        listed = ", ".join(self.ignored[:10]) + (", …" if len(self.ignored) > 10 else "")
        message = f"Not read, since only {', '.join(self.names)} are known: {listed}."
        return [Notice("file_ignored", message)]

    def _keep(self, table: str, file: UserFile) -> None:
        copies = self.files.setdefault(table, [])
        if all(file.content != copy.content for copy in copies):
            copies.append(file)
        if len(copies) > MAX_COPIES:
            raise InvalidInput(table, f"More than {MAX_COPIES} files give {table}. Send one.")

    def _add_archive(self, form_field: str, file: UserFile, archive: Archive, depth: int) -> None:
        with errors_in(form_field, file):
            check_nesting(depth)
            self.budget.spend_members(len(archive.members))
        paths = [member.filename for member in archive.members]
        is_our_bundle = {"job.json", "spec.json"} <= {path.rpartition("/")[2] for path in paths}
        for member in archive.members:
            entry = UserFile(f"{file.name}/{member.filename}", b"")
            table = self.table_in(entry.name)
            if table or entry.name.lower().endswith(".zip"):
                with errors_in(table or form_field, entry):
                    entry = replace(entry, content=archive.read(member, self.budget))
                    inner = _as_folder(entry)
                if inner and not (table and len(inner.members) == 1):
                    self._add_archive(form_field, entry, inner, depth + 1)
                elif table:
                    self._keep(table, entry)
            elif _is_table_file(entry.name) and not is_our_bundle:
                self.ignored.append(entry.label)
                if _split_name(entry.name)[1] in ("mat", "npz"):
                    self.workspaces.append(partial(self._extract, entry.name, archive, member))

    def _extract(self, name: str, archive: Archive, member: ZipInfo) -> UserFile:
        return UserFile(name, archive.read(member, self.budget))


def _as_folder(file: UserFile) -> Archive | None:
    """The file as a zip of other files. Workbooks and .npz files are zips too, but one table."""
    if not is_zip(file.content):
        return None
    archive = Archive(file.content)
    is_npz = archive.is_npz and not file.name.lower().endswith(".zip")
    return None if archive.is_workbook or archive.is_open_document or is_npz else archive


def _split_name(path: str) -> tuple[str, str]:
    """The stem and extension, so ("policy", "csv") for "out/Policy.CSV.gz"."""
    name = re.sub(r"\.(gz|zip)$", "", re.split(r"[/\\]", path)[-1].lower())
    stem, *extensions = name.split(".")
    if all(extension in EXTENSIONS for extension in extensions[:-1]):  # Notepad's .csv.txt
        return stem, "".join(extensions[-1:])
    return name.rpartition(".")[0], extensions[-1]


def _is_table_file(path: str) -> bool:
    stem, extension = _split_name(path)
    return extension in EXTENSIONS + _UNREAD_EXTENSIONS and stem not in _NEVER_TABLES


def _preference(file: UserFile) -> int:
    extension = _split_name(file.name)[1]
    return EXTENSIONS.index(extension) if extension in EXTENSIONS else len(EXTENSIONS)


def _agree(one: ParsedTable, other: ParsedTable) -> bool:
    """To the eight digits that MATLAB's `save -ascii` keeps."""
    return (one.layout, len(one.table)) == (other.layout, len(other.table)) and all(
        np.allclose(values, other.table[name], rtol=1e-7, atol=0)
        for name, values in one.table.columns.items()
    )

"""Which of an upload's files is which table: by form field, by file name or by content."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache, partial
from zipfile import ZipInfo

import numpy as np

from compute.context import Notice
from compute.errors import InvalidInput, unknown_name
from compute.files.errors import UnreadableFile
from compute.files.formats.archives import Archive, is_zip
from compute.files.formats.detection import is_one_document
from compute.files.limits import MAX_ARCHIVE_DEPTH, UnpackBudget, check_depth
from compute.files.tables.layouts import normalize_name
from compute.files.tables.parsed_table import ParsedTable
from compute.files.user_file import UserFile

# Where a table comes in several formats, the first of these is read. They name their columns.
_EXTENSIONS = [
    *("csv", "tsv", "npz", "mat", "xlsx", "xlsm", "json", "npy", "jld2", "h5", "hdf5"),
    *("txt", "dat", "out", "asc", "prn", "tab", ""),
]
_WORKSPACE_EXTENSIONS = ("mat", "npz", "json", "jld2", "h5", "hdf5")
# These are taken for tables too, so that they are refused with advice and not passed over.
_UNSUPPORTED_TABLE_EXTENSIONS = ("xls", "ods", "parquet", "pkl")
# These are explained only where nothing else was sent.
_UNSUPPORTED_DATA_EXTENSIONS = (
    *("rds", "rda", "rdata", "dta", "sav", "sas7bdat", "feather", "arrow", "xlsb", "numbers"),
    *("pickle", "pt", "pth", "jls", "nc", "sqlite", "tar", "tgz", "7z", "rar", "bz2", "xz"),
)
_DOCUMENTATION_NAMES = ("readme", "license", "licence", "makefile")
_MAX_COPIES = 8
_MAX_LISTED_FILES = 10
# MATLAB's `save -ascii` keeps eight digits.
_COPY_TOLERANCE = 1e-7


@dataclass(frozen=True)
class _IgnoredFile:
    label: str
    extension: str
    extract: Callable[[], UserFile]
    """A member of an archive is unpacked only if it is needed after all."""


@dataclass
class Upload:
    """The files of one request, sorted by the table they hold."""

    names: Mapping[str, Sequence[str]]
    """Each table, and other names that its file may have."""
    files: dict[str, list[UserFile]] = field(default_factory=dict)
    budget: UnpackBudget = field(default_factory=UnpackBudget)
    _unidentified: list[tuple[str, UserFile]] = field(default_factory=list)
    """Files sent on their own, with their form fields, whose names say nothing."""
    _ignored: list[_IgnoredFile] = field(default_factory=list)

    def add(self, form_field: str, file: UserFile) -> None:
        if not file.name and not file.content:
            return  # What a browser sends for a field that was left empty.
        with file.named_in_errors(form_field):
            archive = _as_folder(file)
        table = form_field if form_field in self.names else self._table_named_by(file.name)
        if archive and not (table and len(archive.members) == 1):
            self._add_archive(form_field, file, archive, depth=1)
        elif table:
            self._keep(table, file)
        elif _is_table_file(file.name):
            self._unidentified.append((form_field, file))
        else:
            self._ignored.append(_IgnoredFile(file.label, _split_name(file.name)[1], lambda: file))

    def identify(
        self, table: str, holds_it: Callable[[UserFile], bool], *, in_archives: bool = False
    ) -> None:
        """If no file is named for the table, take the one whose content shows that it holds it.

        With `in_archives`, the workspaces inside archives are looked at too.
        """
        if table in self.files:
            return
        candidates = [file for name, file in self._unidentified if not self._is_misspelt(name)]
        for ignored in self._ignored:
            if in_archives and ignored.extension in _WORKSPACE_EXTENSIONS:
                with suppress(UnreadableFile):
                    candidates.append(ignored.extract())
        found = []
        for file in candidates:
            with suppress(InvalidInput, UnreadableFile):
                if holds_it(file):
                    found.append(file)
        if len(found) > 1:
            labels = _list_files([file.label for file in found])
            raise InvalidInput(table, f"{table} could be in any of {labels}. Send only one.")
        for file in found:
            self.files[table] = [file]
            self._unidentified = [pair for pair in self._unidentified if pair[1] is not file]
            self._ignored = [other for other in self._ignored if other.label != file.label]

    def refuse_unidentified(self) -> None:
        for form_field, file in self._unidentified:
            file.unpack(form_field, self.budget)  # Its format may be the reason.
            meant = form_field if self._is_misspelt(form_field) else _split_name(file.label)[0]
            advice = unknown_name("table", meant, self.names)
            cause = "neither its name nor its form field says which table it is."
            with file.named_in_errors(form_field):
                raise UnreadableFile(f"{cause} {advice}")

    def nothing_found(self, form_field: str, message: str) -> InvalidInput:
        """The refusal of an upload without a needed table. Its format may be the reason."""
        for ignored in self._ignored:
            if ignored.extension in _UNSUPPORTED_DATA_EXTENSIONS:
                try:
                    with suppress(UnreadableFile):
                        ignored.extract().unpack(form_field, self.budget)
                except InvalidInput as refusal:
                    return refusal
        if self._ignored:
            message += f" These have other names: {self._ignored_labels()}."
        return InvalidInput(form_field, message)

    def read(self, table: str, read_file: Callable[[str, UserFile], ParsedTable]) -> ParsedTable:
        """One table. Copies of it, as our bundle has in several formats, must agree."""
        first, *copies = sorted(self.files[table], key=_format_preference)
        parsed = read_file(table, first)
        if first.skipped_variables:
            parsed = parsed.with_notice("variables_skipped", first.skipped_variables)
        for copy in copies:
            try:
                other = read_file(table, copy)
            except InvalidInput as error:
                message = f"{first.label} was read and not {error.errors[0].message}"
                parsed = replace(parsed, notices=[*parsed.notices, Notice("file_ignored", message)])
                continue
            if not _agree(parsed, other):
                cause = f"{first.label} and {copy.label} both give {table}, and they differ."
                raise InvalidInput(table, f"{cause} Send only one.")
        return parsed

    def notices(self) -> list[Notice]:
        if not self._ignored:
            return []
        known = ", ".join(self.names)
        message = f"Not read, since only {known} are known: {self._ignored_labels()}."
        return [Notice("file_ignored", message)]

    def _ignored_labels(self) -> str:
        return _list_files([ignored.label for ignored in self._ignored])

    def _is_misspelt(self, form_field: str) -> bool:
        return bool(get_close_matches(form_field, self.names, cutoff=0.7))

    def _table_named_by(self, path: str) -> str | None:
        """The table that a file's name stands for, in any case, folder and known format."""
        stem = normalize_name(_split_name(path)[0])
        for table, other_names in self.names.items():
            if _is_table_file(path) and stem in map(normalize_name, [table, *other_names]):
                return table
        return None

    def _keep(self, table: str, file: UserFile) -> None:
        copies = self.files.setdefault(table, [])
        if all(file.content != copy.content for copy in copies):
            copies.append(file)
        if len(copies) > _MAX_COPIES:
            raise InvalidInput(table, f"More than {_MAX_COPIES} files give {table}. Send one.")

    def _add_archive(self, form_field: str, file: UserFile, archive: Archive, depth: int) -> None:
        with file.named_in_errors(form_field):
            check_depth(depth, MAX_ARCHIVE_DEPTH)
            self.budget.spend_members(len(archive.members))
        file_names = {member.filename.rpartition("/")[2] for member in archive.members}
        is_our_bundle = {"job.json", "spec.json"} <= file_names
        for member in archive.members:
            entry = UserFile(f"{file.name}/{member.filename}", b"")
            extract = cache(partial(self._extract, entry.name, archive, member))
            table = self._table_named_by(entry.name)
            extension = _split_name(entry.name)[1]
            is_data = _is_table_file(entry.name) or extension in _UNSUPPORTED_DATA_EXTENSIONS
            if table or entry.name.lower().endswith(".zip"):
                with entry.named_in_errors(table or form_field):
                    inner = _as_folder(extract())
                if inner and not (table and len(inner.members) == 1):
                    self._add_archive(form_field, extract(), inner, depth + 1)
                elif table:
                    self._keep(table, extract())
            elif is_data and not is_our_bundle:
                self._ignored.append(_IgnoredFile(entry.label, extension, extract))

    def _extract(self, name: str, archive: Archive, member: ZipInfo) -> UserFile:
        return UserFile(name, archive.read(member, self.budget))


def _as_folder(file: UserFile) -> Archive | None:
    """The file as a zip of other files. Workbooks and .npz files are zips too, but one table."""
    if not is_zip(file.content):
        return None
    archive = Archive(file.content)
    is_npz = archive.is_npz and not file.name.lower().endswith(".zip")
    return None if is_npz or is_one_document(archive) else archive


def _split_name(path: str) -> tuple[str, str]:
    """The stem and extension, so ("policy", "csv") for "out/Policy.CSV.gz"."""
    name = re.sub(r"\.(gz|zip)$", "", re.split(r"[/\\]", path)[-1].lower())
    stem, *extensions = name.split(".")
    if all(extension in _EXTENSIONS for extension in extensions[:-1]):  # Notepad's .csv.txt
        return stem, "".join(extensions[-1:])
    return name.rpartition(".")[0], extensions[-1]


def _is_table_file(path: str) -> bool:
    stem, extension = _split_name(path)
    is_table_format = extension in (*_EXTENSIONS, *_UNSUPPORTED_TABLE_EXTENSIONS)
    return is_table_format and stem not in _DOCUMENTATION_NAMES


def _format_preference(file: UserFile) -> int:
    extension = _split_name(file.name)[1]
    return _EXTENSIONS.index(extension) if extension in _EXTENSIONS else len(_EXTENSIONS)


def _list_files(labels: list[str]) -> str:
    ellipsis = ", …" if len(labels) > _MAX_LISTED_FILES else ""
    return ", ".join(labels[:_MAX_LISTED_FILES]) + ellipsis


def _agree(one: ParsedTable, other: ParsedTable) -> bool:
    if list(one.table.columns) != list(other.table.columns) or len(one.table) != len(other.table):
        return False
    return all(
        np.allclose(values, other.table[name], rtol=_COPY_TOLERANCE, atol=0)
        for name, values in one.table.columns.items()
    )

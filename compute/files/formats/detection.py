"""Telling a file's format from its content, never from its name.

Formats are known by their signatures, the fixed bytes with which they begin. Text is what is left.
"""

import re

from compute.files.errors import UnreadableFile
from compute.files.formats.archives import GZIP_MAGIC, Archive, inflate, is_zip
from compute.files.formats.encodings import decode
from compute.files.formats.hdf5 import IN_OCTAVE, is_hdf5, load_hdf5
from compute.files.formats.json_text import is_json, load_json
from compute.files.formats.matlab import is_mat, load_mat
from compute.files.formats.npy import NPY_MAGIC, load_npy, load_npz
from compute.files.formats.octave import is_octave_text, load_octave
from compute.files.formats.variables import Variables
from compute.files.limits import MAX_ARCHIVE_DEPTH, UnpackBudget, check_depth, check_file_size

Unpacked = bytes | Archive | Variables
"""Text, a workbook, or named arrays."""

_IN_R = (
    'In R, use write.csv(x, "table.csv", row.names = FALSE) for a data frame, or '
    'jsonlite::write_json(x, "policy.json", digits = NA) for a list of arrays.'
)
_IN_PANDAS = 'In pandas, use df.to_csv("table.csv", index=False).'
_IN_NUMPY = 'In Python, use numpy.savez("policy.npz", k=k, K=K, kp=kp).'
_IN_SPREADSHEET = "Save it as .xlsx or CSV."
_AS_ZIP = "Send the files as they are, or pack them with zip -r results.zip FOLDER."
_AS_TEXT = "Save the numbers as CSV or plain text."

# By signature: what the file is, and how to save one that is read.
_UNSUPPORTED = {
    rb"Octave-1-[LB]": f"in Octave's binary format. {IN_OCTAVE}",
    rb"[XB]\n(?:\0{3}[\x02\x03]|[\x02\x03]\0{3})": f"an R data file (.rds). {_IN_R}",
    rb"RD[XAB][23]\n": f"an R workspace (.RData). {_IN_R}",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": (
        "a Stata dataset (.dta). In Stata, use export delimited using table.csv, nolabel."
    ),
    rb"\$FL[23]": "an SPSS file. In SPSS, use SAVE TRANSLATE /OUTFILE='table.csv' /TYPE=CSV.",
    rb"\0{12}\xc2\xea\x81\x60": "a SAS dataset. In SAS, use PROC EXPORT with DBMS=CSV.",
    rb"7JL": 'written by Julia\'s serialize. With JLD2, use jldsave("policy.jld2"; k, K, kp).',
    rb"PAR1": f"a Parquet file. {_IN_PANDAS}",
    rb"ARROW1|FEA1": f"an Arrow or Feather file. {_IN_PANDAS}",
    rb"CDF[\x01\x02\x05]": 'a NetCDF file. In xarray, use ds.to_dataframe().to_csv("table.csv").',
    rb"SQLite format 3": "an SQLite database. Use sqlite3 -csv -header FILE 'select * from T'.",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never loaded. {_IN_NUMPY}",
    rb"\xd0\xcf\x11\xe0": f"an old or password-protected Excel workbook. {_IN_SPREADSHEET}",
    rb"BZh\d1AY": f"compressed with bzip2. {_AS_ZIP}",
    rb"\xfd7zXZ": f"compressed with xz. {_AS_ZIP}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_AS_ZIP}",
    rb"7z\xbc\xaf": f"a 7-Zip archive. {_AS_ZIP}",
    rb"Rar!\x1a": f"a RAR archive. {_AS_ZIP}",
    rb"(?s:.{257})ustar[\0 ]": f"a tar archive. {_AS_ZIP}",
    rb"%PDF": f"a PDF. {_AS_TEXT}",
    rb"\{\\rtf": f"rich text. {_AS_TEXT}",
    rb"(?i:<!doctype html|<html|<\?xml)": f"a web page or XML. {_AS_TEXT}",
}
# Formats that are zips, by a member that they always have.
_UNSUPPORTED_ZIPS = {
    r"mimetype": f"an OpenDocument file. {_IN_SPREADSHEET}",
    r"xl/workbook\.bin": f"a binary Excel workbook (.xlsb). {_IN_SPREADSHEET}",
    r"Index/Document\.iwa": "a Numbers document. Export it as .xlsx or CSV.",
    r"word/document\.xml": f"a Word document. {_AS_TEXT}",
    r"[^/]+/data/0": f"a PyTorch file, which is never loaded. {_IN_NUMPY}",
}


def unpack(content: bytes, budget: UnpackBudget, depth: int = 1) -> Unpacked:
    check_depth(depth, MAX_ARCHIVE_DEPTH)
    check_file_size(len(content))
    if content.startswith(GZIP_MAGIC):
        return unpack(inflate(content, budget), budget, depth + 1)
    if is_zip(content):
        return _unpack_zip(Archive(content), budget, depth)
    if content.startswith(NPY_MAGIC):
        return {"": load_npy(content)}
    if is_hdf5(content):
        return load_hdf5(content, budget)
    if is_mat(content):
        return load_mat(content, budget)
    for signature, description in _UNSUPPORTED.items():
        if re.match(signature, content):
            raise UnreadableFile(f"it is {description}")
    beginning = next(decode(content), "")
    if is_json(beginning):
        return load_json(content)
    if is_octave_text(beginning):
        return load_octave("".join(decode(content)), budget)
    return content


def is_one_document(archive: Archive) -> bool:
    """Whether a zip is a program's own format, and no folder of files."""
    return archive.is_workbook or _unsupported_zip(archive) is not None


def _unsupported_zip(archive: Archive) -> str | None:
    for pattern, description in _UNSUPPORTED_ZIPS.items():
        if any(re.fullmatch(pattern, member.filename) for member in archive.members):
            return description
    return None


def _unpack_zip(archive: Archive, budget: UnpackBudget, depth: int) -> Unpacked:
    if description := _unsupported_zip(archive):
        raise UnreadableFile(f"it is {description}")
    if archive.is_workbook:
        return archive
    if archive.is_npz:
        return load_npz(archive, budget)
    if len(archive.members) != 1:
        cause = f"this zip holds {len(archive.members)} files, where one table belongs."
        raise UnreadableFile(cause)
    return unpack(archive.read(archive.members[0], budget), budget, depth + 1)

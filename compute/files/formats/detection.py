"""Telling a file's format from its content, never from its name."""

import re

from compute.files.errors import UnreadableFile
from compute.files.formats.archives import GZIP_MAGIC, Archive, inflate, is_zip
from compute.files.formats.encodings import decode, read_lines
from compute.files.formats.json_text import load_json
from compute.files.formats.matlab import is_mat, load_mat
from compute.files.formats.npy import NPY_MAGIC, load_npy, load_npz
from compute.files.formats.octave import is_octave_text, load_octave
from compute.files.formats.variables import Variables
from compute.files.limits import UnpackBudget, check_file_size, check_nesting

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    rb"\x89HDF": "an HDF5 file",
    rb"Octave-1-[LB]": "in Octave's binary format",
    rb"PAR1": "a Parquet file",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "packed with neither zip nor gzip",
    rb"(?s:.{257})ustar[\0 ]": "a tar archive",
    rb"%PDF": "a PDF",
    rb"\{\\rtf": "rich text",
    rb"(?i:<!doctype html|<html|<\?xml)": "a web page or XML",
}
_JSON = re.compile(r'\s*+(?:\{|\[\s*+(?:[\[{\]"]|[-\d][\d.eE+-]*+\s*+[,\]]))')

Unpacked = bytes | Archive | Variables
"""Text, a workbook, or named arrays."""


def unpack(content: bytes, budget: UnpackBudget, depth: int) -> Unpacked:
    check_nesting(depth)
    check_file_size(len(content))
    if content.startswith(GZIP_MAGIC):
        return unpack(inflate(content, budget), budget, depth + 1)
    if is_zip(content):
        archive = Archive(content)
        if archive.is_workbook:
            return archive
        if archive.is_npz:
            return load_npz(archive, budget)
        return unpack(_only_member(archive, budget), budget, depth + 1)
    if content.startswith(NPY_MAGIC):
        return {"": load_npy(content)}
    if is_mat(content):
        return load_mat(content, budget)
    for signature, what in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise UnreadableFile(f"it is {what}. Send text, .mat, .npz, .xlsx, .json, .gz or .zip.")
    if _JSON.match(head := next(decode(content), "")):
        return load_json(content)
    return load_octave(read_lines(content)) if is_octave_text(head) else content


def _only_member(archive: Archive, budget: UnpackBudget) -> bytes:
    if archive.is_open_document:
        raise UnreadableFile("it is an OpenDocument file. Save it as .xlsx or CSV.")
    if len(archive.members) != 1:
        raise UnreadableFile(
            f"this zip holds {len(archive.members)} files, where one table belongs."
        )
    return archive.read(archive.members[0], budget)

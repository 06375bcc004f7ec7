"""Unpacking zlib (RFC 1950), gzip (RFC 1952) and zip within an upload's budget.

A zip declares each member's size, and no more than that is read. A gzip stream declares none that
can be trusted, so it is inflated twice: once to measure it, and once to keep it.
"""

import io
import zipfile
import zlib
from collections.abc import Iterator

from compute.files.errors import UnreadableFile, parsing, quote
from compute.files.limits import MEGABYTE, UnpackBudget, check_file_size

GZIP_MAGIC = b"\x1f\x8b"
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_ENCRYPTED_FLAG = 1
_INPUT_PIECE_BYTES = MEGABYTE // 16


def inflate(packed: bytes | memoryview, budget: UnpackBudget) -> bytes:
    size = 0
    with parsing("compressed file"):
        for piece in _inflated_pieces(memoryview(packed)):
            size += len(piece)
            check_file_size(size)
            budget.spend_bytes(len(piece))
        return b"".join(_inflated_pieces(memoryview(packed)))


def _inflated_pieces(packed: memoryview) -> Iterator[bytes]:
    """A gzip file may be several streams end to end, which count like a zip's members."""
    streams = UnpackBudget()
    position = 0
    while position == 0 or packed[position : position + 2] == GZIP_MAGIC:
        streams.spend_members(1)
        stream = zlib.decompressobj(_GZIP_OR_ZLIB)
        while not stream.eof:
            source: bytes | memoryview = stream.unconsumed_tail
            if not source:
                source = packed[position : position + _INPUT_PIECE_BYTES]
                position += len(source)
            piece = stream.decompress(source, MEGABYTE)
            if not (source or piece or stream.eof):
                raise EOFError
            yield piece
        position -= len(stream.unused_data)
    if bytes(packed[position:]).strip(b"\0"):
        raise zlib.error("data after the end")


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    """A zip whose members are unpacked only when asked for."""

    def __init__(self, content: bytes) -> None:
        # Counting the directory's signatures comes first, because parsing them takes memory.
        UnpackBudget().spend_members(content.count(b"PK\x01\x02"))
        with parsing("zip archive"):
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        self.members = [info for info in self._zip.infolist() if not _is_metadata(info.filename)]

    @property
    def is_workbook(self) -> bool:
        return any(info.filename == "[Content_Types].xml" for info in self.members)

    @property
    def is_npz(self) -> bool:
        return bool(self.members) and all(i.filename.endswith(".npy") for i in self.members)

    def read(self, member: zipfile.ZipInfo, budget: UnpackBudget) -> bytes:
        name = quote(member.filename)
        if member.flag_bits & _ENCRYPTED_FLAG:
            raise UnreadableFile(f"{name} is protected by a password. Zip it without one.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnreadableFile(f"{name} has an unusual compression. Zip it with the default one.")
        check_file_size(member.file_size)
        budget.spend_bytes(member.file_size)
        # Asking for the declared size bounds the memory even if the declaration is false.
        with parsing("zip archive"), self._zip.open(member) as stream:
            return stream.read(member.file_size + 1)


def _is_metadata(path: str) -> bool:
    """Folders, and what operating systems and editors leave in them."""
    *folders, name = path.replace("\\", "/").split("/")
    is_hidden = any(f == "__MACOSX" or (f.startswith(".") and f.strip(".")) for f in folders)
    return is_hidden or name in ("", "Thumbs.db", "desktop.ini") or name.startswith((".", "~$"))

"""JSON as the database keeps it: strict, so that a reply can hold the text without decoding it."""

import json
import re
from typing import Any

_SUSPECT = re.compile(r"NaN|Infinity|\\ud[89a-f]")
_TOLERANT = json.JSONDecoder(parse_constant=lambda _: None)
_COMPACT = json.JSONEncoder(separators=(",", ":"))


def encode(data: Any) -> str:
    return repaired(_COMPACT.encode(data))


def repaired(text: str) -> str:
    """What JSON and UTF-8 cannot carry becomes null or U+FFFD."""
    if not _SUSPECT.search(text):
        return text
    units = json.dumps(_TOLERANT.decode(text), ensure_ascii=False).encode("utf-16", "surrogatepass")
    return _COMPACT.encode(json.loads(units.decode("utf-16", "replace")))

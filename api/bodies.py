"""Reading request bodies within limits. Each is read only after its sender has been let in."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from fastapi import Request
from starlette.types import Message

from api.problems import Problem
from compute.errors import InvalidInput
from compute.files.user_file import UserFile
from db.sizes import check_size
from worker.settings import MEGABYTE

_DEEPEST = 32
_MOST_FILES = 200
_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Form:
    fields: dict[str, str]
    files: list[tuple[str, UserFile]]


async def read_body(request: Request, megabytes: float) -> bytes:
    return await _limited(request, megabytes).body()


def parse_json(body: bytes) -> Any:
    check_size(len(body))
    too_deep = InvalidInput("", f"The JSON is nested more than {_DEEPEST} levels deep.")
    try:
        data = json.loads(body, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise too_deep from None
    except InvalidInput:
        raise
    except ValueError as error:
        raise InvalidInput("", f"The body is not JSON: {error}") from None
    level = [data]
    for _ in range(_DEEPEST + 1):
        parts = (
            part.values() if isinstance(part, dict) else part
            for part in level
            if isinstance(part, dict | list)
        )
        level = [inner for part in parts for inner in part if isinstance(inner, dict | list)]
    if level:
        raise too_deep
    if _has_surrogate(data):
        field = ".".join(_path_to_surrogate(data))
        raise InvalidInput(field, "Input should be a valid string, with no lone surrogate")
    return data


def _path_to_surrogate(data: Any) -> list[str]:
    """JSON can spell a lone surrogate, but no reply or file in UTF-8 could hold it."""
    parts = dict(enumerate(data)) if isinstance(data, list) else data
    for step, part in parts.items() if isinstance(parts, dict) else ():
        if _has_surrogate(part) and not _has_surrogate(step):
            return [str(step)[:100], *_path_to_surrogate(part)]
    return []


def _has_surrogate(data: Any) -> bool:
    return _SURROGATE.search(json.dumps(data, ensure_ascii=False)) is not None


async def read_form(request: Request, megabytes: float) -> Form:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise InvalidInput("", "Send the files as multipart/form-data, as `curl -F` does.")
    form = Form({}, [])
    async with _limited(request, megabytes).form(max_files=_MOST_FILES, max_fields=50) as sent:
        for name, value in sent.multi_items():
            if isinstance(value, str):
                form.fields.update({name: value} if value else {})
            # A browser sends a nameless, empty file for each input that was left blank.
            elif (content := await value.read()) or value.filename:
                form.files.append(
                    (name, UserFile(_SURROGATE.sub("?", value.filename or name), content))
                )
    return form


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(data := dict(pairs)) < len(pairs):
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise InvalidInput(name[:100], "This field is given twice.")
    return data


def _limited(request: Request, megabytes: float) -> Request:
    """The same request, refused as soon as its body is known to be too long."""
    too_large = Problem(413, f"The body is larger than this service's limit of {megabytes:g} MB.")
    declared, received = request.headers.get("content-length", ""), 0
    if declared.isdecimal() and int(declared) > megabytes * MEGABYTE:
        raise too_large

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > megabytes * MEGABYTE:
            raise too_large
        return message

    return Request(request.scope, receive)

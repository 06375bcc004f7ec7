"""The apostrophe that stops a spreadsheet from running a CSV cell as a formula."""

import re

# Text that already starts with apostrophes gets one more, so that the step can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")  # noqa: RUF001


def disarm(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def restore(text: str) -> str:
    """The inverse of `disarm`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text

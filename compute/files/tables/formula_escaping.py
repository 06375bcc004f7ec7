"""The apostrophe that stops a spreadsheet from running a CSV cell as a formula.

The characters that start one are those of OWASP's page "CSV Injection", and their full-width forms.
"""

import re

# Text that already starts with apostrophes gets one more, so that the step can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")  # noqa: RUF001


def escape_formula(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    """The inverse of `escape_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text

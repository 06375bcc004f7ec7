"""The templates."""

from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from compute.layout.spelling import spelled
from compute.layout.titles import title_of
from compute.layout.typesetting import as_mathml

STATIC = Path(__file__).with_name("static")


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["spelled"] = spelled
_TEMPLATES.filters["title_of"] = title_of
_TEMPLATES.filters["mathml"] = lambda formula: Markup(as_mathml(formula))
_TEMPLATES.policies["json.dumps_kwargs"] = {}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)

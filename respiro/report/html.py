"""A document as one self-contained HTML page, or as a fragment for Jupyter."""

import base64
import json
from collections.abc import Mapping
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from respiro.records import Result
from respiro.report.document import Document, number, printable

_MEDIA_TYPES = {"svg": "image/svg+xml", "gif": "image/gif"}


def render_html(template: str, document: Document, result: Result, pictures: Mapping[str, bytes]) -> str:
    """Fill a template. `pictures` holds each figure's file by its name with extension."""
    addresses = {}
    for file, content in pictures.items():
        name, _, extension = file.rpartition(".")
        if extension in _MEDIA_TYPES:
            addresses[name] = f"data:{_MEDIA_TYPES[extension]};base64,{base64.b64encode(content).decode()}"
    settings = {
        key: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for key, value in result.settings.items()
        if value not in (None, [], {})
    }
    page = _environment().get_template(template)
    return page.render(document=document, result=result, pictures=addresses, settings=settings)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("respiro.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["number"] = number
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment

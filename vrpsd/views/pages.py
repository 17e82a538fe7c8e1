"""Renders HTML pages from Jinja templates, always escaping the values that are filled in."""

from functools import cache
from importlib import resources
from typing import Any

import jinja2


@cache
def _template(package: str, name: str) -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string((resources.files(package) / name).read_text(encoding="utf-8"))


def render(package: str, template: str, **values: Any) -> str:
    return _template(package, template).render(**values)

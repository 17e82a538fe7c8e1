"""HTML pages from templates, in which users' text is always escaped."""

from importlib import resources
from typing import Any

import jinja2


def render(package: str, template: str, **values: Any) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    source = (resources.files(package) / template).read_text(encoding="utf-8")
    return environment.from_string(source).render(**values)

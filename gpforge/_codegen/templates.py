"""Jinja2, set up for generated code."""

from functools import cache
from importlib import resources
from typing import Any

import jinja2

from gpforge._basics.errors import InputError
from gpforge._codegen import escaping


def _source(name: str) -> str | None:
    package, _, path = name.rpartition(":")
    try:
        return resources.files(package or "gpforge_templates").joinpath(path).read_text("utf-8")
    except (OSError, ImportError):
        return None


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source),
        undefined=jinja2.StrictUndefined,
        autoescape=jinja2.select_autoescape(["html.j2", "svg.j2"], default_for_string=False),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    for escape in (escaping.comment, escaping.docstring, escaping.c_string, escaping.python_string):
        environment.filters[escape.__name__] = escape
    environment.filters["ascii"] = lambda text: text.encode("ascii", "backslashreplace").decode()
    return environment


def render(template: str, /, **context: Any) -> str:
    """Fill a template: "package:path/file.j2", or a path among the built-in ones.

    Pass users' text through one of the filters `comment`, `docstring`, `c_string` and `python_string`.
    In templates whose names end in .html.j2 or .svg.j2, all text is escaped.
    """
    try:
        return _environment().get_template(template).render(context)
    except jinja2.TemplateNotFound as error:
        raise InputError(f"the template {error.name} is not installed") from None

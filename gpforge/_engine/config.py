"""`--config FILE`: options in TOML, under their Python or flag names."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpforge._basics.common_options import PLACEMENT, SEARCH
from gpforge._basics.errors import InputError, unknown
from gpforge._basics.options import Option
from gpforge._engine.plan import search_options
from gpforge._plugins.registry import registry

DEFAULT_PROBLEM = "multiplier"


def read_config(
    file: str | os.PathLike[str] | None, problem: str | None, options: Mapping[str, Any]
) -> tuple[str | None, dict[str, Any]]:
    """The problem and the options, with the file's filling in where the caller gave none."""
    given = {name: value for name, value in options.items() if value is not None}
    if file is None:
        return problem, given
    text = _text(file)
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not valid TOML: {error}", file) from None
    named = settings.pop("problem", None)
    if problem is None and named is not None:
        problem, known = str(named), registry().records["problem"]
        if problem not in known:
            raise InputError(unknown("problem", problem, known), file, _line_of("problem", text))
    declared: dict[str, Option | None] = dict.fromkeys(search_options())
    own = registry().find("problem", problem or DEFAULT_PROBLEM).options
    declared |= {option.name: option for option in (*SEARCH, *PLACEMENT, *own)}
    for key, value in settings.items():
        name = key.replace("-", "_")
        try:
            if name not in declared:
                raise InputError(unknown("option", key, declared))
            option = declared[name] or search_options()[name][0][1]
            if declared[name] or not option.choices:
                option.parse(value)
        except InputError as error:
            raise InputError(str(error), file, _line_of(key, text)) from None
        given.setdefault(name, value)
    return problem, given


def _text(file: str | os.PathLike[str]) -> str:
    try:
        data = Path(file).read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file) from None
    except UnicodeDecodeError as error:
        raise InputError("TOML must be saved as UTF-8", file, data[: error.start].count(b"\n") + 1) from None
    return "\n".join(text.splitlines())


def _line_of(key: str, text: str) -> int | None:
    found = re.search(rf"^[ \t\[\"']*{re.escape(key)}\b", text, re.MULTILINE)
    return None if found is None else text.count("\n", 0, found.start()) + 1

"""`--config FILE`: options in TOML, under their Python or flag names."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpforge._basics.common_options import PLACEMENT, SEARCH
from gpforge._basics.errors import InputError, unknown
from gpforge._basics.files import StrPath
from gpforge._engine.plan import search_options
from gpforge._plugins.registry import registry


def read_config(
    file: StrPath | None, problem: str | None, options: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The problem and the options, with the file's filling in where the caller gave none."""
    given = {name: value for name, value in options.items() if value is not None}
    if file is None:
        return problem or registry().default("problem"), given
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
    problem = problem or registry().default("problem")
    own = registry().find("problem", problem).options
    certain = {option.name: option for option in (*SEARCH, *PLACEMENT, *own)}
    declared = {name: owners[0][1] for name, owners in search_options().items()} | certain
    for key, value in settings.items():
        name = key.replace("-", "_")
        try:
            if name not in declared:
                raise InputError(unknown("option", key, declared))
            if name in certain or not declared[name].choices:  # Choices depend on the plugin in use.
                declared[name].parse(value)
        except InputError as error:
            raise InputError(str(error), file, _line_of(key, text)) from None
        given.setdefault(name, value)
    return problem, given


def _text(file: StrPath) -> str:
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

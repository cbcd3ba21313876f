"""Reads the values of options such as --range NAME=LOW:HIGH."""

import math
from collections.abc import Iterable, Mapping

from gpforge.plugin import InputError, unknown


def assignments(flag: str, texts: Iterable[str] | None, known: Mapping[str, str]) -> dict[str, str]:
    """Each NAME=VALUE's value, by name. `known` maps every accepted spelling of a name to the name."""
    found: dict[str, str] = {}
    for text in texts or ():
        spelling, equals, value = text.rpartition("=")
        if not equals:
            raise InputError(f"{flag} takes a name, = and a value, not {text!r}")
        name = known.get(spelling) or known.get(spelling.strip())
        if name is None:
            raise InputError(f"{flag}: {unknown('name', spelling, known)}")
        if name in found:
            raise InputError(f"{flag} names {name} twice")
        found[name] = value
    return found


def parse_range(text: str) -> tuple[float, float]:
    """The ends of LOW:HIGH."""
    try:
        low, high = map(float, text.split(":"))
        if not (low <= high and math.isfinite(high - low)):
            raise ValueError
    except ValueError:
        raise InputError(f"--range takes two rising numbers, such as -1:2.5, not {text!r}") from None
    return low, high

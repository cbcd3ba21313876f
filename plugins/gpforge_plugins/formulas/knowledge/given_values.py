"""Reads `--guess`, `--bounds` and `--fix`."""

import math
import re
from collections.abc import Mapping, Sequence

from gpforge.plugin import InputError, Options, unknown
from gpforge_plugins.formulas.tables.dataset import settings


def given_values(
    options: Options, names: Sequence[str]
) -> tuple[dict[str, float], dict[str, tuple[float, float]], dict[str, float]]:
    """The starting values, the bounds, and the values of the constants that are fixed."""

    def given(option: str, example: str) -> Mapping[str, str]:
        found = settings(f"--{option}", options[option] or (), example)
        for name in (name for name in found if name not in names):
            raise InputError(
                f"--{option}: {unknown('constant', name, names) if names else 'the model has no constants'}"
            )
        return found

    guesses = {name: _number("--guess", name, text) for name, text in given("guess", "k=0.1").items()}
    fixed = {name: _number("--fix", name, text) for name, text in given("fix", "R=8.314").items()}
    bounds = {name: _range(name, text) for name, text in given("bounds", "k=0:10").items()}
    for name, value in (guesses | fixed).items():
        if name in bounds and not bounds[name][0] <= value <= bounds[name][1]:
            raise InputError(f"{name} is given the value {value:g}, which lies outside its --bounds")
    return guesses, bounds, fixed | {name: low for name, (low, high) in bounds.items() if low == high}


def _number(flag: str, name: str, text: str, may_be_infinite: bool = False) -> float:
    try:
        if math.isfinite(value := float(text.replace("−", "-"))) or (may_be_infinite and math.isinf(value)):
            return value
    except ValueError:
        pass
    raise InputError(f"{flag}: {name} needs a number, and not {text!r}")


def _range(name: str, text: str) -> tuple[float, float]:
    ends = re.split(r":|,|\.\.", text.strip("()[]"))
    if len(ends) != 2:
        raise InputError(f"--bounds takes a range such as {name}=0:10 or {name}=0:, and not {text!r}")
    low, high = (
        _number("--bounds", name, end.strip() or other, True) for end, other in zip(ends, ("-inf", "inf"))
    )
    if low > high or low == math.inf or high == -math.inf:
        raise InputError(f"--bounds: the range of {name} is empty, from {low:g} to {high:g}")
    return low, high

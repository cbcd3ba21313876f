"""Options are declared once; flags, help, config files and Python arguments all derive from that."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from gpforge._basics.errors import InputError, unknown

_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Option:
    """One setting. `max_depth` is `--max-depth` on the command line.

    `type` is int, float, str or bool; or `object`, for a value that only Python callers can pass.
    A default of None means that the option is unset, or that the problem chooses.
    """

    name: str
    type: type
    default: Any
    help: str
    _: KW_ONLY
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    metavar: str | None = None
    positional: bool = False
    multiple: bool = False
    """The value is a tuple, and the flag may be repeated. A mapping stands for its items as NAME=VALUE."""
    file: bool = False
    """If the value names a file, the run records its digest, and does not resume after it changes."""
    replaces: tuple[str, ...] = ()
    """Options whose defaults no longer apply once this one is given."""

    @property
    def flag(self) -> str:
        """How the command line and error messages spell this option."""
        return (self.metavar or self.name.upper()) if self.positional else flag_of(self.name)

    def parse(self, value: Any) -> Any:
        """Check a value from any source, and convert it if it is text."""
        if value is None or self.type is object:
            return value
        if self.multiple and isinstance(value, Mapping):
            return tuple(self._one(f"{name}={_setting(each)}") for name, each in value.items())
        if self.multiple:
            return tuple(map(self._one, value if isinstance(value, list | tuple) else [value]))
        return self._one(value)

    def _one(self, value: Any) -> Any:
        if self.type is bool:
            if str(value).lower() not in _TRUTH:
                raise InputError(f"{self.flag} takes true or false, not {value!r}")
            return _TRUTH[str(value).lower()]
        return self._text(value) if self.type is str else self._number(value)

    def _text(self, value: Any) -> str:
        if isinstance(value, list | tuple):
            value = ",".join(map(str, value))
        if not isinstance(value, str | numbers.Real | os.PathLike):
            raise InputError(f"{self.flag} takes text, not {type(value).__name__}")
        if not self.choices:
            return str(value)
        for choice in self.choices:
            if choice.lower() == str(value).lower():
                return choice
        raise InputError(f"{self.flag}: " + unknown("value", str(value), self.choices))

    def _number(self, value: Any) -> float:
        try:
            number: float = float(value)
            if isinstance(value, bool) or not math.isfinite(number) or (self.type is int and number % 1):
                raise ValueError
            if self.type is int:
                number = int(value) if str(value).lstrip("+-").isdigit() else int(number)
        except (TypeError, ValueError, OverflowError):
            wanted = "a whole number" if self.type is int else "a number"
            raise InputError(f"{self.flag} takes {wanted}, not {value!r}") from None
        if self.minimum is not None and number < self.minimum:
            raise InputError(f"{self.flag} must be at least {self.minimum:,}, not {value}")
        if self.maximum is not None and number > self.maximum:
            raise InputError(f"{self.flag} must be at most {self.maximum:,}, not {value}")
        return number


def _setting(value: Any) -> str:
    """A value of a mapping as the command line spells it. A pair is a range, in which None is an open end."""
    if isinstance(value, list | tuple):
        return ":".join("" if end is None else str(end) for end in value)
    return str(value)


class Options:
    """Checked values, by attribute or by key. `given` names those that the user set."""

    def __init__(self, values: Mapping[str, Any], given: Iterable[str] = ()) -> None:
        self._values = dict(values)
        self.given = frozenset(given)

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["_values"][name]
        except KeyError:
            raise AttributeError(f"there is no option {name!r}") from None

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def to_dict(self) -> dict[str, Any]:
        """A copy of the values, by name."""
        return dict(self._values)

    def __repr__(self) -> str:
        return f"Options({self._values})"


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def resolve(declared: Iterable[Option], given: Mapping[str, Any], *defaults: Mapping[str, Any]) -> Options:
    """Give each option its value: the user's, else that of the last of `defaults` to have one, else its own."""
    options = {option.name: option for option in declared}
    values = {name: option.default for name, option in options.items()}
    for layer in (*defaults, given):
        present = [option for name, option in options.items() if name in layer]
        for option in present:
            if layer[option.name] is not None:
                values.update({name: None for name in option.replaces if name in values})
        values.update({option.name: option.parse(layer[option.name]) for option in present})
    return Options(values, given.keys() & options.keys())


def resolve_strictly(declared: Iterable[Option], given: Mapping[str, Any], owner: str) -> Options:
    """As `resolve`, but an option that is not declared is an error."""
    declared = list(declared)
    given = {name: value for name, value in given.items() if value is not None}
    for name in sorted(given.keys() - {option.name for option in declared}):
        raise InputError(f"{flag_of(name)} does not apply to {owner}")
    return resolve(declared, given)

"""Short ways to declare the commonest kinds of option."""

from typing import Any

from gpforge.plugin import Option

FUNCTIONS = Option("functions", str, None, "The operations allowed, such as add,sub,mul.", metavar="LIST")


def count(name: str, default: int | None, help: str, least: int = 1, most: int | None = 100_000) -> Option:
    """A whole number within limits."""
    return Option(name, int, default, help, minimum=least, maximum=most)


def rate(name: str, default: float | None, help: str, replaces: tuple[str, ...] = ()) -> Option:
    """A probability."""
    return Option(name, float, default, help, minimum=0, maximum=1, replaces=replaces)


def choice(name: str, help: str, *choices: str) -> Option:
    """One of some words, of which the first is the default."""
    return Option(name, str, choices[0], help, choices=choices)


def path(name: str, help: str, metavar: str = "FILE", **more: Any) -> Option:
    """An input file, whose digest the run records."""
    return Option(name, str, None, help, file=True, metavar=metavar, **more)

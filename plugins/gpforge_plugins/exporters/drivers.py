"""Finds the built-in templates of a problem's driver."""

from gpforge.plugin import Driver

_ENDINGS = {"c": "c", "python": "py"}


def built_in_driver(stem: str, language: str, function: str, words: str = "") -> Driver | None:
    if language not in _ENDINGS:
        return None
    path, ending = f"{language}/{stem}", _ENDINGS[language]
    return Driver(f"{path}.{ending}.j2", f"{path}_harness.{ending}.j2", function, tuple(words.split()))

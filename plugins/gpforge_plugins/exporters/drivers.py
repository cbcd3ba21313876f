"""Finds the built-in templates of a problem's driver."""

from gpforge.plugin import Driver

ENDINGS = {"c": "c", "python": "py"}


def built_in_driver(stem: str, language: str, function: str, words: str = "") -> Driver | None:
    """The driver in the templates called `stem`, which defines `function` and uses `words` as names."""
    if language not in ENDINGS:
        return None
    path, ending = f"{language}/{stem}", ENDINGS[language]
    return Driver(f"{path}.{ending}.j2", f"{path}_harness.{ending}.j2", function, tuple(words.split()))

"""The exporters that serve every subject: C, Python, LaTeX and Graphviz."""

from collections.abc import Iterable
from typing import Any

from gpforge.plugin import Exporter, Option, hookimpl, lazy

MAIN = Option("main", bool, False, "Add a small command-line program.")
_FRONT = Option("front", bool, False, "Give a table of the best formula at each size.")


def exporter(
    package: str, name: str, help: str, suffix: str, *types: str, runs: bool = True, **more: Any
) -> Exporter:
    """The exporter whose `render`, and `verify` if it `runs`, are in the module `name` of a package."""
    verify = lazy(f"{package}.{name}:verify") if runs else None
    return Exporter(
        name, help, suffix, lazy(f"{package}.{name}:render"), value_types=types, verify=verify, **more
    )


@hookimpl
def gpforge_exporters() -> Iterable[Exporter]:
    return (
        exporter(__name__, "c", "C99 that needs only the standard library.", ".c", options=(MAIN,)),
        exporter(__name__, "python", "Python that needs only the standard library.", ".py", options=(MAIN,)),
        exporter(
            __name__,
            "latex",
            "The formula as LaTeX mathematics.",
            ".tex",
            "real",
            "int",
            runs=False,
            options=(_FRONT,),
        ),
        exporter(__name__, "dot", "The program as a Graphviz graph.", ".dot", runs=False),
    )

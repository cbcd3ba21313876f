"""The built-in primitives."""

from collections.abc import Iterable

from gpforge.plugin import Primitive, hookimpl
from gpforge_plugins.primitives import gates, integers, operators, reals


@hookimpl
def gpforge_primitives() -> Iterable[Primitive]:
    return (*gates.GATES, *reals.REALS, *integers.INTEGERS, *operators.OPERATORS)

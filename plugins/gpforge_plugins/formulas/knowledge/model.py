"""The user's model: a formula with named constants, and with holes for evolution to fill."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpforge.plugin import Builder, Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.tables.forms import Constant, Form

_CHAINS = {"add": ("add", "sub"), "mul": ("mul", "div")}


class Hole(NamedTuple):
    """A function that is left open. `arguments` are names for them, in which to show it."""

    name: str
    arguments: tuple[str, ...]


class Call(NamedTuple):
    """A place where a hole is used. `arguments` has an output for each, over the columns."""

    hole: int
    arguments: Program


@dataclass(frozen=True)
class Model:
    """The constants of `form` are the named ones, and then one that stands for the value of each of the `calls`."""

    form: Form
    holes: tuple[Hole, ...]
    calls: tuple[Call, ...]
    guesses: dict[str, float]
    bounds: dict[str, tuple[float, float]]

    @property
    def named(self) -> tuple[Constant, ...]:
        """The constants that the user named."""
        return self.form.constants[: len(self.form.constants) - len(self.calls)]

    def limits(self, form: Form) -> Array:
        """(2, constants): the lowest and the highest value that each constant of a form may take."""
        pairs = [self.bounds.get(each.name, (-np.inf, np.inf)) for each in form.constants]
        return np.array(pairs, float).reshape(-1, 2).T

    def filled(self, parts: Sequence[Form]) -> Form:
        """The model with a formula in each hole. The parts' constants follow the named ones, in order."""
        builder, inputs = Builder("real"), self.form.inputs
        constants = (*self.named, *(each for part in parts for each in part.constants))
        symbols = [builder.input(number) for number in range(inputs + len(constants))]
        starts = np.cumsum([inputs + len(self.named), *(len(part.constants) for part in parts)])
        values = [
            builder.include(parts[hole].program, [*builder.include(arguments), *symbols[starts[hole] :]])[0]
            for hole, arguments in self.calls
        ]
        whole = builder.include(self.form.program, [*symbols[: starts[0]], *values])
        return Form(_without_brackets(builder.finish(whole)), inputs, constants)


def _without_brackets(program: Program) -> Program:
    """With a*(b/c) as a*b/c and a + (b - c) as a + b - c, since a part does not know what stands before it."""
    builder, nodes = Builder("real"), list[int]()

    def joined(op: str, left: int, right: int) -> int:
        inner, args, value = builder.nodes[right]
        if inner in _CHAINS[op]:
            return builder.apply(inner, joined(op, left, args[0]), args[1])
        return left if (op, inner, value) == ("mul", "constant", 1) else builder.apply(op, left, right)

    for op, args, value in program.nodes:
        if args:
            nodes.append((joined if op in _CHAINS else builder.apply)(op, *(nodes[at] for at in args)))
        else:
            nodes.append(builder.input(value) if op == "input" else builder.constant(value))
    return builder.finish([nodes[program.outputs[0]]])

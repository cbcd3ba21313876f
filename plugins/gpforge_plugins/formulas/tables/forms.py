"""A formula whose constants are symbols, with its values and its derivatives."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpforge.codegen import closed_form
from gpforge.plugin import Builder, Program
from gpforge_plugins.files.arrays import Array

_RULES: dict[str, tuple[Callable[..., Any], ...]] = {
    "add": (np.add, lambda value, a, b: 1.0, lambda value, a, b: 1.0),
    "sub": (np.subtract, lambda value, a, b: 1.0, lambda value, a, b: -1.0),
    "mul": (np.multiply, lambda value, a, b: b, lambda value, a, b: a),
    "div": (np.divide, lambda value, a, b: 1 / b, lambda value, a, b: -value / b),
    "pow": (
        np.power,
        lambda value, a, b: b * value / np.where(a != 0, a, 1.0),
        lambda value, a, b: value * np.log(np.where(a > 0, a, 1.0)),
    ),
    "neg": (np.negative, lambda value, a: -1.0),
    "abs": (np.abs, lambda value, a: np.sign(a)),
    "square": (np.square, lambda value, a: 2 * a),
    "cube": (lambda a: a * a * a, lambda value, a: 3 * a * a),
    "sqrt": (np.sqrt, lambda value, a: 0.5 / value),
    "exp": (np.exp, lambda value, a: value),
    "log": (np.log, lambda value, a: 1 / a),
    "log10": (np.log10, lambda value, a: math.log10(math.e) / a),
    "sin": (np.sin, lambda value, a: np.cos(a)),
    "cos": (np.cos, lambda value, a: -np.sin(a)),
    "tan": (np.tan, lambda value, a: 1 + value * value),
    "atan": (np.arctan, lambda value, a: 1 / (1 + a * a)),
    "sinh": (np.sinh, lambda value, a: np.cosh(a)),
    "cosh": (np.cosh, lambda value, a: np.sinh(a)),
    "tanh": (np.tanh, lambda value, a: 1 - value * value),
    "min": (np.minimum, lambda value, a, b: a < b, lambda value, a, b: a >= b),
    "max": (np.maximum, lambda value, a, b: a > b, lambda value, a, b: a <= b),
    "gt": (lambda a, b: 1.0 * (a > b), lambda value, a, b: 0.0, lambda value, a, b: 0.0),
}
"""Each primitive's value, then its derivative by each argument. Any other is run, and differenced."""


class Constant(NamedTuple):
    """A symbol in a formula. One without a name is shown as c1, c2 and so on."""

    value: float
    name: str = ""
    is_fitted: bool = True
    unit: str = ""


@dataclass(frozen=True)
class Form:
    """A program of one output. Its first `inputs` inputs are columns, and the others are the `constants`."""

    program: Program
    inputs: int
    constants: tuple[Constant, ...]

    @classmethod
    def of(cls, program: Program, inputs: int, fitted: Sequence[float]) -> "Form":
        """The program with symbols for the numbers in `fitted`."""
        builder, nodes = Builder("real"), list[int]()
        for op, args, value in program.pruned().nodes:
            if op == "constant" and (place := place_among(value, fitted)) is not None:
                symbol = builder.input(inputs + place)
                nodes.append(symbol if value * fitted[place] >= 0 else builder.apply("neg", symbol))
            elif args:
                nodes.append(builder.apply(op, *(nodes[at] for at in args)))
            else:
                nodes.append(builder.input(value) if op == "input" else builder.constant(value))
        return cls(builder.finish(nodes[-1:]), inputs, tuple(map(Constant, fitted)))

    @classmethod
    def from_json(cls, data: Any) -> "Form":
        """The reverse of `to_json`."""
        constants = tuple(Constant(*each) for each in data["constants"])
        return cls(Program.from_json(data["program"]), data["inputs"], constants)

    def to_json(self) -> dict[str, Any]:
        """The form as a run file holds it."""
        constants = list(map(list, self.constants))
        return {"program": self.program.to_json(), "inputs": self.inputs, "constants": constants}

    @property
    def values(self) -> Array:
        """The constants' values."""
        return np.array([each.value for each in self.constants])

    @property
    def fitted(self) -> list[int]:
        """The numbers of the constants that are not fixed."""
        return [at for at, each in enumerate(self.constants) if each.is_fitted]

    def at(self, values: Array) -> "Form":
        """The same form with other values for its constants."""
        constants = (each._replace(value=value) for each, value in zip(self.constants, values.tolist()))
        return replace(self, constants=tuple(constants))

    def given(self, values: Mapping[int, float]) -> "Form":
        """The form with these numbers in place of some of its constants."""
        builder, kept = Builder("real"), [at for at in range(len(self.constants)) if at not in values]
        symbols = [
            builder.constant(values[at]) if at in values else builder.input(self.inputs + kept.index(at))
            for at in range(len(self.constants))
        ]
        whole = builder.include(self.program, [*map(builder.input, range(self.inputs)), *symbols])
        return Form(builder.finish(whole), self.inputs, tuple(self.constants[at] for at in kept))

    def numeric(self) -> Program:
        """The program with numbers for the symbols, and without the factors of 1 that only carry a unit."""
        builder, nodes = Builder("real"), list[int]()
        program, one = self.given(dict(enumerate(self.values.tolist()))).program, builder.constant(1)
        for op, args, value in program.nodes:
            arguments = [nodes[at] for at in args]
            if not args:
                nodes.append(builder.input(value) if op == "input" else builder.constant(value))
            elif op == "neg" and builder.nodes[arguments[0]].op == "constant":
                nodes.append(builder.constant(-builder.nodes[arguments[0]].value))
            elif (op == "mul" and one in arguments) or (op == "div" and arguments[1] == one):
                nodes.append(arguments[arguments[1] != one])
            else:
                nodes.append(builder.apply(op, *arguments))
        return builder.finish([nodes[program.outputs[0]]])

    def evaluate(self, x: Array, points: Array, by: Sequence[int] = ()) -> tuple[Array, Array]:
        """On (inputs, rows), for each of (points, constants): the (points, rows) values, and their
        (points, len(by), rows) derivatives by the constants in `by`.
        """
        return differentiate(
            self.program, [*x, *points.T[:, :, None]], [self.inputs + at for at in by], len(points)
        )

    def jacobian(self, x: Array) -> tuple[Array, Array]:
        """The values on (inputs, rows), and their (constants, rows) derivatives; 0 for a fixed constant."""
        values, by_fitted = self.evaluate(x, self.values[None], self.fitted)
        slopes = np.zeros((len(self.constants), x.shape[1]))
        slopes[self.fitted] = np.nan_to_num(by_fitted[0], posinf=0.0, neginf=0.0)
        return values[0], slopes


def place_among(value: float, constants: Sequence[float]) -> int | None:
    """Which constant a number in a formula is. One that stands twice, with either sign, is still one constant."""
    return next(
        (at for at, c in enumerate(constants) if math.isclose(abs(c), abs(value), rel_tol=1e-12)), None
    )


def fitted_numbers(program: Program, known: Sequence[float] = (), exact: Sequence[float] = ()) -> list[float]:
    """The numbers of one output, in reading order, that are `known` to be fitted, or are neither simple nor `exact`.

    The minus of exp(-c*x) belongs to the formula, and not to the constant.
    """
    found: list[float] = []
    pending, seen = [(program.outputs[0], False)], set()
    while pending:
        at, in_exp = pending.pop()
        op, args, value = program.nodes[at]
        if op == "constant" and value and place_among(value, [*found, *exact]) is None:
            if closed_form(value, 1e-12) is None or place_among(value, known) is not None:
                found.append(abs(value) if in_exp else value)
        elif at not in seen:
            seen.add(at)
            pending += [(arg, in_exp or op == "exp") for arg in reversed(args)]
    return found


def differentiate(
    program: Program, inputs: Sequence[Array], by: Sequence[int], points: int = 1
) -> tuple[Array, Array]:
    """Reverse-mode differentiation of one output by some of its inputs, which broadcast to (points, rows)."""
    values: list[Any] = []
    varies: list[bool] = []
    shape, root = (points, inputs[0].shape[-1]), program.outputs[0]
    slopes, adjoints = np.zeros((points, len(by), shape[1])), dict[int, Any]({root: 1.0})
    with np.errstate(all="ignore"):
        for op, args, value in program.nodes:
            if args:
                values.append(_value(op, [values[at] for at in args]))
            else:
                values.append(inputs[value] if op == "input" else np.float64(value))
            varies.append(value in by if op == "input" else any(varies[at] for at in args))
        for at in (at for at in range(root, -1, -1) if varies[at] and at in adjoints):
            (op, args, value), adjoint = program.nodes[at], adjoints.pop(at)
            if op == "input":
                slopes[:, by.index(value)] += adjoint
            for position, arg in ((position, arg) for position, arg in enumerate(args) if varies[arg]):
                partial = _partial(op, position, values[at], [values[each] for each in args])
                share = adjoint if isinstance(partial, float) and partial == 1 else adjoint * partial
                adjoints[arg] = adjoints[arg] + share if arg in adjoints else share
    return np.broadcast_to(values[root], shape), slopes


def _value(op: str, arguments: Sequence[Any]) -> Any:
    if op in _RULES:
        return _RULES[op][0](*arguments)
    # It loads Numba, which showing a run does not need.
    from gpforge_plugins.formulas.evaluate.machine import run

    builder, columns = Builder("real"), np.array(np.broadcast_arrays(*arguments))
    alone = builder.finish([builder.apply(op, *map(builder.input, range(len(columns))))])
    return run(alone, columns.reshape(len(columns), -1)).reshape(columns.shape[1:])


def _partial(op: str, position: int, value: Any, arguments: Sequence[Any]) -> Any:
    if op in _RULES:
        return _RULES[op][1 + position](value, *arguments)
    own = arguments[position]
    step = 1e-6 * np.abs(np.atleast_1d(own)).mean(axis=-1, keepdims=True) + 1e-200
    up, down = (
        _value(op, [*arguments[:position], own + h, *arguments[position + 1 :]]) for h in (step, -step)
    )
    return (up - down) / (2 * step)

"""Dimensional analysis of a formula: the unit that each constant needs, as a product of powers of the columns.

Each sum, each function's argument and the result give a linear equation in the logarithms of the units. Where the
constants cannot satisfy it, a number at a *site* in the formula takes the unit, or else a new factor of 1 does.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpforge.codegen import closed_form, tree_size
from gpforge.plugin import Builder, Node, Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.tables.forms import Constant, Form

_LARGEST_TREE = 1000
ALIKE = ("add", "sub", "min", "max", "gt")
_POWERS = {"neg": 1.0, "abs": 1.0, "square": 2.0, "cube": 3.0, "sqrt": 0.5, "cbrt": 1 / 3}
ODD_NUMBER, SIMPLE_NUMBER, RESULT, BASE, ARGUMENT, TERM = range(6)
"""The kinds of site, from that at which a unit is most welcome."""


class Site(NamedTuple):
    """An argument of a node. The result is the only argument of node -1."""

    kind: int
    node: int
    position: int


class Balance:
    """The units that make a form consistent.

    Each is a row of powers of the inputs and the target, followed by the logarithm of the size that the formula's
    own numbers suggest for it. `constants` has a row for each, and `sites` one for each site that may need it.
    """

    def __init__(self, form: Form) -> None:
        self.form = form = replace(form, program=_as_a_tree(form.program))
        self.numbers = _numbers(form.program)
        self._known, self._sites = form.inputs + 2, list[Site]()
        self._first_site = self._known + len(form.constants)
        self._width = self._first_site + 3 * len(form.program.nodes) + 1
        self._units: list[Array] = []
        self._equations: list[Array] = []
        for at in range(len(form.program.nodes)):
            self._units.append(self._unit_of(at))
        self._equations.append(self._operand(-1, 0, RESULT) - self._alone(form.inputs))
        solution = self._solve()
        self.constants = solution[: len(form.constants)]
        rows = zip(self._sites, solution[len(form.constants) :])
        self.sites = {site: row for site, row in rows if row[:-1].any()}

    def source(self, node: int, position: int) -> int:
        """The node that is this argument."""
        program = self.form.program
        return program.outputs[0] if node < 0 else program.nodes[node].args[position]

    def _alone(self, column: int) -> Array:
        unit = np.zeros(self._width)
        unit[column] = 1.0
        return unit

    def _operand(self, node: int, position: int, kind: int | None = None) -> Array:
        """An argument's unit. It is a site if it is a number, or if `kind` says so."""
        source = self.source(node, position)
        if (number := self.numbers[source]) is not None:
            kind = (
                SIMPLE_NUMBER
                if closed_form(number, 1e-12) and (number % 1 or abs(number) < 5)
                else ODD_NUMBER
            )
        if kind is None:
            return self._units[source]
        self._sites.append(Site(kind, node, position))
        return self._units[source] + self._alone(self._first_site + len(self._sites) - 1)

    def _unit_of(self, at: int) -> Array:
        (op, args, value), number = self.form.program.nodes[at], self.numbers[at]
        pure = np.zeros(self._width)
        if number is not None:
            return self._alone(self._known - 1) * math.log(abs(number) or 1.0)
        if op == "input":
            return self._alone(value + 2 * (value >= self.form.inputs))
        if op in ("mul", "div", "pdiv"):
            return self._operand(at, 0) + self._operand(at, 1) * (1 if op == "mul" else -1)
        if op in _POWERS or (op == "pow" and self.numbers[args[1]] is not None):
            return self._units[args[0]] * (_POWERS.get(op) or self.numbers[args[1]] or 0.0)
        if op in (*ALIKE, "if"):
            positions = [n for n in range(len(args))[-2:] if self.numbers[args[n]] != 0] or [1]
            units = [self._operand(at, n, None if n == positions[0] else TERM) for n in positions]
            self._equations += [units[0] - other for other in units[1:]]
            return pure if op == "gt" else units[0]
        for position in (n for n, arg in enumerate(args) if self.numbers[arg] is None):
            self._equations.append(
                self._operand(at, position, BASE if (op, position) == ("pow", 0) else ARGUMENT)
            )
        return pure

    def _solve(self) -> Array:
        """Gauss-Jordan elimination, with the pivots in the order of welcome. All other unknowns are pure."""
        matrix, known = np.array(self._equations), self._known
        sites = sorted(range(len(self._sites)), key=lambda at: self._sites[at].kind)
        pivots: dict[int, int] = {}
        for column in [*range(known, self._first_site), *(self._first_site + at for at in sites)]:
            sizes = np.abs(matrix[:, column])
            sizes[list(pivots)] = 0.0
            if sizes[row := int(sizes.argmax())] > 1e-9:
                scaled = matrix[row] / matrix[row, column]
                matrix -= np.outer(matrix[:, column], scaled)
                matrix[row], pivots[row] = scaled, column
        solution = np.zeros((self._first_site + len(sites) - known, known))
        for row, column in pivots.items():
            solution[column - known] = -matrix[row, :known]
        return np.where(np.abs(solution) < 1e-9, 0.0, solution)

    def amended(self, changes: Mapping[Site, Constant | float]) -> Form:
        """The form with a factor at each of these sites. A number that stands there becomes part of a `Constant`."""
        form, builder, nodes = self.form, Builder("real"), list[int]()
        constants, by_place = list(form.constants), {site[1:]: (site, each) for site, each in changes.items()}

        def operand(node: int, position: int) -> int:
            source = self.source(node, position)
            if (node, position) not in by_place:
                return nodes[source]
            (site, change), number = by_place[node, position], self.numbers[source]
            if not isinstance(change, Constant):
                return builder.apply("mul", builder.constant(change), nodes[source])
            constants.append(change if number is None else change._replace(value=number))
            symbol = builder.input(form.inputs + len(constants) - 1)
            if number is not None:
                return symbol
            divides = site.kind in (BASE, ARGUMENT)
            return (
                builder.apply("div", nodes[source], symbol)
                if divides
                else builder.apply("mul", symbol, nodes[source])
            )

        for at, (op, args, value) in enumerate(form.program.nodes):
            if args:
                nodes.append(builder.apply(op, *(operand(at, position) for position in range(len(args)))))
            else:
                nodes.append(builder.input(value) if op == "input" else builder.constant(value))
        return Form(builder.finish([operand(-1, 0)]), form.inputs, tuple(constants))


def _as_a_tree(program: Program) -> Program:
    """With nothing shared, so that 2*pi*x may need one unit in 2*pi*x/12 and another in 2*pi*x/period."""
    if tree_size(program) > _LARGEST_TREE:
        return program
    nodes, done, pending = list[Node](), list[int](), [(program.outputs[0], False)]
    while pending:
        at, has_arguments = pending.pop()
        node = program.nodes[at]
        if not has_arguments:
            pending += [(at, True), *((arg, False) for arg in reversed(node.args))]
            continue
        first = len(done) - len(node.args)
        nodes.append(node._replace(args=tuple(done[first:])))
        done[first:] = [len(nodes) - 1]
    return Program("real", tuple(nodes), tuple(done))


def _numbers(program: Program) -> list[float | None]:
    """The value of each node that depends on no input."""
    numbers: list[float | None] = []
    for op, args, value in program.nodes:
        arguments = [numbers[at] for at in args]
        is_unknown = op == "input" or None in arguments
        number = None if is_unknown else program.primitives[op].evaluate(*arguments) if args else value
        numbers.append(number if number is None or math.isfinite(number) else 1.0)
    return numbers

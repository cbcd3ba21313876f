"""The columns' units under `--units`: coherent units to search in, and the units that constants must carry."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gpforge.plugin import Builder, InputError, Program, Specification
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.quantities import Meaning, meaning
from gpforge_plugins.files.text import listed, warn
from gpforge_plugins.files.units import short_names, split_header
from gpforge_plugins.formulas.knowledge import balance
from gpforge_plugins.formulas.knowledge.balance import Balance, Site
from gpforge_plugins.formulas.knowledge.model import Call, Hole, Model
from gpforge_plugins.formulas.knowledge.settings import SETTINGS
from gpforge_plugins.formulas.search.judge import Judge, Judged
from gpforge_plugins.formulas.search.workspace import Workspace
from gpforge_plugins.formulas.tables.dataset import Dataset
from gpforge_plugins.formulas.tables.features import Feature
from gpforge_plugins.formulas.tables.forms import Constant, Form
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_TEMPERATURE = re.compile(r"(?i:.*temp.*)|[dΔ]?T([\d_].*|in|out|[a-z])?")
_POWERS = {"square": 2.0, "cube": 3.0, "sqrt": 0.5}
_DIFFERENCE = re.compile(r"d_?T.*|(?i:.*(Δ|delta|diff|rise|drop|change|increase|excess|anomaly).*)")
_ABSORBANCE = re.compile(r"(?i:.*(abs|intens|signal|fluor).*)|OD.*|A\d{3}")


def column_units(data: Dataset, file: str) -> "ColumnUnits":
    """The units of the inputs and the target. A column without one is a pure number, with a warning."""
    if len(data.targets) > 1:
        raise InputError("--units takes one target at a time")
    columns, layout = [*data.features, Feature(data.targets[0])], data.layout
    texts = {
        name: layout.unit(name).partition(" since ")[0] or split_header(name)[1]
        for name in (each.column for each in columns if each.level is None)
    }
    if not any(texts.values()):
        advice = "give them in the header, as in 'length [m]', in a row below it, or with --unit length=m"
        raise InputError(f"--units needs the columns' units; {advice}", file)
    meanings = {name: _meaning(name, text, file) for name, text in texts.items()}
    if bare := [name for name, text in texts.items() if not text]:
        warn(file, f"{listed(bare)}: no unit was found, so taken as pure numbers; --unit NAME=UNIT gives one")
    pure = Meaning({}, {}, 1.0, 0.0)
    return ColumnUnits([meanings.get(each.column, pure) for each in columns], [each.name for each in columns])


def _meaning(column: str, text: str, file: str) -> Meaning:
    """The column's name tells degrees from coulombs, and a temperature from a difference of two."""
    name = split_header(column)[0]
    if text in ("C", "F") and _TEMPERATURE.fullmatch(name):
        warn(file, f"the unit of {column} was taken for °{text}")
        text = f"deg{text}"
    if (found := meaning("au" if text == "AU" and not _ABSORBANCE.fullmatch(name) else text)) is None:
        advice = f"give another with --unit '{name}=UNIT', where 1 is a pure number"
        raise InputError(f"the column {column} has the unknown unit {text!r}; {advice}", file)
    return found._replace(zero=0.0) if _DIFFERENCE.fullmatch(name) else found


def _matrix(rows: Sequence[dict[str, float]]) -> tuple[list[str], Array]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    return keys, np.array([[row.get(key, 0.0) for key in keys] for row in rows])


def _degrees(program: Program, inputs: int) -> Array:
    """The highest power to which each input is raised, however that is spelled."""
    found = np.zeros((len(program.nodes), inputs))
    for degrees, (op, args, value) in zip(found, program.nodes):
        if op == "input":
            degrees[int(value)] = 1.0
        elif op in ("add", "sub", "neg", "mul", "div"):
            degrees[:] = (np.sum if op in ("mul", "div") else np.max)(found[list(args)], axis=0)
        elif op == "pow" and program.nodes[args[1]].op == "constant":
            degrees[:] = found[args[0]] * abs(program.nodes[args[1]].value)
        elif op in _POWERS:
            degrees[:] = found[args[0]] * _POWERS[op]
    return found.max(axis=0)


class ColumnUnits:
    """Each array has a row for each input, and then one for the target.

    In *coherent* units a column is (x + zero) * factor. Temperatures then count from absolute zero, angles are in
    radians, and quantities of one kind share a unit. As many factors as can be are 1.
    """

    def __init__(self, meanings: Sequence[Meaning], names: Sequence[str]) -> None:
        self.names = short_names(names)
        self.symbols, self.powers = _matrix([each.powers for each in meanings])
        self.dimensions = _matrix([each.dimensions for each in meanings])[1]
        self.scales, self.zeros = (
            np.log([each.scale for each in meanings]),
            np.array([each.zero for each in meanings]),
        )
        base: list[int] = []
        for at in (len(meanings) - 1, *range(len(meanings) - 1)):
            if self.dimensions[at].any() and np.linalg.matrix_rank(self.dimensions[[*base, at]]) > len(base):
                base.append(at)
        sizes = np.linalg.lstsq(self.dimensions[base], self.scales[base])[0]
        self.factors = np.array(
            [_tidy_number(each) for each in np.exp(self.scales - self.dimensions @ sizes)]
        )
        self.is_coherent = bool((self.factors == 1).all() and not self.zeros.any())

    def coherent_rows(self, rows: Rows) -> Rows:
        """The same rows in coherent units."""
        columns = (np.vstack([rows.x, rows.y]) + self.zeros[:, None]) * self.factors[:, None]
        return Rows(columns[:-1], columns[-1:], rows.weights / self.factors[-1] ** 2, rows.lines)

    def in_coherent_units(self, program: Program) -> Program:
        """A formula of the table's numbers, as one of the coherent ones."""
        return rescaled(program, 1 / self.factors, -self.zeros * self.factors)

    def _has_dimension(self, row: Array) -> bool:
        return bool((np.abs(row[:-1] @ self.dimensions) > 1e-9).any())

    def price(self, form: Form) -> float:
        """The nats for the constants that must carry a unit, other than those that the user named."""
        found = Balance(form)
        fitted = sum(
            self._has_dimension(row) for row, each in zip(found.constants, form.constants) if not each.name
        )
        bare = sum(map(self._has_dimension, found.sites.values()))
        if not fitted + bare:
            return 0.0
        price = SETTINGS.first_unit + SETTINGS.further_unit * (fitted + bare - 1) + SETTINGS.bare_unit * bare
        degrees = _degrees(form.numeric(), len(self.dimensions) - 1)[self.dimensions[:-1].any(axis=1)]
        return price + SETTINGS.steep_unit * max(degrees.max(initial=0.0) - SETTINGS.usual_power, 0.0)

    def _unit(self, row: Array) -> str:
        """A product of the columns' units, as Pint reads it; nothing if it equals 1."""
        if not self._has_dimension(row) and abs(row[:-1] @ self.scales) < 1e-9:
            return ""
        powers = [
            (symbol, n) for symbol, n in zip(self.symbols, (row[:-1] @ self.powers).tolist()) if abs(n) > 1e-9
        ]
        above, below = (
            [_power(symbol, sign * n) for symbol, n in powers if sign * n > 0] for sign in (1, -1)
        )
        return "/".join(["*".join(above) or "1", *([f"({'*'.join(below)})"] if len(below) > 1 else below)])

    def annotated(self, form: Form) -> Form:
        """A form over the table's own numbers, with a unit for each constant, and with any more that it needs."""
        found, changes = Balance(form), dict[Site, Constant | float]()
        for site, row in found.sites.items():
            if unit := self._unit(-row if site.kind in (balance.BASE, balance.ARGUMENT) else row):
                changes[site] = Constant(1.0, "", False, unit)
        amended = found.amended(changes)
        own = [each._replace(unit=self._unit(row)) for each, row in zip(form.constants, found.constants)]
        return replace(amended, constants=(*own, *amended.constants[len(own) :]))

    def checked(self, model: Model) -> Model:
        """The user's model with the conversions that it needs. One that cannot be consistent is an error."""
        shifted = {name: f"{name}_abs" for name, zero in zip(self.names, self.zeros) if zero}
        holes = [Hole(name, tuple(shifted.get(each, each) for each in names)) for name, names in model.holes]
        calls = [Call(hole, self._absolute(arguments)) for hole, arguments in model.calls]
        return replace(model, form=self._converted(model.form), holes=tuple(holes), calls=tuple(calls))

    def _absolute(self, arguments: Program) -> Program:
        """A hole's arguments, in which a temperature that stands alone counts from absolute zero."""
        builder = Builder("real")
        nodes = builder.include(arguments)
        for place, (op, _, column) in enumerate([builder.nodes[at] for at in nodes]):
            if op == "input" and self.zeros[column]:
                nodes[place] = builder.apply("add", nodes[place], builder.constant(self.zeros[column]))
        return builder.finish(nodes)

    def _converted(self, form: Form) -> Form:
        found, changes = Balance(form := self._from_absolute_zero(form)), dict[Site, Constant | float]()
        for site, row in found.sites.items():
            if site.kind in (balance.ODD_NUMBER, balance.BASE):
                continue
            if self._has_dimension(row):
                raise InputError(f"--model is not dimensionally consistent: {self._fault(found, site, row)}")
            if (factor := _tidy_number(math.exp(-row[:-1] @ self.scales))) != 1:
                changes[site] = factor
        return found.amended(changes)

    def _fault(self, found: Balance, site: Site, row: Array) -> str:
        form = found.form
        names = [*self.names[:-1], *(each.name or "hole" for each in form.constants)]
        part = form.program.with_outputs([form.program.outputs[0] if site.node < 0 else site.node]).pruned()
        text = Specification("", "", "real", names, ["_"]).describe(part)[-1].removeprefix("_ = ")
        needs = (
            "the result" if site.node < 0 else "the argument" if site.kind == balance.ARGUMENT else "a part"
        )
        return f"in {text}, {needs} lacks a factor in {self._unit(row)}; give it a constant that can carry that unit"

    def _from_absolute_zero(self, form: Form) -> Form:
        """A temperature in °C becomes one in K, wherever it is not a term of a sum or the like."""
        builder, nodes, shifted = Builder("real"), list[int](), set()
        for op, args, value in form.program.nodes:
            arguments = [nodes[at] for at in args]
            for position, (kind, _, column) in enumerate(builder.nodes[at] for at in list(arguments)):
                if (
                    kind == "input"
                    and column < form.inputs
                    and self.zeros[column]
                    and op not in balance.ALIKE
                ):
                    arguments[position] = builder.apply(
                        "add", arguments[position], builder.constant(self.zeros[column])
                    )
                    shifted.add(column)
            terminal = builder.input if op == "input" else builder.constant
            nodes.append(builder.apply(op, *arguments) if args else terminal(value))
        for column in sorted(shifted):
            name = self.names[column]
            warn(
                "--model",
                f"{name} does not count from absolute zero, so {name} + {self.zeros[column]:g} is used",
            )
        return replace(form, program=builder.finish([nodes[form.program.outputs[0]]]))


def rescaled(program: Program, factors: Array, zeros: Array) -> Program:
    """From a formula in which each column, and last the target, is (x + zero) * factor, the formula in x."""
    builder = Builder("real")

    def applied(op: str, node: int, number: float) -> int:
        is_idle = number == (1 if op == "mul" else 0)
        return node if is_idle else builder.apply(op, node, builder.constant(number))

    pairs = enumerate(zip(factors[:-1].tolist(), zeros[:-1].tolist()))
    inputs = [applied("mul", applied("add", builder.input(at), zero), factor) for at, (factor, zero) in pairs]
    result = applied("mul", builder.include(program, inputs)[0], _tidy_number(1 / factors[-1]))
    return builder.finish([applied("sub", result, zeros[-1])])


def _tidy_number(value: float) -> float:
    """A conversion factor without the rounding errors of its logarithm."""
    short = float(f"{value:.9g}")
    return short if math.isclose(short, value, rel_tol=1e-13) else float(value)


def _power(symbol: str, power: float) -> str:
    fraction = Fraction(power).limit_denominator(100)
    if abs(fraction - power) > 1e-9:
        return f"{symbol}**{power:.12g}"
    return (
        symbol if fraction == 1 else f"{symbol}**{fraction if fraction.denominator == 1 else f'({fraction})'}"
    )


def trust_units(space: Workspace) -> None:
    """Waive the prices for relying on the table's units, such as that of having no fitted scale. They are known."""
    prior = space.tape.prior
    prior.unscaled, prior.offset = 0.0, prior.unit


class PricingJudge(Judge):
    """A judge that adds the price of the constants that carry units."""

    def __init__(self, task: FitTask, rows: Rows, units: ColumnUnits) -> None:
        super().__init__(task, rows, 0)
        self.units = units
        trust_units(self.space)

    def judge(self, code: Array | None, rounds: int, steps: int = 30) -> Judged | None:
        if (judged := super().judge(code, rounds, steps)) is None:
            return None
        form = Form.of(self.space.program(judged.code), len(self.units.names) - 1, judged.constants)
        return replace(judged, price=judged.price + self.units.price(form))

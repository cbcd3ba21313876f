"""Reads `--model` against the columns of a table."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpforge.plugin import Builder, InputError, Options, Program, parse_formula, primitives
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import listed, warn
from gpforge_plugins.files.units import short_names
from gpforge_plugins.formulas.knowledge.given_values import given_values
from gpforge_plugins.formulas.knowledge.model import Call, Hole, Model
from gpforge_plugins.formulas.tables.dataset import Dataset
from gpforge_plugins.formulas.tables.features import MOST_LEVELS, Feature, default_target
from gpforge_plugins.formulas.tables.forms import Constant, Form, differentiate
from gpforge_plugins.formulas.tables.rows import Rows

_MOST_CONSTANTS, _MOST_NODES = 60, 2000
_STEP = r"\s*(?:[\[(]|_\{)\s*[tnki]\s*(?:([-+])\s*(\d+))?\s*[\])}]"
"""What follows a name in x[t-1], x(n+1) or x_{t-2}."""
_SPECIAL = re.compile(
    r"(?i)(l|log|ln)?gamma(ln|inc)?|bessel\w*|[jy][01nv]|lambert_?w|erfi(nv)?|erfcx|wofz|floor|ceil|round|sinc|sum|diff"
    r"|integral|[pd]norm|gauss(ian)?|lorentz(ian)?|voigt|piecewise"
)
"""Functions that a user may take to be built in. As holes, they would silently be something else."""


def aliases_of(features: Sequence[Feature]) -> dict[str, str]:
    """The inputs' names without their units."""
    names = [each.name for each in features]
    return dict(zip(short_names(names), names))


class Statement:
    """The text of a model, read before the table's columns are chosen, since it chooses them.

    Its program's inputs are the `variables`, followed by the `symbols`: names of constants, and calls of holes.
    """

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.variables = _variables(table, options)
        self.symbols: list[str | tuple[str, Program]] = []
        self.left, right = self._sides(" ".join(options.model.split()))
        self.program = self._parse(_without_error_term(right, table), True)
        constants = [each for each in self.symbols if isinstance(each, str)]
        if len(constants) > _MOST_CONSTANTS or len(self.program.nodes) > _MOST_NODES:
            raise InputError(
                f"--model may have at most {_MOST_CONSTANTS} constants and {_MOST_NODES:,} operations"
            )
        programs = [self.program, *(each[1] for each in self.symbols if not isinstance(each, str))]
        numbers = {at for each in programs for at in each.used_inputs() if at < len(self.variables)}
        self.used = [self.variables[at] for at in sorted(numbers)]
        self._check_names(constants)
        self.transform: Program | None = None
        """The left side over the variables, if it is a function of the target such as log(y)."""

    def _sides(self, text: str) -> tuple[str, str]:
        """Split at an equals sign that is no part of a name, and spell each step in time as a lag."""
        odd = [re.escape(each.name) for each in self.variables if re.search("[=~]", each.name)]
        masked = re.sub("|".join(["`[^`]*`", *odd]), lambda found: "_" * len(found[0]), text)
        sign = re.search("==?|~", masked)
        left, right = (text[: sign.start()].strip(), text[sign.end() :].strip()) if sign else ("", text)
        if not self.options.lags:
            return left, right
        names = sorted(short_names(self.table.names), key=len, reverse=True)
        stepped = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, names))}){_STEP}")
        now = int(found[2] + found[3]) if (found := stepped.search(left)) and found[2] else 0

        def lagged(found: re.Match[str]) -> str:
            lag = now - (int(found[2] + found[3]) if found[2] else 0)
            if lag < 0:
                raise InputError(f"--model: {found[0]} lies in the future")
            return f"`{found[1]}_lag{lag}`" if lag else found[1]

        return stepped.sub(lagged, left), stepped.sub(lagged, right)

    def _parse(self, text: str, has_symbols: bool) -> Program:
        names, resolve = [each.name for each in self.variables], self._symbol if has_symbols else None
        program = parse_formula(text, "real", names, aliases_of(self.variables), resolve)
        if len(program.outputs) != 1:
            raise InputError(f"--model takes one formula, and this is a list of {len(program.outputs)}")
        return program

    def _symbol(self, builder: Builder, name: str, arguments: Sequence[int]) -> int:
        symbol: str | tuple[str, Program] = (name, builder.finish(arguments)) if arguments else name
        if (found := re.fullmatch(r"(.+)_lag(\d+)", name)) and self.table.find(found[1]) is not None:
            raise InputError(f"{name} needs --lags {found[2]}")
        if not isinstance(symbol, str):
            self._check_hole(*symbol)
        if symbol not in self.symbols:
            self.symbols.append(symbol)
        return builder.input(len(self.variables) + self.symbols.index(symbol))

    def _check_hole(self, name: str, arguments: Program) -> None:
        product = f"a product needs its *, as in {name}*(...)"
        if name in (*self.table.names, *short_names(self.table.names)):
            raise InputError(
                f"{name} is a column, and not a function; {product}, and earlier values need --lags"
            )
        if _SPECIAL.fullmatch(name):
            raise InputError(f"there is no function {name}; write it out, or give a hole another name")
        used = arguments.used_inputs()
        if not used or used[-1] >= len(self.variables):
            cause = f"{name} is no function, so it is a hole, which takes only columns ({listed(self.table.names)})"
            near = difflib.get_close_matches(name, primitives("real"), 1, 0.7)
            raise InputError(f"{cause}; {f'did you mean {near[0]}?' if near else product}")

    def _check_names(self, constants: Sequence[str]) -> None:
        holes = {each[0] for each in self.symbols if not isinstance(each, str)}
        for name in sorted(holes & set(constants)):
            raise InputError(f"--model: {name} is both a hole and a constant")
        for name in sorted(holes):
            for near in difflib.get_close_matches(name, primitives("real"), 1, 0.7) * (len(name) > 2):
                warn("--model", f"{name} is no function, so it is a hole to be evolved; did you mean {near}?")
        columns = short_names(self.table.names)
        nearly = {name: column for name in constants if (column := _near_miss(name, columns))}
        if not self.used:
            hints = "".join(f"; did you mean {near!r} for {name}?" for name, near in list(nearly.items())[:1])
            raise InputError(
                f"--model uses none of the columns, which are {listed(columns, 30)}{hints}", self.table.file
            )
        for name, near in nearly.items():
            warn(
                "--model",
                f"{name} is not a column, so it is a constant to fit; did you mean the column {near!r}?",
            )

    def chosen_columns(self) -> dict[str, list[str]]:
        """The options that make the target the model's, and the inputs those that it uses."""
        table, options = self.table, self.options
        present = [table.names.index(each.column) for each in self.used if not each.lag]
        target = self._target(present)
        if target in present:
            raise InputError(
                f"--model uses {table.names[target]}, which is the target; see --target", table.file
            )
        used = {table.names.index(each.column) for each in self.used}
        for at in used & set(table.select("--ignore", options.ignore or ())):
            raise InputError(f"--model uses {table.names[at]}, which --ignore leaves out", table.file)
        inputs = dict.fromkeys(
            [*table.select("--features", options.features or ()), *sorted(used - {target})]
        )
        return {
            "target": [table.names[target]],
            "features": [table.names[at] for at in inputs],
            "ignore": [name for at, name in enumerate(table.names) if at not in inputs],
        }

    def _target(self, inputs: Sequence[int]) -> int:
        table, options, stated = self.table, self.options, self._stated_target()
        given = table.select("--target", options.target or ()) or (
            [] if stated is not None else table.targets
        )
        if len(given) > 1:
            raise InputError(
                "--model is a formula for one target, and there are several; choose one with --target"
            )
        if given and stated not in (None, given[0]):
            raise InputError(
                f"--model is a formula for {self.left}, and --target names {table.names[given[0]]}"
            )
        if given or stated is not None:
            return given[0] if stated is None else stated
        others = [name for name in (options.sigma, options.weight, *(options.ignore or ())) if name]
        target = default_target(table, [*inputs, *table.select("--ignore", others)], False, 0)[0]
        if self.left:
            warn(
                "--model",
                f"{self.left} is not a column, so the target is {table.names[target]}; see --target",
            )
        return target

    def _stated_target(self) -> int | None:
        """The column on the left side. That may be a label such as f(x), or a function of the column."""
        if not self.left or (at := self.table.find(self.left.strip("`"))) is not None:
            return at if self.left else None
        label = re.fullmatch(r"(\w+)\s*(\([\w\s,]*\))?", self.left)
        if label and (not label[2] or self.table.find(label[1]) is not None or len(label[1]) == 1):
            return self.table.find(label[1])
        self.transform = self._parse(self.left, False)
        used = [self.variables[at] for at in self.transform.used_inputs()]
        if len(used) != 1 or self.options.lags or self.options.units:
            raise InputError(
                f"--model: solve for the target, so that it stands alone in place of {self.left}"
            )
        return self.table.names.index(used[0].column)

    def transformed(self, data: Dataset) -> Dataset:
        """The rows with the left side as their target. Known errors are carried over, to first order."""
        if (program := self.transform) is None:
            return data

        def of(rows: Rows) -> Rows:
            values, slopes = differentiate(program, [rows.y[0]] * len(self.variables), program.used_inputs())
            for line in rows.lines[~np.isfinite(values[0])][:1].tolist():
                raise InputError(f"{self.left} has no finite value here", self.table.file, line)
            weights = (
                rows.weights / slopes[0, 0].clip(-1e50, 1e50) ** 2 if self.options.sigma else rows.weights
            )
            return Rows(rows.x, values.copy(), weights, rows.lines)

        return replace(data, train=of(data.train), validation=of(data.validation), test=of(data.test))

    def model(self, features: Sequence[Feature]) -> Model:
        """The model over the inputs that were chosen."""
        names = [each for each in self.symbols if isinstance(each, str)]
        calls = [each for each in self.symbols if not isinstance(each, str)]
        guesses, bounds, fixed = given_values(self.options, names)
        constants = [
            Constant(fixed.get(name, guesses.get(name, 1.0)), name, name not in fixed) for name in names
        ]
        builder, ordered = Builder("real"), [*names, *calls]
        symbols = [builder.input(len(features) + ordered.index(each)) for each in self.symbols]
        whole = builder.include(self.program, [*self._columns(builder, self.program, features), *symbols])
        form = Form(
            builder.finish(whole), len(features), (*constants, *[Constant(1.0, "", False)] * len(calls))
        )
        holes: dict[str, Hole] = {}
        uses = []
        for name, given in calls:
            arguments = self._arguments(given, features)
            hole = holes.setdefault(name, Hole(name, _argument_names(arguments, features)))
            if len(hole.arguments) != len(arguments.outputs):
                raise InputError(
                    f"--model: the hole {name} must have the same number of arguments everywhere"
                )
            uses.append(Call(list(holes).index(name), arguments))
        return Model(form, tuple(holes.values()), tuple(uses), guesses, bounds)

    def _columns(self, builder: Builder, program: Program, features: Sequence[Feature]) -> list[int]:
        """The node for each variable that a program uses."""
        nodes = [0] * len(self.variables)
        for at in (at for at in program.used_inputs() if at < len(nodes)):
            if (variable := self.variables[at]) not in features:
                levels = [
                    f"`{each.name}`" for each in features if each.column == variable.column and each.level
                ]
                advice = f"use its indicators, such as {levels[0]}" if levels else "it cannot have lags"
                raise InputError(
                    f"--model: {variable.column} does not hold numbers; {advice}", self.table.file
                )
            nodes[at] = builder.input(features.index(variable))
        return nodes

    def _arguments(self, given: Program, features: Sequence[Feature]) -> Program:
        """A column of text stands for all of its indicators."""
        builder, nodes = Builder("real"), list[int]()
        for argument in (given.with_outputs([at]).pruned() for at in given.outputs):
            alone = self.variables[argument.nodes[0].value] if argument.nodes[-1].op == "input" else None
            levels = [at for at, each in enumerate(features) if each.level and Feature(each.column) == alone]
            nodes += (
                map(builder.input, levels)
                if levels
                else builder.include(argument, self._columns(builder, argument, features))
            )
        return builder.finish(nodes)


def _variables(table: Table, options: Options) -> list[Feature]:
    """All that a model might name: the columns, their lags, and the indicators that its text could hold."""
    variables = [Feature(name, None, lag) for lag in range(1 + (options.lags or 0)) for name in table.names]
    for at in (at for at, name in enumerate(table.names) if f"{name}=" in options.model):
        variables += [Feature(table.names[at], level) for level in table.labels(at)[0][:MOST_LEVELS]]
    return variables


def _without_error_term(text: str, table: Table) -> str:
    """Statisticians end a model with + e. After a constant d, it is only the next letter."""
    found = re.search(r"\+\s*(e|ε|error|noise)$", text)
    if (
        not found
        or table.find(found[1]) is not None
        or re.search(rf"\b(d|{found[1]})\b(?!\s*(\^|\*\*))", text[: found.start()])
    ):
        return text
    warn(
        "--model",
        f"the last term, {found[1]}, was taken for the noise; give it another name if it is a constant",
    )
    return text[: found.start()]


def _near_miss(name: str, columns: Sequence[str]) -> str | None:
    """A column that differs by letter case, a slip, or a shortening. Names such as T0 and x_max are meant."""
    own = name.casefold()
    for column, theirs in ((column, column.casefold()) for column in columns):
        is_meant = re.fullmatch(rf"{re.escape(theirs)}(\d+|_.+|max|min|ref|inf)", own) or (
            own != theirs and re.sub(r"\d", "", own) == re.sub(r"\d", "", theirs)
        )
        is_slip = len(theirs) > 2 and difflib.SequenceMatcher(None, own, theirs).ratio() >= 0.75
        if own == theirs or (not is_meant and len(own) > 2 and (is_slip or theirs.startswith(own))):
            return column
    return None


def _argument_names(arguments: Program, features: Sequence[Feature]) -> tuple[str, ...]:
    names = short_names([each.name for each in features])
    nodes = (arguments.nodes[at] for at in arguments.outputs)
    return tuple(names[node.value] if node.op == "input" else f"u{n}" for n, node in enumerate(nodes, 1))

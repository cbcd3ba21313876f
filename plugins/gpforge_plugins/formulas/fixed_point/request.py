"""What an export must do: its ports, their ranges and formats, and the tolerances."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gpforge.codegen import Names
from gpforge.plugin import Builder, Export, InputError, InputWarning, Program, Specification
from gpforge_plugins.exporters.assignments import assignments, parse_range
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.units import short_names
from gpforge_plugins.formulas.fixed_point.netlist import width_of
from gpforge_plugins.formulas.fixed_point.reference import node_values, real_outputs, trial_points
from gpforge_plugins.formulas.fixed_point.tuning import TUNING
from gpforge_plugins.formulas.tables.features import Feature
from gpforge_plugins.formulas.tables.layout import Layout

CONTROL_PORTS = ("clk", "in_valid", "out_valid")
_WIDEST_PORT = 53
"""A double holds such a word exactly."""


class Format(NamedTuple):
    """A word of `bits`, with any sign, that stands for its integer over 2**fraction."""

    bits: int
    fraction: int
    signed: bool = True

    def __str__(self) -> str:
        return f"{'' if self.signed else 'U'}Q{self.bits - self.fraction}.{self.fraction}"

    @staticmethod
    def parse(text: str, widest: int = _WIDEST_PORT) -> "Format":
        """The reverse of `str`."""
        found = re.fullmatch(r"(U?)Q?(-?\d{1,4})\.(-?\d{1,3}|10[0-7]\d)", text.strip().upper())
        if not found or not 2 - len(found[1]) <= int(found[2]) + int(found[3]) <= widest:
            cause = f"a format is Qm.n, or UQm.n without a sign, with m + n up to {widest} bits and n after the point"
            raise InputError(f"--port: {cause}; not {text!r}")
        return Format(int(found[2]) + int(found[3]), int(found[3]), not found[1])

    @staticmethod
    def holding(low: float, high: float, fraction: int) -> "Format":
        """The narrowest signed format that holds the words of a range."""
        first, last = Format(0, fraction).words_in(low, high)
        return Format(max(width_of(min(first, -1), max(last, 0)), 2), fraction)

    @property
    def ends(self) -> tuple[int, int]:
        """The lowest and the highest word."""
        return -self.signed << self.bits - 1, (1 << self.bits - self.signed) - 1

    def words_in(self, low: float, high: float) -> tuple[int, int]:
        """The first and the last word whose values are in a range, or twice the nearest if none is."""
        first, last = (Fraction(end) * Fraction(2) ** self.fraction for end in (low, high))
        if math.ceil(first) > last:
            return round((first + last) / 2), round((first + last) / 2)
        return math.ceil(first), math.floor(last)


class Input(NamedTuple):
    """`number` is its place among the run's inputs, and `label` the user's name for it, with its unit."""

    number: int
    name: str
    label: str
    low: float
    high: float
    format: Format | None
    is_indicator: bool


class Output(NamedTuple):
    """One of the formula's values. A classifier's are its scores, which are not ports."""

    name: str
    label: str
    tolerance: float
    format: Format | None


class Request(NamedTuple):
    """`program` reads only the inputs that have ports, and counts them in that order."""

    program: Program
    inputs: list[Input]
    outputs: list[Output]
    rows: Array
    """(inputs, rows): the rows that the run keeps."""
    classes: list[str]
    rule: str | None
    class_port: str = ""
    whole_products: bool = False
    """Whether multiplications keep every bit, as DSP blocks and processors do at no cost."""

    @property
    def box(self) -> tuple[Array, Array]:
        """The inputs' lower ends, and their upper ends."""
        return np.array([each.low for each in self.inputs]), np.array([each.high for each in self.inputs])

    def points(self) -> Array:
        """(inputs, points) in range: corners, seeded points and the stored rows."""
        lows, highs = self.box
        rows = np.clip(self.rows, lows[:, None], highs[:, None])
        points = np.hstack([trial_points(lows, highs, TUNING.trial_points), rows])
        is_whole = np.array([each.is_indicator for each in self.inputs], bool)
        return np.where(is_whole[:, None], np.round(points), points)


def rounded(number: float, up: bool) -> float:
    """To three digits."""
    return float(Context(3, ROUND_CEILING if up else ROUND_FLOOR).create_decimal(repr(float(number))))


def compact(program: Program) -> Program:
    """The program, with the inputs that it uses numbered from 0."""
    builder, used = Builder("real"), program.used_inputs()
    inputs = [builder.input(used.index(at) if at in used else 0) for at in range(max(used, default=0) + 1)]
    return builder.finish(builder.include(program.pruned(), inputs))


def stored_rows(export: Export) -> Array:
    """(used inputs, rows): the complete rows that the run keeps."""
    spec = export.spec
    rows = np.array(spec.data.get("sample", {}).get("x", []), float).reshape(-1, len(spec.inputs))
    rows = rows[:, export.model.used_inputs()]
    return rows[np.isfinite(rows).all(axis=1)].T


def request_for(export: Export) -> Request:
    """The request that an export's options make, with the defaults filled in."""
    spec, options, used = export.spec, export.options, export.model.used_inputs()
    if export.model.size() > TUNING.most_operations:
        limit = f"the limit in fixed point is {TUNING.most_operations}"
        raise InputError(f"the formula has {export.model.size():,} operations, and {limit}; try --pick")
    classes = list(spec.data.get("classes", ()))
    results = list(spec.data["targets"] if classes else spec.outputs)
    texts = [*(spec.inputs[at] for at in used), *results]
    short = short_names(texts)
    first = Names("verilog").add_all(short)
    names = Names("verilog", [*CONTROL_PORTS, "LATENCY", *(f"FRACTION_{name}" for name in first)]).add_all(
        short
    )
    known = dict(zip([*short, *names], texts * 2)) | {text: text for text in (*spec.inputs, *results)}
    ranges = {name: parse_range(text) for name, text in assignments("--range", options.range, known).items()}
    formats = {name: Format.parse(text) for name, text in assignments("--port", options.port, known).items()}
    for name in sorted(ranges.keys() - set(spec.inputs)):
        raise InputError(f"--range: {name} is the result, whose range follows from those of the inputs")
    if classes and results[0] in formats:
        raise InputError(f"--port: {results[0]} is the index of a class, which has no format to choose")
    rows = stored_rows(export)
    inputs = [_input(spec, at, name, row, ranges, formats) for at, name, row in zip(used, names, rows)]
    if (
        "sample" in spec.data
        and "ranges" not in spec.data
        and any(spec.inputs[at] not in ranges for at in used)
    ):
        message = f"this run keeps no ranges, so those of its {rows.shape[1]} stored rows serve; --range sets others"
        warnings.warn(message, InputWarning, 2)
    request = Request(
        compact(export.model), inputs, [], rows, classes, spec.data.get("rule"), names[-1], options.dsp
    )
    tolerances = _tolerances(export, request, _defined_values(request))
    if classes:
        return request._replace(outputs=[Output("", *each, None) for each in zip(spec.outputs, tolerances)])
    for name, tolerance in zip(results, tolerances):
        if name in formats and math.ldexp(0.5, -formats[name].fraction) >= tolerance:
            cause = f"{formats[name]} has too few bits of fraction for {name} to be within {tolerance:g}"
            raise InputError(f"--port: {cause}; give it more, or raise --tolerance")
    outputs = zip(names[len(used) :], results, tolerances)
    return request._replace(outputs=[Output(n, _label(spec, r, r), t, formats.get(r)) for n, r, t in outputs])


def _label(spec: Specification, name: str, column: str) -> str:
    unit = Layout.stored_in(spec.data).unit(column) if "features" in spec.data else ""
    return f"{name}, in {unit}" if unit and not re.search(rf"[\[(]{re.escape(unit)}[\])]", name) else name


def _input(
    spec: Specification,
    at: int,
    port: str,
    row: Array,
    ranges: Mapping[str, tuple[float, float]],
    formats: Mapping[str, Format],
) -> Input:
    name = spec.inputs[at]
    feature = Feature(*spec.data["features"][at]) if "features" in spec.data else Feature(name)
    if feature.level is not None:
        if name in ranges or name in formats:
            raise InputError(f"{name} is 0 or 1, so it takes neither --range nor --port")
        return Input(
            at, port, f"1 if {feature.column} is {feature.level}, else 0", 0.0, 1.0, Format(2, 0), True
        )
    seen = [
        *row.tolist(),
        *(end for key in ("ranges", "extent") if key in spec.data for end in spec.data[key][at]),
    ]
    if not seen and name not in ranges:
        raise InputError(f"this run does not know what values {name} takes; give --range {port}=LOW:HIGH")
    low, high = ranges.get(name) or (float(np.nanmin(seen)), float(np.nanmax(seen)))
    if given := formats.get(name):
        first, last = given.words_in(low, high)
        if first < given.ends[0] or last > given.ends[1]:
            enough = Format.holding(low, high, given.fraction)
            advice = f"give it {enough}, or narrow it with --range"
            raise InputError(
                f"--port: {given} cannot hold {name}, which is from {low:g} to {high:g}; {advice}"
            )
        if not low <= math.ldexp(first, -given.fraction) <= high:
            raise InputError(
                f"--port: no word of {given} is in the range of {name}, from {low:g} to {high:g}"
            )
        low, high = math.ldexp(first, -given.fraction), math.ldexp(last, -given.fraction)
    return Input(at, port, _label(spec, name, feature.column), low, high, given, False)


def describe_point(names: Sequence[str], point: Sequence[float] | Array) -> str:
    """Such as `x = 1, y = 2.5`."""
    return ", ".join(f"{name} = {value:.9g}" for name, value in zip(names, point))


def _defined_values(request: Request) -> Array:
    """(outputs, points): the formula's values in range. It is an error if one is infinite or undefined."""
    program, points = request.program, request.points()
    values = real_outputs(program, points)
    for place in np.flatnonzero(~np.isfinite(values).all(axis=0))[:1]:
        nodes = [each[0] for each in node_values(program, points[:, place : place + 1])]
        at = next(output for output in program.outputs if not np.isfinite(nodes[output]))
        while earlier := [arg for arg in program.nodes[at].args if not np.isfinite(nodes[arg])]:
            at = earlier[0]
        part, names = program.with_outputs([at]).pruned(), [each.name for each in request.inputs]
        formula = Specification("", "", "real", names, ["it"]).describe(part)[-1].removeprefix("it = ")
        is_pole = any(nodes[arg] == 0 for arg in program.nodes[at].args)
        fault = "has a pole" if is_pole else "is undefined" if np.isnan(nodes[at]) else "overflows"
        used = part.used_inputs()
        where = describe_point([names[n] for n in used], points[used, place])
        advice = f" at {where}, which is in range; narrow the inputs with --range" * bool(used)
        raise InputError(f"{formula} {fault}{advice}")
    return values


def _tolerances(export: Export, request: Request, values: Array) -> list[float]:
    if (given := export.options.tolerance) is not None:
        if given <= 0:
            raise InputError(f"--tolerance must be above 0, not {given:g}")
        return [given] * len(values)
    spans = [float(np.ptp(row) or abs(row[0]) or 1) for row in values]
    if request.classes:
        return [rounded(_score_tolerance(request, max(spans)), False)] * len(values)
    errors = [export.metrics.get("train_rmse") or 0.0] * len(values)
    if len(values) > 1 and "sample" in export.spec.data:
        x, y = (np.array(export.spec.data["sample"][part], float).T for part in "xy")
        errors = np.nan_to_num(
            np.sqrt(np.mean((real_outputs(export.model, x) - y) ** 2, axis=1)), posinf=0
        ).tolist()
    return [rounded(max(error / 10, span / 10_000), False) for error, span in zip(errors, spans)]


def _score_tolerance(request: Request, span: float) -> float:
    """Fine enough that the stored rows keep their classes, but from a 100,000th to a 1,000th of their scores' span."""
    scores = real_outputs(request.program, request.rows)
    scores = scores[:, np.isfinite(scores).all(axis=0)]
    if len(scores) > 1:
        margins = np.diff(np.sort(scores, axis=0)[-2:], axis=0) / 2
    else:
        margins = np.abs(scores - np.array(thresholds(request))[:, None])
    span = float(np.ptp(scores)) or span if scores.size else span
    most = min(span / 1000, 0.05)
    return min(max(float(margins.min(initial=most)) / 2, min(span / 100_000, most)), most)


def thresholds(request: Request) -> list[float]:
    """With one score, the class is the number of these that it is above."""
    return [k + 0.5 for k in range(len(request.classes) - 1)] if request.rule == "nearest" else [0.0]

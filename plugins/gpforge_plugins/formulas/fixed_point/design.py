"""From a request to a finished netlist, which is checked against the real formula."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point import netlist
from gpforge_plugins.formulas.fixed_point.datapath import Datapath, DatapathBuilder
from gpforge_plugins.formulas.fixed_point.expression import Algebra, Expression, cone, text
from gpforge_plugins.formulas.fixed_point.intervals import Interval
from gpforge_plugins.formulas.fixed_point.netlist import OutOfReach, Wire, named
from gpforge_plugins.formulas.fixed_point.operations import Graph, Operation, through_logarithms
from gpforge_plugins.formulas.fixed_point.ranges import Ranges
from gpforge_plugins.formulas.fixed_point.reference import real_outputs
from gpforge_plugins.formulas.fixed_point.request import Format, Output, Request, describe_point, thresholds
from gpforge_plugins.formulas.fixed_point.rewriting import in_known_primitives, rewrite
from gpforge_plugins.formulas.fixed_point.tuning import TUNING
from gpforge_plugins.formulas.fixed_point.word_lengths import Trial, WordLengths

_LONGEST_NOTE = 64
_DEEPEST = 250
"""Dividing an expression into operations takes three of Python's frames for each level."""
_AT_A_TIME = 1 << 16
_RANGE_POINTS = 10
"""Range analysis starts from one in so many of the trial points."""


@dataclass
class Design:
    """The wires of an export, and what is known of their error."""

    request: Request
    ports: list[Wire]
    """One for each of the request's inputs."""
    values: list[Wire]
    """One for each of its outputs."""
    bounds: list[float]
    """Those outputs' errors by analysis, if each comparison comes out right."""
    blur: float | None
    """None if each comparison does; otherwise how near its two sides must be for one to fail."""
    worst: Sequence[float] = ()
    """The outputs' worst errors on the words that were tried."""
    tried: int = 0
    is_exhaustive: bool = False

    def __post_init__(self) -> None:
        self.results = [_class_of(self.request, self.values)] if self.request.classes else self.values
        """The wires of the output ports."""

    @property
    def input_formats(self) -> list[Format]:
        """The formats of the input ports."""
        return [Format(port.width, port.fraction, port.signed) for port in self.ports]

    @property
    def output_formats(self) -> list[Format]:
        """The formats of the output ports."""
        if self.request.classes:
            return [Format(netlist.width_of(0, len(self.request.classes) - 1), 0, False)]
        widths = (max(netlist.width_of(min(each.low, -1), max(each.high, 0)), 2) for each in self.values)
        return [
            o.format or Format(w, v.fraction) for o, w, v in zip(self.request.outputs, widths, self.values)
        ]

    def run(self, wires: Sequence[Wire], words: Array) -> Array:
        """(wires, points): the wires' integers, for (inputs, points) words on the ports."""
        return np.array(netlist.simulate(wires, dict(zip(self.ports, words)), words.shape[1]))


def nearest_words(points: Array, formats: Sequence[Format]) -> Array:
    """(inputs, points): the words that are nearest the values, among those that the ports can hold."""
    words = [np.clip(np.round(np.ldexp(row, own.fraction)), *own.ends) for row, own in zip(points, formats)]
    return np.array(words, np.int64).reshape(points.shape)


def values_of(words: Array, formats: Sequence[Format], request: Request) -> Array:
    """(inputs, points): what the words stand for, once they have saturated."""
    ends = [own.words_in(each.low, each.high) for each, own in zip(request.inputs, formats)]
    values = [np.ldexp(np.clip(row, *pair), -own.fraction) for row, pair, own in zip(words, ends, formats)]
    return np.clip(np.array(values).reshape(words.shape), *(side[:, None] for side in request.box))


def design(request: Request, choose: Callable[[WordLengths], Trial] | None = None) -> Design:
    """The smallest design found. `choose` replaces the search for word lengths of the graph that it is built on."""
    try:
        with np.errstate(all="ignore"):
            search, trial, names = _searched(request)
            return _checked(
                _finished(search, (choose(search) if choose else search.polished(trial)).path, names)
            )
    except OverflowError:
        raise InputError(
            "the formula's values, or the tolerance, are too near the limits of a double"
        ) from None


def _finished(search: WordLengths, path: Datapath, names: Mapping[Expression, str]) -> Design:
    request, results = search.builder.request, search.ranges.graph.outputs
    _annotate(search.builder, path, names)
    ports = [path.ports.get(at) or _idle_port(request, at) for at in range(len(request.inputs))]
    fitted = [
        _fitted(path.words[each], own, search.ranges.limits[each])
        for each, own in zip(results, request.outputs)
    ]
    bounds = [max(float(path.errors[each].max()), cut) for each, (_, cut) in zip(results, fitted)]
    return Design(request, ports, [word for word, _ in fitted], bounds, _blur(path))


def _searched(request: Request) -> tuple[WordLengths, Trial, dict[Expression, str]]:
    """The cheapest first design among the ways to divide the formula."""
    algebra, points = Algebra([Interval(each.low, each.high) for each in request.inputs]), request.points()
    points, indicators = points[:, ::_RANGE_POINTS], [each.is_indicator for each in request.inputs]
    program = in_known_primitives(request.program)
    if program.depth() > _DEEPEST:
        raise InputError(
            f"the formula is nested more than {_DEEPEST} deep, which is the limit in fixed point"
        )
    spans = np.ptp(real_outputs(program, points), axis=1)
    precision = min(each.tolerance / max(span, each.tolerance) for each, span in zip(request.outputs, spans))
    outputs = rewrite(program, algebra, indicators, points, precision)
    names = {algebra.make("input", value=at): each.name for at, each in enumerate(request.inputs)}
    for each in cone(outputs):
        if each.op == "sum" and not np.isfinite(each.value).all():
            raise InputError(f"{text(each, names)} has a constant that is infinite or undefined")
    found, faults = list[tuple[float, WordLengths, Trial]](), list[InputError]()
    for graph, handicap in _graphs(algebra, outputs):
        try:
            ranges = Ranges(graph, Interval(*request.box), indicators, points, names)
            search = WordLengths(DatapathBuilder(ranges, request))
            trial = search.first_design()
            found.append((trial.path.cost * handicap, search, trial))
        except OutOfReach as fault:
            tolerance = min(each.tolerance for each in request.outputs)
            advice = "raise --tolerance, or narrow the inputs with --range"
            faults.append(InputError(f"a tolerance of {tolerance:g} is out of reach: {fault}; {advice}"))
        except InputError as fault:
            faults.append(fault)
    if not found:
        raise faults[0]
    _, search, trial = min(found, key=lambda each: each[0])
    return search, trial, names


def _graphs(algebra: Algebra, outputs: list[Expression]) -> Iterator[tuple[Graph, float]]:
    """The distinct ways to divide the formula into operations, each with a factor for its cost."""
    fused, apart = Graph(algebra, outputs, True), Graph(algebra, outputs, False)
    yield fused, 1.0
    if [each.expression for each in fused.operations] != [each.expression for each in apart.operations]:
        yield apart, 1.0
    if (others := through_logarithms(algebra, outputs)) != outputs:
        yield Graph(algebra, others, True), TUNING.logarithms_handicap


def _idle_port(request: Request, at: int) -> Wire:
    """The port of an input that cancels out."""
    given = request.inputs[at]
    own = given.format or Format.holding(
        given.low, given.high, 8 - math.frexp(max(-given.low, given.high))[1]
    )
    return Wire("port", (), *own.ends, own.fraction, name=given.name)


def _annotate(builder: DatapathBuilder, path: Datapath, inputs: Mapping[Expression, str]) -> None:
    """Note what each operation's wire means: in the ports' names if that is short, and else in other wires'."""
    for operation, word in path.words.items():
        if word.name == builder.names[operation]:
            parts = [operation.curve.argument] if operation.curve else operation.expression.args
            wires = [path.words[arg].name for arg in operation.args]
            near = {part: name for part, name in zip(parts, wires) if part not in inputs and name}
            whole = text(operation.expression, inputs)
            word.note = (
                whole if len(whole) <= _LONGEST_NOTE else text(operation.expression, {**inputs, **near})
            )


def _blur(path: Datapath) -> float | None:
    compared: list[Operation] = [each.args[0] for each in path.words if each.kind == "above"]
    errors = [float(path.errors[each].max()) for each in compared if each in path.rounded]
    return max(errors, default=None if path.is_sure else 0.0)


def _fitted(word: Wire, output: Output, limits: Interval) -> tuple[Wire, float]:
    """The word in any format that the user fixed, and how far the formula may lie beyond that format's ends."""
    if (own := output.format) is None:
        return word, 0.0
    low, high = (math.ldexp(end, -own.fraction) for end in own.ends)
    if (beyond := max(low - limits.low, limits.high - high)) > output.tolerance:
        enough = Format.holding(limits.low - output.tolerance, limits.high + output.tolerance, own.fraction)
        cause = f"{own} cannot hold {output.name}, which may be from {limits.low:.4g} to {limits.high:.4g}"
        raise InputError(f"--port: {cause}; give it {enough}")
    aligned = named(netlist.rescaled(word, own.fraction), f"{output.name}_aligned", "in the port's format")
    return named(netlist.clamped(aligned, *own.ends), f"{output.name}_sat", "saturated"), beyond


def _class_of(request: Request, scores: Sequence[Wire]) -> Wire:
    """The index of the class. A tie goes to the lower one."""
    if len(scores) == 1:
        passed = []
        for number, threshold in enumerate(thresholds(request), 1):
            word = netlist.constant(math.floor(math.ldexp(threshold, scores[0].fraction)), scores[0].fraction)
            is_above = named(
                netlist.greater(scores[0], word), f"from_class{number}", f"score > {threshold:g}"
            )
            passed.append((1, is_above, 0))
        return named(netlist.total(passed, 0, 0), "class_index", "the thresholds that the score is above")
    fraction = max(score.fraction for score in scores)
    top, *others = (
        named(netlist.rescaled(s, fraction), f"score{n}", "aligned") for n, s in enumerate(scores)
    )
    index = netlist.constant(0)
    for number, score in enumerate(others, 1):
        leads = named(netlist.greater(score, top), f"leads{number}", f"class {number} beats those before it")
        top = named(netlist.select(leads, score, top), f"top{number}", "the highest score so far")
        index = named(netlist.select(leads, netlist.constant(number), index), f"class{number}", "its class")
    return index


def _checked(made: Design) -> Design:
    """The design with its worst errors on every word, or on a sample. No proof is taken on trust."""
    request, formats = made.request, made.input_formats
    ends = [own.words_in(each.low, each.high) for each, own in zip(request.inputs, formats)]
    count = math.prod(last - first + 1 for first, last in ends)
    made.is_exhaustive = count <= (_AT_A_TIME if made.blur is None else TUNING.exhaustive_words)
    worst = np.zeros(len(made.values))
    tolerances = np.array([each.tolerance for each in request.outputs])
    for words in _every_word(ends) if made.is_exhaustive else [nearest_words(request.points(), formats)]:
        points = values_of(words, formats, request)
        found = np.ldexp(made.run(made.values, words), [[-each.fraction] for each in made.values])
        errors = np.fmin(np.abs(found - real_outputs(request.program, points)), np.inf)
        worst, made.tried = np.maximum(worst, errors.max(axis=1)), made.tried + words.shape[1]
        for output, place in np.argwhere(errors > tolerances[:, None])[:1]:
            where = describe_point([each.name for each in request.inputs], points[:, place])
            cause = "rounding decides a comparison" if made.blur is not None else "the formula is singular"
            raise InputError(
                f"a tolerance of {tolerances[output]:g} is out of reach: {cause} at {where}, where the error "
                f"would be {errors[output, place]:.3g}; narrow the inputs with --range"
            )
    made.worst = worst.tolist()
    return made


def _every_word(ends: Sequence[tuple[int, int]]) -> Iterator[Array]:
    count = math.prod(last - first + 1 for first, last in ends)
    for start in range(0, count, _AT_A_TIME):
        numbers = np.arange(start, min(start + _AT_A_TIME, count))
        words = np.zeros((len(ends), len(numbers)), np.int64)
        for row, (first, last) in zip(words, ends):
            numbers, row[:] = numbers // (last - first + 1), first + numbers % (last - first + 1)
        yield words

"""Builds the wires of a formula for given word lengths, and bounds their error as it goes."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point import netlist
from gpforge_plugins.formulas.fixed_point.curves import Curve
from gpforge_plugins.formulas.fixed_point.intervals import SMOOTH
from gpforge_plugins.formulas.fixed_point.netlist import OutOfReach, Unit, Wire, named
from gpforge_plugins.formulas.fixed_point.operations import Operation
from gpforge_plugins.formulas.fixed_point.ranges import Ranges
from gpforge_plugins.formulas.fixed_point.reduction import Reduction
from gpforge_plugins.formulas.fixed_point.reference import real_outputs
from gpforge_plugins.formulas.fixed_point.request import Format, Request
from gpforge_plugins.formulas.fixed_point.sums import weighted_sum
from gpforge_plugins.formulas.fixed_point.tables import Table, Tabulator
from gpforge_plugins.formulas.fixed_point.tuning import TUNING

_MOST_CROSSINGS = 64


class Knob(NamedTuple):
    """A word length that can be chosen. Its setting counts bits after the point.

    The `role` "result" is an operation's own word. "inner" is the accumulator of a sum or a product, or in
    half bits the accuracy of a curve before its result is rounded. "first" and "second" are a product's factors.
    """

    operation: Operation
    role: str


Settings = Mapping[Knob, int]


class Datapath(NamedTuple):
    """The wires of the ports and of each operation, with the operations' errors on each box of the ranges."""

    ports: dict[int, Wire]
    words: dict[Operation, Wire]
    errors: dict[Operation, Array]
    rounded: set[Operation]
    """The operations whose words may be inexact, even where the ports' words are exact."""
    cost: float
    is_sure: bool
    """Whether the comparisons of a single input were tried on each of its words."""


class DatapathBuilder:
    """Keeps the tables that it has made, as a search asks for many datapaths that differ in one word."""

    def __init__(self, ranges: Ranges, request: Request, tabulator: type[Tabulator] = Tabulator) -> None:
        self.ranges, self.request, self._tabulator = ranges, request, tabulator
        self._tables: dict[tuple[Curve, int, float, int], list[Table]] = {}
        self._crossings: dict[tuple[Operation, int], tuple[bool, list[int]]] = {}
        self.names, counts = dict[Operation, str](), Counter[str]()
        for each in ranges.graph.operations:
            counts[stem := _stem(each)] += 1
            self.names[each] = f"{stem}{counts[stem]}"

    def build(self, settings: Settings) -> Datapath:
        """The datapath. It raises OutOfReach if a word or a table would pass its limit."""
        path = Datapath({}, {}, {}, set(), 0.0, True)
        for each in self.ranges.graph.operations:
            bounds, given = self.ranges.boxes[each], path.errors
            if each.kind == "input":
                word, own = self._input(each, settings, path)
            elif each.kind == "product":
                word, own, given = self._product(each, settings, path)
            else:
                word, own = self._unit(each, settings, [path.words[arg] for arg in each.args])
            passed = self.ranges.passed_on(each, self.ranges.boxes, given) if each.args else []
            is_rounded = (own > 0 and each.kind != "input") or given is not path.errors or each.curve
            if is_rounded or path.rounded.intersection(each.args):
                path.rounded.add(each)
            error = sum(
                passed, own + TUNING.doubles * bounds.magnitude * bool(each.args and each in path.rounded)
            )
            if not np.isfinite(error).all():
                raise OutOfReach("a function's argument may be rounded into a pole")
            low, high = np.ldexp([(bounds.low - error).min(), (bounds.high + error).max()], word.fraction)
            if each.kind in ("sum", "product", "curve", "min", "max") and max(-low, high) < 2.0**52:
                word = netlist.narrowed(
                    word, math.ceil(low - 0.01), math.floor(high + 0.01), self.names[each]
                )
            path.words[each], path.errors[each] = named(word, self.names[each]), error
        wires = netlist.in_order(path.words[each] for each in self.ranges.graph.outputs)
        tested = (path.words[each.args[0]] for each in path.words if each.kind == "test")
        is_sure = all(word.high - word.low < TUNING.exhaustive_words for word in tested)
        return path._replace(cost=sum(each.cost for each in wires), is_sure=is_sure)

    def _input(self, operation: Operation, settings: Settings, path: Datapath) -> Unit:
        """The saturated port. If its format is ours to choose, rounding a value to it counts as an error."""
        given = self.request.inputs[operation.expression.value]
        chosen = given.format or Format.holding(given.low, given.high, settings[Knob(operation, "result")])
        low, high = chosen.words_in(given.low, given.high)
        port = Wire("port", (), chosen.ends[0], chosen.ends[1], chosen.fraction)
        path.ports[operation.expression.value] = named(port, given.name)
        gaps = (
            abs(math.ldexp(low, -chosen.fraction) - given.low),
            abs(given.high - math.ldexp(high, -chosen.fraction)),
        )
        error = 0.0 if given.format else max(math.ldexp(0.5, -chosen.fraction), *gaps)
        return Unit(
            named(netlist.clamped(port, low, high), f"{given.name}_sat", f"{given.name}, saturated"), error
        )

    def _product(
        self, operation: Operation, settings: Settings, path: Datapath
    ) -> tuple[Wire, float, dict[Operation, Array]]:
        """Also returns the arguments' errors, which grow if the factors are shortened for this product alone."""
        name, factors, errors = self.names[operation], dict[Operation, Wire](), path.errors
        for role, arg in zip(("first", "second"), operation.args):
            word = factors.setdefault(arg, path.words[arg])
            if (fraction := settings.get(Knob(operation, role), word.fraction)) < word.fraction:
                short, error = weighted_sum([(1.0, word)], 0.0, fraction + 1, fraction, f"{name}_{role}")
                factors[arg] = named(short, f"{name}_{role}", "a factor, rounded")
                errors = {**errors, arg: errors[arg] + error}
        a, b = (factors[arg] for arg in operation.args)
        whole, fraction = a.fraction + b.fraction, settings[Knob(operation, "result")]
        if whole - fraction > a.width + b.width + 1:
            return netlist.constant(0, fraction), math.ldexp(0.5, -fraction), errors
        if self.request.whole_products:
            full = netlist.product(a, b, netlist.shifted(1, whole - fraction - 1))
        else:
            drop = whole - max(settings[Knob(operation, "inner")], fraction)
            full = netlist.truncated_product(a, b, drop, fraction)
        error = math.ldexp(netlist.truncation_error(whole - full.fraction), -full.fraction)
        if full.fraction <= fraction:
            return full, error, errors
        named(full, f"{name}_full", "plus a half, to round")
        return netlist.rescaled(full, fraction), error + math.ldexp(0.5, -fraction), errors

    def _unit(self, operation: Operation, settings: Settings, args: list[Wire]) -> Unit:
        name, value = self.names[operation], operation.expression.value
        if operation.kind in ("sum", "curve"):
            inner, fraction = (settings[Knob(operation, role)] for role in ("inner", "result"))
            if operation.curve:
                return self._curve(operation.curve, args[0], 2 ** (-inner / 2), fraction, name)
            return weighted_sum(list(zip(value[1:], args)), value[0], max(inner, fraction), fraction, name)
        match operation.kind:
            case "near":
                return Unit(args[0], value)
            case "abs":
                return Unit(netlist.absolute(args[0]), 0.0)
            case "fold":
                return Unit(_fold(args[0], name), 0.0)
            case "above":
                threshold = np.clip(np.floor(np.ldexp(value, args[0].fraction)), -(2.0**63), 2.0**63)
                return Unit(netlist.greater(args[0], netlist.constant(int(threshold), args[0].fraction)), 0.0)
            case "test":
                return Unit(self._test(operation, args[0]), 0.0)
        fraction = max(arg.fraction for arg in args[-2:])
        a, b = (
            named(netlist.rescaled(arg, fraction), f"{name}_{end}", "aligned")
            for arg, end in zip(args[-2:], "ab")
        )
        if operation.kind == "select":
            return Unit(netlist.select(args[0], a, b), 0.0)
        is_more = named(netlist.greater(a, b), f"{name}_more", "whether the first is larger")
        return Unit(netlist.select(is_more, *((a, b) if operation.kind == "max" else (b, a))), 0.0)

    def _curve(self, curve: Curve, word: Wire, allowed: float, fraction: int, name: str) -> Unit:
        """By one table, or with range reduction if that is smaller."""

        def tabulate(argument: Wire, error: float, bits: int) -> Table:
            made = self._tables.setdefault((curve, argument.fraction, error, bits), [])
            for table in made:
                if table.serves(argument):
                    return table
            span = argument.low, argument.high, argument.fraction
            made.append(self._tabulator(curve, *span, not self.request.whole_products).table(error, bits))
            return made[-1]

        units: list[Unit] = []
        with suppress(OutOfReach):
            units += filter(None, [Reduction(curve, word, allowed, fraction, name, tabulate).unit()])
        try:
            table = tabulate(word, allowed, fraction)
            units.append(Unit(table.build(word, name), table.error))
        except OutOfReach:
            if not units:
                raise
        return min(units, key=lambda unit: sum(each.cost for each in netlist.in_order([unit.result], word)))

    def _test(self, operation: Operation, word: Wire) -> Wire:
        """A condition on one input, as comparisons with the words at which its outcome changes."""
        if (key := (operation, word.fraction)) not in self._crossings:
            self._crossings[key] = _crossings(operation, word)
        at_first, crossings = self._crossings[key]
        terms = []
        for number, crossing in enumerate(crossings):
            is_past = netlist.greater(word, netlist.constant(crossing, word.fraction))
            if len(crossings) > 1 or at_first:
                named(
                    is_past,
                    f"{self.names[operation]}_{number}",
                    f"above {math.ldexp(crossing, -word.fraction):.6g}",
                )
            terms.append((-1 if (number + at_first) % 2 else 1, is_past, 0))
        return netlist.narrowed(netlist.total(terms, int(at_first), 0), 0, 1, self.names[operation])


def _stem(operation: Operation) -> str:
    """The start of the name of an operation's wire."""
    function = operation.expression
    if operation.curve and function.op == "sum" and len(function.args) == 1:
        function = function.args[0]
    if operation.curve and len(function.args) == 1 and function.args[0] is not operation.curve.argument:
        return function.op if function.op in SMOOTH else "curve"
    if operation.curve and function.op == "power":
        return {-1.0: "reciprocal", 0.5: "root", 2.0: "square"}.get(function.value, "power")
    if operation.curve:
        return "curve" if function.op in ("sum", "product") else function.op
    return "scaled" if operation.kind == "sum" and len(operation.args) == 1 else operation.kind


def _fold(word: Wire, name: str) -> Wire:
    """The distance to the nearest even number: drop the bits above the units, and take the size of the rest."""
    if word.fraction < 0 or word.op == "constant":
        period = 2 << max(word.fraction, 0)
        return netlist.constant(
            min(word.low % period, -word.low % period) * (word.fraction >= 0), word.fraction
        )
    within = netlist.wire("field", [word], -1 << word.fraction, (1 << word.fraction) - 1, word.fraction)
    return netlist.absolute(named(within, f"{name}_wrapped", "less whole periods"))


def _crossings(operation: Operation, word: Wire) -> tuple[bool, list[int]]:
    """Whether a test holds at the lowest word, and the words after which its outcome changes."""

    def holds(words: Array) -> Array:
        shape = operation.args[0].expression.value + 1, len(words)
        columns = np.broadcast_to(np.ldexp(words, -word.fraction), shape)
        return real_outputs(operation.expression.value, columns)[0] > 0

    step = (word.high - word.low) // TUNING.exhaustive_words + 1
    words = np.append(np.arange(word.low, word.high, step), word.high)
    outcomes = holds(words)
    places = np.flatnonzero(np.diff(outcomes))
    if len(places) > _MOST_CROSSINGS:
        raise OutOfReach(f"a condition changes more than {_MOST_CROSSINGS} times in its input's range")
    before, after = words[places], words[places + 1]
    while (after - before > 1).any():
        middle = (before + after) // 2
        is_same = holds(middle) == outcomes[places]
        before, after = np.where(is_same, middle, before), np.where(is_same, after, middle)
    return bool(outcomes[0]), before.tolist()

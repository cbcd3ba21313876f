"""Integer arithmetic, wire by wire. The Verilog, the C and the simulation here are three readings of it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point.tuning import TUNING


class OutOfReach(InputError):
    """A word or a table would pass its limit."""


class Segments(NamedTuple):
    """A table's rows. Row i serves the 2**sizes[i] words from starts[i], which is a multiple of that."""

    starts: tuple[int, ...]
    sizes: tuple[int, ...]

    def locate(self, words: Array) -> Array:
        """The row of each word."""
        return np.searchsorted(self.starts, words, "right") - 1

    def offsets(self, words: Array, bits: int) -> Array:
        """How far each word is through its segment, as a fraction of that many bits."""
        rows = self.locate(words)
        distance, size = words - np.array(self.starts)[rows], np.array(self.sizes)[rows]
        return distance << np.maximum(bits - size, 0) >> np.maximum(size - bits, 0)


@dataclass(eq=False)
class Wire:
    """An integer from `low` to `high` that stands for itself over 2**fraction.

    | op | args | value | the integer |
    | port | | | is given |
    | constant | | | `low` |
    | clamp | a | | a, or the nearer of `low` and `high` |
    | sum | terms | the constant, and each term's (sign, shift) | shifts to the right round down |
    | product | a, b | a constant | a*b + constant |
    | rows | a, b | drop, a constant | the constant, plus a*2**(i - drop), rounded, for each set bit i of b |
    | field | a | | a's low bits, as many as this wire has |
    | abs | a | | abs(a) |
    | greater | a, b | | 1 if a > b, else 0 |
    | select | c, a, b | | a if c else b |
    | left, right | a, n | | a, which is not negative, shifted by n |
    | entry | a | Segments, a number for each | the number of a's segment |
    | offset | a | Segments, bits | how far a is through its segment |
    """

    op: str
    args: tuple["Wire", ...]
    low: int
    high: int
    fraction: int
    value: Any = None
    name: str = ""
    note: str = ""

    @property
    def signed(self) -> bool:
        """Whether it needs a sign bit."""
        return self.low < 0

    @property
    def width(self) -> int:
        """Its bits, with any sign."""
        return width_of(self.low, self.high)

    @property
    def cost(self) -> float:
        """Roughly the LUTs that it takes."""
        match self.op:
            case "sum":
                constant, terms = self.value
                widths = sorted(
                    min(arg.width + min(shift, 0), self.width) for arg, (_, shift) in zip(self.args, terms)
                )
                is_added = bool(constant) or all(sign < 0 for sign, _ in terms)
                return TUNING.adder_cost * sum(widths[:-1]) + self.width * (
                    0.6 * is_added + 0.3 * (len(terms) > 1)
                )
            case "product":
                a, b = self.args
                return TUNING.multiplier_cost * a.width * b.width * (1.25 if self.signed else 1)
            case "rows":
                return rows_cost(self.args[0].width, self.args[1].width, self.value[0])
            case "clamp" | "abs" | "greater" | "select":
                return max(arg.width for arg in self.args) * (2 if self.op in ("clamp", "abs") else 1)
            case "left" | "right":
                return self.width * self.args[1].width
            case "entry":
                return table_cost(self.value[0], self.width)
            case "offset":
                return offset_cost(*self.value)
        return 0.0


class Unit(NamedTuple):
    """An operation's result, and the most by which it differs from the exact result on its arguments' words."""

    result: Wire
    error: float


def width_of(low: int, high: int) -> int:
    """The bits that hold these integers, with a sign if one is negative."""
    return max(high, ~low).bit_length() + 1 if low < 0 else max(high.bit_length(), 1)


def table_cost(segments: Segments, width: int) -> float:
    """Roughly the LUTs of one column."""
    return TUNING.table_cost * width * len(segments.sizes)


def rows_cost(first: int, second: int, drop: int) -> float:
    """Roughly the LUTs of a truncated product of words with these widths."""
    drop = max(min(drop, first - 1, second - 1), 0)
    return TUNING.row_cost * (first * second - drop * (drop - 1) / 2)


def offset_cost(segments: Segments, bits: int) -> float:
    """Roughly the LUTs that select a word's offset in its segment."""
    return TUNING.selector_cost * bits * (len(set(segments.sizes)) - 1)


def shifted(number: Any, shift: int) -> Any:
    """number * 2**shift, rounded down."""
    return (
        number << shift
        if shift >= 0
        else number >> min(-shift, 63 if isinstance(number, np.ndarray) else -shift)
    )


def constant(number: int, fraction: int = 0) -> Wire:
    """A wire that never changes."""
    return Wire("constant", (), number, number, fraction)


def wire(op: str, args: Sequence[Wire], low: int, high: int, fraction: int, value: Any = None) -> Wire:
    """A wire, or a constant if it has one value only."""
    if low >= high:
        return constant(low, fraction)
    if width_of(min(low, -1), high) > TUNING.widest:
        raise OutOfReach(f"it needs a word of more than {TUNING.widest} bits")
    return Wire(op, tuple(args), low, high, fraction, value)


def total(terms: Iterable[tuple[int, Wire, int]], addend: int, fraction: int) -> Wire:
    """The addend plus each (sign, wire, shift)."""
    kept, low, high = [], 0, 0
    for sign, term, shift in terms:
        ends = sorted(sign * shifted(end, shift) for end in (term.low, term.high))
        if ends[0] == ends[1]:
            addend += ends[0]
        else:
            kept.append((term, (sign, shift)))
            low, high = low + ends[0], high + ends[1]
    args, moves = zip(*sorted(kept, key=lambda pair: -pair[1][0])) if kept else ((), ())
    made = wire("sum", args, low + addend, high + addend, fraction, (addend, moves))
    if kept and reach(made) >> TUNING.widest:
        raise OutOfReach(f"it needs a word of more than {TUNING.widest} bits")
    return args[0] if moves == ((1, 0),) and not addend and args[0].fraction == fraction else made


def reach(summed: Wire) -> int:
    """A bound on the size of a sum's partial results."""
    addend, moves = summed.value
    sizes = (shifted(max(-arg.low, arg.high), shift) + 1 for arg, (_, shift) in zip(summed.args, moves))
    return abs(addend) + sum(sizes)


def rescaled(word: Wire, fraction: int) -> Wire:
    """The word with that many bits of fraction. Dropping bits rounds down."""
    return total([(1, word, fraction - word.fraction)], 0, fraction)


def narrowed(word: Wire, low: int, high: int, name: str) -> Wire:
    """The result of the operation `name` without needless top bits, given a proof that it is from `low` to `high`."""
    low, high = max(low, word.low), min(high, word.high)
    is_own = not word.name or (word.name.startswith(f"{name}_") and word.op not in ("port", "clamp"))
    if low >= high or ((low, high) == (word.low, word.high) and not is_own):
        return constant(low, word.fraction) if low >= high else word
    if is_own and (word.op == "sum" or (width_of(low, high), low < 0) == (word.width, word.signed)):
        return replace(word, low=low, high=high, name="", note="")
    named(word, f"{name}_full", "with top bits that the ranges leave idle")
    return wire("sum", [word], low, high, word.fraction, (0, ((1, 0),)))


def product(a: Wire, b: Wire, addend: int = 0) -> Wire:
    """a*b + addend, with every bit."""
    fraction, (fixed, other) = a.fraction + b.fraction, (a, b) if a.op == "constant" else (b, a)
    if fixed.op == "constant":
        return total(
            [(sign, other, shift) for sign, shift in signed_digits(fixed.low, 0.5)], addend, fraction
        )
    ends = [x * y + extra for x in (a.low, a.high) for y in (b.low, b.high) for extra in (0, addend)]
    low, high = min(*ends, a.low, b.low, 0), max(*ends, a.high, b.high, addend)
    return wire("product", [a, b], low, high, fraction, addend)


def truncated_product(a: Wire, b: Wire, drop: int, half_of: int | None = None) -> Wire:
    """a*b by a row of adders for each bit of one factor, without up to `drop` of the lowest columns.

    Each row is rounded, so the result is off by `truncation_error`. It has half a unit more of a word with
    `half_of` bits of fraction, if that is coarser.
    """
    a, b = (a, b) if b.width <= a.width else (b, a)
    drop = 0 if "constant" in (a.op, b.op) else min(max(drop, 0), b.width - 1)
    fraction = a.fraction + b.fraction - drop
    addend = 0 if half_of is None else shifted(1, fraction - half_of - 1)
    if "constant" in (a.op, b.op):
        return product(a, b, addend)
    *_, (_, _, low, high) = rows(a, b, drop, addend)
    return wire("rows", [a, b], low, high, fraction, (drop, addend))


def rows(a: Wire, b: Wire, drop: int, addend: int) -> Iterator[tuple[int, int, int, int]]:
    """For each bit of b: the sign and the shift of its row, and bounds on the sum of the rows so far."""
    low = high = addend
    for place in range(b.width):
        sign, shift = -1 if b.signed and place == b.width - 1 else 1, place - drop
        ends = [0, *(sign * (shifted(end, shift + 1) + 1 >> 1) for end in (a.low, a.high))]
        low, high = low + min(ends), high + max(ends)
        yield sign, shift, low, high


def truncation_error(drop: int) -> float:
    """The most that rounding `drop` rows can add up to, in units of the last column that is kept.

    Let e[k] be the error of rounding a/2**k. As 2*abs(e[k]) + abs(e[k-1]) <= 1, their sizes add up to at most
    (drop + 1/2)/3. With their signs they add up to less than 1. Those of one sign have half of both sums.
    """
    return min(drop / 2, drop / 6 + 7 / 12)


def signed_digits(number: float, error: float) -> list[tuple[int, int]]:
    """The fewest (sign, exponent) whose powers of two add up to within `error` of the number."""
    digits = []
    while abs(number) > error:
        mantissa, exponent = np.frexp(float(abs(number)))
        sign, exponent = (1 if number > 0 else -1), int(exponent) - int(mantissa <= 0.75)
        digits.append((sign, exponent))
        number -= sign * 2**exponent
    return digits


def clamped(word: Wire, low: int, high: int) -> Wire:
    """The word, saturated."""
    if low <= word.low and word.high <= high:
        return word
    low, high = (min(max(end, low), high) for end in (word.low, word.high))
    return wire("clamp", [word], low, high, word.fraction)


def absolute(word: Wire) -> Wire:
    """abs(word)."""
    if word.low >= 0 or word.high <= 0:
        return total([(1 if word.low >= 0 else -1, word, 0)], 0, word.fraction)
    return wire("abs", [word], 0, max(-word.low, word.high), word.fraction)


def greater(a: Wire, b: Wire) -> Wire:
    """1 if a > b, else 0. Both have the same fraction."""
    return wire("greater", [a, b], int(a.low > b.high), int(a.high > b.low), 0)


def select(condition: Wire, a: Wire, b: Wire) -> Wire:
    """a if the condition is 1, else b. Both have the same fraction."""
    if condition.op == "constant":
        return a if condition.low else b
    return wire("select", [condition, a, b], min(a.low, b.low), max(a.high, b.high), a.fraction)


def entry(word: Wire, segments: Segments, numbers: Sequence[int], fraction: int) -> Wire:
    """The number that a table holds for the word's segment."""
    return wire("entry", [word], min(numbers), max(numbers), fraction, (segments, tuple(numbers)))


def named(word: Wire, name: str, note: str = "") -> Wire:
    """Give a name and a meaning to a wire that has none."""
    if not word.name:
        word.name, word.note = name, note
    return word


def in_order(outputs: Iterable[Wire], given: Wire | None = None) -> list[Wire]:
    """The wires that the outputs need beyond a `given` one, without constants, each after its arguments."""
    done: dict[Wire, None] = {}
    pending = [(output, False) for output in outputs][::-1]
    while pending:
        each, is_ready = pending.pop()
        if is_ready:
            done[each] = None
        elif each not in done and each.op != "constant" and each is not given:
            pending += [(each, True), *((arg, False) for arg in reversed(each.args))]
    return list(done)


def simulate(outputs: Sequence[Wire], given: Mapping[Wire, Array], count: int) -> list[Array]:
    """The outputs' integers, for `count` integers on each given wire. It checks that no wire overflows."""
    values = dict(given)

    def read(each: Wire) -> Array:
        return np.full(count, each.low) if each.op == "constant" else values[each]

    for each in in_order(outputs):
        if each not in values:
            values[each] = found = _computed(each, [read(arg) for arg in each.args])
            if found.min() < each.low or found.max() > each.high:
                raise AssertionError(f"the wire {each.name} leaves its range")
    return [read(output) for output in outputs]


def _computed(each: Wire, args: list[Array]) -> Array:
    match each.op:
        case "clamp":
            return np.clip(args[0], each.low, each.high)
        case "sum":
            return each.value[0] + sum(
                sign * shifted(arg, shift) for arg, (sign, shift) in zip(args, each.value[1])
            )
        case "product":
            return args[0] * args[1] + each.value
        case "rows":
            (a, b), (drop, addend) = args, each.value
            return (
                addend
                + a * (b >> drop)
                + sum((b >> i & 1) * ((a >> drop - i - 1) + 1 >> 1) for i in range(drop))
            )
        case "field":
            return (args[0] - each.low & (1 << each.width) - 1) + each.low
        case "abs":
            return np.abs(args[0])
        case "greater":
            return (args[0] > args[1]).astype(np.int64)
        case "select":
            return np.where(*args)
        case "left" | "right":
            return args[0] << args[1] if each.op == "left" else args[0] >> args[1]
        case "entry":
            return np.array(each.value[1])[each.value[0].locate(args[0])]
    return each.value[0].offsets(args[0], each.value[1])

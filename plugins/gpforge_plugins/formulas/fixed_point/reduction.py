"""Range reduction for powers, logarithms and exponentials, so that one small table serves every octave."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from gpforge_plugins.formulas.fixed_point import netlist
from gpforge_plugins.formulas.fixed_point.curves import Curve
from gpforge_plugins.formulas.fixed_point.netlist import Segments, Unit, Wire, named
from gpforge_plugins.formulas.fixed_point.tables import Table

_FEWEST_OCTAVES = 4
Tabulate = Callable[[Wire, float, int], Table]
"""Gives a table of the curve for a word, from the error allowed and the result's bits of fraction."""


class Reduction(NamedTuple):
    """What is asked of a curve: to be within `allowed` before it is rounded to `fraction` bits."""

    curve: Curve
    word: Wire
    allowed: float
    fraction: int
    name: str
    tabulate: Tabulate

    def unit(self) -> Unit | None:
        """The curve by range reduction, if it is a positive multiple of one function that allows it."""
        function, scale, word = self.curve.expression, 1.0, self.word
        if function.op == "sum" and len(function.args) == 1 and not function.value[0]:
            function, scale = function.args[0], function.value[1]
        if function.op == "exp" and scale > 0:
            inner = function.args[0]
            is_base_two = inner.args == (self.curve.argument,) and inner.value == (0.0, math.log(2))
            is_wide = word.fraction > 0 and word.high - word.low >> word.fraction >= _FEWEST_OCTAVES
            return self._exponential(scale) if is_base_two and is_wide else None
        if function.args != (self.curve.argument,) or word.high >> _FEWEST_OCTAVES < max(word.low, 1):
            return None
        if function.op == "log" and word.low > 0:
            return self._logarithm(scale)
        exponent = Fraction(1, 3) if function.op == "cbrt" else Fraction(function.value or 0.1)
        is_simple = function.op in ("power", "cbrt") and exponent.denominator <= 3 and scale > 0
        is_defined = word.low > 0 or (exponent > 0 and (word.low == 0 or exponent.denominator == 2))
        return self._power(scale, exponent) if is_simple and is_defined else None

    def _octaves(self, word: Wire) -> Segments:
        """A segment for each place of the leading one, and one for a word of 0."""
        lengths = range(word.low.bit_length(), word.high.bit_length() + 1)
        return Segments(tuple(1 << n >> 1 for n in lengths), tuple(max(n - 1, 0) for n in lengths))

    def _normalised(self, word: Wire, step: int, bits: int) -> tuple[Wire, list[int], float]:
        """The word as m * 2**(step*k): m, from 1 to 2**step and cut to `bits`; k by octave; and what is cut."""
        octaves = self._octaves(word)
        powers = [(size - word.fraction) // step for size in octaves.sizes]
        fraction = word.fraction + step * powers[-1]
        shift = netlist.entry(word, octaves, [step * (powers[-1] - power) for power in powers], 0)
        named(shift, f"{self.name}_zeros", "the leading zeros")
        low, high = (1 << fraction if fraction >= 0 else 1) * (word.low > 0), (1 << fraction + step) - 1
        full = named(
            netlist.wire("left", [word, shift], low, high, fraction), f"{self.name}_top", "shifted up"
        )
        cut = named(netlist.rescaled(full, min(bits, fraction)), f"{self.name}_m", "the mantissa")
        mantissa = named(netlist.clamped(cut, 1 << cut.fraction, cut.high), f"{self.name}_m1", "or 1 for 0")
        return mantissa, powers, math.ldexp(bits < fraction, -bits)

    def _logarithm(self, scale: float) -> Unit:
        fine = math.ceil(-math.log2(self.allowed / 4))
        mantissa, powers, cut = self._normalised(
            self.word, 1, max(fine + math.ceil(math.log2(abs(scale))), 1)
        )
        table = self.tabulate(mantissa, self.allowed / 2, fine)
        part = named(table.build(mantissa, self.name), f"{self.name}_y", "the function of the mantissa")
        half = math.ldexp(0.5, -self.fraction) * (self.fraction < fine)
        numbers = [round(math.ldexp(scale * power * math.log(2) + half, fine)) for power in powers]
        whole = named(
            netlist.entry(self.word, self._octaves(self.word), numbers, fine),
            f"{self.name}_k",
            "the octave's part",
        )
        both = netlist.total([(1, whole, 0), (1, part, fine - part.fraction)], 0, fine)
        result = netlist.rescaled(named(both, f"{self.name}_full", "their sum"), min(self.fraction, fine))
        return Unit(result, table.error + abs(scale) * cut + math.ldexp(0.5, -fine) + half)

    def _power(self, scale: float, exponent: Fraction) -> Unit:
        word = named(netlist.clamped(self.word, 0, self.word.high), f"{self.name}_x", "not below 0")
        step, ends = exponent.denominator, (max(word.low, 1).bit_length() - 1, word.high.bit_length() - 1)
        top = max((size - word.fraction) // step * exponent.numerator for size in ends)
        steepest = math.ldexp(scale * abs(exponent) * max(1, 2 ** (step * (exponent - 1))), top)
        mantissa, powers, cut = self._normalised(
            word, step, max(math.ceil(math.log2(3 * steepest / self.allowed)), 1)
        )
        drops = [top - power * exponent.numerator for power in powers]
        drops[0] = drops[0] if word.low else 99

        def shifts(most: int) -> Wire:
            return netlist.entry(word, self._octaves(word), [min(drop, most) for drop in drops], 0)

        result, error = self._scaled_table(mantissa, top, shifts, self.allowed - steepest * cut)
        return Unit(result, error + steepest * cut)

    def _exponential(self, scale: float) -> Unit:
        word, top = self.word, self.word.high >> self.word.fraction
        part = netlist.wire("field", [word], 0, (1 << word.fraction) - 1, word.fraction)

        def shifts(most: int) -> Wire:
            below = netlist.total([(-1, word, -word.fraction)], top, 0)
            return netlist.clamped(named(below, f"{self.name}_k", "whole octaves below the top"), 0, most)

        return self._scaled_table(named(part, f"{self.name}_m", "the fraction"), top, shifts, self.allowed)

    def _scaled_table(self, mantissa: Wire, top: int, shifts: Callable[[int], Wire], allowed: float) -> Unit:
        """The curve at the mantissa, times 2**(top - shift). `shifts` gives that shift, up to a limit."""
        fine = max(math.ceil(-math.log2(allowed / 2)), self.fraction + 1)
        table = self.tabulate(mantissa, math.ldexp(allowed, -top - 1), fine + top)
        part = named(table.build(mantissa, self.name), f"{self.name}_y", "the function of the mantissa")
        part = named(netlist.clamped(part, 0, part.high), f"{self.name}_y0", "not below 0")
        aligned = netlist.total([(1, part, fine + top - part.fraction)], 0, fine)
        shift = named(
            shifts(named(aligned, f"{self.name}_high", "in the top octave").width),
            f"{self.name}_n",
            "octaves down",
        )
        moved = named(
            netlist.wire("right", [aligned, shift], 0, aligned.high, fine),
            f"{self.name}_down",
            "in its octave",
        )
        rounded = netlist.total([(1, moved, 0)], 1 << fine - self.fraction - 1, fine)
        result = netlist.rescaled(named(rounded, f"{self.name}_full", "plus a half"), self.fraction)
        # The bits that the shift drops lie below those that the rounding drops, so they add no error.
        return Unit(result, math.ldexp(table.error, top) + math.ldexp(0.5, -self.fraction))

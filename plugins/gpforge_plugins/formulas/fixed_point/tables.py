"""A function of one word, as a table of short polynomials on segments of unequal length.

A segment's length is a power of two, so the word's top bits select it and the next ones are the offset `t`,
from 0 to 1. Segments are short only where the function bends, and `t` has few bits in all of them.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point import netlist
from gpforge_plugins.formulas.fixed_point.curves import Curve
from gpforge_plugins.formulas.fixed_point.intervals import Interval
from gpforge_plugins.formulas.fixed_point.netlist import OutOfReach, Segments, Wire, named
from gpforge_plugins.formulas.fixed_point.tuning import TUNING

_BITS_BY_DEGREE = {0: (-math.inf, 9), 1: (2, 21), 2: (10, 32), 3: (19, math.inf)}
"""The accuracies, in bits of the function's span, at which each degree is worth a try."""
_SHARES = (1.0, 0.55, 0.3)
"""Of the error allowed, what the polynomials may take before their coefficients are rounded."""
_JOINT_SHARES = (1.1, 0.7)
"""The same, for the polynomials and the cut offset together."""
_OPTIMISM = (1.8, 1.5, 1.25, 0.92, 0.6)
"""Designs are tried for so many times the error allowed. Errors seldom peak together, which measuring shows."""
_TERMS = ("value", "slope", "coefficient of t**2", "coefficient of t**3")
_CHECKS = np.linspace(0, 1, 17)


class Table(NamedTuple):
    """`columns[k]` has each segment's coefficient of t**k. The result has at most `error`, its rounding included."""

    segments: Segments
    columns: Array
    fractions: tuple[int, int]
    """Of the first column, and of the others."""
    offset_bits: int
    drop: int | None
    fraction: int
    error: float
    low: int
    high: int
    """The argument words that it serves."""

    def serves(self, word: Wire) -> bool:
        """Whether the table is right for the word, and hardly larger than it needs."""
        is_close = 10 * (self.high - self.low) <= 11 * (word.high - word.low)
        is_alike = (netlist.width_of(self.low, self.high), self.low < 0) == (word.width, word.signed)
        return self.low <= word.low and word.high <= self.high and is_close and is_alike

    def build(self, word: Wire, name: str) -> Wire:
        """The wires that look the word up, and interpolate by Horner's rule."""
        # A column that is never positive is stored negated, which saves its sign bit.
        signs = [-1 if power and column.max() <= 0 else 1 for power, column in enumerate(self.columns)]
        entries, bits = [], self.offset_bits
        for power, (sign, column) in enumerate(zip(signs, self.columns)):
            entry = netlist.entry(word, self.segments, (sign * column).tolist(), self.fractions[power > 0])
            entries.append(
                named(entry, f"{name}_c{power}", f"{'minus ' * (sign < 0)}the segment's {_TERMS[power]}")
            )
        offset = netlist.wire("offset", [word], 0, (1 << bits) - 1, bits, (self.segments, bits))
        named(offset, f"{name}_t", "t, the way through the segment")
        value = entries[-1]
        for power in reversed(range(len(entries) - 1)):
            if self.drop is None:
                step = netlist.product(value, offset)
            else:
                step = netlist.truncated_product(value, offset, self.drop)
            named(step, f"{name}_p{power}", "times t")
            fraction = max(step.fraction, entries[power].fraction)
            parts = [(1, entries[power]), (signs[power] * signs[power + 1], step)]
            terms = [(sign, each, fraction - each.fraction) for sign, each in parts]
            half = netlist.shifted(power > 0, fraction - self.fractions[1] - 1)
            value = named(netlist.total(terms, half, fraction), f"{name}_s{power}", "interpolated")
            if power:
                value = named(netlist.rescaled(value, self.fractions[1]), f"{name}_r{power}", "rounded")
        return netlist.rescaled(value, min(self.fraction, value.fraction))


class Pieces(NamedTuple):
    """Segments with the first and last word that each serves, its polynomial, and that one's sampled error."""

    segments: Segments
    first: Array
    last: Array
    coefficients: Array
    errors: Array

    @property
    def sizes(self) -> list[float]:
        """The largest size of each coefficient."""
        return np.abs(self.coefficients).max(axis=1).tolist()


class Plan:
    """Pieces with word lengths: the first column's bits of fraction and the others', and the offset's bits.

    The multipliers `drop` that many columns. With None they are whole, and written as multiplications.
    """

    def __init__(
        self, pieces: Pieces, fractions: tuple[int, int], offset_bits: int, drop: int | None
    ) -> None:
        self.pieces, self.fractions, self.drop = pieces, fractions, drop
        self.offset_bits = bits = min(offset_bits, max(pieces.segments.sizes)) * (
            len(pieces.coefficients) > 1
        )
        widths = [
            max(math.frexp(size)[1] + fractions[k > 0], 0) if size else 0
            for k, size in enumerate(pieces.sizes)
        ]
        self.cost = netlist.table_cost(pieces.segments, sum(widths)) + netlist.offset_cost(
            pieces.segments, bits
        )
        for below, width in itertools.pairwise(widths):
            whole = width * bits * TUNING.multiplier_cost
            self.cost += below + (whole if drop is None else netlist.rows_cost(width, bits, drop))

    @cached_property
    def steps(self) -> int:
        """How many results the table can give."""
        return sum(1 << min(size, self.offset_bits) for size in self.pieces.segments.sizes)

    @property
    def errors(self) -> Array:
        """For each segment: from the cut offset, the first column's rounding, and the steps of Horner's rule."""
        degree, (first, other), drop = len(self.pieces.coefficients) - 1, self.fractions, self.drop or 0
        steps = math.ldexp(max(degree - 1, 0) / 2, -other)
        steps += math.ldexp(degree * netlist.truncation_error(drop), drop - other - self.offset_bits)
        return (
            _steepest(self.pieces) * _dropped(self.pieces, self.offset_bits) / 2
            + math.ldexp(0.5, -first)
            + steps
        )


class Tabulator:
    """Makes tables of a curve, for the argument words from `low` to `high`, which have `scale` bits of fraction."""

    def __init__(self, curve: Curve, low: int, high: int, scale: int, truncates: bool) -> None:
        self.truncates = truncates
        self.curve, self.low, self.high, self.scale = curve, low, high, scale
        self._values = self._at(np.linspace(low, high, 1025))
        self._stairs: dict[tuple[Segments, int], tuple[Array, Interval]] = {}
        if max(-low, high) >> 52 or not np.isfinite(self._values).all():
            raise OutOfReach("a function's argument needs too many bits, or may be rounded into a pole")

    def _at(self, words: Array) -> Array:
        return self.curve(np.ldexp(words.astype(float), -self.scale))

    def table(self, allowed: float, fraction: int) -> Table:
        """The cheapest table found whose error is within `allowed`, before it is rounded to `fraction` bits."""
        limit, bits = allowed + math.ldexp(0.5, -fraction), np.log2(np.ptp(self._values) / allowed)
        degrees = [degree for degree, (least, most) in _BITS_BY_DEGREE.items() if least <= bits <= most]
        degrees += [0] * (self.high - self.low < 256 and 0 not in degrees)

        def plans(*tried: Pieces | None) -> list[Plan]:
            found = (
                (self.plan(each, allowed * factor, fraction), factor)
                for each in tried
                if each
                for factor in _OPTIMISM
            )
            return [
                plan for plan, factor in found if plan and (factor < 1 or plan.steps <= TUNING.measured_steps)
            ]

        first = plans(*(self._pieces(degree, allowed * share) for degree in degrees for share in _SHARES))
        for best in sorted(first, key=lambda plan: plan.cost)[:1]:
            degree, lengths = len(best.pieces.coefficients) - 1, (best.offset_bits - 1, best.offset_bits)
            first += plans(
                *(self._pieces(degree, allowed * share, n) for n in lengths for share in _JOINT_SHARES)
            )
        distinct = {(plan.pieces.segments, plan.cost, plan.fractions): plan for plan in first}
        for plan in sorted(distinct.values(), key=lambda plan: plan.cost):
            table, is_short = self._rounded(plan, fraction), plan.steps <= TUNING.measured_steps
            table = (
                self._measured(table, plan.pieces) if is_short else self._bounded(table, plan.pieces, limit)
            )
            if table.error <= limit:
                return table
        raise OutOfReach(f"no table of up to {TUNING.most_segments:,} segments is accurate enough")

    def plan(self, pieces: Pieces, budget: float, fraction: int) -> Plan | None:
        """The cheapest word lengths for the pieces, whose result is to have `fraction` bits."""
        return min(_plans(pieces, budget, self.truncates), key=lambda plan: plan.cost, default=None)

    def _pieces(self, degree: int, allowed: float, offset_bits: int = 53) -> Pieces | None:
        """Halve segments until a polynomial is close enough on each, even with an offset of so few bits."""
        sides = [(self.low, min(self.high, -1)), (max(self.low, 0), self.high)]
        first, last = np.array([side for side in sides if side[0] <= side[1]]).T
        done: list[list[Array]] = []
        while len(first):
            if len(first) + sum(len(part[0]) for part in done) > TUNING.most_segments:
                return None
            size = np.frexp(first ^ last)[1].astype(np.int64)
            start = first >> size << size
            coefficients, errors = self._fitted(degree, start, size, first, last)
            cut = (
                np.arange(degree + 1)
                @ np.abs(coefficients)
                * np.maximum(2.0**-offset_bits - 2.0**-size, 0)
                / 2
            )
            is_good = (first == last) | (errors + cut <= allowed) & (4 * (last - first) >= 1 << size)
            done.append([part[..., is_good] for part in (start, size, first, last, coefficients, errors)])
            middle = (start + (1 << size >> 1))[~is_good]
            first, last = np.append(first[~is_good], middle), np.append(middle - 1, last[~is_good])
        parts = [np.concatenate(part, axis=-1) for part in zip(*done)]
        start, size, *rest = (part[..., np.argsort(parts[0])] for part in parts)
        return Pieces(Segments(tuple(start.tolist()), tuple(size.tolist())), *rest)

    def _fitted(
        self, degree: int, start: Array, size: Array, first: Array, last: Array
    ) -> tuple[Array, Array]:
        """Interpolation at Chebyshev's nodes: the (degree + 1, segments) coefficients, and the errors."""
        nodes = (1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
        shares = np.concatenate([nodes, _CHECKS])[:, None]
        values = self._at(first + shares * (last - first))
        t = np.ldexp(first - start + shares * np.maximum(last - first, 1), -size)
        powers = t[: degree + 1].T[:, :, None] ** np.arange(degree + 1)
        coefficients = np.linalg.solve(powers, (values - values[0])[: degree + 1].T[:, :, None])[:, :, 0].T
        misses = values - values[0] - polynomial.polyval(t, coefficients, tensor=False)
        coefficients[0] += values[0] + (misses.max(axis=0) + misses.min(axis=0)) / 2
        return coefficients, np.ptp(misses, axis=0) / 2

    def _rounded(self, plan: Plan, fraction: int) -> Table:
        """Round the coefficients, and centre the errors that this and the dropped bits of the offset cause."""
        pieces, bits = plan.pieces, plan.offset_bits
        ideal = _moved(pieces.coefficients, _dropped(pieces, bits) / 2)
        higher = np.round(np.ldexp(ideal[1:], plan.fractions[1]))
        misses = ideal[1:] - np.ldexp(higher, -plan.fractions[1])
        finest = max(plan.fractions[0], (plan.fractions[1] + bits) if len(higher) else plan.fractions[0])
        rounding = math.ldexp(0.5, -fraction) - math.ldexp(0.5, -finest) if fraction < finest else 0.0
        lowest = np.round(np.ldexp(ideal[0] + misses.sum(axis=0) / 2 + rounding, plan.fractions[0]))
        columns = np.vstack([lowest, higher])
        if not np.abs(columns).max() < 2.0**52:
            raise OutOfReach("a function's value needs too many bits")
        error = np.abs(misses).sum(axis=0) / 2 + plan.errors + rounding
        fraction = min(fraction, finest)
        return Table(
            pieces.segments,
            columns.astype(np.int64),
            plan.fractions,
            bits,
            plan.drop,
            fraction,
            error,
            self.low,
            self.high,
        )

    def _steps(self, pieces: Pieces, bits: int) -> tuple[Array, Interval]:
        """The first word of each stretch on which a table gives one result, and bounds on the curve there."""
        if (key := (pieces.segments, bits)) not in self._stairs:
            stretches = zip(pieces.first, pieces.last, np.maximum(np.array(pieces.segments.sizes) - bits, 0))
            firsts = np.concatenate(
                [np.arange(a >> cut << cut, b + 1, 1 << cut).clip(a) for a, b, cut in stretches]
            )
            lasts = np.append(firsts[1:] - 1, self.high)
            self._stairs[key] = firsts, self.curve.between(*np.ldexp([firsts, lasts], -self.scale))[0]
        return self._stairs[key]

    def _measured(self, table: Table, pieces: Pieces) -> Table:
        """The table with each segment's errors centred, and with the worst error of any of its results."""
        word, (words, values) = (
            Wire("port", (), self.low, self.high, self.scale),
            self._steps(pieces, table.offset_bits),
        )
        edges = np.searchsorted(words, pieces.first)

        def misses(trial: Table) -> tuple[Array, Array]:
            result = trial.build(word, "trial")
            found = np.ldexp(netlist.simulate([result], {word: words}, len(words))[0], -result.fraction)
            return np.minimum.reduceat(values.low - found, edges), np.maximum.reduceat(
                values.high - found, edges
            )

        low, high = misses(table)
        if not np.isfinite(high - low).all():
            return table._replace(error=math.inf)
        centred = table.columns.copy()
        centred[0] += np.round(np.ldexp(low + high, table.fractions[0] - 1)).astype(np.int64)
        before, after = np.maximum(-low, high), np.abs(misses(table._replace(columns=centred))).max(axis=0)
        error = float(np.minimum(before, after).max())
        return table._replace(columns=np.where(after < before, centred, table.columns), error=error)

    def _bounded(self, table: Table, pieces: Pieces, limit: float) -> Table:
        """The table with a proved error: at the ends of small cells, and by the slope's bounds between them."""
        start, size = map(np.array, pieces.segments)
        errors, unsure, cells = np.full(len(start), np.inf), np.arange(len(start)), 32
        while len(unsure) and len(unsure) * cells <= TUNING.most_cells:
            first, last = pieces.first[unsure], pieces.last[unsure]
            words = np.round(first + np.linspace(0, 1, cells + 1)[:, None] * (last - first))
            t, coefficients = np.ldexp(words - start[unsure], -size[unsure]), pieces.coefficients[:, unsure]
            misses = np.abs(self._at(words) - polynomial.polyval(t, coefficients, tensor=False))
            x = np.ldexp(words, -self.scale)
            value, slope = self.curve.enclose(Interval(x[:-1], x[1:]))
            bend = (
                sum(k * (k - 1) * np.abs(each) for k, each in enumerate(coefficients))
                * np.diff(t, axis=0) ** 2
                / 8
            )
            bulge = np.fmin(slope.width * np.diff(x, axis=0) / 4, value.width) + bend
            between = np.maximum(misses[:-1], misses[1:]) + np.where(np.diff(words, axis=0) > 1, bulge, 0)
            errors[unsure] = np.fmin(between.max(axis=0), np.inf)
            errors[unsure] += np.broadcast_to(table.error, errors.shape)[unsure]
            unsure, cells = np.flatnonzero(errors > limit), 4 * cells
        return table._replace(error=float(errors.max()))


def _dropped(pieces: Pieces, bits: int) -> Array:
    """The most by which each segment's offset is too low, when it is cut to that many bits."""
    return np.maximum(2.0**-bits - 2.0 ** -np.array(pieces.segments.sizes), 0) * (
        len(pieces.coefficients) > 1
    )


def _moved(coefficients: Array, step: Array) -> Array:
    """The coefficients of p(t + step)."""
    degrees = range(len(coefficients))
    return np.array(
        [sum(math.comb(n, k) * coefficients[n] * step ** (n - k) for n in degrees[k:]) for k in degrees]
    )


def _steepest(pieces: Pieces) -> Array:
    return np.arange(len(pieces.coefficients)) @ np.abs(pieces.coefficients)


def _plans(pieces: Pieces, budget: float, truncates: bool) -> Iterator[Plan]:
    """Word lengths for the columns, the offset and the products that should keep the error within the budget."""
    degree, base = len(pieces.coefficients) - 1, math.floor(-math.log2(budget))
    steepest, worst, longest = _steepest(pieces), pieces.errors.max(), max(pieces.segments.sizes)
    others = range(base - 1, base + 4) if degree else [base]
    for first, other in itertools.product(range(base, base + 4), others):
        left = budget - math.ldexp(0.5, -first) - math.ldexp(degree / 4 + max(degree - 1, 0) / 2, -other)
        if left <= worst:
            continue
        for_products = (left - worst) * 0.45 * (truncates and degree > 0)
        need = float((steepest / (left - for_products - pieces.errors)).max())
        bits = drop = min(math.ceil(math.log2(max(need, 4) / 2)), longest)
        while (
            drop and math.ldexp(degree * netlist.truncation_error(drop), drop - other - bits) > for_products
        ):
            drop -= 1
        yield Plan(pieces, (first, other), bits, drop if truncates else None)

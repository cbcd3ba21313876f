"""Finds outputs that only say in which range a weighted sum of the inputs lies.

Majorities, comparators, threshold gates, saturating adders and quantised neurons are of this kind. Linear
programming finds the weights, and they are rounded one at a time to integers with few binary digits.
"""

import math
from collections.abc import Sequence

import numpy as np

from gpforge_plugins.circuits.decompose.support import Function, output_classes, recoded
from gpforge_plugins.circuits.network.adders import add_at_random, digits, term_columns
from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.circuits.network.xaig import Xaig

_VARIABLES = range(7, 17)
"""Fewer are easy for every method, and more make too many constraints."""
_MOST_LEVELS, _MOST_BITS, _CUTS = 32, 14, 40
_TOLERANCE = 1e-6
_PROGRAM_WORK = 2_000_000


def _levels(functions: Sequence[Function], bits: Array) -> Array | None:
    """For each row, the rank of its outputs along the line on which their rows' centres lie; -1 if it is free."""
    classes = output_classes(functions, bits.shape[1], _MOST_LEVELS)
    if classes is None or classes.max() < 1:
        return None
    centres = np.array([bits[classes == number].mean(axis=0) for number in range(classes.max() + 1)])
    line = np.linalg.svd(centres - centres.mean(axis=0), full_matrices=False)[2][0]
    places = np.round(centres @ line, 9)
    ranks = np.argsort(np.argsort(places if places[0] <= places[-1] else -places, stable=True))
    return np.where(classes < 0, -1, ranks[classes])


def _directions(levels: Array, variables: int) -> Array | None:
    """1 for each input that lowers the level, and else 0. None if one both raises and lowers it."""
    falling = []
    for variable in range(variables):
        low, high = levels.reshape(-1, 2, 1 << variable).swapaxes(0, 1)
        steps = (high - low)[(low >= 0) & (high >= 0)]
        if steps.min(initial=0) < 0 < steps.max(initial=0):
            return None
        falling.append(steps.min(initial=0) < 0)
    return np.array(falling, int)


class Thresholds:
    """The unknowns are the weights, the sum at which level 1 begins, and the widths of the levels above it.

    If the levels are `even`, they share one width. Each row of `limits` times the unknowns must be at least its
    entry of `margins`.
    """

    def __init__(self, levels: Array, bits: Array, falling: Array, even: bool) -> None:
        self.levels, self.bits, self.falling, self.even = levels, bits ^ falling, falling, even
        top = levels.max()
        starts = np.column_stack([np.ones(top), np.arange(top)]) if even else np.tri(top)
        above, below = levels > 0, (levels >= 0) & (levels < top)
        lower = np.hstack([self.bits[above], -starts[levels[above] - 1]])
        self.limits = np.vstack([lower, np.hstack([-self.bits[below], starts[levels[below]]])])
        self.margins = np.repeat([0.0, 1.0], [above.sum(), below.sum()])
        self.active, self.work = list[int](), 0
        count = self.limits.shape[1]
        self.least = self._solve(np.ones(count), np.tile([0.0, 1 << _MOST_BITS], (count, 1)))
        """The least unknowns that fit, which need not be integers."""
        self.first_active = self.active

    def _solve(self, objective: Array, bounds: Array) -> Array | None:
        """Few rows bind, so the program takes in only those that its last solution broke."""
        from scipy.optimize import linprog

        while True:
            self.work += _PROGRAM_WORK + self.limits.size
            result = linprog(objective, -self.limits[self.active], -self.margins[self.active], bounds=bounds)
            if result.status:
                return None
            slack = np.round(self.limits @ result.x - self.margins, 5)
            broken = np.flatnonzero(slack < 0)
            if not len(broken):
                return result.x
            self.active = [*self.active, *broken[np.argsort(slack[broken], stable=True)[:_CUTS]].tolist()]

    def _integers(self, random: np.random.Generator) -> Array | None:
        """Even levels get a power of two for their width, so that the sum's low bits do not matter."""
        assert self.least is not None
        self.active, room = self.first_active, random.choice([1.0, 2.0, 4.0], p=[0.4, 0.4, 0.2])
        bounds = np.column_stack([0 * self.least, np.ceil(2 * room * self.least + 1)])
        if self.even:
            bounds[-1] = room * 2 ** math.ceil(math.log2(max(self.least[-1], 1)) - _TOLERANCE)
        weights = self.least[: len(self.falling)] * np.exp(random.standard_normal(len(self.falling)))
        for at in [*np.argsort(-weights), *range(len(weights), len(bounds) - self.even)]:
            low, high = (self._solve(sign * np.eye(len(bounds))[at], bounds) for sign in (1, -1))
            if low is None or high is None:
                return None
            choices = np.arange(math.ceil(low[at] - _TOLERANCE), math.floor(high[at] + _TOLERANCE) + 1)
            if not len(choices):
                return None
            distance = abs(choices - (low[at] + high[at]) / 2) / (high[at] - low[at] + 1)
            bounds[at] = choices[np.argmin(np.bitwise_count(3 * choices ^ choices) + 3 * distance)]
        unknowns = bounds[:, 0].astype(np.int64)
        return unknowns if (self.limits @ unknowns >= self.margins).all() else None

    def encode(
        self, xaig: Xaig, signals: Sequence[int], functions: Sequence[Function], random: np.random.Generator
    ) -> tuple[list[int], list[Function]] | None:
        """The bits of the sum that matter, and the same functions over them. None if the rounding fails."""
        self.work = 0
        if (unknowns := self._integers(random)) is None:
            return None
        weights, first = unknowns[: len(signals)], int(unknowns[len(signals)])
        unit = 1 << (first - 1).bit_length()
        constant = unit - first
        if self.even:
            unit = int(unknowns[-1])
            constant = (unit - first) % (unit << int(self.levels.max()).bit_length())
        sums = self.bits @ weights + constant
        width, dropped = int(sums.max()).bit_length(), unit.bit_length() - 1
        dropped *= self.even or self.levels.max() == 1
        if width - dropped > _MOST_BITS:
            return None
        terms = [term for at, weight in enumerate(weights.tolist()) for term in digits(weight, (at,))]
        literals = (signals ^ self.falling).tolist()
        columns = term_columns(xaig, [t for t in terms if t.column < width], constant, width, literals)
        bits = add_at_random(xaig, columns, random)[dropped:]
        return bits, recoded(functions, sums >> dropped, len(bits))


def find_thresholds(functions: Sequence[Function], variables: int) -> Thresholds | None:
    """None if no weights fit."""
    if variables not in _VARIABLES:
        return None
    bits = np.arange(1 << variables)[:, None] >> np.arange(variables) & 1
    levels = _levels(functions, bits)
    falling = None if levels is None else _directions(levels, variables)
    if levels is None or falling is None:
        return None
    tries = (Thresholds(levels, bits, falling, even) for even in (True, False)[int(levels.max() < 2) :])
    return next((found for found in tries if found.least is not None), None)

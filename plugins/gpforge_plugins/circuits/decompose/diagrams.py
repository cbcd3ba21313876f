"""Decomposition along a fixed order of variables, by Shannon's or Davio's expansion at each."""

from collections.abc import Sequence

import numpy as np

from gpforge_plugins.circuits.decompose.support import Function
from gpforge_plugins.circuits.network.truth_table import all_rows, unpack
from gpforge_plugins.circuits.network.xaig import FALSE, TRUE, Xaig

SHANNON, POSITIVE_DAVIO, NEGATIVE_DAVIO = range(3)
_LOOK_BACK = 100
"""With don't-cares, how many earlier nodes of a level are tried as they stand."""


class TooLarge(Exception):
    """A decomposition has passed its limit."""


class Diagram:
    """`signals[i]` is the literal of variable i; the last variable is split first."""

    def __init__(self, xaig: Xaig, signals: Sequence[int], expansions: Sequence[int], limit: float) -> None:
        self.xaig, self.signals, self.expansions, self.limit = xaig, signals, expansions, limit
        self.full = [all_rows(count) for count in range(len(signals) + 1)]
        self.made: list[dict[int, int]] = [{} for _ in self.full]

    def build(self, function: Function) -> int:
        return self._expand(*function, len(self.signals))[0]

    def _expand(self, on: int, off: int, count: int) -> tuple[int, int]:
        """A literal for a function of the first `count` variables, and the column that it has."""
        full, made = self.full[count], self.made[count]
        if not on or not off:
            return (TRUE, full) if on else (FALSE, 0)
        candidates = [on, off] if on | off == full else [c for c, _ in zip(reversed(made), range(_LOOK_BACK))]
        for column in candidates:
            if column in made and not (column & off or on & ~column):
                return made[column], column
            if column in made and not (column & on or off & ~column):
                return made[column] ^ 1, column ^ full
        if len(self.xaig.gates) > self.limit:
            raise TooLarge
        half, lower = 1 << (count - 1), self.full[count - 1]
        literal, low, high = self._split((on & lower, off & lower), (on >> half, off >> half), count - 1)
        made[low | high << half] = literal
        return literal, low | high << half

    def _split(self, zero: Function, one: Function, variable: int) -> tuple[int, int, int]:
        xaig, x, full = self.xaig, self.signals[variable], self.full[variable]
        if not (zero[0] & one[1] or zero[1] & one[0]):
            literal, column = self._expand(zero[0] | one[0], zero[1] | one[1], variable)
            return literal, column, column
        if all((*zero, *one)) and not (zero[0] & one[0] or zero[1] & one[1]):
            literal, column = self._expand(zero[0] | one[1], zero[1] | one[0], variable)
            return xaig.xor(x, literal), column, column ^ full
        if self.expansions[variable] != SHANNON and all((*zero, *one)):
            negative = self.expansions[variable] == NEGATIVE_DAVIO
            (base, column), (on, off) = (
                self._expand(*(one if negative else zero), variable),
                zero if negative else one,
            )
            change, changed = self._expand(on & ~column | off & column, on & column | off & ~column, variable)
            literal = xaig.xor(base, xaig.and_(x ^ negative, change))
            return (literal, column ^ changed, column) if negative else (literal, column, column ^ changed)
        (low, low_column), (high, high_column) = self._expand(*zero, variable), self._expand(*one, variable)
        if not low_column & ~high_column:
            literal = xaig.or_(low, xaig.and_(x, high))
        elif not high_column & ~low_column:
            literal = xaig.or_(high, xaig.and_(x ^ 1, low))
        else:
            literal = xaig.mux(x, high, low)
        return literal, low_column, high_column


def greedy_order(functions: Sequence[Function], variables: int, random: np.random.Generator) -> list[int]:
    """Split first on the variable that leaves the fewest distinct subfunctions; that one comes last."""
    rows = 1 << variables
    tables = np.array([unpack(on, rows) for on, _ in functions])
    left, order = list(range(variables)), []
    while left:
        options = []
        for position in range(len(left)):
            halves = (
                tables.reshape(len(tables), -1, 2, 1 << position).swapaxes(1, 2).reshape(2 * len(tables), -1)
            )
            halves = halves ^ halves[:, :1]
            distinct = {half.tobytes(): at for at, half in enumerate(halves)}
            options.append(
                (len(distinct) * (1 + 0.2 * random.random()), position, halves[list(distinct.values())])
            )
        _, position, tables = min(options, key=lambda option: option[:2])
        order.append(left.pop(position))
    return order[::-1]

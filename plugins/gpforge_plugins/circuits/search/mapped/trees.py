"""The cheapest small trees of a library's cells, for functions of up to six signals.

A tree over k signals is one cell, or a tree over k + 1 whose last signal is a cell over the others. The lists
are built in that way from six signals down, keeping the cheapest pairs at each step.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpforge.kernels import Array, Struct, inline, pointer
from gpforge_plugins.circuits.windows.netlist import PINS, VARIABLES

MOST_CELLS = 4
_PAIRS, _KEPT, _CHUNK = 400_000, 16_000, 32


class Trees(Struct):
    """One row for each tree, by the count of signals and then by area."""

    starts: Array
    """Where the trees over each count of signals start. Each list is padded to whole chunks."""
    tables: Array
    areas: Array
    steps: Array
    """(trees, MOST_CELLS, 1 + PINS): each cell's kind, or 0 after the last, and its operands. Those below PINS
    are signals, and PINS + n is the cell of step n."""


class Choice(NamedTuple):
    """A cell that trees may use."""

    kind: int
    arity: int
    table: int
    area: float


class _List(NamedTuple):
    tables: Array
    areas: Array
    steps: Array

    def take(self, rows: Array) -> "_List":
        return _List(*(column[rows] for column in self))


def _joined(lists: Sequence[_List]) -> _List:
    return _List(*map(np.concatenate, zip(*lists)))


def _cheapest(tables: Array, areas: Array) -> Array:
    """The place of the cheapest row for each table, in order of area."""
    order = np.argsort(areas, kind="stable")
    return order[np.sort(np.unique(tables[order], return_index=True)[1])]


def _depends(tables: Array, signal: int) -> Array:
    return (tables ^ tables >> (1 << signal)) & ~VARIABLES[signal] != 0


def _apply(table: int, arguments: Sequence[Array]) -> Array:
    if not arguments:
        return np.array(-(table & 1))
    half = 1 << len(arguments) - 1
    low, high = table & (1 << half) - 1, table >> half & (1 << half) - 1
    otherwise = _apply(low, arguments[:-1])
    return (
        otherwise if low == high else otherwise ^ arguments[-1] & (otherwise ^ _apply(high, arguments[:-1]))
    )


def _single_cells(cells: Sequence[Choice], signals: int) -> _List:
    lists = []
    for cell in (cell for cell in cells if cell.arity <= signals):
        operands = np.array(list(itertools.permutations(range(signals), cell.arity)))
        steps = np.zeros((len(operands), MOST_CELLS, 1 + PINS), np.int16)
        steps[:, 0, 0], steps[:, 0, 1 : 1 + cell.arity] = cell.kind, operands
        tables = _apply(cell.table, list(VARIABLES[operands.T]))
        lists.append(_List(tables, np.full(len(operands), cell.area), steps))
    found = _joined(lists)
    return found.take(_cheapest(found.tables, found.areas))


def _substituted(outer: _List, inner: _List, hole: int) -> _List:
    """The cheapest trees that come from putting an inner cell for the signal `hole` of an outer tree."""
    outer = outer.take(np.flatnonzero(_depends(outer.tables, hole) & (outer.steps[:, -1, 0] == 0)))
    low, high = 0.0, float(outer.areas.max(initial=0) + inner.areas.max()) + 1
    for _ in range(20):
        limit = (low + high) / 2
        too_many = np.searchsorted(inner.areas, limit - outer.areas).sum() > _PAIRS
        low, high = (low, limit) if too_many else (limit, high)
    counts = np.searchsorted(inner.areas, low - outer.areas)
    above = np.repeat(np.arange(len(counts)), counts)
    below = np.arange(len(above)) - np.repeat(np.cumsum(counts) - counts, counts)
    shift, without = 1 << hole, outer.tables & ~VARIABLES[hole]
    change = (outer.tables ^ outer.tables >> shift) & ~VARIABLES[hole]
    tables = (without | without << shift)[above] ^ (change | change << shift)[above] & inner.tables[below]
    areas = outer.areas[above] + inner.areas[below]
    kept = _cheapest(tables, areas)
    steps = np.concatenate([inner.steps[below[kept], :1], outer.steps[above[kept], :-1]], axis=1)
    operands = steps[:, 1:, 1:]
    operands[:] = np.where(operands == hole, PINS, operands + (operands >= PINS))
    return _List(tables[kept], areas[kept], steps)


def find_trees(cells: Sequence[Choice]) -> Trees:
    """The trees of these cells, among which is an inverter."""
    singles = {signals: _single_cells(cells, signals) for signals in range(1, PINS + 1)}
    lists, wider = list[_List](), None
    for signals in range(PINS, 0, -1):
        outers: list[_List] = [] if wider is None else [singles[signals + 1], *[wider] * (signals + 1 < PINS)]
        found = _joined(
            [singles[signals], *(_substituted(outer, singles[signals], signals) for outer in outers)]
        )
        wider = found.take(_cheapest(found.tables, found.areas))
        full = wider.take(
            np.flatnonzero(np.all([_depends(wider.tables, at) for at in range(signals)], axis=0))
        )
        rows = np.flatnonzero((np.arange(len(full.tables)) < _KEPT) | (full.steps[:, 1, 0] == 0))
        lists.insert(0, full.take(np.pad(rows, (0, -len(rows) % _CHUNK), "edge") if len(rows) else rows))
    starts = np.cumsum([0, 0, *(len(each.tables) for each in lists)])
    return Trees(starts=starts, **_joined(lists)._asdict())


@inline
def cheapest_tree(trees: Trees, signals: int, on: int, off: int, budget: float) -> int:
    """The cheapest tree that is 1 on the rows of `on` and 0 on those of `off`; -1 if none is within the budget."""
    tables, areas, care = pointer(trees.tables), pointer(trees.areas), on | off
    for chunk in range(trees.starts[signals], trees.starts[signals + 1], _CHUNK):
        if areas[chunk] > budget:
            break
        matches = 0
        for tree in range(chunk, chunk + _CHUNK):
            matches += tables[tree] & care == on
        for tree in range(chunk, chunk + _CHUNK * (matches > 0)):
            if tables[tree] & care == on:
                return tree if areas[tree] <= budget else -1
    return -1

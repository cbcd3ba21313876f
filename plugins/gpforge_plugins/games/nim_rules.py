"""Nim's positions and moves. A position lists its heaps from the largest down."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
Position = tuple[int, ...]
_MOST_POSITIONS, _MOST_MOVES = 60_000, 7_000_000
_LARGEST_CHECKED = 31


def moves(heaps: Sequence[int], max_take: int | None) -> Iterator[tuple[int, int, Position]]:
    """Each move as (heap, take, the heaps after it), in the order in which players try them."""
    for heap, size in enumerate(heaps):
        for take in range(1, min(size, max_take or size) + 1):
            yield heap, take, (*heaps[:heap], size - take, *heaps[heap + 1 :])


def descending(heaps: Sequence[int]) -> Position:
    """Heaps as a position."""
    return tuple(sorted(heaps, reverse=True))


def is_affordable(count: int, largest: int, max_take: int | None) -> bool:
    """Whether the table of all positions of `count` heaps up to `largest` is small enough to build."""
    positions = math.comb(largest + count, count)
    moves = positions * count * min(largest, max_take or largest)
    return positions <= _MOST_POSITIONS and moves <= _MOST_MOVES


def checked_range(start: Position, max_take: int | None) -> int:
    """The largest heap up to which all positions are checked."""
    wanted = max(_LARGEST_CHECKED, 4 * max(start))
    return next(size for size in range(wanted, -1, -1) if is_affordable(len(start), size, max_take))


def terminals(heaps: Array, max_take: int | None) -> Array:
    """(terminals, positions): the heaps, n, and k if there is one."""
    fixed = [heaps.shape[1], *([max_take] if max_take else [])]
    return np.vstack([heaps.T, np.repeat(np.array(fixed)[:, None], len(heaps), axis=1)]).astype(float)


class Positions:
    """The sorted positions that are checked. The start's game tree comes first, and moves lead backwards."""

    def __init__(self, start: Position, max_take: int | None) -> None:
        self.largest, count = checked_range(start, max_take), len(start)
        sizes = range(self.largest, -1, -1)
        heaps = np.array(list(itertools.combinations_with_replacement(sizes, count)))[::-1]
        in_tree = (heaps <= descending(start)).all(axis=1)
        self.heaps, self.scored = heaps[np.argsort(~in_tree, kind="stable")], int(in_tree.sum())
        powers = (self.largest + 1) ** np.arange(count - 1, -1, -1)
        keys = self.heaps @ powers
        by_key, columns = np.argsort(keys), []
        takes = range(1, min(self.largest, max_take or self.largest) + 1)
        for heap, take in itertools.product(range(count), takes):
            legal = self.heaps[:, heap] >= take
            after = np.sort(self.heaps[legal] - take * (np.arange(count) == heap), axis=1)[:, ::-1]
            columns.append(np.full(len(heaps), -1, np.int32))
            columns[-1][legal] = by_key[np.searchsorted(keys[by_key], after @ powers)]
        self.moves = np.ascontiguousarray(np.array(columns).T)
        """For each position, those that its moves lead to, and -1 for each move that it lacks."""

    def violations(self, is_zero: Array) -> Array:
        """A position called losing must have no move to another; one called winning must have such a move."""
        return np.append(is_zero, False)[self.moves].any(axis=1) == is_zero


positions = cache(Positions)

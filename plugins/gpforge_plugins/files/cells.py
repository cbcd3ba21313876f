"""What is asked of a column of text, which is a NumPy array, or `ArrowCells` if it came from a large file."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from gpforge_plugins.files.arrays import Array

Cells = Any
"""Either kind. Both have a length and a `dtype`, take a row or an array of rows as an index, and have `tolist`."""
MANY_ROWS = 20_000
"""Fewer are dealt with sooner than pyarrow loads."""


def for_each(function: Callable[[Any], Any], columns: Iterable[Any], rows: int) -> list[Any]:
    """The function's result for each column. Arrow works without the GIL, so long columns get a few threads."""
    if rows < MANY_ROWS:
        return list(map(function, columns))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as threads:
        return list(threads.map(function, columns))


def is_filled(cells: Cells) -> Array:
    """Whether each cell holds anything."""
    return (np.strings.str_len(cells) if isinstance(cells, np.ndarray) else cells.sizes()) > 0


def rows_with(cells: Cells, word: str) -> Array:
    """The numbers of the rows whose cells hold a word."""
    return np.flatnonzero(
        np.strings.count(cells, word) if isinstance(cells, np.ndarray) else cells.counts(word)
    )


def distinct(cells: Cells) -> tuple[list[str], Array]:
    """The different cells, and each row's index among them."""
    if not isinstance(cells, np.ndarray):
        return cells.distinct()
    index: dict[str, int] = {}
    codes = np.array([index.setdefault(cell, len(index)) for cell in cells.tolist()], np.int64)
    return list(index), codes


def plain_numbers(cells: Cells, decimal: str) -> Array:
    """The values of the cells that can be read at once, and NaN for those that are left to be parsed."""
    return np.full(len(cells), np.nan) if isinstance(cells, np.ndarray) else cells.plain_numbers(decimal)


def whole_hours(cells: Cells) -> tuple[Cells, Array]:
    """Dates or times that are as few as may be quickly had, and the seconds that each row is later than its own."""
    if len(cells) < MANY_ROWS and isinstance(cells, np.ndarray):
        return cells, np.zeros(len(cells))
    return in_arrow(cells).whole_hours()


def in_arrow(cells: Cells) -> Cells:
    """The column as `ArrowCells`."""
    from gpforge_plugins.files.arrow import ArrowCells  # Slow to load.

    return ArrowCells.of(cells.tolist()) if isinstance(cells, np.ndarray) else cells

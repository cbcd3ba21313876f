"""Writes a table as CSV, in which text stays text for a spreadsheet."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TextIO

import numpy as np

from gpforge.codegen import spreadsheet_text
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.cells import MANY_ROWS, Cells, distinct, for_each, in_arrow

_CHUNK = 100_000
_MAY_CHANGE = r'^[-+=@\t\r]|[,"\r\n]'
"""`_text` leaves a cell alone that has no match of this."""


class Numbers(NamedTuple):
    """A column of numbers, whose cells are empty where they are `absent`."""

    values: Array
    absent: Array


Column = Numbers | Cells


def write_csv(out: TextIO, header: Sequence[str], columns: Sequence[Column]) -> None:
    """Write two or more columns of one length. Numbers get the fewest digits that read back exactly."""
    out.write(",".join(map(_text, header)) + "\n")
    rows = len(columns[0].values if isinstance(columns[0], Numbers) else columns[0])
    for start in range(0, rows, _CHUNK):
        part = np.arange(start, min(start + _CHUNK, rows))
        parts = [_rows_of(column, part) for column in columns]
        out.write(_lines(parts) if rows < MANY_ROWS else _lines_by_arrow(parts))


def _rows_of(column: Column, rows: Array) -> Column:
    return Numbers(column.values[rows], column.absent[rows]) if isinstance(column, Numbers) else column[rows]


def _text(cell: str) -> str:
    cell = spreadsheet_text(cell)
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[,"\r\n]', cell) else cell


def _cells(column: Column) -> list[str]:
    if isinstance(column, Numbers):
        pairs = zip(column.values.tolist(), column.absent.tolist())
        return ["" if gap else repr(value).removesuffix(".0") for value, gap in pairs]
    cells, codes = distinct(column)
    return np.array(list(map(_text, cells)), object)[codes].tolist()


def _lines(columns: Sequence[Column]) -> str:
    return "".join(",".join(row) + "\n" for row in zip(*map(_cells, columns)))


def _lines_by_arrow(columns: Sequence[Column]) -> str:
    """As `_lines`, which still spells the cells that Arrow would spell in another way."""
    from gpforge_plugins.files.arrow import ArrowCells, joined  # Slow to load.

    def spelled(column: Column) -> ArrowCells:
        if isinstance(column, Numbers):
            cells, sizes = ArrowCells.of_numbers(column.values), np.abs(column.values)
            odd = np.flatnonzero(column.absent | ~(((sizes >= 1e-4) & (sizes < 1e10)) | (sizes == 0)))
        else:
            cells = in_arrow(column)
            odd = np.flatnonzero(cells.matches(_MAY_CHANGE))
        order = np.arange(len(cells))
        order[odd] = len(cells) + np.arange(len(odd))
        return cells.mixed_with(_cells(_rows_of(column, odd)), order)

    return joined(for_each(spelled, columns, _CHUNK), ",")

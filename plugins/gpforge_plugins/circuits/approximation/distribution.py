"""Reads `--distribution`: a table or a NumPy file with a sample of operands."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpforge.plugin import InputError, Options
from gpforge_plugins.circuits.approximation.bounds import MOST_COUNTED_INPUTS, Distribution, Number
from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.files.grid import Grid
from gpforge_plugins.files.reading import read_table
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import label, listed, read_bytes, warn

_WEIGHTS = ("count", "counts", "weight", "weights", "frequency", "freq", "probability", "prob")
_EXACT = re.compile(r"[-+]?(0x[0-9a-f]{1,300}|0b[01]{1,1100}|[1-9]\d{14,400})", re.IGNORECASE | re.ASCII)
"""The integers that a table's reader does not know, or would round."""


def read_distribution(file: str, operands: Sequence[Number], options: Options) -> Distribution:
    """The sample in a file. Operands that it has no column for are taken as uniform."""
    data = read_bytes(file)
    table = _array_table(data, label(file), operands) if data.startswith(b"\x93NUMPY") else None
    table = table or _text_table(file, options)
    columns, weight_column = _columns(table, operands)
    values = [_integers(table, at, operand) for operand, at in columns.items()]
    weights = np.ones(len(table)) if weight_column is None else _weights(table, weight_column)
    for at in (at for at in (*columns.values(), weight_column) if at is not None):
        if not len(table.numbers(at)[1]) and np.isnan(table.numbers(at)[0]).all():
            raise InputError(f"the column {table.names[at]} is empty", table.file)
    gaps = np.any([np.isnan(weights), *(missing for _, missing in values)], axis=0)
    if gaps.any():
        lines = listed(table.grid.lines[gaps].tolist(), 5)
        warn(table.file, f"left out {gaps.sum():,} of {len(table):,} rows that have gaps (line {lines})")
    kept = ~gaps & (weights > 0)
    if not kept.any():
        raise InputError("it has no row of operands with a weight above 0", table.file)
    bits = np.array(
        [
            (column[kept] >> at & 1).astype(np.uint8)
            for (column, _), operand in zip(values, columns)
            for at in range(len(operand.places))
        ]
    )
    keys = np.ascontiguousarray(np.packbits(bits, axis=0).T)
    _, firsts, groups = np.unique(keys.view(f"V{keys.shape[1]}")[:, 0], True, True)
    _check_uniform(table, [operand for operand in operands if operand not in columns], len(firsts))
    places = [place for operand in columns for place in operand.places]
    return Distribution(Path(table.file).name, places, bits[:, firsts], np.bincount(groups, weights[kept]))


def _text_table(file: str, options: Options) -> Table:
    """A first row of hexadecimal numbers looks like names, and is not."""
    table = read_table(file, options)
    if options.header is None and all(map(_EXACT.fullmatch, table.grid.header or [""])):
        return read_table(file, Options(options.to_dict() | {"header": False}))
    return table


def _array_table(data: bytes, file: str, operands: Sequence[Number]) -> Table:
    """An array with a row for each sample, or a histogram with an axis for each operand."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"this NumPy file cannot be read ({error})", file) from None
    names, count = list(array.dtype.names or ()), len(operands)
    if names:
        columns = [array[name].ravel() for name in names]
    elif count > 1 and array.shape == tuple(operand.span + 1 for operand in operands):
        indexes = zip(np.indices(array.shape).reshape(count, -1), operands)
        columns = [*((at - one.lowest & one.span) + one.lowest for at, one in indexes), array.ravel()]
        names = [*(operand.name for operand in operands), "count"]
    elif array.ndim == 2 and count in array.shape:
        columns = list(array.T if array.shape[1] == count else array)
    elif count == 1:
        columns = [array.ravel()]
    else:
        wanted = f"(rows, {count}), with a column for each of {listed([one.name for one in operands])}"
        raise InputError(f"the array has the shape {array.shape}, where {wanted}, is needed", file)
    if any(column.dtype.kind not in "biuf" for column in columns) or not len(columns[0]):
        raise InputError("the array holds no real numbers", file)
    cells = [c.astype(float if np.abs(c.astype(float)).max() < 2**53 else "T") for c in columns]
    return Table(Grid(file, ",", names or None, cells, np.arange(1, len(cells[0]) + 1)))


def _columns(table: Table, operands: Sequence[Number]) -> tuple[dict[Number, int], int | None]:
    """Each operand's column, by name or else by position; and the column of weights, if there is one."""
    named = {one: at for one in operands if (at := table.find(one.name)) is not None}
    named = named if table.grid.header else {}
    others = [at for at in range(len(table.names)) if at not in named.values() and not _is_index(table, at)]
    weight = next((at for at in others if table.names[at].lower() in _WEIGHTS), None)
    if len(named) + len(others) == len(operands):  # A network's weights may well be an operand.
        weight = None if weight is None or table.names[weight].lower().startswith("weight") else weight
    others = [at for at in others if at != weight]
    lacking = [operand for operand in operands if operand not in named]
    if lacking and len(others) == len(lacking):
        if table.grid.header:
            pairs = [f"{table.names[at]} as {operand.name}" for operand, at in zip(lacking, others)]
            warn(table.file, f"took the columns in order: {listed(pairs)}")
        named |= dict(zip(lacking, others))
    elif not named or (lacking and others):
        names = listed([operand.name for operand in operands])
        found = f"the columns {listed(table.names)}" if table.grid.header else "no header"
        raise InputError(
            f"it has {found}, and the operands are {names}; give one column for each, or a header with "
            "their names. A column named count gives each row's weight",
            table.file,
        )
    elif others:
        warn(table.file, f"these columns are no operands: {listed([table.names[at] for at in others])}")
    return {operand: named[operand] for operand in operands if operand in named}, weight


def _is_index(table: Table, at: int) -> bool:
    """Whether this is the column of row numbers that pandas and R write, which has no name."""
    return at == 0 and table.grid.header is not None and not table.grid.header[0]


def _integers(table: Table, at: int, operand: Number) -> tuple[Array, Array]:
    """An operand's values, and where it has gaps."""
    cells, (numbers, unreadable) = table.grid.columns[at], table.numbers(at)
    odd = np.union1d(unreadable, np.flatnonzero(np.abs(numbers) >= 1e14)).astype(int)
    gaps = np.isnan(numbers)
    gaps[odd] = False
    plain = np.where(np.abs(numbers) < 1e14, numbers, 0.0)
    values = plain.astype(np.int64).astype(object if len(odd) or len(operand.places) > 60 else np.int64)
    wrong = plain % 1 != 0
    for row in odd.tolist():
        text = str(cells[row]).removesuffix(".0")
        values[row], wrong[row] = (int(text, 0), False) if _EXACT.fullmatch(text) else (0, True)
    for row in np.flatnonzero(wrong)[:1]:
        cause = f"{operand.name} is {str(cells[row])[:40]!r}, where a whole number is needed"
        raise InputError(cause, *table.place(row))
    low, high = operand.lowest, operand.lowest + operand.span
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        hint = "; --signed reads operands as two's complement" * bool(values[row] < 0 and not operand.signed)
        cause = f"{operand.name} is {values[row]}, and its bits hold {low} to {high}{hint}"
        raise InputError(cause, *table.place(row))
    return values, gaps


def _weights(table: Table, at: int) -> Array:
    weights, unreadable = table.numbers(at)
    for row in sorted([*unreadable, *np.flatnonzero((weights < 0) | (weights > 1e100))])[:1]:
        cell = str(table.grid.columns[at][row])[:40]
        raise InputError(
            f"{table.names[at]} is {cell!r}, where a weight of 0 or more is needed", *table.place(row)
        )
    return weights


def _check_uniform(table: Table, lacking: Sequence[Number], rows: int) -> None:
    names = listed([operand.name for operand in lacking])
    if rows << sum(len(operand.places) for operand in lacking) > 1 << MOST_COUNTED_INPUTS:
        cause = f"with every value of {names}, its rows would be more than {1 << MOST_COUNTED_INPUTS:,}"
        raise InputError(f"{cause}; give a column for each operand", table.file)
    if lacking:
        warn(table.file, f"it has no column for {names}, whose values all count as equally likely")

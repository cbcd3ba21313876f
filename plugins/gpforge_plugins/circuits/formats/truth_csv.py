"""A truth table as a spreadsheet: a column for each input, and then one for each output."""

import re
import warnings
from collections.abc import Iterator
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from gpforge.plugin import InputError, InputWarning, Options
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.network.truth_table import MAX_INPUTS, Array, TruthTable, check_size, pack
from gpforge_plugins.exporters.ports import make_ports
from gpforge_plugins.files.grid import clean, grid_of
from gpforge_plugins.files.records import Record, read_records
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import warn

_EITHER = 2
_MARKS = {
    "0": 0,
    "1": 1,
    "false": 0,
    "true": 1,
    "0.0": 0,
    "1.0": 1,
    "0,0": 0,
    "1,0": 1,
    "x": _EITHER,
    "-": _EITHER,
}
_MARKS |= {"?": _EITHER, "*": _EITHER, "–": _EITHER, "'-": _EITHER}


def _in_digits(records: Iterator[Record]) -> Iterator[Record]:
    """Write the marks as digits and all else below the header in quotes, so that the header can be found."""
    in_body = False
    for line, cells in records:
        cells = [clean(cell) for cell in cells if cell.strip() != "|"]
        filled = [cell.lower() for cell in cells if cell]
        if not "".join(filled).strip("-–:"):  # A rule under the header, or a row that says nothing.
            continue
        in_body = in_body or (len(filled) > 1 and all(cell in _MARKS for cell in filled))
        yield (
            line,
            [str(_MARKS.get(cell.lower(), cell and repr(cell))) for cell in cells] if in_body else cells,
        )


def _marks(table: Table) -> Array:
    """(columns, rows) of 0, 1 and _EITHER."""
    grid, columns = table.grid, []
    for name, cells in zip(table.names, grid.columns):
        for row in np.flatnonzero((cells != "0") & (cells != "1") & (cells != str(_EITHER)))[:1]:
            cause = f"{name} holds {cells[row] or 'nothing'}, where 0, 1 or a don't-care (x or -) is needed"
            raise InputError(cause, grid.file, int(grid.lines[row]))
        columns.append(cells.astype(np.uint8))
    return np.array(columns)


def _outputs(table: Table, marks: Array, given: str | None) -> list[int]:
    """The columns that are outputs. Without --outputs they are guessed, with a warning if there is any doubt."""
    count = len(marks)
    if given is not None and given.isdecimal() and table.find(given) is None:
        if not 0 < int(given) < count:
            raise InputError(
                f"--outputs must be from 1 to {count - 1}, as there are {count} columns", table.file
            )
        return list(range(count - int(given), count))
    if given is not None:
        return table.select("--outputs", [given])
    complete = _complete_columns(table, marks)
    series = 1 + len(list(takewhile(lambda pair: _follows(*pair), pairwise(table.names))))
    inputs = series if complete < series < count and table.grid.header is not None else complete
    if inputs != complete or inputs < count - 1:
        split = (
            f"{', '.join(table.names[:inputs])} were taken as inputs, and {', '.join(table.names[inputs:])}"
        )
        warn(table.file, f"{split} as outputs; --outputs chooses otherwise")
    return list(range(inputs, count))


def _follows(one: str, other: str) -> bool:
    """Whether two names are of one series, as a and b are, or x1 and x0."""
    stems = [re.subn(r"\d+", "#", name) for name in (one, other)]
    return ord(other) - ord(one) == 1 if len(one) == len(other) == 1 else stems[0] == stems[1]


def _complete_columns(table: Table, marks: Array) -> int:
    """How many leading columns go through every combination once. One of don't-cares alone proves nothing."""
    for inputs in range(min(len(marks) - 1, MAX_INPUTS), 0, -1):
        if inputs > 1 and (marks[inputs - 1] == _EITHER).all():
            continue
        if sum(1 << int(free) for free in (marks[:inputs] == _EITHER).sum(axis=0)) >= 1 << inputs:
            seen = np.zeros([2] * inputs, bool)
            for row in marks[:inputs].T.tolist():
                seen[_cube(row)] = True
            rows = len(np.unique(marks[:inputs], axis=1).T)
            if seen.all() and rows > 0.9 * marks.shape[1] - 1:
                return inputs
    cause = "no leading columns go through all combinations, so the outputs cannot be told from the inputs"
    raise InputError(f"{cause}; give their number or names with --outputs", table.file)


def _cube(marks: list[int]) -> tuple[int | slice, ...]:
    return tuple(slice(None) if mark == _EITHER else mark for mark in reversed(marks))


def read_truth_csv(file: str, options: Options) -> Circuit:
    """Read a table of 0, 1 and don't-cares. Rows that are absent are don't-cares too."""
    delimiter, records = read_records(file, options)
    table = Table(grid_of(file, delimiter, _in_digits(records), options.header))
    marks = _marks(table)
    outputs = _outputs(table, marks, options.outputs)
    inputs = [at for at in range(len(marks)) if at not in outputs]
    check_size(len(inputs), len(outputs), file)
    values = np.full((*[2] * len(inputs), len(outputs)), _EITHER, np.uint8)
    source = np.zeros([2] * len(inputs), np.int64)
    for line, row, wanted in zip(table.grid.lines.tolist(), marks[inputs].T.tolist(), marks[outputs].T):
        cube = _cube(row)
        if (clash := values[cube] + wanted == 1).any():
            name = table.names[outputs[int(np.argwhere(clash)[0][-1])]]
            earlier = np.max(source[cube] * clash.any(axis=-1))
            raise InputError(
                f"a contradiction: line {earlier} gives {name} another value for these inputs", file, line
            )
        values[cube], source[cube] = np.minimum(values[cube], wanted), line
    if absent := int((source == 0).sum()):
        warnings.warn(
            f"{file}: {absent:,} of {source.size:,} rows are absent, and count as don't-cares",
            InputWarning,
            2,
        )
    columns = values.reshape(-1, len(outputs)).T
    truth = TruthTable(
        len(inputs), tuple(pack(c == 1) for c in columns), tuple(pack(c != _EITHER) for c in columns)
    )
    named = table.grid.header is not None
    sides = [[table.names[at] for at in side] if named else len(side) for side in (inputs, outputs)]
    return Circuit(Path(file).stem, make_ports(*sides), truth)

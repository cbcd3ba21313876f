"""A table with named columns, each of numbers, text or dates."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from gpforge.plugin import InputError, Options, unknown
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.grid import Grid, clean, read_grid
from gpforge_plugins.files.numbers import MISSING, MISSING_NUMBERS, looks_numeric, parse_number
from gpforge_plugins.files.proben1 import is_proben1, read_proben1
from gpforge_plugins.files.records import WORKBOOK

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = rf"\d{{1,4}}([-/.] ?)\d{{1,2}}\2\d{{1,4}}|(19|20)\d\d[-/]\d\d|\d{{1,2}}[- .]+{_MONTH}[- ,]*\d{{0,4}}"
_DATE += rf"|{_MONTH}[- ]\d{{1,4}}(, ?\d{{4}})?"
_TIME = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?"
_MOMENT = re.compile(rf"({_DATE})([T, ]+{_TIME})?|{_TIME}", re.IGNORECASE)
_SAMPLE = 2000


class Table:
    """A grid whose cells are read as numbers or as categories on demand. A column is named by its index, `at`.

    `decimal` fixes the decimal sign, and `missing` adds to the marks of a gap.
    """

    def __init__(self, grid: Grid, decimal: str | None = None, missing: Iterable[str] = ()) -> None:
        self.grid, self.file, self.decimal = grid, grid.file, decimal
        self.missing = {mark.strip().lower() for mark in missing}
        self.names = _distinct(grid.header or [*(f"x{n}" for n in range(1, len(grid.columns) + 1))])
        self.targets: list[int] = []
        """The columns that the file itself says are outputs, and below its own split of the rows."""
        self.split: tuple[int, ...] | None = None
        self.coded: dict[int, tuple[list[str], Array]] = {}
        """The columns that came as categories, with their values in order and each row's index."""
        self._numbers: dict[int, tuple[Array, Array]] = {}

    def __len__(self) -> int:
        return len(self.grid.lines)

    def place(self, row: int) -> tuple[str, int]:
        """The file and the line of a row, for an `InputError`."""
        return self.file, int(self.grid.lines[row])

    def find(self, name: str) -> int | None:
        """A column by its name, in any letter case if that is clear."""
        name = name if name in self.names else clean(name)
        alike = [at for at, own in enumerate(self.names) if own.casefold() == name.casefold()]
        if name not in self.names and len(alike) > 1:
            raise InputError(
                f"{name!r} could be {' or '.join(repr(self.names[at]) for at in alike)}", self.file
            )
        return self.names.index(name) if name in self.names else next(iter(alike), None)

    def select(self, flag: str, lists: Sequence[str]) -> list[int]:
        """The columns that an option names, by name or by number from 1; commas separate several."""
        columns = []
        for text in lists:
            for name in [text] if self.find(text) is not None else text.split(","):
                at = self.find(name)
                if at is None and name.strip().isdecimal() and 1 <= int(name) <= len(self.names):
                    at = int(name) - 1
                if at is None:
                    raise InputError(f"{flag}: {unknown('column', name.strip(), self.names)}", self.file)
                columns.append(at)
        return list(dict.fromkeys(columns))

    def is_dates(self, at: int) -> bool:
        """Whether most of the column's cells are dates or times of day."""
        cells = self._sample(at)
        dates = sum(bool(_MOMENT.fullmatch(cell)) for cell in cells)
        return dates > 0.8 * len(cells) and not self.is_numbers(at)

    def is_numbers(self, at: int) -> bool:
        """Whether at least half of what the column holds is numbers."""
        cells = [cell for cell in self._sample(at) if cell.lower() not in MISSING_NUMBERS]
        count = sum(map(looks_numeric, cells))
        return self.grid.columns[at].dtype.kind == "f" or (count > 0 and 2 * count >= len(cells))

    def _sample(self, at: int) -> list[str]:
        cells = self.grid.columns[at]
        if cells.dtype.kind == "f":
            return []
        cells = cells[np.strings.str_len(cells) > 0]
        picked = cells[:: max(len(cells) // _SAMPLE, 1)].tolist()
        return [cell for cell in picked if cell.lower() not in MISSING and cell.lower() not in self.missing]

    def numbers(self, at: int) -> tuple[Array, Array]:
        """The values, with NaN for gaps; and the rows whose cells are neither numbers nor gaps."""
        if at not in self._numbers:
            values, unreadable = self._convert(at)
            self._numbers[at] = np.where(np.isfinite(values), values, math.nan), unreadable
        return self._numbers[at]

    def _convert(self, at: int) -> tuple[Array, Array]:
        cells, none = self.grid.columns[at], np.zeros(0, int)
        if cells.dtype.kind == "f":
            return cells, none
        decimal = self._decimal_of(at)
        if not self.missing and (decimal == "." or not (np.strings.find(cells, ".") >= 0).any()):
            try:
                plain = cells if decimal == "." else np.strings.replace(cells, ",", ".")
                return np.where(plain == "", "nan", plain).astype(float), none
            except ValueError:
                pass
        gaps, texts = MISSING_NUMBERS | self.missing, cells.tolist()
        known = {
            cell: math.nan if cell.lower() in gaps else parse_number(clean(cell), decimal)
            for cell in set(texts)
        }
        parsed = [known[cell] for cell in texts]
        return np.array(parsed, float), np.flatnonzero([value is None for value in parsed])

    def _readings(self, at: int) -> tuple[set[str], str | None]:
        """The decimal signs that some cell of the column demands, and a cell that could be read both ways."""
        signs, both = [], None
        for cell in self._sample(at):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if (point is None) != (comma is None):
                signs.append("." if comma is None else ",")
            elif point != comma:
                both = both or cell
        return {max(".,", key=signs.count)} if signs else set(), both

    @cached_property
    def _signs_in_use(self) -> set[str]:
        return set().union(*(self._readings(at)[0] for at in range(len(self.names)) if self.is_numbers(at)))

    def _decimal_of(self, at: int) -> str:
        """The column's own evidence; else the other columns'; else what the delimiter implies; else ask."""
        signs, both = self._readings(at)
        if self.decimal or signs or both is None:
            return self.decimal or next(iter(signs), ".")
        delimiter = self.grid.delimiter
        if delimiter == WORKBOOK and "," not in both:
            return "."
        if len(self._signs_in_use) == 1:
            return next(iter(self._signs_in_use))
        if delimiter == "," or ("," not in both and delimiter != ";"):
            return "."
        line = int(self.grid.lines[np.argmax(self.grid.columns[at] == both)])
        readings = f"could be {parse_number(both, '.'):g} or {parse_number(both, ','):g}"
        advice = "say which with --decimal . or --decimal ,"
        raise InputError(f"{both!r} in {self.names[at]} {readings}; {advice}", self.file, line)

    def labels(self, at: int) -> tuple[list[str], Array]:
        """The distinct values in order, and each row's index among them; -1 for a gap."""
        if at in self.coded:
            texts, codes = self.coded[at]
            present = np.unique(codes[codes >= 0])
            return [texts[code] for code in present], np.where(codes < 0, -1, np.searchsorted(present, codes))
        if self.is_numbers(at) and not len(self.numbers(at)[1]):
            values = self.numbers(at)[0]
            levels = np.unique(values[~np.isnan(values)]) + 0.0
            codes = np.where(np.isnan(values), -1, np.searchsorted(levels, values))
            return [repr(level).removesuffix(".0") for level in levels.tolist()], codes
        cells = self.grid.columns[at].tolist()
        cleaned = {cell: clean(cell) for cell in set(cells)}
        texts = sorted({text for text in cleaned.values() if text.lower() not in MISSING | self.missing})
        index = {text: code for code, text in enumerate(texts)}
        return texts, np.array([index.get(cleaned[cell], -1) for cell in cells])


def _distinct(names: Sequence[str]) -> list[str]:
    result: dict[str, None] = {}
    for at, name in enumerate(names, 1):
        name = name or f"column {at}"
        while name in result:
            name += f" ({at})"
        result[name] = None
    return list(result)


def read_table(file: str, options: Options) -> Table:
    """The table in a text file, a workbook or a PROBEN1 file, under the options in `files.options`."""
    if is_proben1(file):
        grid, outputs, split = read_proben1(file, options.encoding)
        table = Table(grid)
        table.targets, table.split = list(range(len(table.names) - outputs, len(table.names))), split
        return table
    return Table(
        read_grid(file, options), options.decimal, options.missing or () if "missing" in options else ()
    )


def table_from_columns(data: Any) -> Table:
    """From a mapping of names to sequences, or a data frame."""
    if not (isinstance(data, Mapping) or hasattr(data, "columns")) or not len(list(data)):
        raise InputError(f"data must map column names to values, and is {type(data).__name__}")
    columns: list[Array] = []
    levels = {}
    for name in data:
        column = getattr(data[name], "cat", data[name])
        if hasattr(column, "categories"):
            texts, codes = [str(level) for level in column.categories], np.asarray(column.codes, int)
            levels[len(columns)], column = (texts, codes), np.array([*texts, ""])[codes]
        values = np.asarray(column)
        if values.ndim != 1 or len(values) != len(columns[0] if columns else values):
            raise InputError(f"the column {name} must be a flat sequence as long as the others")
        numeric = values.dtype.kind in "biuf"
        columns.append(
            values.astype(float)
            if numeric
            else np.array(["" if v is None else str(v) for v in values], StringDType())
        )
    table = Table(Grid("data", ",", [str(name) for name in data], columns, np.arange(1, len(columns[0]) + 1)))
    table.coded = levels
    return table

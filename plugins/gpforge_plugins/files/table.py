"""A table with named columns, each of numbers, text or dates."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from gpforge.plugin import InputError, unknown
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.cells import Cells, distinct, is_filled, plain_numbers, whole_hours
from gpforge_plugins.files.dates import parse_moment, possible_orders, seconds_of
from gpforge_plugins.files.grid import Grid, clean
from gpforge_plugins.files.numbers import MISSING, MISSING_NUMBERS, is_limit, looks_numeric, parse_number
from gpforge_plugins.files.records import WORKBOOK
from gpforge_plugins.files.units import (
    bare_unit,
    common_unit,
    conversion,
    split_quantity,
    unit_in_header,
    without_unit,
)

_SAMPLE = 2000
"""A column's kind is judged from about this many of its cells."""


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
        self.date_order: str | None = None
        """The user's word on the order of day, month and year."""
        self._is_numbers: dict[int, bool] = {}
        self._is_dates: dict[int, bool] = {}
        self._seconds: dict[tuple[int, str | None], tuple[Array, Array]] = {}
        self._samples: dict[int, tuple[list[str], str]] = {}
        self._numbers: dict[int, tuple[Array, Array]] = {}

    def __len__(self) -> int:
        return len(self.grid.lines)

    def place(self, row: int) -> tuple[str, int]:
        """The file and the line of a row, for an `InputError`."""
        return self.file, int(self.grid.lines[row])

    def find(self, name: str) -> int | None:
        """A column by its name, in any letter case and with any unit or none, if that is clear."""
        name = name if name in self.names else clean(name)
        alike = [at for at, own in enumerate(self.names) if own.casefold() == name.casefold()]
        alike = alike or [at for at, own in enumerate(self._bare_names) if own == without_unit(name)]
        if name not in self.names and len(alike) > 1:
            raise InputError(
                f"{name!r} could be {' or '.join(repr(self.names[at]) for at in alike)}", self.file
            )
        return self.names.index(name) if name in self.names else next(iter(alike), None)

    @cached_property
    def _bare_names(self) -> list[str]:
        return list(map(without_unit, self.names))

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
        if at not in self._is_dates:
            cells = [] if self.is_numbers(at) else self._filled_sample(at)
            self._is_dates[at] = sum(bool(parse_moment(c)) for c in cells) > 0.8 * len(cells)
        return self._is_dates[at]

    def is_numbers(self, at: int) -> bool:
        """Whether the column holds numbers: in half its cells, or beside a few repeated words such as `<0.01`."""
        if at not in self._is_numbers:
            self._is_numbers[at] = self.grid.columns[at].dtype.kind == "f" or self._has_numbers(at)
        return self._is_numbers[at]

    def _has_numbers(self, at: int) -> bool:
        cells = self._filled_sample(at)
        words = [cell for cell in cells if not looks_numeric(cell)]
        numbers = set(cells) - set(words)
        return bool(numbers) and (
            2 * len(words) <= len(cells)
            or len(numbers) > max(len(set(words)), 4)
            or all(map(is_limit, words))
        )

    def unit(self, at: int) -> str:
        """The unit that the column's cells carry, or else that the row of units or its name gives it; or nothing."""
        below = self.grid.units[at] if self.grid.units else ""
        return self._sample(at)[1] or below or bare_unit(unit_in_header(self.names[at]))

    def has_unit_in_cells(self, at: int) -> bool:
        """Whether the column's numbers are written with a unit, as in `3.2 kg`."""
        return bool(self._sample(at)[1])

    def _sample(self, at: int) -> tuple[list[str], str]:
        """Cells from all over the column without any unit, and that unit."""
        if at not in self._samples:
            cells = self.grid.columns[at]
            rows = np.zeros(0, int) if cells.dtype.kind == "f" else np.flatnonzero(is_filled(cells))
            picked = map(clean, cells[rows[:: max(len(rows) // _SAMPLE, 1)]].tolist())
            kept = [
                cell for cell in picked if cell.lower() not in MISSING and cell.lower() not in self.missing
            ]
            unit = common_unit([cell for cell in kept if cell.lower() not in MISSING_NUMBERS])
            self._samples[at] = [split_quantity(cell)[0] for cell in kept] if unit else kept, unit
        return self._samples[at]

    def _filled_sample(self, at: int) -> list[str]:
        return [cell for cell in self._sample(at)[0] if cell.lower() not in MISSING_NUMBERS]

    def numbers(self, at: int) -> tuple[Array, Array]:
        """The values in the column's unit, with NaN for gaps; and the rows that are neither numbers nor gaps."""
        if at not in self._numbers:
            values, unreadable = self._convert(at)
            marks = [parse_number(mark, "," if "," in mark else ".") for mark in self.missing]
            is_gap = ~np.isfinite(values) | np.isin(values, [mark for mark in marks if mark is not None])
            self._numbers[at] = np.where(is_gap, math.nan, values), unreadable
        return self._numbers[at]

    def _convert(self, at: int) -> tuple[Array, Array]:
        cells = self.grid.columns[at]
        if cells.dtype.kind == "f":
            return cells, np.zeros(0, int)
        decimal = self._decimal_of(at)
        values = plain_numbers(cells, decimal)
        rest = np.flatnonzero(~np.isfinite(values))
        cells = np.asarray(cells if len(rest) == len(cells) else cells[rest])
        values[rest], unreadable = self._parsed_numbers(cells, decimal, self._sample(at)[1])
        return values, rest[unreadable]

    def _parsed_numbers(self, cells: Array, decimal: str, unit: str) -> tuple[Array, Array]:
        if decimal == "." or not (np.strings.find(cells, ".") >= 0).any():
            try:
                plain = cells if decimal == "." else np.strings.replace(cells, ",", ".")
                return np.where(plain == "", "nan", plain).astype(float), np.zeros(0, int)
            except ValueError:
                pass

        def value_of(cell: str) -> float | None:
            text, own_unit = split_quantity(clean(cell)) if unit else (clean(cell), "")
            value, factor = parse_number(text, decimal), conversion(own_unit, unit)
            return None if value is None or factor is None else value * factor

        return self._parsed(cells, value_of)

    def _parsed(self, cells: Cells, parse: Callable[[str], float | None]) -> tuple[Array, Array]:
        gaps, (texts, codes) = MISSING_NUMBERS | self.missing, distinct(cells)
        parsed = [math.nan if cell.lower() in gaps else parse(cell) for cell in texts]
        is_unreadable = np.array([value is None for value in parsed], bool)
        return np.array(parsed, float)[codes], np.flatnonzero(is_unreadable[codes])

    def order_of_dates(self, at: int, usual: str | None = None) -> str:
        """The order of day, month and year: the user's, else the one that the cells allow, else `usual`."""
        cells = self._filled_sample(at)
        orders = [self.date_order] if self.date_order else possible_orders(cells)
        if len(orders) == 1 or usual in orders:
            return orders[0] if len(orders) == 1 else str(usual)
        advice = " or ".join(f"--date-order {order}" for order in orders)
        cause = f"dates such as {cells[0]!r} in {self.names[at]} can be read in more than one way"
        raise InputError(f"{cause}; say which with {advice}", self.file)

    def is_times(self, at: int) -> bool:
        """Whether a column of dates or times holds times alone."""
        return not any(moment.fields for moment in map(parse_moment, self._filled_sample(at)) if moment)

    def seconds(self, at: int, order: str | None) -> tuple[Array, Array]:
        """As `numbers`, for dates as seconds since 1970; or with no order, for times as seconds since midnight."""
        if (at, order) not in self._seconds:
            cells, later = self.grid.columns[at], np.zeros(1)
            if not any(":" in mark for mark in self.missing):
                cells, later = whole_hours(cells)
            seconds, unreadable = self._parsed(cells, lambda cell: seconds_of(cell, order))
            self._seconds[at, order] = seconds + later, unreadable
        return self._seconds[at, order]

    def _readings(self, at: int) -> tuple[set[str], str | None]:
        """The decimal signs that some cell of the column demands, and a cell that could be read both ways."""
        signs, both = [], None
        for cell in self._sample(at)[0]:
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
        line = int(self.grid.lines[np.argmax(np.strings.startswith(np.asarray(self.grid.columns[at]), both))])
        readings = f"could be {parse_number(both, '.'):g} or {parse_number(both, ','):g}"
        advice = "say which with --decimal . or --decimal ,"
        raise InputError(f"{both!r} in {self.names[at]} {readings}; {advice}", self.file, line)

    def labels(self, at: int) -> tuple[list[str], Array]:
        """The distinct values in order, and each row's index among them; -1 for a gap."""
        if at in self.coded:
            texts, codes = self.coded[at]
            present = np.unique(codes[codes >= 0])
            return [texts[code] for code in present], np.where(codes < 0, -1, np.searchsorted(present, codes))
        if self.is_numbers(at) and not self.has_unit_in_cells(at) and not len(self.numbers(at)[1]):
            values = self.numbers(at)[0]
            levels = np.unique(values[~np.isnan(values)]) + 0.0
            codes = np.where(np.isnan(values), -1, np.searchsorted(levels, values))
            return [repr(level).removesuffix(".0") for level in levels.tolist()], codes
        cells, codes = distinct(self.grid.columns[at])
        cleaned, gaps = list(map(clean, cells)), MISSING | self.missing
        texts = sorted({text for text in cleaned if text.lower() not in gaps})
        index = {text: code for code, text in enumerate(texts)}
        return texts, np.array([index.get(text, -1) for text in cleaned])[codes]

    def labels_up_to(self, at: int, most: int) -> tuple[list[str], Array]:
        """As `labels`; but of a sample of the rows, if that already shows over `most` values."""
        cells = self.grid.columns[at]
        if len(cells) >= 2 * _SAMPLE and at not in self.coded:
            rows = np.arange(0, len(cells), len(cells) // _SAMPLE)
            grid = Grid(self.file, self.grid.delimiter, None, [cells[rows]], rows)
            if len((found := Table(grid, self.decimal, self.missing).labels(0))[0]) > most:
                return found
        return self.labels(at)


def _distinct(names: Sequence[str]) -> list[str]:
    result: dict[str, None] = {}
    for at, name in enumerate(names, 1):
        name = name or f"column {at}"
        while name in result:
            name += f" ({at})"
        result[name] = None
    return list(result)

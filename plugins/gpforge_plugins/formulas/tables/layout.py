"""How the training table's columns became numbers, so that any later table is read in the same way."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.dates import midnight_before
from gpforge_plugins.files.numbers import is_limit
from gpforge_plugins.files.quantities import affine_conversion
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import warn
from gpforge_plugins.files.units import conversion, is_unit, split_quantity
from gpforge_plugins.formulas.tables.features import Feature, spelling
from gpforge_plugins.formulas.tables.series import chronological

_HOUR, _DAY = 3600, 86400


@dataclass
class Layout:
    """The fields are keys of the specification's `data`. Run files of format 1 have only the first two."""

    columns: list[str]
    had_header: bool = True
    missing: list[str] = field(default_factory=list)
    """The user's own marks of a gap."""
    units: dict[str, str] = field(default_factory=dict)
    """By column, from the names, a row of units, the cells or --unit."""
    overruled: dict[str, str] = field(default_factory=dict)
    """The units that the table gave where --unit gives others. In a later table they mean the same."""
    dates: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each column of dates, the `origin` that its days count from and the `order` of day, month and year."""
    times: list[str] = field(default_factory=list)
    """The columns that hold times of day, which count hours from midnight."""
    clock: str = ""
    """For lags, the column that puts the rows in order. Without one they are taken as they stand."""

    @classmethod
    def of(cls, table: Table, features: Sequence[Feature], clock: str = "") -> "Layout":
        """The layout of a training table."""
        units = {name: unit for at, name in enumerate(table.names) if (unit := table.unit(at))}
        layout = cls(table.names, table.grid.header is not None, sorted(table.missing), units, clock=clock)
        for name in dict.fromkeys([*(f.column for f in features if f.level is None), *filter(None, [clock])]):
            at = table.names.index(name)
            if table.is_dates(at) and table.is_times(at):
                layout.times.append(name)
            elif table.is_dates(at):
                order = table.order_of_dates(at)
                seconds = table.seconds(at, order)[0]
                first = 0.0 if np.isnan(seconds).all() else float(np.nanmin(seconds))
                layout.dates[name] = {"origin": midnight_before(first), "order": order}
        return layout

    @classmethod
    def stored_in(cls, data: Mapping[str, Any]) -> "Layout":
        """The layout in a specification's `data`."""
        return cls(**{own.name: data[own.name] for own in fields(cls) if own.name in data})

    def overrule(self, name: str, unit: str) -> None:
        """Take the user's word on a column's unit."""
        self.overruled[name], self.units[name] = self.units.get(name, ""), unit

    def unit(self, name: str) -> str:
        """What a column's numbers count, such as `kg` or `days since 2024-01-01`; empty if that is unknown."""
        if name in self.dates:
            return f"days since {self.dates[name]['origin']}"
        return "hours since 00:00" if name in self.times else self.units.get(name, "")

    def locate(self, table: Table, name: str, others: Sequence[Sequence[str]] = ()) -> int | None:
        """A training column in a table: by name, or by position if either table has no header.

        By position, the table has all the training table's columns, or those in one of the `others` lists.
        """
        if table.grid.header is not None and (self.had_header or table.find(self.columns[0]) is not None):
            at, units = table.find(name), table.grid.units or []
            # Runs of format 1 could take a row of units for the names.
            return (
                units.index(name)
                if at is None and units == self.columns[: len(units)] and name in units
                else at
            )
        for columns in (self.columns, *others):
            if len(columns) == len(table.names):
                return columns.index(name) if name in columns else None
        cause = f"with no names to match, it needs the training table's {len(self.columns)} columns"
        raise InputError(
            f"{cause}{', or just the inputs' * bool(others)}; it has {len(table.names)}", table.file
        )

    def numbers(self, table: Table, at: int, name: str) -> tuple[Array, Array]:
        """As `Table.numbers`, in the unit of the training column `name`."""
        if name in self.times and not table.is_numbers(at):
            seconds, unreadable = table.seconds(at, None)
            return seconds / _HOUR, unreadable
        if name in self.dates and not table.is_numbers(at):
            seconds, unreadable = table.seconds(at, table.order_of_dates(at, self.dates[name]["order"]))
            origin = datetime.fromisoformat(self.dates[name]["origin"] + "T00:00Z").timestamp()
            return (seconds - origin) / _DAY, unreadable
        values, unreadable = table.numbers(at)
        unit, wanted = table.unit(at), self.units.get(name, "")
        factor = 1.0 if unit == self.overruled.get(name) else conversion(unit, wanted)
        change = affine_conversion(unit, wanted) if factor is None else (factor, 0.0)
        if change is None:
            cause = f"{name} is in {unit} here, and was in {wanted} in the training table"
            raise InputError(f"{cause}; convert it", table.file)
        return values if change == (1, 0) else values * change[0] + change[1], unreadable

    def strict_numbers(self, table: Table, at: int, name: str, advice: str) -> Array:
        """A column's values. A cell that is neither a number nor a gap is an error, which ends with `advice`."""
        values, unreadable = self.numbers(table, at, name)
        if not len(unreadable):
            return values
        cell, needs = table.grid.columns[at][unreadable[0]], "numbers"
        if name in self.dates or name in self.times:
            needs = "dates" if name in self.dates else "times of day"
        elif is_limit(cell):
            remedy = (
                f"put numbers in their place, leave those rows out with --missing {cell!r}, or use --ignore"
            )
            advice = f"a value beyond a detection limit cannot be fitted, so {remedy}"
        elif table.unit(at) and is_unit(split_quantity(cell)[1]):
            needs, advice = f"numbers in {table.unit(at)}", "convert them to one unit"
        count = f" (and {len(unreadable) - 1:,} more)" * (len(unreadable) > 1)
        cause = f"{table.names[at]} needs {needs}, and holds {cell[:40]!r}{count}"
        raise InputError(f"{cause}; {advice}", *table.place(unreadable[0]))

    @property
    def origin(self) -> str | None:
        """The date from which the clock counts days, if it holds dates."""
        return self.dates.get(self.clock, {}).get("origin")

    def order(self, table: Table) -> Array:
        """The rows' numbers from first to last in time."""
        at = self.locate(table, self.clock) if self.clock else None
        if at is None:
            return np.arange(len(table))
        return chronological(table, self.clock, self.numbers(table, at, self.clock)[0], self.origin)

    def matrix(
        self, table: Table, features: Sequence[Feature], found: Mapping[str, int | None], order: Array
    ) -> Array:
        """(features, rows), with NaN for gaps, and zeros for the columns that are not `found` in the table.

        Lags go back along `order`, before whose first row there are gaps.
        """
        matrix, labels = np.zeros((len(features), len(table))), {}
        for row, (column, level, lag) in zip(matrix, features):
            if (at := found.get(column)) is None:
                continue
            if level is None:
                row[:] = values = self.numbers(table, at, column)[0]
                if lag:
                    row[order[:lag]], row[order[lag:]] = np.nan, values[order[:-lag]]
                continue
            if at not in labels:
                known = [f.level for f in features if f.column == column and f.level is not None]
                labels[at] = known, _codes(table, at, known)
            known, codes = labels[at]
            row[:] = np.where(np.isnan(codes), np.nan, codes == known.index(level))
        return matrix


def _codes(table: Table, at: int, known: Sequence[str]) -> Array:
    """Each row's index among the training table's values: -1 for a new one, and NaN for a gap."""
    spellings = Counter(map(spelling, known))
    index = {spelling(level): k for k, level in enumerate(known) if spellings[spelling(level)] == 1}
    exact, (levels, codes) = {level: k for k, level in enumerate(known)}, table.labels(at)
    found = [exact.get(level, index.get(spelling(level), -1)) for level in levels]
    if -1 in found:
        unseen = f"{found.count(-1)} value(s) not seen in training, such as {levels[found.index(-1)]!r}"
        warn(table.file, f"{table.names[at]} has {unseen}; no indicator is set")
    return np.array([*found, np.nan])[codes]

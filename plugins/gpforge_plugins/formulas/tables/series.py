"""Tables whose rows follow one another in time: which column is the clock, and whether it ticks evenly."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import warn
from gpforge_plugins.files.units import split_header

_CLOCK = re.compile(
    r"t|(?i:(.*[ _.])?(time|timestamp|date|datetime|zeit|jahr|année|año)([ _.].*)?|year|yr|quarter|month|week|day|hour"
    r"|minute|second|(year|month|week|day|hour|minute|second)s|step|iteration|generation|epoch)"
)
_COUNTER = re.compile(r"[nki]|(?i:index|idx|period|sample|obs|row|unnamed.*|column 1)")
_JITTER = 0.02
"""Steps that differ from the usual one by less than this share are even."""


def time_columns(table: Table, taken: Sequence[int]) -> list[int]:
    """The columns that tell the time: dates first, then numbers under such names as `year` or `t`."""
    free = [at for at in range(len(table.names)) if at not in taken]
    numbers = [at for at in free if table.is_numbers(at)]
    named = [at for at in numbers if _CLOCK.fullmatch(split_header(table.names[at])[0])]
    counters = [
        at
        for at in numbers
        if _COUNTER.fullmatch(table.names[at]) and (np.diff(np.sort(table.numbers(at)[0])) == 1).mean() > 0.8
    ]
    return [*(at for at in free if table.is_dates(at)), *named, *counters]


def clock_among(table: Table, columns: Sequence[int]) -> int | None:
    """The one that orders the rows. A year and a month, which both repeat, leave them in the table's order."""
    distinct = [at for at in columns if len(table.labels(at)[0]) > 0.9 * len(table)]
    return next(iter(distinct), None) if len(columns) > 1 else next(iter(columns), None)


def chronological(table: Table, name: str, times: Array, origin: str | None) -> Array:
    """The rows' numbers from first to last, with a warning if they stood otherwise or their steps are uneven.

    For dates, `times` are days since `origin`.
    """
    for row in np.flatnonzero(np.isnan(times))[:1].tolist():
        raise InputError(
            f"{name} gives the rows their order, and is empty or unreadable here", *table.place(row)
        )
    order, lines = np.argsort(times, kind="stable"), table.grid.lines
    if len(early := np.flatnonzero(np.diff(times) < 0)):
        cause = f"the rows are out of order (first on line {lines[early[0] + 1]})"
        warn(table.file, f"{cause}, so they are taken in the order of {name}")
    months = _months(times[order], origin)
    counts = _weekdays(times[order], origin) if months is None else months
    steps = np.diff(times[order] if counts is None else counts)
    if len(repeated := np.flatnonzero(steps == 0)):
        line = lines[order[repeated[0] + 1]]
        cause = f"{len(repeated):,} row(s) repeat the {name} of another (the first is on line {line})"
        warn(table.file, f"{cause}; lags count rows, so give one series, evenly spaced, at a time")
    elif len(steps) and len(odd := np.flatnonzero(np.abs(steps / _usual(steps) - 1) > _JITTER)):
        unit = "" if origin is None else " day(s)" if months is None else " month(s)"
        first = f"the first is {steps[odd[0]]:g}, before line {lines[order[odd[0] + 1]]}"
        cause = f"{len(odd):,} step(s) of {name} differ from the usual {_usual(steps):g}{unit} ({first})"
        warn(table.file, f"the rows are unevenly spaced: {cause}; lags count rows, and not time")
    return order


def _usual(steps: Array) -> float:
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if steps.any() else 1.0


def _months(days: Array, origin: str | None) -> Array | None:
    """Dates as counts of months, if they all fall on one day of the month, or all at its end."""
    if origin is None or len(days) < 2 or (days % 1).any():
        return None
    dates = np.datetime64(origin) + days.astype("timedelta64[D]")
    for shifted in (dates, dates + 1):
        months = shifted.astype("datetime64[M]")
        if not np.ptp(shifted - months):
            return months.astype(int)
    return None


def _weekdays(days: Array, origin: str | None) -> Array | None:
    """Daily dates as counts of weekdays, if they span a weekend and none falls on one."""
    if origin is None or len(days) < 7 or (days % 1).any() or _usual(np.diff(days)) != 1:
        return None
    dates = np.datetime64(origin) + days.astype("timedelta64[D]")
    return np.busday_count(dates[0], dates) if np.is_busday(dates).all() else None


def next_times(times: Array, origin: str | None, count: int) -> Array:
    """The times that follow rising ones, at their usual step. Months and weekdays go by the calendar."""
    months, ahead = _months(times, origin), np.arange(1, count + 1)
    if origin is not None and _weekdays(times, origin) is not None:
        last = np.datetime64(origin) + np.timedelta64(int(times[-1]), "D")
        return times[-1] + (np.busday_offset(last, ahead) - last).astype(float)
    if months is None or origin is None:
        return times[-1] + _usual(np.diff(times)) * ahead
    firsts = (months[-1] + int(_usual(np.diff(months))) * np.r_[0, ahead]).astype("datetime64[M]")
    return times[-1] + (firsts[1:].astype("datetime64[D]") - firsts[0]).astype(float)


def as_dates(days: Array, origin: str) -> list[str]:
    """Days since `origin` as ISO dates, with the time of day unless all are at midnight."""
    moments = [
        datetime.fromisoformat(origin) + timedelta(seconds=round(86400 * day, 3)) for day in days.tolist()
    ]
    return [each.isoformat(" ") if (days % 1).any() else each.date().isoformat() for each in moments]

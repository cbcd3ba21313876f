"""Dates and times of day as people write them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_DATE = (
    r"\d{1,4}(?P<mark>[-/.] ?)\d{1,2}(?P=mark)\d{1,4}|(?:19|20)\d\d[-/]\d\d|\d\d/(?:19|20)\d\d"
    rf"|(?:\d{{4}}|{_DAY})[-/ .]*{_MONTH}[-/ ,]*\d{{0,4}}|{_MONTH}[- ](?:\d{{4}}|{_DAY}(?:,? ?\d{{4}})?)"
)
_MOMENT = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:(?P<date>{_DATE})(?:[T, ]+|$))?"
    r"(?:(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?\s?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?)?",
    re.IGNORECASE,
)


class Moment(NamedTuple):
    """A date and a time, before the order of the date's fields is known."""

    fields: tuple[str, ...]
    """The three numbers of the date as they stand, or year first if a month was named; none for a time alone."""
    hour: int
    """The seconds from midnight to the start of the hour, in UTC if the cell gives a time zone."""
    seconds: float
    """Since then."""

    def since_epoch(self, order: str) -> float | None:
        """Seconds since 1970, or since midnight for a time alone; None if there is no such date."""
        if not self.fields:
            return self.hour + self.seconds
        order = "ymd" if len(self.fields[0]) == 4 else order
        year, month, day = (self.fields[order.index(letter)] for letter in "ymd")
        century = 0 if len(year) == 4 else 2000 if year < "69" else 1900
        try:
            date = datetime(century + int(year), int(month), int(day), tzinfo=UTC)
        except ValueError:
            return None
        return (date - EPOCH).total_seconds() + self.hour + self.seconds if len(year) in (2, 4) else None


def parse_moment(cell: str) -> Moment | None:
    """The cell as a date, a time or both; None if it has the shape of neither."""
    found = _MOMENT.fullmatch(cell)
    if not found or not (found["date"] or found["hours"]):
        return None
    hours, minutes = int(found["hours"] or 0), 0
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "pm")
    if found["zone"]:
        hours -= int(found["zone"])
        minutes -= int(found["zone"][0] + (found["zone_minutes"] or "0"))
    whole, _, decimals = (found["seconds"] or "0").replace(",", ".").partition(".")
    seconds = float(f"{60 * int(found['minutes'] or 0) + int(whole)}.{decimals}")
    return Moment(_fields(found["date"]) if found["date"] else (), 3600 * hours + 60 * minutes, seconds)


def seconds_of(cell: str, order: str | None) -> float | None:
    """A date as seconds since 1970; or with no order, a time as seconds since midnight. None for anything else."""
    moment = parse_moment(" ".join(cell.split()))
    return moment.since_epoch(order or "") if moment and bool(moment.fields) == bool(order) else None


def _fields(date: str) -> tuple[str, ...]:
    numbers = re.findall(r"\d+", date)
    if named := re.search("|".join(_MONTHS), date.lower()):
        month = str(_MONTHS.index(named[0]) + 1)
        if len(numbers) == 1:  # Jan-24 could be a day or a year, so it gets no year, and is never valid.
            return (numbers[0] if len(numbers[0]) == 4 else "0000", month, "1")
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return ((("20" if year < "69" else "19") + year if len(year) == 2 else year.zfill(4)), month, day)
    return tuple(numbers) if len(numbers) == 3 else (*sorted(numbers, key=len, reverse=True), "1")


def possible_orders(cells: Sequence[str]) -> list[str]:
    """The orders of day, month and year that read the most of these cells, and read them differently."""
    moments = [moment for moment in map(parse_moment, cells) if moment and moment.fields]
    moments = [moment for moment in moments if len(moment.fields[0]) < 4]
    if not moments:
        return ["ymd"]
    firsts, lasts = ({moment.fields[at] for moment in moments} for at in (0, 2))
    orders = ORDERS if len(firsts) < len(lasts) else ORDERS[:2]  # A year changes less often than a day.
    readings = {tuple(moment.since_epoch(order) for moment in moments): order for order in reversed(orders)}
    fewest = min(reading.count(None) for reading in readings)
    best = sorted(order for reading, order in readings.items() if reading.count(None) == fewest)
    return ["dmy"] if best == ["dmy", "mdy"] and re.match(r"\d+\.", cells[0]) else best


def midnight_before(seconds: float) -> str:
    """The ISO date of a moment that is given in seconds since 1970."""
    return (EPOCH + timedelta(seconds=seconds)).date().isoformat()

"""Dates as people write them, against Python's own calendar."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from gpforge_plugins.files.dates import parse_moment, possible_orders, seconds_of

DAYS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%a, %Y/%m/%d"]
TIMES = [" %H:%M:%S", "T%H:%M:%SZ", " %I:%M:%S %p", ", %H:%M:%S.%f"]


@pytest.mark.parametrize("day", DAYS)
def test_what_python_prints_reads_back(day):
    draw = random.Random(1)
    moments = [datetime(1999, 1, 1, tzinfo=UTC) + timedelta(seconds=draw.randrange(10**8)) for _ in range(50)]
    for time in TIMES:
        cells = [moment.strftime(day + time) for moment in moments]
        (order,) = possible_orders(cells)
        assert [seconds_of(cell, order) for cell in cells] == [m.timestamp() for m in moments]


@pytest.mark.parametrize(
    "cell", ["2024-03-31T02:30:00+02:00", "2024-03-30 21:00-03:30", "2024-03-31 00:30 UTC"]
)
def test_time_zones(cell):
    assert parse_moment(cell).since_epoch("ymd") == datetime(2024, 3, 31, 0, 30, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("cells", "orders"),
    [
        (["01/02/2024", "01/03/2024"], ["dmy", "mdy"]),
        (["01/02/2024", "01/13/2024"], ["mdy"]),
        (["01.02.2024", "01.03.2024"], ["dmy"]),
        (["24-01-15", "24-01-16"], ["dmy", "ymd"]),
    ],
)
def test_an_order_is_settled_only_by_evidence(cells, orders):
    assert possible_orders(cells) == orders


@pytest.mark.parametrize("cell", ["2024-02-30", "1.2.3", "5-Jan", "Jan-24"])
def test_what_is_no_date_has_no_value(cell):
    assert parse_moment(cell).since_epoch("dmy") is None

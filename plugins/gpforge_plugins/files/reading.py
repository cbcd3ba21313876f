"""Opens a table, whatever kind of file holds it."""

from collections.abc import Collection, Iterable

from gpforge.plugin import Options
from gpforge_plugins.files.frames import PARQUET_MARK, read_parquet
from gpforge_plugins.files.grid import clean, grid_of
from gpforge_plugins.files.proben1 import is_proben1, read_proben1
from gpforge_plugins.files.records import is_nist, records_of
from gpforge_plugins.files.summaries import summary_rows
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import label, listed, read_bytes, warn


def read_table(
    file: str, options: Options, names: Collection[str] = (), missing: Iterable[str] = ()
) -> Table:
    """The table in a file, under the options in `files.options`, without its rows of totals.

    A first row of the expected `names` is a header even if they are numbers. `missing` adds marks of a gap.
    """
    data, file, given = read_bytes(file), label(file), options.to_dict()
    missing = [*missing, *(given.get("missing") or ())]
    if data.startswith(PARQUET_MARK) and b"\0" in data[:200]:
        table = read_parquet(data, file, missing)
    elif is_proben1(data, file):
        grid, outputs, split = read_proben1(data, file, options.encoding)
        table = Table(grid, missing=missing)
        table.targets, table.split = list(range(len(table.names) - outputs, len(table.names))), split
    else:
        grid = grid_of(file, *records_of(data, file, options), options.header)
        first = [clean(cells[0]) for cells in grid.columns]
        if grid.header is None and options.header is None and len(set(first) & set(names)) == len(first):
            grid = grid_of(file, *records_of(data, file, options), True)
        table = Table(grid, options.decimal, missing)
        if rows := summary_rows(table):
            lines = listed(grid.lines[rows].tolist(), 5)
            warn(file, f"left out {len(rows)} row(s) of totals or other statistics (line {lines})")
            table = Table(grid.without(rows), options.decimal, missing)
        table.targets = [0] * is_nist(data)
    table.date_order = given.get("date_order")
    return table

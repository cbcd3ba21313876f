"""Finds the rows of totals, means and counts that people add to a table."""

import re
from collections.abc import Callable

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.cells import for_each, rows_with
from gpforge_plugins.files.numbers import is_limit, is_text
from gpforge_plugins.files.table import Table

_STATISTICS: dict[str, Callable[[Array], list[float]]] = {
    r"(sub-? ?)?totals?|totale|totaal|sum|summe|suma|somme|gesamt|zwischensumme": lambda v: [v.sum()],
    r"mean|average|avg|mittelwert|moyenne|media|promedio": lambda v: [v.mean()],
    r"count|n|anzahl": lambda v: [len(v)],
    r"min|minimum": lambda v: [v.min()],
    r"max|maximum": lambda v: [v.max()],
    r"median": lambda v: [np.median(v)],
    r"range": lambda v: [np.ptp(v)],
    r"sem?|(std\.?|standard) ?err(or)?": lambda v: [v.std(ddof=1) / len(v) ** 0.5],
    r"s\.?d|std|(std?\.?|standard) ?dev(iation|\.[sp])?": lambda v: [v.std(), v.std(ddof=1)],
    r"var|variance": lambda v: [v.var(), v.var(ddof=1)],
    r"cv|rsd": lambda v: [v.std(ddof=1) / v.mean() * scale for scale in (1, 100)],
}
"""For each label, the values that its row may hold for a column `v`."""
_LABELS = {re.compile(rf"(?<![\w-])({words})(?![\w/-])", re.I): f for words, f in _STATISTICS.items()}
_CERTAIN = re.compile(r"((grand|sub)[- ]?)?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_LABEL_COLUMNS, _FOOT_ROWS, _MOST_SUBTOTALS = 3, 30, 5000


def summary_rows(table: Table) -> list[int]:
    """The rows that sum up other rows.

    A label alone is weak evidence, since Max is also a name and SD a state. So a row counts when its numbers
    are the statistic that its label names. At the foot of the table a plain Total, or a label in a column of
    numbers, is enough, and all labelled rows after it go too.
    """
    numbers = _numbers(table)
    labels = {row: _label(table, row) for row in _candidates(table)}
    labels = {row: label for row, label in labels.items() if _statistic(label[1])}
    foot = len(table)
    while foot - 1 in labels or (foot > max(len(table) - _FOOT_ROWS, 0) and _is_note(table, foot - 1)):
        foot -= 1
    is_data = np.arange(len(table)) < foot
    is_data[list(labels)] = False
    found, start, end = list[int](), 0, 0
    for row in sorted(labels):
        at, label = labels[row]
        start, end = (end, row + 1) if row > end else (start, row + 1)
        blocks = [slice(start, row)] + [slice(None)] * (row == 0 or row >= foot)
        is_sure = row >= foot and (at in numbers or _CERTAIN.fullmatch(label)) and is_data.any()
        if is_sure or any(_agrees(label, row, numbers, is_data, block) for block in blocks):
            if row >= foot:
                return [*found, *range(row, len(table))]
            found.append(row)
    return found + [len(table) - 1] * _is_bare_total(numbers)


def _numbers(table: Table) -> dict[int, Array]:
    def values(at: int) -> Array | None:
        try:
            return table.numbers(at)[0] if table.is_numbers(at) else None
        except InputError:  # Its decimal sign is in doubt, which matters only if it is used.
            return None

    found = for_each(values, range(len(table.names)), len(table))
    return {at: column for at, column in enumerate(found) if column is not None}


def _candidates(table: Table) -> set[int]:
    """The first row, the foot, and the rows in between that speak of a total."""
    rows = {0, *range(max(len(table) - _FOOT_ROWS, 0), len(table))}
    for cells in table.grid.columns[:_LABEL_COLUMNS]:
        for word in ("otal", "OTAL", "umme", "Sum", "Mean", "Average"):
            rows.update(rows_with(cells, word)[:_MOST_SUBTOTALS].tolist())
    return rows


def _label(table: Table, row: int) -> tuple[int, str]:
    """The column and the text of the row's label, which is its only text; or no text."""
    texts = [(at, cells[row]) for at, cells in enumerate(table.grid.columns) if is_text(cells[row])]
    texts = [(at, text) for at, text in texts if not re.match(r"[-+−.]?\d", text) and not is_limit(text)]
    named = [pair for pair in texts if _statistic(pair[1])]
    return named[0] if named and len({text for _, text in texts}) <= 2 else (0, "")


def _statistic(label: str) -> Callable[[Array], list[float]] | None:
    return next((f for words, f in _LABELS.items() if len(label) < 40 and words.search(label)), None)


def _is_note(table: Table, row: int) -> bool:
    filled = [cells[row] for cells in table.grid.columns if cells[row]]
    return len(table.names) > 1 and len(filled) == 1 and is_text(filled[0])


def _agrees(label: str, row: int, numbers: dict[int, Array], is_data: Array, block: slice) -> bool:
    """Whether most of the row's numbers are the labelled statistic of the block's data, but for rounding."""
    statistic, votes = _statistic(label), []
    for column in numbers.values():
        values, value = column[block][is_data[block]], float(column[row])
        values = values[~np.isnan(values)]
        if statistic and len(values) > 1 and value and not np.isnan(value):
            decimals = len(np.format_float_positional(value, trim="-").partition(".")[2])
            slack = max(0.51 * 10.0**-decimals * (decimals > 0 or abs(value) > 20), 1e-3 * abs(value))
            with np.errstate(all="ignore"):
                votes.append(any(abs(wanted - value) <= slack for wanted in statistic(values)))
    return 2 * sum(votes) > len(votes)


def _is_bare_total(numbers: dict[int, Array]) -> bool:
    """Whether the last row has no label, but dwarfs the others and is their sum in at least two columns."""
    filled = [column for column in numbers.values() if len(column) > 5 and not np.isnan(column[-1])]
    totals = sum(
        abs(column[:-1].sum(where=~np.isnan(column[:-1])) - column[-1]) <= 1e-3 * abs(column[-1])
        and not (3 * np.abs(column[:-1]) >= abs(column[-1])).any()
        for column in filled
    )
    return bool(totals >= 2 and 2 * totals > len(filled))

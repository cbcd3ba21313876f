"""Finds the table among a file's records: below any title, under its header, above any footer."""

import contextlib
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.dtypes import StringDType

from gpforge.plugin import InputError
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.cells import Cells, is_filled
from gpforge_plugins.files.numbers import is_text, looks_numeric
from gpforge_plugins.files.records import SPACE, Record, TextRecords
from gpforge_plugins.files.text import listed, warn
from gpforge_plugins.files.units import are_units, bare_unit, is_time_unit

MAX_COLUMNS = 2000
_HEAD, _CHUNK = 200, 20_000
_LARGE_TEXT = 1_000_000
"""With more characters, Arrow saves more time than it takes to load."""
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_COMMENT_MARKS = ("#", "%")


@dataclass
class Grid:
    """The cells of a table by column, with the header if there is one."""

    file: str
    delimiter: str
    header: list[str] | None
    columns: list[Cells]
    """Trimmed text, or numbers where the table was never text."""
    lines: Array
    """Each row's line in the file."""
    units: list[str] | None = None
    """From a row of units below the header; empty for a column that has none."""

    def without(self, rows: Sequence[int]) -> "Grid":
        """The grid less these rows."""
        kept = ~np.isin(np.arange(len(self.lines)), rows)
        return replace(self, columns=[cells[kept] for cells in self.columns], lines=self.lines[kept])


def clean(cell: str) -> str:
    """A name or a label in one spelling: single spaces, composed accents and no invisible characters."""
    if cell.isascii():
        return " ".join(cell.split())
    return unicodedata.normalize("NFC", " ".join(cell.translate(_INVISIBLE).split()))


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell.strip()]


def _is_comment(cells: Sequence[str]) -> bool:
    """Whether a row begins as a comment does. `% fat`, `#N/A` and `#12` may also be cells."""
    return cells[0].lstrip().startswith(_COMMENT_MARKS) and is_text(cells[0])


def check_width(width: int, file: str, line: int | None = None) -> None:
    """Refuse a table that has too many columns."""
    if width > MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {MAX_COLUMNS:,}", file, line)


def grid_of(file: str, delimiter: str, records: Iterator[Record], has_header: bool | None) -> Grid:
    """The grid among these records. With `has_header` None, the cells decide whether there is a header."""
    head = list(itertools.islice(records, _HEAD))
    if not head:
        raise InputError("the file has no rows", file)
    counts = Counter([len(cells) for _, cells in head if not _is_comment(cells)] or [len(head[-1][1])])
    width = max(counts, key=lambda width: (counts[width], width))
    check_width(width, file, head[0][0])
    finder = _HeaderFinder(head, width, file, delimiter)
    header, start = finder.split(has_header)
    units = finder.units if header else None
    width = max(width, len(header or ()))
    lines, columns = _rows(head[start:], records, [*filter(None, [header, units])], width, file, delimiter)
    only_names = has_header is None and len(head) == 1 and all(map(is_text, _filled(head[0][1])))
    if only_names or not len(lines):
        raise InputError("there are no rows below the header", file, head[-1][0])
    names = None if header is None else [clean(cell) for cell in [*header, *[""] * width][:width]]
    kept = [at for at, cells in enumerate(columns) if (names and names[at]) or is_filled(cells).any()]
    units = units and [bare_unit(clean([*units, *[""] * width][at])) for at in kept]
    names = names and [names[at] for at in kept]
    return Grid(file, delimiter, names, [columns[at] for at in kept], lines, units)


class _HeaderFinder:
    """Looks through the first records of a file for the header and the first row of data."""

    def __init__(self, head: list[Record], width: int, file: str, delimiter: str) -> None:
        self.head, self.width, self.file, self.delimiter = head, width, file, delimiter
        self.units: list[str] | None = None
        body = [cells for _, cells in head[len(head) // 3 if len(head) > 2 else -1 :] if len(cells) == width]
        columns = [[cells[at] for cells in body if cells[at].strip()] for at in range(width)]
        self.used = max(sum(map(bool, columns)), 1)
        self.numeric = [
            at for at, c in enumerate(columns) if sum(map(looks_numeric, c)) > sum(map(is_text, c))
        ]

    def _is_full(self, cells: Sequence[str]) -> bool:
        is_comment = cells[0].lstrip().startswith("#") or (
            cells[0].strip() == "%" and self.delimiter == SPACE
        )
        return len(_filled(cells)) > self.used / 2 and not is_comment

    def _first_data(self) -> int:
        for at, (_, cells) in enumerate(self.head):
            seen = [cells[column] for column in self.numeric if column < len(cells)]
            texts, numbers = sum(map(is_text, seen)), sum(map(looks_numeric, seen))
            under_header = at > 0 and self._is_full(self.head[at - 1][1])
            if self.numeric and not numbers and any(map(is_time_unit, cells)):
                continue
            if under_header and (not self.numeric or not texts or numbers > texts):
                return at
            if under_header and numbers == texts and self._has_stray_word(at):
                return at
            if self.numeric and not texts and numbers and self._is_full(cells):
                return at
        return 0

    def _has_stray_word(self, at: int) -> bool:
        """Whether a record of both numbers and words is data: it stands below names, and is not their units."""
        cells, above = self.head[at][1], self.head[at - 1][1]
        is_named = self._is_names(at - 1) and not any(map(looks_numeric, above))
        return is_named and len(cells) == len(above) and not are_units(cells, above)

    def split(self, wanted: bool | None) -> tuple[list[str] | None, int]:
        """The header, and where the data begin."""
        head, start = self.head, self._first_data()
        first = next((at for at, (_, cells) in enumerate(head) if self._is_full(cells)), 0)
        if wanted is False:
            return None, first
        header = self._header_above(start) if start else None
        if header is None and wanted:
            return head[start][1], start + 1
        counts_up = [cell.strip() for cell in head[start][1]] == list(map(str, range(self.width)))
        if header is None and self.width > 2 and counts_up:
            cause = "the first row counts from 0, so it may be names or data; say which with --header or --no-header"
            raise InputError(cause, self.file, head[start][0])
        if header is not None and not self.numeric and not wanted:
            repeats = sum(
                any(cells[at : at + 1] == [name] for _, cells in head[start:])
                for at, name in enumerate(header)
            )
            return (None, start - 1) if 2 * repeats > len(header) else (header, start)
        return header, start

    def _names_at(self, at: int) -> tuple[list[str], bool]:
        """A record's cells as names, and whether they stood in a comment."""
        cells, first = self.head[at][1], self.head[at][1][0].lstrip()
        among_comments = at > 0 and self.head[at - 1][1][0].startswith("%") and first != "%"
        is_comment = first[:1] == "#" or (first[:1] == "%" and (self.delimiter == SPACE or among_comments))
        if is_comment:
            bare = [first.lstrip("#%"), *cells[1:]]
            cells = _filled(bare) if self.delimiter == SPACE else bare if bare[0].strip() else cells
        if self.delimiter == SPACE and len(cells) > self.width:  # A unit in brackets belongs to its name.
            cells = re.sub(r"\n(?=[\[(])", " ", "\n".join(cells)).split("\n")
        return cells, is_comment

    def _is_names(self, at: int) -> bool:
        """Whether a record could name the columns: it has text for each, and is no line of settings."""
        cells = self._names_at(at)[0] if at >= 0 else []
        filled = _filled(cells)
        is_full = len(cells) > 1 and len(filled) >= self.used - (not cells[0])
        return is_full and not any(map(_is_key, cells)) and 2 * sum(map(is_text, filled)) > len(filled)

    def _units_above(self, start: int) -> int | None:
        """The record of units that stands below the names. Loggers may add one more row of labels under it."""
        for at in range(start - 1, max(start - 3, 0), -1):
            cells, names = self._names_at(at)[0], self._names_at(at - 1)[0]
            if self._is_names(at - 1) and len(names) >= len(cells) and are_units(cells, names):
                self.units = ["" if cell == name else cell for cell, name in zip(cells, names)]
                warn(f"{self.file}, line {self.head[at][0]}", "this row was taken for the columns' units")
                return at
        return None

    def _header_above(self, start: int) -> list[str] | None:
        at = (self._units_above(start) or start) - 1
        line, (cells, is_comment) = self.head[at][0], self._names_at(at)
        if is_comment:
            fits = len(cells) == self.width and len(_filled(cells)) > self.used / 2
            return cells if fits and not any(map(_is_key, cells)) else None
        if len(_filled(cells)) == 1 and self.used > 1 and (cells[0].strip() or self.used > 2):
            return None
        if len(cells) == self.width - 1 and self._has_row_names(start):
            return ["", *cells]
        reach = max(
            (at + 1 for _, row in self.head[start:] for at, cell in enumerate(row) if cell.strip()), default=0
        )
        usual = min(reach, self.width)
        if len(cells) < usual or (self.delimiter == SPACE and len(cells) != self.width):
            cause = f"the header has {len(cells)} names, and the rows have {usual} cells"
            advice = (
                "quote cells that hold the delimiter, or give --delimiter, or --no-header if this is a title"
            )
            raise InputError(f"{cause}; {advice}", self.file, line)
        above = self.head[at - 1][1] if self._is_names(at - 1) and self.delimiter != SPACE else []
        if len(above) == len(cells) and above != cells and not _is_comment(above):
            warn(
                f"{self.file}, line {line}", "the names were taken from this row, and not from the one above"
            )
        return cells

    def _has_row_names(self, start: int) -> bool:
        """R writes a column of row numbers, and no name for it."""
        return all(cells[0] == str(number) for number, (_, cells) in enumerate(self.head[start:], 1))


def _is_key(cell: str) -> bool:
    """Whether the cell opens a line of settings, such as `Nodes: 30`."""
    return cell.rstrip().endswith((":", "="))


def _rows(
    head: list[Record],
    rest: Iterator[Record],
    headers: list[list[str]],
    width: int,
    file: str,
    delimiter: str,
) -> tuple[Array, list[Cells]]:
    """The lines and the columns of the rows among the records."""
    bulk = None
    if head and isinstance(rest, TextRecords) and len(rest.text) > _LARGE_TEXT:
        from gpforge_plugins.files.bulk import Bulk  # Slow to load.

        with contextlib.suppress(ValueError):
            bulk = Bulk(rest, head[-1][0], width, [each for each in headers if len(each) == width])
    records = itertools.chain(head[:-1], bulk.others()) if bulk else itertools.chain(head, rest)
    lines, columns = _columns(_body(records, headers, width, file, delimiter), width)
    return bulk.merged(lines, columns) if bulk else (lines, columns)


def _body(
    records: Iterable[Record], headers: Sequence[list[str]], width: int, file: str, delimiter: str
) -> Iterator[Record]:
    """The rows, all of one width, without repeated headers, comments and the notes at the foot."""
    notes: list[Record] = []
    for line, cells in records:
        is_ordinary = len(cells) == width and cells[-1] and cells[0][:1] not in _COMMENT_MARKS
        if is_ordinary and not notes and cells not in headers:
            yield line, cells
        elif cells in headers or (
            _is_comment(cells)
            and (len(_filled(cells)) != width or (delimiter == SPACE and len(cells[0]) == 1))
        ):
            continue
        elif _is_note(cells, width, delimiter):
            notes.append((line, cells))
        else:
            for number, row in (*notes, (line, cells)):
                if _filled(row[width:]) or (delimiter == SPACE and len(row) != width):
                    cause = f"the row has {len(row)} cells, and the table has {width} columns"
                    raise InputError(
                        f"{cause}; is a cell missing, or a delimiter not in quotes?", file, number
                    )
                yield number, [*row, *[""] * width][:width]
            notes = []
    if notes:
        lines = listed([line for line, _ in notes], 5)
        warn(file, f"left out {len(notes)} note(s) below the table (line {lines})")


def _is_note(cells: Sequence[str], width: int, delimiter: str) -> bool:
    filled = _filled(cells)
    return (
        width > 1
        and is_text(filled[0])
        and (len(filled) == 1 or (delimiter == SPACE and len(cells) != width))
    )


def _columns(rows: Iterator[Record], width: int) -> tuple[Array, list[Array]]:
    lines, pieces = [np.zeros(0, np.int64)], [[np.zeros(0, StringDType())] for _ in range(width)]
    while chunk := list(itertools.islice(rows, _CHUNK)):
        lines.append(np.array([line for line, _ in chunk]))
        for piece, cells in zip(pieces, zip(*(cells for _, cells in chunk))):
            piece.append(np.strings.strip(np.array(cells, StringDType())))
    return np.concatenate(lines), [np.concatenate(pieces.pop(0)) for _ in range(width)]

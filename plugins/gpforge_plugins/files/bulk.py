"""Splits the ordinary rows of a large text with Arrow's CSV reader, and leaves the others to the careful reader.

A row is ordinary if `grid.py` would take it as it stands, whatever came before: it has the table's width and two
filled cells, and could be no comment and no header. So the two ways give the same grid, warnings and errors.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.arrow import POOL, TEXT, ArrowCells
from gpforge_plugins.files.cells import for_each
from gpforge_plugins.files.records import SPACE, Record, TextRecords

_BLOCK = 1 << 19
_LONG_RECORD = 100_000
"""Bytes. The careful reader takes a cell that is much longer for a quotation that was never closed."""
_RARE_SPACES = b"\v\f\x1c\x1d\x1e\x1f"


class Bulk:
    """A text from one record on, with the `lines` and the `columns` of its ordinary rows."""

    def __init__(self, records: TextRecords, line: int, width: int, headers: Sequence[list[str]]) -> None:
        """A `ValueError` means that Arrow cannot split this text as the careful reader does."""
        self.records, self.first_line = records, line
        self.data = records.text.split("\n", line - 1)[-1].encode()
        if not self.data.endswith(b"\n"):
            self.data += b"\n"
        self.offsets = _line_starts(self.data)
        """Where each line begins in `data`."""
        data = _for_arrow(self.data, records.delimiter)
        columns, is_regular, spans = _read(data, records.delimiter, width)
        self.starts = np.append(0, np.cumsum(spans))
        """The line on which each record begins, from 0."""
        if self.starts[-1] != len(self.offsets) - 1:
            raise ValueError("a quotation is never closed")
        columns = for_each(ArrowCells.trimmed, columns, len(spans))
        filled = sum((cells.sizes() > 0).astype(np.int16) for cells in columns)
        self.is_odd = ~is_regular | (spans > 2) | (np.diff(self.offsets[self.starts]) > _LONG_RECORD)
        self.is_odd[is_regular] |= _may_be_remarks(columns, headers) | ((filled == 1) & (width > 1))
        self.is_odd[0], is_blank = True, np.zeros(len(spans), bool)
        is_blank[is_regular] = filled == 0
        # Notes become rows if a row follows them, so the careful reader must see that one too.
        rest = np.flatnonzero(self.is_odd | ~is_blank)
        self.is_odd[rest[1:][self.is_odd[rest[:-1]]]] = True
        is_ordinary = ~self.is_odd & ~is_blank
        self.lines = line + self.starts[:-1][is_ordinary]
        self.columns, self.rows = columns, np.flatnonzero(is_ordinary[is_regular])
        """Arrow's columns, and the numbers of the ordinary rows in them."""

    def others(self) -> Iterator[Record]:
        """The records that are not ordinary, as the careful reader splits them."""
        edges = self.starts[np.flatnonzero(np.diff(self.is_odd, prepend=False, append=False))].tolist()
        for first, last in zip(edges[::2], edges[1::2]):
            text = self.data[self.offsets[first] : self.offsets[last]].decode()
            yield from TextRecords(text, self.records.delimiter, self.records.file, self.first_line + first)

    def merged(self, lines: Array, columns: Sequence[Array]) -> tuple[Array, list[ArrowCells]]:
        """The ordinary rows and these, in the order of their lines."""
        places = np.searchsorted(self.lines, lines)
        order = np.insert(self.rows, places, len(self.columns[0]) + np.arange(len(lines)))

        def mixed(at: int) -> None:
            self.columns[at] = self.columns[at].mixed_with(columns[at].tolist(), order)

        for_each(mixed, range(len(columns)), len(order))
        return np.insert(self.lines, places, lines), self.columns


def _line_starts(data: bytes) -> Array:
    text = np.frombuffer(data, np.uint8)
    blocks = range(0, len(text), _BLOCK)
    return np.concatenate(
        [[0], *(at + 1 + np.flatnonzero(text[at : at + _BLOCK] == ord("\n")) for at in blocks)]
    )


def _for_arrow(data: bytes, delimiter: str) -> bytes:
    """The same cells on the same lines, without the spaces that the careful reader skips and Arrow does not."""
    if delimiter == SPACE:
        if any(byte in data for byte in b'"' + _RARE_SPACES):
            raise ValueError("quotations or rare kinds of space")
        text = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
        text = text[1:][(text[1:] != ord(" ")) | ((text[:-1] != ord(" ")) & (text[:-1] != ord("\n")))]
        return text.tobytes().replace(b" \n", b"\n")
    before = b"[\n%s]" % re.escape(delimiter.encode())
    if b'"' in data and b' "' in data and re.search(before + b' +"', b"\n" + data):
        data = re.sub(b'(%s) *("(?:[^"]+|"")*+")' % before, rb"\1\2", b"\n" + data)[1:]
        if re.search(before + b' +"', b"\n" + data):
            raise ValueError("a quotation after a space may never be closed")
    return data


def _read(data: bytes, delimiter: str, width: int) -> tuple[list[ArrowCells], Array, Array]:
    """The columns of the records that have `width` cells; which records those are; and every record's lines."""
    irregular, names, has_quotes = dict[int, int](), list(map(str, range(width))), b'"' in data

    def note(row: Any) -> str:
        irregular[row.number - 1] = 1 + row.text.count("\n")
        return "skip" if len(irregular) < 1000 + row.number / 2 else "error"

    pieces = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(use_threads=False, block_size=_BLOCK, column_names=names),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=has_quotes,
            ignore_empty_lines=False,
            invalid_row_handler=note,
        ),
        pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
        POOL,
    ).columns
    if not len(pieces[0]):
        raise ValueError("no row is regular")

    def whole(at: int) -> ArrowCells:
        chunks, pieces[at] = pieces[at].chunks, None
        return ArrowCells(pa.concat_arrays(chunks, POOL).cast(TEXT, memory_pool=POOL))

    columns = for_each(whole, range(width), len(pieces[0]))
    spans = np.ones(len(columns[0]) + len(irregular), np.int64)
    is_regular = np.ones(len(spans), bool)
    is_regular[list(irregular)], spans[list(irregular)] = False, list(irregular.values())
    if has_quotes:
        spans[is_regular] += sum(cells.counts("\n") for cells in columns)
    return columns, is_regular, spans


def _may_be_remarks(columns: Sequence[ArrowCells], headers: Sequence[list[str]]) -> Array:
    """Whether each row begins as a comment does, or has a header's longest name in its place."""
    found = columns[0].starts_with("#") | columns[0].starts_with("%")
    for header in headers:
        name, at = max(((name.strip(), at) for at, name in enumerate(header)), key=lambda pair: len(pair[0]))
        found |= columns[at].starts_with(name) & (columns[at].sizes() == len(name.encode()))
    return found

"""A long column of text in Arrow's memory, where it is searched and converted without a Python object for each cell.

Arrays pass between NumPy and Arrow as buffers, since pyarrow's own conversions load pandas, which is slow.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.dtypes import StringDType

from gpforge_plugins.files.arrays import Array

TEXT = pa.large_string()
POOL = pa.system_memory_pool()
"""Arrow's own allocator keeps what is freed, so that NumPy could not use it again."""
_MOST_RUNS = 1000
_PLAIN_NUMBER = r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?$"
_MOST_DECIMALS = 12
"""With more, the seconds of a time are not an exact double before their division."""


def _from_numpy(values: Array) -> Any:
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def _to_numpy(array: Any, dtype: type) -> Array:
    array = array.cast(pa.from_numpy_dtype(dtype), memory_pool=POOL)
    return np.frombuffer(array.buffers()[1] or b"", dtype)[array.offset : array.offset + len(array)]


class ArrowCells:
    """Stands in for a NumPy array of text. It has no nulls."""

    dtype = StringDType()

    def __init__(self, array: Any) -> None:
        self.array = array

    @classmethod
    def of(cls, cells: Sequence[str]) -> "ArrowCells":
        """These cells, copied."""
        encoded = [cell.encode(errors="replace") for cell in cells]
        return cls._over(np.cumsum([0, *map(len, encoded)], dtype=np.int64), b"".join(encoded))

    @classmethod
    def of_numbers(cls, values: Array) -> "ArrowCells":
        """The shortest digits that read back exactly. From 1e-4 up to 1e10 they are spelled as Python spells them."""
        return cls(_from_numpy(values).cast(TEXT))

    @classmethod
    def _over(cls, offsets: Array, data: bytes | Array) -> "ArrowCells":
        return cls(pa.Array.from_buffers(TEXT, len(offsets) - 1, [None, *map(pa.py_buffer, (offsets, data))]))

    def _memory(self) -> tuple[Array, Array]:
        """Where each cell begins in the bytes, and where the last ends; and those bytes."""
        _, offsets, data = self.array.buffers()
        offsets = np.frombuffer(offsets, np.int64)[self.array.offset :][: len(self) + 1]
        return offsets, np.frombuffer(data or b"\0", np.uint8)

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, int | np.integer):
            return self.array[int(rows)].as_py()
        is_numbers = isinstance(rows, np.ndarray) and rows.dtype != bool
        return ArrowCells(self.array.take(_from_numpy(rows if is_numbers else np.arange(len(self))[rows])))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.tolist(), dtype or self.dtype)

    def tolist(self) -> list[str]:
        """The cells as Python's strings."""
        return self.array.to_pylist()

    def mixed_with(self, others: Sequence[str], rows: Array) -> "ArrowCells":
        """Some rows of the column in which the others follow these cells. Long runs of rows are copied whole."""
        parts, count = [self.array, ArrowCells.of(others).array], len(self)
        starts = np.flatnonzero((np.diff(rows, prepend=-2) != 1) | (rows == count))
        if not 0 < len(starts) <= _MOST_RUNS:
            return ArrowCells(pa.concat_arrays(parts, POOL))[rows]
        runs = zip(rows[starts].tolist(), np.diff(starts, append=len(rows)).tolist())
        pieces = [parts[row >= count].slice(row - count * (row >= count), length) for row, length in runs]
        return ArrowCells(pa.concat_arrays(pieces, POOL))

    def trimmed(self) -> "ArrowCells":
        """Without white space at the ends."""
        offsets, data = self._memory()
        is_filled = offsets[1:] > offsets[:-1]
        ends = (data.view(np.int8).take(at, mode="clip") for at in (offsets[:-1], offsets[1:] - 1))
        may_have_space = any(
            ((end <= ord(" ")) & is_filled).any() for end in ends
        )  # Beyond ASCII is negative.
        return ArrowCells(pc.utf8_trim_whitespace(self.array)) if may_have_space else self

    def sizes(self) -> Array:
        """The bytes in each cell."""
        return np.diff(self._memory()[0])

    def starts_with(self, text: str) -> Array:
        """Whether each cell does."""
        return _to_numpy(pc.starts_with(self.array, text), np.uint8).view(bool)

    def matches(self, pattern: str) -> Array:
        """Whether each cell holds a match of a regular expression."""
        return _to_numpy(pc.match_substring_regex(self.array, pattern), np.uint8).view(bool)

    def counts(self, word: str) -> Array:
        """How often each cell holds a word."""
        data, first = self._memory()[1], word.encode()[0]
        if not data.min() <= first <= data.max():
            return np.zeros(len(self), np.int8)
        return _to_numpy(pc.count_substring(self.array, word), np.int64)

    def distinct(self) -> tuple[list[str], Array]:
        """The different cells, and each row's index among them."""
        coded = self.array.dictionary_encode()
        return coded.dictionary.to_pylist(), _to_numpy(coded.indices, np.int64)

    def plain_numbers(self, decimal: str) -> Array:
        """The values of the cells that are bare numbers with this decimal sign, and NaN for the others."""
        offsets, data = self._memory()
        if decimal == ",":
            data = np.frombuffer(data.tobytes().translate(bytes.maketrans(b",.", b".,")), np.uint8)
        cells, values = self._over(offsets, data), np.full(len(self), np.nan)
        is_plain = (data[offsets[1:] - 1] - ord("0") < 10) & (offsets[1:] > offsets[:-1])
        cells = cells if is_plain.all() else cells[is_plain]
        try:
            values[is_plain] = _to_numpy(cells.array, np.float64)
        except pa.ArrowInvalid:
            rows = cells.matches(_PLAIN_NUMBER)
            values[np.flatnonzero(is_plain)[rows]] = _to_numpy(cells[rows].array, np.float64)
        return values

    def whole_hours(self) -> tuple["ArrowCells", Array]:
        """The cells with zeros for the minutes and seconds of their times, and those as seconds.

        A long log has few different hours, so that few dates are left to parse.
        """
        offsets, data = self._memory()
        data, colons = data.copy(), _to_numpy(pc.find_substring(self.array, ":"), np.int64)
        start, rows, seconds = offsets[:-1] + colons, np.flatnonzero(colons >= 0), np.zeros(len(self))

        def having(rows: Array, step: int, low: str, high: str) -> Array:
            """Those rows whose cells have such a character, so many bytes after the colon."""
            at = start[rows] + step
            return rows[
                (at < offsets[1:][rows]) & (data.take(at, mode="clip") - ord(low) <= ord(high) - ord(low))
            ]

        def taken(rows: Array, step: int) -> Array:
            at = start[rows] + step
            digits, data[at] = data[at] - float(ord("0")), ord("0")
            return digits

        rows = having(having(rows, 1, "0", "5"), 2, "0", "9")
        seconds[rows] = 600 * taken(rows, 1) + 60 * taken(rows, 2)
        rows = having(having(having(rows, 3, ":", ":"), 4, "0", "5"), 5, "0", "9")
        seconds[rows] += 10 * taken(rows, 4) + taken(rows, 5)
        rows, scale = np.concatenate([having(rows, 6, mark, mark) for mark in ".,"]), np.ones(len(self))
        for step in range(7, 7 + _MOST_DECIMALS):
            rows = having(rows, step, "0", "9")
            seconds[rows], scale[rows] = 10 * seconds[rows] + taken(rows, step), 10 * scale[rows]
        return self._over(offsets, data), seconds / scale


def joined(columns: Sequence[ArrowCells], delimiter: str) -> str:
    """The rows as lines of text."""
    between, end, nothing = ArrowCells.of([delimiter, "\n", ""]).array
    lines = pc.binary_join_element_wise(*(each.array for each in columns), between)
    offsets, data = ArrowCells(pc.binary_join_element_wise(lines, nothing, end))._memory()
    return data[offsets[0] : offsets[-1]].tobytes().decode()

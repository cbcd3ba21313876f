"""Truth tables and ports. A column is one integer: its bit r is the value on row r, and bit i of r is input i."""

import base64
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from gpforge.plugin import InputError

Array = np.ndarray[Any, Any]
MAX_INPUTS = 20
MAX_OUTPUTS = 512


def check_size(inputs: int, outputs: int, file: str | None = None, line: int | None = None) -> None:
    for count, limit, what in ((inputs, MAX_INPUTS, "inputs"), (outputs, MAX_OUTPUTS, "outputs")):
        if count > limit:
            raise InputError(f"the circuit has {count} {what}, and the limit is {limit}", file, line)
        if count < 1:
            raise InputError(f"the circuit has no {what}", file, line)


def all_rows(inputs: int) -> int:
    return (1 << (1 << inputs)) - 1


@cache
def input_columns(inputs: int) -> tuple[int, ...]:
    return tuple(pack(np.arange(1 << inputs) >> number & 1) for number in range(inputs))


def pack(bits: Array) -> int:
    return int.from_bytes(np.packbits(bits.astype(bool), bitorder="little").tobytes(), "little")


def unpack(column: int, rows: int) -> Array:
    data = np.frombuffer(column.to_bytes((rows + 7) // 8, "little"), np.uint8)
    return np.unpackbits(data, count=rows, bitorder="little")


def to_words(columns: Iterable[int], words: int) -> Array:
    """One row of int64 words for each column."""
    data = b"".join(column.to_bytes(8 * words, "little") for column in columns)
    return np.frombuffer(data, "<i8").reshape(-1, words).astype(np.int64)


@dataclass(frozen=True)
class TruthTable:
    """For each output, the rows where it must be 1 and the rows where it matters at all."""

    inputs: int
    ones: tuple[int, ...]
    cares: tuple[int, ...]

    @staticmethod
    def complete(inputs: int, ones: Sequence[int]) -> "TruthTable":
        return TruthTable(inputs, tuple(ones), (all_rows(inputs),) * len(ones))

    @property
    def rows(self) -> int:
        return 1 << self.inputs

    @property
    def zeros(self) -> tuple[int, ...]:
        return tuple(care & ~one for one, care in zip(self.ones, self.cares))

    def wrong_rows(self, columns: Sequence[int]) -> list[int]:
        return [(found ^ one) & care for found, one, care in zip(columns, self.ones, self.cares)]

    def wrong_bits(self, columns: Sequence[int]) -> int:
        return sum(wrong.bit_count() for wrong in self.wrong_rows(columns))

    def to_json(self) -> dict[str, str]:
        def text(columns: Sequence[int]) -> str:
            data = b"".join(column.to_bytes((self.rows + 7) // 8, "little") for column in columns)
            return base64.b64encode(zlib.compress(data)).decode()

        return {"ones": text(self.ones), "cares": text(self.cares)}

    @staticmethod
    def from_json(data: Mapping[str, str], inputs: int, outputs: int) -> "TruthTable":
        width = ((1 << inputs) + 7) // 8

        def columns(text: str) -> tuple[int, ...]:
            try:
                raw = zlib.decompress(base64.b64decode(text))
            except zlib.error as error:
                raise ValueError("the truth table cannot be unpacked") from error
            if len(raw) != width * outputs:
                raise ValueError("the truth table has the wrong size")
            return tuple(int.from_bytes(raw[at : at + width], "little") for at in range(0, len(raw), width))

        return TruthTable(inputs, columns(data["ones"]), columns(data["cares"]))

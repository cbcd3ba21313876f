"""What the user asks of an approximate circuit, and how its ports are read as numbers."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.exporters.ports import Port

MOST_COUNTED_INPUTS = 24
"""Up to so many inputs, every figure comes from all rows."""
CONFIDENCE = 0.99
"""Of the intervals that are given past that."""


class Bounds(NamedTuple):
    """The most error allowed, by the names of the options. None is no bound."""

    max_error: int | None = None
    mean_error: float | None = None
    error_rate: float | None = None

    @property
    def given(self) -> dict[str, float]:
        """The bounds that are set. The first is the one that a front is drawn against."""
        return {name: value for name, value in self._asdict().items() if value is not None}

    def scaled(self, factor: float) -> "Bounds":
        """All bounds, made tighter by a factor of at most 1."""
        worst, mean, rate = (None if bound is None else bound * factor for bound in self)
        return self if factor == 1 else Bounds(None if worst is None else int(worst), mean, rate)


class Number(NamedTuple):
    """A port as an integer. `places` are its bits' numbers among the inputs or the outputs, lowest first."""

    name: str
    places: tuple[int, ...]
    signed: bool

    @property
    def span(self) -> int:
        """The greatest difference between two of its values."""
        return (1 << len(self.places)) - 1

    @property
    def lowest(self) -> int:
        """Its least value."""
        return -(1 << len(self.places) - 1) * self.signed

    def value(self, bits: Sequence[int]) -> int:
        """Its value, from all inputs or all outputs of a row."""
        pattern = sum(int(bits[place]) << at for at, place in enumerate(self.places))
        return (pattern - self.lowest & self.span) + self.lowest


def numbers_of(ports: Sequence[Port], bits: Sequence[str], is_output: bool, signed: bool) -> list[Number]:
    """The ports of one side, whose bits are named `bits`. With `signed`, every bus is two's complement."""
    places: dict[str, list[int]] = {}
    for at, name in reversed(list(enumerate(bits))):
        places.setdefault(name, []).append(at)
    return [
        Number(
            port.name,
            tuple(places[bit].pop() for bit in port.bits()),
            port.signed or (signed and port.width > 1),
        )
        for port in ports
        if port.is_output == is_output
    ]


@dataclass(frozen=True, eq=False)
class Distribution:
    """A sample of operands: its distinct rows, and how much each weighs."""

    file: str
    places: list[int]
    """The inputs that the sample gives. All values of the others are equally likely."""
    bits: Array
    """uint8, places by rows."""
    weights: Array

    def rows(self, inputs: int) -> tuple[Array, Array]:
        """The bits of all inputs, by rows, and the rows' weights."""
        others = sorted({*range(inputs)} - {*self.places})
        counter = np.arange(1 << len(others), dtype=np.int32)
        bits = np.empty((inputs, len(counter), len(self.weights)), np.uint8)
        bits[self.places] = self.bits[:, None]
        for at, place in enumerate(others):
            bits[place] = (counter >> at & 1)[:, None]
        return bits.reshape(inputs, -1), np.tile(self.weights, len(counter))

    def to_json(self) -> dict[str, Any]:
        """Plain data, with the arrays packed."""
        bits, weights = (
            base64.b64encode(zlib.compress(array.tobytes())).decode()
            for array in (np.packbits(self.bits, axis=1), self.weights.astype("<f8"))
        )
        return {"file": self.file, "places": self.places, "bits": bits, "weights": weights}

    @staticmethod
    def from_json(data: Mapping[str, Any], inputs: int) -> "Distribution":
        """The inverse of `to_json`."""
        try:
            bits, weights = (zlib.decompress(base64.b64decode(data[key])) for key in ("bits", "weights"))
        except zlib.error as error:
            raise ValueError("the distribution cannot be unpacked") from error
        if not {*data["places"]} <= {*range(inputs)}:
            raise ValueError("the distribution does not fit the inputs")
        packed = np.frombuffer(bits, np.uint8).reshape(len(data["places"]), -1)
        unpacked = np.unpackbits(packed, axis=1, count=len(weights) // 8)
        return Distribution(data["file"], data["places"], unpacked, np.frombuffer(weights, "<f8"))


class Approximation(NamedTuple):
    """The bounds on a circuit's error, with its inputs and outputs as numbers."""

    bounds: Bounds
    operands: list[Number]
    results: list[Number]
    distribution: Distribution | None

    @property
    def inputs(self) -> int:
        """How many input bits there are."""
        return max(sum(len(operand.places) for operand in self.operands), 1)

    @property
    def span(self) -> int:
        """The greatest error that there can be."""
        return max(result.span for result in self.results)

    @property
    def allows_none(self) -> bool:
        """Whether only an exact circuit meets the bounds."""
        return self.bounds.max_error == 0 or (self.distribution is None and 0 in self.bounds)

    def describe(self, row: Sequence[int]) -> str:
        """A row of input bits, as its operands."""
        return ", ".join(f"{operand.name}={operand.value(row)}" for operand in self.operands[:40])

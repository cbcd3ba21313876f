"""A circuit's ports, and their names that a language accepts."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from gpforge.codegen import Names
from gpforge.plugin import Specification


@dataclass(frozen=True)
class Port:
    """A wire, or with `msb` a bus declared [msb:lsb]. A bus's bits count from its lsb."""

    name: str
    is_output: bool
    msb: int | None = None
    lsb: int = 0
    signed: bool = False

    @staticmethod
    def bus(name: str, is_output: bool, width: int) -> "Port":
        """The port [width-1:0]."""
        return Port(name, is_output, width - 1)

    @property
    def indexes(self) -> range:
        """The declared index of each bit, least significant first."""
        last = self.lsb if self.msb is None else self.msb
        step = 1 if last >= self.lsb else -1
        return range(self.lsb, last + step, step)

    @property
    def width(self) -> int:
        """The number of bits."""
        return len(self.indexes)

    def bits(self, name: str | None = None, form: str = "{}[{}]") -> list[str]:
        """The name of each bit, least significant first."""
        name = self.name if name is None else name
        return [name] if self.msb is None else [form.format(name, index) for index in self.indexes]

    def to_json(self) -> list[Any]:
        """The arguments that make this port."""
        return list(astuple(self)[: 4 + self.signed])


def split_bit(name: str) -> tuple[str, int | None]:
    """The name of a bit such as a[0] as its bus and its index. Any other name has no index."""
    found = re.fullmatch(r"(.+)\[(0|-?[1-9]\d{0,8})\]", name)
    return (found[1], int(found[2])) if found else (name, None)


def with_buses(ports: Sequence[Port]) -> list[Port]:
    """Wires such as a[0] and a[1] as one bus, where they have one direction, no gaps and no namesake."""
    members: dict[str, list[tuple[int | None, bool]]] = {}
    for port in ports:
        name, index = split_bit(port.name) if port.msb is None else (port.name, None)
        members.setdefault(name, []).append((index, port.is_output))
    buses = {}
    for name, bits in members.items():
        low, is_output = min((index or 0, side) for index, side in bits)
        if Counter(bits) == Counter((low + at, is_output) for at in range(len(bits))):
            buses[name] = Port(name, is_output, low + len(bits) - 1, low)
    joined = [buses.get(split_bit(port.name)[0], port) if port.msb is None else port for port in ports]
    return list({id(port): port for port in joined}.values())


def make_ports(inputs: Sequence[str] | int, outputs: Sequence[str] | int) -> list[Port]:
    """Wires where there are names; where there is only a count, the bus x or y."""
    ports: list[Port] = []
    for side, default, is_output in ((inputs, "x", False), (outputs, "y", True)):
        if isinstance(side, int):
            ports.append(Port.bus(default, is_output, side) if side > 1 else Port(default, is_output))
        else:
            ports += [Port(name, is_output) for name in side]
    return ports


def bit_names(ports: Iterable[Port], is_output: bool) -> list[str]:
    """The names of all input bits, or of all output bits, in order."""
    return [bit for port in ports if port.is_output == is_output for bit in port.bits()]


@dataclass(frozen=True, kw_only=True)
class NamedPort(Port):
    """A port under a name that the target language accepts."""

    original: str
    first: int
    """The number of its lowest bit among the inputs, or among the outputs."""


def named_ports(spec: Specification, names: Names) -> list[NamedPort]:
    """The specification's ports, with names drawn from `names`."""
    ports = [Port(*port) for port in spec.data["ports"]]
    named, counts = [], [0, 0]
    for port, name in zip(ports, names.add_all([port.name for port in ports], "p")):
        first = counts[port.is_output]
        named.append(NamedPort(name, *astuple(port)[1:], original=port.name, first=first))
        counts[port.is_output] += port.width
    return named

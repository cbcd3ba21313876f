"""A circuit's ports, and their names that a language accepts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gpforge.codegen import Names
from gpforge.plugin import Specification


@dataclass(frozen=True)
class Port:
    """A wire, or with `msb` a bus declared [msb:lsb]. A bus's bits count from its lsb."""

    name: str
    is_output: bool
    msb: int | None = None
    lsb: int = 0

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
        named.append(NamedPort(name, port.is_output, port.msb, port.lsb, original=port.name, first=first))
        counts[port.is_output] += port.width
    return named

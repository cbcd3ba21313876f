"""A circuit's ports under names that a language accepts."""

from dataclasses import dataclass

from gpforge.codegen import Names
from gpforge.plugin import Specification
from gpforge_plugins.logic.table import Port


@dataclass(frozen=True, kw_only=True)
class NamedPort(Port):
    original: str
    first: int
    """The number of its lowest bit among the inputs, or among the outputs."""


def named_ports(spec: Specification, names: Names) -> list[NamedPort]:
    ports = [Port(*port) for port in spec.data["ports"]]
    named, counts = [], [0, 0]
    for port, name in zip(ports, names.add_all([port.name for port in ports], "p")):
        first = counts[port.is_output]
        named.append(NamedPort(name, port.is_output, port.msb, port.lsb, original=port.name, first=first))
        counts[port.is_output] += port.width
    return named

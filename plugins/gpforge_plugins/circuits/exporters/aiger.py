"""Binary AIGER. Gates that are not ANDs become several."""

from pathlib import Path

from gpforge.codegen import comment
from gpforge.plugin import Export, Verdict
from gpforge_plugins.circuits.exporters.hardware import check_by_reading
from gpforge_plugins.circuits.formats.aiger import read_binary
from gpforge_plugins.circuits.network.network import AND, Network, with_inverted
from gpforge_plugins.circuits.network.xaig import lift

_INVERSIONS = {with_inverted(AND, a, b): (a, b) for a in (0, 1) for b in (0, 1)}


def _number(value: int) -> bytes:
    """Seven bits to a byte, lowest first; the top bit says that more follow."""
    data = bytearray()
    while value >= 0x80:
        data.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*data, value])


def render(export: Export) -> bytes:
    """The circuit as AND gates, with its ports' names and the header as a comment."""
    spec = export.spec
    net = lift(Network.from_program(export.program, len(spec.inputs)), xor_gates=False)
    head = [
        f"aig {net.inputs + len(net)} {net.inputs} 0 {len(net.outputs)} {len(net)}",
        *map(str, net.outputs),
    ]
    gates = []
    for node, (table, a, b, _) in enumerate(net.gates.tolist(), net.inputs + 1):
        low, high = sorted(2 * source + inverted for source, inverted in zip((a, b), _INVERSIONS[table]))
        gates += [_number(2 * node - high), _number(high - low)]
    tail = [
        f"{side}{at} {comment(name)}"
        for side, names in (("i", spec.inputs), ("o", spec.outputs))
        for at, name in enumerate(names)
    ]
    tail += ["c", *map(comment, export.header)]
    return "\n".join([*head, ""]).encode() + b"".join(gates) + "\n".join([*tail, ""]).encode()


def verify(export: Export, file: Path) -> Verdict:
    """Read the file back and compare it with the specification."""
    return check_by_reading(export, lambda: read_binary(file.read_bytes(), file.name))

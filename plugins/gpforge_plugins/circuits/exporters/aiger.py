"""Binary AIGER. Gates that are not ANDs become several."""

from pathlib import Path

from gpforge.codegen import comment
from gpforge.plugin import Export, InputError, Verdict
from gpforge_plugins.circuits.exporters.hardware import check_by_reading
from gpforge_plugins.circuits.formats.aiger import read_binary
from gpforge_plugins.circuits.network.aig import to_aiger
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.xaig import lift
from gpforge_plugins.circuits.problems.equivalence import rewired, sole_clock
from gpforge_plugins.circuits.problems.spec import CircuitSpec, as_circuit
from gpforge_plugins.exporters.ports import bit_names


def _symbol(name: str) -> str:
    return name if name.isprintable() and name == name.strip() and name else comment(name).strip() or "_"


def _specification(export: Export) -> CircuitSpec:
    spec = as_circuit(export.spec, export.model)
    registers = spec.state.registers
    if spec.state.boxes or (registers and (sole_clock(spec) is None or any(one.resets for one in registers))):
        cause = "AIGER holds only flip-flops on the rising edge of one clock, with no asynchronous reset"
        raise InputError(f"{cause}; export this design as Verilog")
    return spec


def render(export: Export) -> bytes:
    """The circuit as AND gates and latches, with their names, and the header as a comment."""
    spec = _specification(export)
    registers, count = spec.state.registers, len(bit_names(spec.ports, True))
    ports = [at for at in range(len(bit_names(spec.ports, False))) if at != spec.state.global_clock]
    order = {at: place for place, at in enumerate([*ports, *(one.output for one in registers)])}
    net = rewired(
        Network.from_program(export.program, len(spec.inputs)),
        dict.fromkeys(range(len(spec.inputs)), 0) | order,
        len(order),
    )
    wanted = [*(one.data for one in registers), *range(count)]
    net = lift(Network(net.inputs, net.gates, net.outputs[wanted]), xor_gates=False)
    _, *literals, gates = to_aiger(net).split(b"\n", len(wanted) + 1)
    head = [
        f"aig {net.inputs + len(net)} {len(ports)} {len(registers)} {count} {len(net)}",
        *map(bytes.decode, literals),
    ]
    for at, one in enumerate(registers, 1):
        head[at] += "" if one.initial == 0 else f" {one.initial or 2 + 2 * order[one.output]}"
    sides = {
        "i": [spec.inputs[at] for at in ports],
        "l": [spec.inputs[one.output] for one in registers],
        "o": spec.outputs[:count],
    }
    tail = [f"{side}{at} {_symbol(name)}" for side, names in sides.items() for at, name in enumerate(names)]
    tail += ["c", *map(comment, export.header)]
    return "\n".join([*head, ""]).encode() + gates + "\n".join([*tail, ""]).encode()


def verify(export: Export, file: Path) -> Verdict:
    """Read the file back, and prove it equal to the specification."""
    spec = _specification(export)
    inputs, outputs = ([*map(_symbol, side)] for side in (spec.inputs, spec.outputs))
    return check_by_reading(export, lambda: read_binary(file.read_bytes(), file.name), inputs, outputs)

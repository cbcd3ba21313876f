"""From options and files to a circuit's specification, and its start."""

from dataclasses import replace
from pathlib import Path

from gpforge.plugin import InputError, Options
from gpforge_plugins.circuits.cells.library import Library
from gpforge_plugins.circuits.cells.netlist import NO_CELL, Gate, MappedNetlist
from gpforge_plugins.circuits.formats.circuit import MAX_GATES, read_circuit
from gpforge_plugins.circuits.network.counting import counted
from gpforge_plugins.circuits.network.network import NOT, Network
from gpforge_plugins.circuits.problems.equivalence import Mismatch, pair, prove, rewired
from gpforge_plugins.circuits.problems.families import PARAMETERS, family
from gpforge_plugins.circuits.problems.flip_flops import lost_initial_values, map_registers
from gpforge_plugins.circuits.problems.instances import open_cells
from gpforge_plugins.circuits.problems.mapped import fixed_cells
from gpforge_plugins.circuits.problems.spec import CircuitSpec
from gpforge_plugins.files.text import warn

_PROOF_SECONDS = 120


def specification(
    problem: str, options: Options, library: Library | None
) -> tuple[CircuitSpec, MappedNetlist | None]:
    """The specification that the options name; and the file's netlist, if that is mapped to the library."""
    if problem != "circuit":
        parameters = {name: options[name] for name in PARAMETERS[problem]}
        named = family(problem, parameters)
        return CircuitSpec.of(
            named.name, named.title, named.ports, family=problem, parameters=parameters
        ), None
    if options.file is None:
        raise InputError("circuit needs a FILE: a truth table, a netlist or Verilog")
    circuit, file = (
        read_circuit(options.file, options, library.outlines if library else None),
        Path(options.file).name,
    )
    given = None
    if library is not None:
        circuit, given = open_cells(circuit, library, options.black_box or (), options.file)
    if circuit.net is not None and (gates := int((circuit.net.gates[:, 0] != NOT).sum())) > MAX_GATES:
        raise InputError(f"it has {gates:,} gates, and the limit is {MAX_GATES:,}", options.file)
    inputs, outputs = (sum(p.width for p in circuit.ports if p.is_output == side) for side in (False, True))
    what = "The function" if circuit.source is None else f"The module {circuit.name}"
    title = f"{what} in {file}: {counted(inputs, 'input')}, {counted(outputs, 'output')}"
    cells = library.outlines if library else {}
    others = replace(
        circuit.state, boxes=tuple(box for box in circuit.state.boxes if box.module not in cells)
    )
    fixed = len(circuit.state.boxes) - len(others.boxes)
    title += f", {others}" * bool(others) + f", {fixed_cells(fixed)}" * bool(fixed)
    spec = CircuitSpec.from_circuit(circuit, title)
    if library is None or not circuit.state.registers:
        return spec, given
    if remark := lost_initial_values(spec):
        warn(options.file, remark)
    mapped, placements = map_registers(circuit, library)
    return CircuitSpec.from_circuit(mapped, title).mapped_from(spec, placements), None


def start_netlist(
    spec: CircuitSpec, file: str, library: Library | None = None
) -> tuple[Network, MappedNetlist | None]:
    """The file's gates, proved right; and its cells, if it is mapped to the library.

    Its ports are matched by name if they can be, and else by position.
    """
    given, cells = read_circuit(file, cells=library.outlines if library else None), None
    if library is not None:
        given, cells = open_cells(given, library, (), file)
    if given.net is None:
        raise InputError(
            "--start needs a netlist (BLIF, AIGER, .bench or Verilog), and this is a truth table", file
        )
    if spec.state or given.state:
        raise InputError(
            "--start takes combinational netlists; with registers, give this file as the circuit", file
        )
    net = given.net
    if (net.inputs, len(net.outputs)) != (len(spec.inputs), len(spec.outputs)):
        ours = f"the problem has {len(spec.inputs)} and {len(spec.outputs)}"
        raise InputError(f"it has {net.inputs} inputs and {len(net.outputs)} outputs, and {ours}", file)
    named = [
        sorted(given.bits(side)) == sorted(ours)
        for side, ours in ((False, spec.inputs), (True, spec.outputs))
    ]
    given = replace(given, named=(named[0], named[1]))
    try:
        parts = pair(spec, given, spec.inputs, spec.outputs)
        prove(spec, given, parts, _PROOF_SECONDS)
    except Mismatch as fault:
        wanted = "meet the bounds" if spec.approximation else "compute the problem's function"
        raise InputError(f"it does not {wanted}: {fault}", file) from None
    net = rewired(net, parts.inputs or {0: 0}, net.inputs)
    if cells is not None:
        inputs = [1 + at for at in sorted(parts.inputs, key=parts.inputs.__getitem__)] or [1]
        gates = {0: Gate(NO_CELL, 0, 0, []), **dict(cells.gates())}
        cells = MappedNetlist.of(inputs, gates, cells.outputs[parts.outputs].tolist())
    return Network.of(net.inputs, net.gates.tolist(), net.outputs[parts.outputs].tolist()), cells

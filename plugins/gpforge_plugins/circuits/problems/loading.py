"""From options and files to a circuit's specification, and its start."""

from pathlib import Path

from gpforge.plugin import InputError, Options
from gpforge_plugins.circuits.formats.circuit import read_circuit
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.problems.families import PARAMETERS, family
from gpforge_plugins.circuits.problems.spec import CircuitSpec
from gpforge_plugins.exporters.ports import bit_names


def specification(problem: str, options: Options) -> CircuitSpec:
    """The specification that the options name, and what was read from its file."""
    if problem != "circuit":
        parameters = {name: options[name] for name in PARAMETERS[problem]}
        named = family(problem, parameters)
        return CircuitSpec.of(named.name, named.title, named.ports, family=problem, parameters=parameters)
    if options.file is None:
        raise InputError("circuit needs a FILE: a truth table or a netlist")
    source = read_circuit(options.file, options)
    counts = [len(bit_names(source.ports, side)) for side in (False, True)]
    title = f"The function in {Path(options.file).name}: {counts[0]} input(s), {counts[1]} output(s)"
    spec = CircuitSpec.of(source.name, title, source.ports, table=source.table.to_json())
    spec.reference = source.net
    return spec


def start_netlist(spec: CircuitSpec, file: str) -> Network:
    """The file's gates, with its ports matched to the problem's by name if they can be, else by position."""
    given = read_circuit(
        file, Options(dict.fromkeys(("encoding", "delimiter", "header", "sheet", "outputs")))
    )
    if given.net is None:
        raise InputError("--start needs a netlist (BLIF, AIGER or Verilog), and this is a truth table", file)
    net = given.net
    if (net.inputs, len(net.outputs)) != (len(spec.inputs), len(spec.outputs)):
        ours = f"the problem has {len(spec.inputs)} and {len(spec.outputs)}"
        raise InputError(f"it has {net.inputs} inputs and {len(net.outputs)} outputs, and {ours}", file)
    places = []
    for side, wanted in ((False, spec.inputs), (True, spec.outputs)):
        names = bit_names(given.ports, side)
        by_name = sorted(names) == sorted(wanted) and len(set(names)) == len(names)
        places.append([list(wanted).index(name) if by_name else at for at, name in enumerate(names)])
    moved = [0, *(1 + at for at in places[0]), *range(net.inputs + 1, net.inputs + 1 + len(net))]
    outputs = [2 * moved[at >> 1] + (at & 1) for _, at in sorted(zip(places[1], net.outputs.tolist()))]
    net = Network.of(
        net.inputs, [[table, *(moved[at] for at in rest)] for table, *rest in net.gates.tolist()], outputs
    )
    for name, wrong in zip(spec.outputs, spec.table.wrong_rows(net.columns())):
        if wrong:
            row = (wrong & -wrong).bit_length() - 1
            raise InputError(
                f"it does not compute the problem's function: {name} is wrong on row {row}", file
            )
    return net

"""What the hardware exporters share."""

from collections.abc import Callable
from typing import Any

from gpforge.codegen import Names, listing
from gpforge.plugin import Export, InputError, Verdict
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.problems.spec import as_circuit
from gpforge_plugins.exporters.ports import named_ports


def netlist_context(export: Export, language: str, bit_form: str) -> dict[str, Any]:
    """For templates: one assignment for each gate, and the last gates drive the outputs directly."""
    spec = as_circuit(export.spec, export.model)
    names = Names(language)
    ports = named_ports(spec, names)
    name = (names if language == "vhdl" else Names(language)).add(export.name or spec.name, "module")
    inputs, outputs = (
        [bit for port in ports if port.is_output == side for bit in port.bits(form=bit_form)]
        for side in (False, True)
    )
    printed = listing(export.program, language, inputs, names, width=0, prefix="n")
    return {
        "header": export.header,
        "spec": spec,
        "name": name,
        "ports": ports,
        "wires": printed.statements,
        "outputs": list(zip(outputs, printed.results)),
    }


def check_by_reading(export: Export, read: Callable[[], Circuit]) -> Verdict:
    """For formats with no simulator: read the file back, and simulate that on every row."""
    spec = as_circuit(export.spec, export.model)
    try:
        found = read().table
    except InputError as error:
        return Verdict(False, str(error))
    if (found.inputs, len(found.ones)) != (len(spec.inputs), len(spec.outputs)):
        return Verdict(False, f"it has {found.inputs} inputs and {len(found.ones)} outputs")
    for name, wrong in zip(spec.outputs, spec.table.wrong_rows(found.ones)):
        if wrong:
            row = (wrong & -wrong).bit_length() - 1
            inputs = ", ".join(f"{label}={row >> at & 1}" for at, label in enumerate(spec.inputs))
            return Verdict(False, f"row {row} ({inputs}): {name} is wrong", found.rows)
    return Verdict(True, f"read back and simulated; all {found.rows:,} rows agree", found.rows)

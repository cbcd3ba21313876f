"""The specification of a circuit: its ports, and its family or its truth table."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from functools import cached_property
from typing import Any

import numpy as np

from gpforge.plugin import Cases, Driver, Figure, InputError, Program, Solution, Specification
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.sweep import tidy
from gpforge_plugins.circuits.network.truth_table import MAX_INPUTS, TruthTable, pack, unpack
from gpforge_plugins.circuits.problems.families import Family, family
from gpforge_plugins.exporters.drivers import built_in_driver
from gpforge_plugins.exporters.ports import Port, bit_names, make_ports


class CircuitSpec(Specification):
    """What a circuit must compute. `data` holds its ports, and its family or its truth table."""

    needs_exact = True
    reference: Network | None = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.ports = [Port(*port) for port in self.data["ports"]]
        self.family: Family | None = None
        if "family" in self.data:
            self.family = family(self.data["family"], self.data["parameters"])
        else:
            self.table = TruthTable.from_json(self.data["table"], len(self.inputs), len(self.outputs))
        if [len(bit_names(self.ports, side)) for side in (False, True)] != [
            len(self.inputs),
            len(self.outputs),
        ]:
            raise ValueError("the ports do not match the inputs and outputs")

    def __reduce__(self) -> Any:
        return CircuitSpec, (self.name, self.title, self.value_type, self.inputs, self.outputs, self.data)

    @staticmethod
    def of(name: str, title: str, ports: Sequence[Port], **data: Any) -> "CircuitSpec":
        """The specification with these ports, and `data` for the run file."""
        data["ports"] = [astuple(port) for port in ports]
        return CircuitSpec(name, title, "bit", bit_names(ports, False), bit_names(ports, True), data)

    @cached_property
    def table(self) -> TruthTable:
        """The function on every row."""
        assert self.family is not None
        return self.family.table()

    def driver(self, language: str) -> Driver | None:
        """In software, a circuit is a function that takes a number for each input port."""
        return built_in_driver("circuit", language, self.name)

    def simplify(self, program: Program) -> Program:
        """The circuit without dead or repeated gates."""
        return tidy(program, len(self.inputs))

    def describe(self, program: Program) -> list[str]:
        """The circuit as Boolean equations."""
        from gpforge_plugins.circuits.problems.equations import equations

        return equations(program, self.inputs, self.outputs)

    def cases(self, program: Program) -> Cases:
        """Every row of the truth table."""
        table = self.table
        inputs = (
            np.arange(table.rows, dtype=np.int32)[:, None] >> np.arange(table.inputs, dtype=np.int32)
        ) & 1
        ones, cares = (
            np.array([unpack(c, table.rows) for c in side]).T for side in (table.ones, table.cares)
        )
        return Cases(inputs.astype(np.uint8), ones, cares)

    def figures(
        self, best: Solution, front: Sequence[Solution], history: Sequence[Mapping[str, Any]]
    ) -> list[Figure]:
        """The schematic."""
        from gpforge_plugins.circuits.problems.schematic import schematic

        return schematic(self.simplify(best.program), self.inputs, self.outputs)


def as_circuit(spec: Specification, program: Program) -> CircuitSpec:
    """Any bit problem as the hardware exporters want it: with ports, and its cases as a truth table."""
    if isinstance(spec, CircuitSpec):
        return spec
    if len(spec.inputs) > MAX_INPUTS:
        raise InputError(f"hardware exports take up to {MAX_INPUTS} inputs, and this has {len(spec.inputs)}")
    cases = spec.cases(program)
    ones, cares = (np.zeros((len(spec.outputs), 1 << len(spec.inputs)), bool) for _ in range(2))
    rows = cases.inputs.astype(int) @ (1 << np.arange(len(spec.inputs)))
    cares[:, rows], ones[:, rows] = cases.care.T, cases.expected.T
    table = TruthTable(len(spec.inputs), tuple(map(pack, ones & cares)), tuple(map(pack, cares)))
    return CircuitSpec.of(spec.name, spec.title, make_ports(spec.inputs, spec.outputs), table=table.to_json())

"""The specification of a circuit: its ports, and its family, its truth table or its reference netlist."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpforge.plugin import (
    Ask,
    Cases,
    Driver,
    Figure,
    InputError,
    Program,
    Solution,
    Specification,
    Verdict,
    lazy,
)
from gpforge_plugins.circuits.approximation.bounds import (
    Approximation,
    Bounds,
    Distribution,
    Number,
    numbers_of,
)
from gpforge_plugins.circuits.approximation.wording import front_columns
from gpforge_plugins.circuits.cells.stored import KEY, StoredMapping
from gpforge_plugins.circuits.formats.circuit import Circuit, fits_table
from gpforge_plugins.circuits.formats.sources import Sources
from gpforge_plugins.circuits.formats.state import State
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.sweep import tidy
from gpforge_plugins.circuits.network.truth_table import MAX_INPUTS, TruthTable, pack, unpack
from gpforge_plugins.circuits.problems.families import Family, family
from gpforge_plugins.exporters.drivers import built_in_driver
from gpforge_plugins.exporters.ports import Port, bit_names, make_ports, with_buses

if TYPE_CHECKING:
    from gpforge_plugins.circuits.approximation.analysis import Analysis

_error_figures = lazy("gpforge_plugins.circuits.approximation.figures:error_figures")


class CircuitSpec(Specification):
    """What a circuit must compute. It has a `table`, a `reference` or both.

    With `state`, all of these describe the combinational core: `inputs` and `outputs` name the ports'
    bits, and then the outputs and the inputs of the registers and black boxes.
    """

    needs_exact = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        data, sizes = self.data, (len(self.inputs), len(self.outputs))
        self.ports = [Port(*port) for port in data["ports"]]
        self.state = State.from_json(data["state"]) if "state" in data else State()
        self.source = Sources(**data["source"]) if "source" in data else None
        """The user's Verilog, if that is what was read."""
        self.keeps_names: bool = data.get("keeps_names", False)
        """False in runs of format 1, whose exports go on with plain identifiers and no buses."""
        self.family: Family | None = None
        if "family" in data:
            self.family = family(data["family"], data["parameters"])
        else:
            self.table = TruthTable.from_json(data["table"], *sizes) if "table" in data else None
            self.reference = _unpacked(data["reference"], *sizes) if "reference" in data else None
            if self.table is None and self.reference is None:
                raise ValueError("the circuit has no function")
        inputs, outputs = (len(bit_names(self.ports, side)) for side in (False, True))
        if not self.state and (max(inputs, 1), outputs) != sizes:
            raise ValueError("the ports do not match the inputs and outputs")
        self.state.check(*sizes)
        self.approximation: Approximation | None = None
        """The bounds on the error, if the circuit need not be exact."""
        if asked := data.get("approximation"):
            sample = asked.get("distribution") and Distribution.from_json(asked["distribution"], sizes[0])
            self.approximation = Approximation(
                Bounds(*asked["bounds"]), self.numbers(False), self.numbers(True), sample
            )

    def numbers(self, is_output: bool) -> list[Number]:
        """The input ports, or the output ports, as integers."""
        ports = with_buses(self.ports) if self.source is None else self.ports
        signed = self.data.get("approximation", {}).get("signed", False)
        return numbers_of(ports, self.outputs if is_output else self.inputs, is_output, signed)

    @cached_property
    def analysis(self) -> "Analysis":
        """What measures and proves the errors of an approximate circuit."""
        from gpforge_plugins.circuits.approximation.analysis import Analysis

        assert self.approximation is not None
        return Analysis(self.approximation, self.table, self.reference)

    def __reduce__(self) -> Any:
        return CircuitSpec, (self.name, self.title, self.value_type, self.inputs, self.outputs, self.data)

    @staticmethod
    def of(name: str, title: str, ports: Sequence[Port], **data: Any) -> "CircuitSpec":
        """The combinational specification with these ports, and `data` for the run file."""
        data["ports"] = [port.to_json() for port in ports]
        return CircuitSpec(name, title, "bit", bit_names(ports, False), bit_names(ports, True), data)

    @staticmethod
    def from_circuit(circuit: Circuit, title: str) -> "CircuitSpec":
        """The specification of what a file holds."""
        parts = {
            "ports": [port.to_json() for port in circuit.ports],
            "keeps_names": True,
            "table": circuit.table and circuit.table.to_json(),
            "reference": None if circuit.net is None else _packed(circuit.net),
            "state": circuit.state and circuit.state.to_json(),
            "module_parameters": dict(circuit.parameters),
            "source": circuit.source and asdict(circuit.source),
        }
        data = {key: value for key, value in parts.items() if value}
        return CircuitSpec(circuit.name, title, "bit", circuit.bits(False), circuit.bits(True), data)

    def mapped_from(self, unmapped: "CircuitSpec", placements: Sequence[Sequence[Any]]) -> "CircuitSpec":
        """Keep the design from which this one was made by putting cells in place of its registers."""
        data = {key: value for key, value in unmapped.data.items() if key != "source"}
        earlier = {"inputs": unmapped.inputs, "outputs": unmapped.outputs, "data": data}
        return replace(self, data=self.data | {"unmapped": earlier, "placements": placements})

    @cached_property
    def unmapped(self) -> "CircuitSpec | None":
        """The design that `mapped_from` kept, if any."""
        if (earlier := self.data.get("unmapped")) is None:
            return None
        data = earlier["data"] | {key: self.data[key] for key in {"source"} & self.data.keys()}
        return replace(self, inputs=earlier["inputs"], outputs=earlier["outputs"], data=data)

    @cached_property
    def table(self) -> TruthTable | None:
        """The function on every row, if it is narrow enough."""
        assert self.family is not None
        return self.family.table() if fits_table(len(self.inputs), len(self.outputs)) else None

    @cached_property
    def reference(self) -> Network | None:
        """The file's own gates, the cover of a wide PLA, or the textbook circuit of a wide family."""
        assert self.family is not None
        return self.family.textbook(xor_gates=True, shallow=False) if self.table is None else None

    def reference_like(self, net: Network) -> Network | None:
        """Of a family's known designs, the one that shares most signals with `net`; else the reference.

        SAT proves two wide multipliers equal only through the signals that they share.
        """
        if self.family is None or self.table is not None:
            return self.reference
        ways, signals = ((False, False), (False, True), (True, False)), net.signatures()
        designs = filter(None, (self.family.textbook(True, *way) for way in ways))
        return max(designs, key=lambda design: len(design.signatures() & signals), default=None)

    def resuming(self, earlier: Specification) -> Specification:
        """A run of format 1 keeps its names."""
        assert isinstance(earlier, CircuitSpec)
        if (len(earlier.inputs), len(earlier.outputs)) != (len(self.inputs), len(self.outputs)):
            raise InputError(
                "cannot resume, because the file is now read as another circuit; start a new run"
            )
        if earlier.source and self.source and earlier.source.files != self.source.files:
            raise InputError("cannot resume, because a file that the design includes has changed")
        if earlier.keeps_names or self.family:
            return self
        data = {key: self.data[key] for key in ("table", "reference") if key in self.data}
        return replace(earlier, data=data | {"ports": earlier.data["ports"]})

    def driver(self, language: str) -> Driver | None:
        """In software, a circuit is a function that takes a number for each input port."""
        driver = built_in_driver("circuit", language, self.name)
        if driver and self.approximation and self.table is None:
            if max(port.width for port in self.ports if not port.is_output) > 32 and language == "c":
                raise InputError(
                    "a c export takes operands of up to 32 bits; export this one as Python or Verilog"
                )
        elif driver and (self.state or self.table is None or all(port.is_output for port in self.ports)):
            cause = f"a combinational circuit of 1 to {MAX_INPUTS} inputs, so that every row can be checked"
            raise InputError(f"a {language} export needs {cause}; export this one as Verilog")
        return driver

    @property
    def signed_ports(self) -> set[str]:
        """The ports that software takes and returns as signed numbers. In other runs, a number is a bit pattern."""
        if self.approximation is not None:
            return {
                one.name for one in (*self.approximation.operands, *self.approximation.results) if one.signed
            }
        return {port.name for port in self.ports if port.signed and self.family}

    def check(self, program: Program, ask: Ask) -> Verdict:
        """An approximate circuit is measured on its answers, and held to its bounds."""
        if self.approximation is None:
            return super().check(program, ask)
        from gpforge_plugins.circuits.approximation import checks

        bits, weights = checks.rows_to_run(self.analysis, 1 << MAX_INPUTS, None)
        answers = ask(bits.T.tolist())
        found = np.array(answers if len(set(map(len, answers))) == 1 else []).T
        exact_means = checks.means_are_exact(self.analysis, 1 << MAX_INPUTS)
        return checks.check_answers(self.analysis, bits, weights, found, exact_means)

    def front_columns(self, solution: Solution) -> dict[str, str]:
        """The size and the errors of an approximate circuit."""
        return front_columns(solution.metrics) if self.approximation else {}

    def simplify(self, program: Program) -> Program:
        """The circuit without dead or repeated gates."""
        return program.merged() if self.table is None else tidy(program, len(self.inputs))

    def describe(self, program: Program) -> list[str]:
        """The circuit as Boolean equations, if it is small."""
        from gpforge_plugins.circuits.problems.equations import equations

        return equations(*self._shown(program)) + [f"kept: {(self.unmapped or self).state}"] * bool(
            self.state
        )

    def _shown(self, program: Program) -> tuple[Program, Sequence[str], list[str]]:
        """The program without the outputs that say nothing: plain clocks, and ports that are registers."""
        controls = set(self.state.controls())
        if self.unmapped is not None:
            controls = set(range(len(bit_names(self.ports, True)), len(self.outputs)))

        def is_plain(k: int) -> bool:
            op, _, number = program.nodes[program.outputs[k]]
            return (
                bool(self.state)
                and op == "input"
                and (k in controls or self.inputs[number] == self.outputs[k])
            )

        kept = [k for k in range(len(self.outputs)) if not is_plain(k)]
        shown = program.with_outputs([program.outputs[k] for k in kept])
        return shown.pruned() if self.state else program, self.inputs, [self.outputs[k] for k in kept]

    def cases(self, program: Program) -> Cases:
        """Every row of the truth table."""
        table = self.table
        if table is None:
            raise InputError("this circuit is too wide for its rows to be listed")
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
        """Any errors; and the cells used, or the schematic of a small circuit of gates."""
        from gpforge_plugins.circuits.problems.cell_chart import cell_chart
        from gpforge_plugins.circuits.problems.schematic import schematic

        errors = _error_figures(self.analysis, best, front) if self.approximation else []
        if KEY in best.data:
            return errors + cell_chart(best.metrics.get("cells", {}), StoredMapping.from_json(best.data[KEY]))
        return errors + schematic(*self._shown(self.simplify(best.program)))


def _packed(net: Network) -> str:
    """The outputs and then the gates' rows, as compressed 32-bit numbers."""
    numbers = np.concatenate([net.outputs, net.gates.ravel()]).astype("<i4")
    return base64.b64encode(zlib.compress(numbers.tobytes())).decode()


def _unpacked(text: str, inputs: int, outputs: int) -> Network:
    try:
        numbers = np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i4").astype(np.int32)
    except zlib.error as error:
        raise ValueError("the reference netlist cannot be unpacked") from error
    net = Network(inputs, numbers[outputs:].reshape(-1, 4), numbers[:outputs])
    in_order = (net.gates[:, 1:] <= inputs + np.arange(len(net))[:, None]).all() and (
        net.gates[:, 0] < 256
    ).all()
    if (
        len(numbers) < outputs
        or numbers.min() < 0
        or not in_order
        or net.outputs.max() >> 1 > inputs + len(net)
    ):
        raise ValueError("the reference netlist reads signals that it does not have")
    return net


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

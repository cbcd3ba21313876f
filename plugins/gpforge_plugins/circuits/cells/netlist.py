"""Netlists of library cells, or of LUTs."""

import base64
import zlib
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpforge_plugins.circuits.cells.functions import COLUMNS, MAX_PINS, ONES, build, cover
from gpforge_plugins.circuits.cells.library import BUFFER, ONE, WIRE, ZERO, Library
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.circuits.network.xaig import FALSE, Xaig

NO_CELL = -1


class Gate(NamedTuple):
    """One output of a cell, or a LUT. Its table has 64 rows and no sign."""

    cell: int
    pin: int
    table: int
    fanins: Sequence[Any]


def wire(source: Hashable) -> Gate:
    """A plain connection, which `MappedNetlist.of` removes."""
    return Gate(NO_CELL, 0, COLUMNS[0], [source])


@dataclass(frozen=True, eq=False)
class MappedNetlist:
    """Node 0 is the constant 0, nodes 1 to n are the inputs, and the gates follow in topological order.

    Gates with the same two-output cell and the same fanins are one instance. The constant 1 is a gate with
    no fanins. Constants, and outputs that are inputs or repeats, cost nothing.
    """

    inputs: int
    cells: Array
    """int32: each gate's place in `Library.cells`, or NO_CELL for a LUT or the constant 1."""
    pins: Array
    """int32: which output of its cell each gate is."""
    tables: Array
    """int64: each gate's function over 64 rows."""
    fanins: Array
    """int32, gates by 6: nodes in the order of the cell's pins, then -1."""
    outputs: Array
    """int32: nodes."""

    @staticmethod
    def of(
        inputs: Sequence[Hashable], gates: Mapping[Any, Gate], outputs: Sequence[Hashable]
    ) -> "MappedNetlist":
        """The gates that the outputs need, put in order. Signals go by any names."""
        nodes = {name: 1 + at for at, name in enumerate(inputs)}
        kept: list[Gate] = []
        stack, entered = list(reversed(outputs)), set()
        while stack:
            name = stack.pop()
            if name in nodes:
                continue
            gate = gates[name]
            if waiting := [fanin for fanin in gate.fanins if fanin not in nodes]:
                if name in entered:
                    raise ValueError(f"{name} depends on itself")
                entered.add(name)
                stack += [name, *waiting]
            elif gate.cell == NO_CELL and gate.table in (0, COLUMNS[0]):
                nodes[name] = nodes[gate.fanins[0]] if gate.table else 0
            else:
                fanins = [nodes[fanin] for fanin in gate.fanins] + [-1] * (MAX_PINS - len(gate.fanins))
                kept.append(Gate(gate.cell, gate.pin, gate.table, fanins))
                nodes[name] = len(inputs) + len(kept)
        return MappedNetlist(
            len(inputs),
            np.array([gate.cell for gate in kept], np.int32),
            np.array([gate.pin for gate in kept], np.int32),
            np.array([gate.table for gate in kept], np.uint64).view(np.int64),
            np.array([gate.fanins for gate in kept], np.int32).reshape(-1, MAX_PINS),
            np.array([nodes[name] for name in outputs], np.int32),
        )

    def __len__(self) -> int:
        return len(self.cells)

    def gates(self) -> Iterator[tuple[int, Gate]]:
        """Each gate, after its node."""
        rows = zip(self.cells.tolist(), self.pins.tolist(), self.tables.tolist(), self.fanins.tolist())
        for node, (cell, pin, table, fanins) in enumerate(rows, self.inputs + 1):
            yield node, Gate(cell, pin, table & ONES, [fanin for fanin in fanins if fanin >= 0])

    def instances(self, library: Library) -> Array:
        """True for one gate of each instance of a cell."""
        first = self.cells != NO_CELL
        paired = np.flatnonzero(np.append(library.two_outputs, False)[self.cells])
        if len(paired):
            keys = np.column_stack((self.cells[paired], self.fanins[paired, :3]))
            order = np.lexsort(keys.T)
            first[paired[order[1:]]] = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
        return first

    def area(self, library: Library) -> float:
        """The sum of the cells' areas."""
        return float(library.cell_areas[self.cells[self.instances(library)]].sum())

    def counts(self, library: Library) -> Counter[str]:
        """How many instances there are of each cell."""
        return Counter(library.cells[cell].name for cell in self.cells[self.instances(library)].tolist())

    def luts(self) -> int:
        """The count of gates that are not constants."""
        return int(np.count_nonzero(self.fanins[:, 0] >= 0))

    def depth(self) -> int:
        """The most gates on any path to an output."""
        levels = [0] * (self.inputs + 1 + len(self)) + [-1]
        for node, fanins in enumerate(self.fanins.tolist(), self.inputs + 1):
            levels[node] = 1 + max(map(levels.__getitem__, fanins))
        return max((levels[node] for node in self.outputs.tolist()), default=0)

    def network(self) -> Network:
        """The same function in AND and XOR gates."""
        xaig = Xaig(self.inputs)
        literals = [FALSE, *xaig.inputs]
        for _, gate in self.gates():
            literals.append(build(xaig, gate.table, [literals[fanin] for fanin in gate.fanins]))
        return xaig.net([literals[node] for node in self.outputs.tolist()])

    def to_json(self) -> dict[str, Any]:
        """Plain data, with the arrays packed."""
        rows = np.column_stack((self.cells, self.pins, self.tables, self.fanins)).astype("<i8")
        gates, outputs = (
            base64.b64encode(zlib.compress(array.tobytes())).decode()
            for array in (rows.T, self.outputs.astype("<i8"))
        )
        return {"inputs": self.inputs, "gates": gates, "outputs": outputs}

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> "MappedNetlist":
        """The inverse of `to_json`. Raises ValueError if the data is damaged."""
        try:
            gates, outputs = (
                np.frombuffer(zlib.decompress(base64.b64decode(data[key])), "<i8")
                for key in ("gates", "outputs")
            )
        except zlib.error as error:
            raise ValueError("the netlist cannot be unpacked") from error
        inputs, columns = int(data["inputs"]), gates.reshape(3 + MAX_PINS, -1)
        nodes = inputs + 1 + columns.shape[1]
        ordered = ((columns[3:] >= -1) & (columns[3:] < np.arange(inputs + 1, nodes))).all()
        if not ordered or ((outputs < 0) | (outputs >= nodes)).any():
            raise ValueError("the netlist reads a node that it does not have")
        cells, pins, fanins = (
            np.ascontiguousarray(a, np.int32) for a in (columns[0], columns[1], columns[3:].T)
        )
        return MappedNetlist(
            inputs, cells, pins, columns[2].astype(np.int64), fanins, outputs.astype(np.int32)
        )

    @staticmethod
    def from_blif(text: str, library: Library | None = None) -> "MappedNetlist":
        """Read what ABC writes after mapping, without the buffers that it puts at outputs."""
        ports: dict[str, list[str]] = {".inputs": [], ".outputs": []}
        gates: dict[str, Gate] = {}
        buffers = []
        for statement in ("\n" + text.replace("\\\n", " ")).split("\n.")[1:]:
            head, _, body = statement.partition("\n")
            keyword, *names = f".{head}".split()
            if keyword in ports:
                ports[keyword] += names
            elif keyword == ".names":
                gates[names[-1]] = Gate(NO_CELL, 0, _table_of(body, len(names) - 1), names[:-1])
            elif keyword == ".barbuf":
                gates[names[1]] = wire(names[0])
            elif keyword == ".gate":
                for name, gate in _gates_of(
                    names[0], dict(pair.split("=", 1) for pair in names[1:]), library
                ):
                    gates[name] = gate
                    buffers += [name] if gate.table == COLUMNS[0] else []
        for name in set(buffers).intersection(ports[".outputs"]):
            gates[name] = wire(gates[name].fanins[0])
        return MappedNetlist.of(ports[".inputs"], gates, ports[".outputs"])

    def to_blif(self, library: Library | None = None, *, sized: bool = False) -> str:
        """BLIF for ABC, of cells if there is a library and none has two outputs, and otherwise of functions.

        Each cell is the one of its function in `Library.genlib`, or with `sized` itself, for `Library.liberty`.
        """
        outputs = self.outputs.tolist()
        names = [f"n{node}" for node in range(self.inputs + 1 + len(self))]
        lines = [".model mapped", " ".join([".inputs", *names[1 : self.inputs + 1]])]
        copies = []
        for at, node in enumerate(outputs):
            if node > self.inputs and names[node].startswith("n"):
                names[node] = f"o{at}"
            else:
                copies.append((node, f"o{at}"))
        lines.append(" ".join([".outputs", *(f"o{at}" for at in range(len(outputs)))]))
        gates = [(names[node], gate) for node, gate in self.gates()]
        gates += [(name, wire(node) if node else Gate(NO_CELL, 0, 0, [])) for node, name in copies]
        gates += [(names[0], Gate(NO_CELL, 0, 0, []))] if (self.fanins == 0).any() else []
        if library is not None and np.append(library.two_outputs, False)[self.cells].any():
            library = None
        for name, gate in gates:
            fanins = [names[fanin] for fanin in gate.fanins]
            if library is None:
                lines.append(blif_table(gate.table, fanins, name))
            else:
                lines.append(_blif_gate(gate, fanins, name, library, sized))
        return "\n".join([*lines, ".end\n"])


def blif_table(table: int, fanins: Sequence[str], output: str) -> str:
    """A `.names` statement."""
    if table in (0, ONES):
        return f".names {output}" + "\n1" * (table & 1)
    return " ".join([".names", *fanins, output]) + _rows_of(table, len(fanins))


@lru_cache(1 << 16)
def _rows_of(table: int, inputs: int) -> str:
    rows = (
        ("1" if 2 * at in cube else "0" if 2 * at + 1 in cube else "-" for at in range(inputs))
        for cube in cover(table)
    )
    return "".join(f"\n{''.join(row)} 1" for row in rows)


@lru_cache(1 << 16)
def _table_of(rows: str, inputs: int) -> int:
    if inputs > MAX_PINS:
        raise ValueError(f"a LUT has {inputs} inputs, and the limit is {MAX_PINS}")
    table, value = 0, "1"
    for row in filter(None, (line.partition("#")[0].strip() for line in rows.split("\n"))):
        cube, value = ONES, row[-1]
        for sign, column in zip(row[:inputs], COLUMNS):
            cube &= column if sign == "1" else ~column if sign == "0" else ONES
        table |= cube
    return table if value == "1" else table ^ ONES


def _gates_of(name: str, nets: dict[str, str], library: Library | None) -> Iterator[tuple[str, Gate]]:
    if name in (ZERO, ONE):
        yield nets["z"], Gate(NO_CELL, 0, ONES * (name == ONE), [])
    elif name == WIRE:
        yield nets["z"], wire(nets["a"])
    elif library is None or name not in library.index:
        raise ValueError(f"the library has no cell {name}")
    else:
        cell = library.cells[library.index[name]]
        fanins = [nets[pin] for pin in cell.inputs]
        for pin, output in enumerate(cell.outputs):
            if output in nets:
                yield nets[output], Gate(library.index[name], pin, cell.wide_table(pin), fanins)


def _blif_gate(gate: Gate, fanins: list[str], output: str, library: Library, sized: bool) -> str:
    if not fanins:
        return f".gate {ONE if gate.table else ZERO} z={output}"
    if gate.cell == NO_CELL and (sized or (1, BUFFER) not in library.smallest):
        return f".barbuf {fanins[0]} {output}" if sized else f".gate {WIRE} a={fanins[0]} z={output}"
    function = len(fanins), gate.table & ((1 << (1 << len(fanins))) - 1)
    cell = library.cells[gate.cell if sized else library.smallest[function]]
    pairs = zip((*cell.inputs, *cell.outputs), (*fanins, output))
    return " ".join([".gate", cell.name, *(f"{pin}={net}" for pin, net in pairs)])

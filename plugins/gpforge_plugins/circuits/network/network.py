"""Networks of lookup gates: the form in which circuits are built, read and rewritten.

Node 0 is the constant 0, nodes 1 to n are the inputs, and the gates follow in order. A gate is a row
(table, a, b, c): bit `a + 2b + 4c` of the table is its value, and arguments that it lacks are node 0.
An output is a literal: twice a node, plus one if it is inverted.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.circuits.network.truth_table import Array, all_rows, input_columns
from gpforge_plugins.primitives.gates import monomials, table_of

A, B, C = 0xAA, 0xCC, 0xF0
AND, OR, XOR, NOT = A & B, A | B, A ^ B, A ^ 0xFF
_MONOMIALS = [monomials(table) for table in range(256)]
MASKS = -np.array([[product in products for product in range(8)] for products in _MONOMIALS], np.int64)
"""For kernels: all ones where a table, as an exclusive or of products, has that product of its arguments."""
SAMPLE_ROWS = 1024
_SIMULATION_BITS = 1 << 29


def look_up(table: int, a: int, b: int, c: int, ones: int = 0xFF) -> int:
    """A gate's column from its arguments' columns; `ones` is the column that is 1 on every row."""
    value = 0
    for product in _MONOMIALS[table]:
        term = None
        for bit, factor in ((1, a), (2, b), (4, c)):
            if product & bit:
                term = factor if term is None else term & factor
        value ^= ones if term is None else term
    return value


def with_inverted(table: int, a: int, b: int, c: int = 0) -> int:
    """The table that gives the same result when the arguments marked 1 arrive inverted."""
    return look_up(table, A ^ 0xFF * a, B ^ 0xFF * b, C ^ 0xFF * c)


@dataclass(frozen=True)
class Network:
    """`inputs` is a count, `gates` has a row for each gate, and `outputs` are literals."""

    inputs: int
    gates: Array
    outputs: Array

    @staticmethod
    def of(inputs: int, gates: Sequence[Sequence[int]], outputs: Sequence[int]) -> "Network":
        """The network of those gates that the outputs need."""
        first = inputs + 1
        needed = [True] * first + [False] * len(gates)
        for literal in outputs:
            needed[literal >> 1] = True
        for node in range(len(needed) - 1, inputs, -1):
            if needed[node]:
                for argument in gates[node - first][1:]:
                    needed[argument] = True
        moved = np.cumsum(needed, dtype=np.int32) - 1
        kept = np.array(gates, np.int32).reshape(-1, 4)[np.array(needed[first:], bool)]
        kept[:, 1:] = moved[kept[:, 1:]]
        literals = np.array(outputs, np.int32)
        return Network(inputs, kept, 2 * moved[literals >> 1] + (literals & 1))

    @staticmethod
    def from_program(program: Program, inputs: int) -> "Network":
        tables = {name: table_of(gate) for name, gate in program.primitives.items()}
        nodes: list[int] = []
        gates = []
        for op, args, value in program.nodes:
            if op != "input":
                table = 0xFF * value if op == "constant" else tables[op]
                gates.append([table, *(nodes[at] for at in args), 0, 0, 0][:4])
            nodes.append(1 + value if op == "input" else inputs + len(gates))
        return Network.of(inputs, gates, [2 * nodes[at] for at in program.outputs])

    def __len__(self) -> int:
        return len(self.gates)

    def levels(self) -> list[int]:
        levels = [0] * (self.inputs + 1)
        for table, a, b, c in self.gates.tolist():
            levels.append(max(levels[a], levels[b], levels[c]) + (0 < table < 0xFF))
        return levels

    def depth(self) -> int:
        levels = self.levels()
        return max(levels[literal >> 1] for literal in self.outputs.tolist())

    def blocks(self) -> Iterator[tuple[int, list[int]]]:
        """Every node's column, a block of rows at a time to bound the memory; with the block's size."""
        free = min(self.inputs, max(6, (_SIMULATION_BITS // (len(self) + 1)).bit_length() - 1))
        ones = all_rows(free)
        for block in range(1 << (self.inputs - free)):
            fixed = (ones * (block >> i & 1) for i in range(self.inputs - free))
            yield 1 << free, self._simulate([*input_columns(free), *fixed], ones)

    def _simulate(self, inputs: Sequence[int], ones: int) -> list[int]:
        values = [0, *inputs]
        for table, a, b, c in self.gates.tolist():
            values.append(look_up(table, values[a], values[b], values[c], ones))
        return values

    def outputs_on(self, inputs: Sequence[int], ones: int) -> list[int]:
        """The outputs' columns from the inputs'. `ones` is the column that is 1 on every row."""
        values = self._simulate(inputs, ones)
        return [values[literal >> 1] ^ ones * (literal & 1) for literal in self.outputs.tolist()]

    def sample(self) -> list[int]:
        """The outputs on SAMPLE_ROWS random rows, which are the same for all networks of as many inputs."""
        return self.outputs_on(*self._sample_rows())

    def signatures(self) -> set[int]:
        """What the nodes compute on those rows, inverted or not."""
        inputs, ones = self._sample_rows()
        return {min(value, value ^ ones) for value in self._simulate(inputs, ones)}

    def _sample_rows(self) -> tuple[list[int], int]:
        draw = random.Random(0)
        return [draw.getrandbits(SAMPLE_ROWS) for _ in range(self.inputs)], (1 << SAMPLE_ROWS) - 1

    def columns(self) -> list[int]:
        """The outputs on every row."""
        outputs = self.outputs.tolist()
        found = [0] * len(outputs)
        for block, (rows, values) in enumerate(self.blocks()):
            for k, literal in enumerate(outputs):
                found[k] |= (values[literal >> 1] ^ ((1 << rows) - 1) * (literal & 1)) << block * rows
        return found

"""The task of a circuit problem: its costs and bounds, its starts, and the assessment of its result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import or_
from pathlib import Path

import numpy as np

from gpforge.kernels import Bound
from gpforge.plugin import Candidate, InputError, Options, Outcome, Program, Solution, Task
from gpforge_plugins.circuits.cells.library import Library
from gpforge_plugins.circuits.cells.netlist import MappedNetlist
from gpforge_plugins.circuits.cells.stored import KEY
from gpforge_plugins.circuits.decompose.decomposer import Decomposer
from gpforge_plugins.circuits.network.adders import PAIR_GATES
from gpforge_plugins.circuits.network.counting import counted
from gpforge_plugins.circuits.network.gate_set import GateSet
from gpforge_plugins.circuits.network.mapping import express, limitation
from gpforge_plugins.circuits.network.network import SAMPLE_ROWS, Network
from gpforge_plugins.circuits.network.sweep import gate_count, gate_depth, inverter_count
from gpforge_plugins.circuits.problems import scoring
from gpforge_plugins.circuits.problems.flip_flops import lost_initial_values
from gpforge_plugins.circuits.problems.mapped import assess_cells, assess_luts
from gpforge_plugins.circuits.problems.spec import CircuitSpec

_START_WORDS = {
    "random": "random chromosomes, whose first correct circuit had {}",
    "decompose": "decompose (a decomposition of the truth table), {}",
    "textbook": "the textbook circuit, {}",
    "file": "the netlist in the file {1}, {0}",
}


@dataclass(frozen=True)
class Descendant(Candidate):
    """A correct circuit, with the kind and the size of the start that it descends from."""

    start: str
    start_size: int


@dataclass(frozen=True)
class MappedDescendant(Candidate):
    """A correct netlist of cells or LUTs, with the one that the search began from."""

    netlist: MappedNetlist = field(compare=False)
    first: MappedNetlist = field(compare=False)


class CircuitTask(Task):
    """To find a circuit of the allowed gates for a specification, and to make it small."""

    spec: CircuitSpec
    goal = 0.0
    specialist = "shrink"
    library: Library | None = None
    lut: int | None = None
    """With a library or a width of LUTs, the circuit is mapped to those, and `gates` only spell its Program."""
    given_mapping: MappedNetlist | None = None
    """The user's own netlist of the library's cells."""
    start_kind: str | None = None
    """What --start asked for: "random", "decompose", "textbook" or "file". None leaves it to the search."""
    netlist: Network | None = None
    netlist_file = ""
    windows = False
    """Whether the default search works on windows, and not on the whole truth table."""

    def __init__(self, spec: CircuitSpec, gates: GateSet, options: Options) -> None:
        super().__init__(spec, gates.primitives)
        self.gates, self.table = gates, spec.table
        self.max_depth: int | None = options.max_depth
        self.bound: float | None = options.max_depth
        """The most delay allowed: in levels, or with a library in ns."""
        self.depth_first: bool = options.minimize == "depth"
        self.anneals: bool = options.anneal
        self.is_timed = options.time is not None
        self.length = min(400, 4 * len(spec.inputs) + 10 * len(spec.outputs) + 10)
        self.work = 4.0 + (self.table.rows if self.table else 0) / 256 * (1 + len(spec.outputs))

    def scorer(self, capacity: int) -> Bound:
        assert self.table is not None
        return scoring.scorer(self.table, self.primitives, capacity, self.max_depth)

    def error(self, program: Program) -> float:
        """The wrong output bits: on every row of the truth table, or else on random rows."""
        return self._wrong_bits(Network.from_program(program, len(self.spec.inputs)))

    def _wrong_bits(self, network: Network) -> int:
        if self.table is not None:
            return self.table.wrong_bits(network.columns())
        assert self.spec.reference is not None
        return sum(
            (found ^ wanted).bit_count()
            for found, wanted in zip(network.sample(), self.spec.reference.sample())
        )

    @property
    def care_rows(self) -> int:
        """How many rows of the truth table matter to some output."""
        return reduce(or_, self.table.cares).bit_count() if self.table else 1 << len(self.spec.inputs)

    @property
    def is_exact(self) -> bool:
        """Whether the search must keep every row right."""
        return True

    @property
    def has_textbook(self) -> bool:
        return self.spec.family is not None and self.spec.family.design is not None

    @property
    def first_kind(self) -> str:
        """Where the default search's first circuit comes from."""
        return self.start_kind or (
            "file" if self.netlist is not None else "textbook" if self.has_textbook else "decompose"
        )

    @property
    def decomposes(self) -> bool:
        """Whether the search may bring in new circuits of its own."""
        return self.start_kind not in ("file", "random") and (self.table is not None or self.has_textbook)

    def textbook(self, shallow: bool) -> Network | None:
        """The known design that suits this task's gates, if there is one."""
        family, gates = self.spec.family, self.gates
        counts_gates = self.is_exact and not (self.library or self.lut)
        has_pair_gates = gates.has_xor and all(len(gates.recipes.get(table, ())) == 1 for table in PAIR_GATES)
        return family.textbook(gates.has_xor, shallow, counts_gates and has_pair_gates) if family else None

    def first_network(self, kind: str) -> Network:
        """A correct circuit of any gates."""
        if kind == "textbook":
            network = self.textbook(self.depth_first or self.bound is not None)
        else:
            network = self.netlist if kind == "file" else self._plain_decomposition
        assert network is not None
        return network

    def first_circuit(self, kind: str) -> Network:
        """A correct circuit of the allowed gates."""
        result = express(self.first_network(kind), self.table, self.gates)
        if result is None:
            raise InputError(
                f"--gates {self.gates.text} cannot express this function: {limitation(self.gates)}"
            )
        return result

    @cached_property
    def _plain_decomposition(self) -> Network | None:
        return (
            self.spec.reference if self.table is None else Decomposer(self.table, self.gates.has_xor).plain()
        )

    def fresh_circuit(self, random: np.random.Generator, limit: int, shallow: bool) -> Network | None:
        """The textbook circuit, or a decomposition drawn at random; None if that would pass `limit` gates."""
        wants_textbook = self.start_kind == "textbook" or (self.start_kind is None and random.random() < 0.3)
        if self.table is None or (self.has_textbook and wants_textbook):
            return self.textbook(shallow)
        return Decomposer(self.table, self.gates.has_xor).varied(random, limit, shallow)

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        free, best = self.gates.free_inverters, candidates[0]
        if isinstance(best, MappedDescendant):
            return self._mapped_outcome(best)
        program = self.spec.simplify(best.program)
        size, depth, wrong = gate_count(program, free), gate_depth(program, free), int(self.error(program))
        too_deep = self.max_depth is not None and depth > self.max_depth
        start, start_size = self.start_kind or "random", self.start and gate_count(self.start, free)
        if isinstance(best, Descendant):
            start, start_size = best.start, best.start_size
        elif self.start is not None:
            start = self.first_kind
        inverters = inverter_count(program) * free
        words = "random chromosomes" if start_size is None else _START_WORDS[start]
        facts = [
            (
                "gates",
                f"{size:,} ({self.gates.text})"
                + f", and {counted(inverters, 'free inverter')}" * (inverters > 0),
            ),
            ("depth", f"{depth}" + f", which is above --max-depth {self.max_depth}" * too_deep),
            ("rows", self._rows_fact(wrong)),
            ("start", words.format(counted(start_size or 0, "gate"), Path(self.netlist_file).name)),
        ]
        metrics = {
            "gates": size,
            "depth": depth,
            "wrong_bits": wrong,
            "start": start,
            "start_size": start_size,
        }
        return Outcome(
            Solution(program, wrong, size, metrics=metrics, facts=facts), not wrong and not too_deep
        )

    def _mapped_outcome(self, best: MappedDescendant) -> Outcome:
        wrong, start = self._wrong_bits(best.netlist.network()), best.first
        if self.library is None:
            found = assess_luts(best.netlist, start, int(self.lut or 0), self.max_depth)
        else:
            found = assess_cells(
                best.netlist, self.given_mapping or start, self.library, self.spec.state, self.bound
            )
        origin = "ABC's usual mapping" if self.given_mapping is None else "the cells in the file"
        facts = [*found.facts, ("rows", self._rows_fact(wrong)), ("start", origin)]
        if remark := lost_initial_values(self.spec.unmapped):
            facts.append(("power-up", remark))
        metrics = found.metrics | {"wrong_bits": wrong, "start": self.first_kind}
        data = {KEY: found.stored.to_json()}
        solution = Solution(best.program, wrong, found.size, metrics=metrics, facts=facts, data=data)
        return Outcome(solution, not wrong and found.in_bounds)

    def _rows_fact(self, wrong: int) -> str:
        if self.table is None:
            sample = f"{SAMPLE_ROWS:,} random ones"
            return (
                f"{wrong:,} bits are wrong in {sample}"
                if wrong
                else f"{sample} are right; 'gpforge verify' proves all"
            )
        bits = sum(care.bit_count() for care in self.table.cares)
        return (
            f"{wrong:,} of {bits:,} output bits are wrong" if wrong else f"all {self.table.rows:,} are right"
        )

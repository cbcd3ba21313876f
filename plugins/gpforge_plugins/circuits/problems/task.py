"""Loads a circuit problem, and assesses its result."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gpforge.kernels import Bound
from gpforge.plugin import Candidate, InputError, Options, Outcome, Program, Solution, Task, unknown
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.circuits.decompose.decomposer import Decomposer
from gpforge_plugins.circuits.decompose.support import least_depth
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.network.gate_set import GateSet, gate_set
from gpforge_plugins.circuits.network.mapping import express, limitation
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.sweep import gate_count, gate_depth, inverter_count, tidy
from gpforge_plugins.circuits.problems import scoring, thesis
from gpforge_plugins.circuits.problems.loading import specification, start_netlist
from gpforge_plugins.circuits.problems.spec import CircuitSpec
from gpforge_plugins.primitives.gates import GATES

_STARTS = ("random", "decompose", "textbook")
_START_WORDS = {
    "random": "random chromosomes, whose first correct circuit had {} gates",
    "decompose": "decompose (a decomposition of the truth table), {} gates",
    "textbook": "the textbook circuit, {} gates",
    "file": "the netlist in the file {1}, {0} gates",
}


@dataclass(frozen=True)
class Descendant(Candidate):
    """A correct circuit, with the kind and the size of the start that it descends from."""

    start: str
    start_size: int


class CircuitTask(Task):
    """To find a circuit of the allowed gates for a specification, and to make it small."""

    spec: CircuitSpec
    goal = 0.0
    specialist = "shrink"

    def __init__(self, spec: CircuitSpec, gates: GateSet, options: Options) -> None:
        super().__init__(spec, gates.primitives)
        self.gates, self.table = gates, spec.table
        self.max_depth: int | None = options.max_depth
        self.depth_first: bool = options.minimize == "depth"
        self.start_kind: str | None = None
        """One of _STARTS or "file"; None leaves it to the search."""
        self.netlist: Network | None = None
        self.netlist_file = ""
        self.length = min(400, 4 * self.table.inputs + 10 * len(self.table.ones) + 10)
        self.work = 4.0 + self.table.rows / 256 * (1 + len(self.table.ones))

    def scorer(self, capacity: int) -> Bound:
        return scoring.scorer(self.table, self.primitives, capacity, self.max_depth)

    def error(self, program: Program) -> float:
        return self.table.wrong_bits(Network.from_program(program, self.table.inputs).columns())

    @cached_property
    def plain_decomposition(self) -> Network:
        return Decomposer(self.table, self.gates.has_xor).plain()

    def first_circuit(self, kind: str) -> Network:
        """A correct circuit of the allowed gates."""
        if kind == "textbook" and self.spec.family is not None:
            net = self.spec.family.textbook(
                self.gates.has_xor, self.depth_first or self.max_depth is not None
            )
        else:
            net = self.netlist if kind == "file" else self.plain_decomposition
        assert net is not None
        result = express(net, self.table, self.gates)
        if result is None:
            raise InputError(
                f"--gates {self.gates.text} cannot express this function: {limitation(self.gates)}"
            )
        return result

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        free, best = self.gates.free_inverters, candidates[0]
        program = tidy(best.program, self.table.inputs)
        size, depth, wrong = gate_count(program, free), gate_depth(program, free), int(self.error(program))
        bits = sum(care.bit_count() for care in self.table.cares)
        too_deep = self.max_depth is not None and depth > self.max_depth
        inverters = (
            f", and {inverter_count(program)} free inverter(s)" if free and inverter_count(program) else ""
        )
        facts = [
            ("gates", f"{size} ({self.gates.text}){inverters}"),
            ("depth", f"{depth}" + f", which is above --max-depth {self.max_depth}" * too_deep),
            (
                "rows",
                f"{wrong:,} of {bits:,} output bits are wrong"
                if wrong
                else f"all {self.table.rows:,} are right",
            ),
        ]
        start, start_size = self.start_kind or "random", self.start and gate_count(self.start, free)
        if isinstance(best, Descendant):
            start, start_size = best.start, best.start_size
        words = "random chromosomes" if start_size is None else _START_WORDS[start]
        facts.append(("start", words.format(start_size, Path(self.netlist_file).name)))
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


def load(problem: str, options: Options) -> CircuitTask:
    spec, source = specification(problem, options)
    gates, is_thesis = "xaig", options.preset == "thesis"
    defaults: dict[str, Any] = {"evaluations": 20_000_000, "polish": 100_000, "restart": 500_000}
    if is_thesis:
        gates, defaults = thesis.settings(problem, options, len(spec.inputs), len(spec.outputs))
    if is_thesis and options.representation == "cgp":
        defaults = thesis.CGP
    task = CircuitTask(spec, gate_set(options.gates or gates), options)
    if not is_thesis:
        defaults["evaluations"] = int(min(2e7, 4e10 / (task.work * task.length)))
    task.defaults = {"terminals_first": True, **defaults, **(PLAIN if is_thesis else {})}
    shrinks = (options.algorithm or (options.representation or options.preset or "shrink")) == "shrink"
    _check_depth(task, shrinks)
    if not task.gates.is_complete and all(gate.name in {g.name for g in GATES} for gate in task.primitives):
        task.first_circuit("decompose")
    _choose_start(task, source if shrinks else None, options)
    if task.start_kind not in (None, "random") and (not shrinks or options.generations == 0):
        task.start = task.gates.program(task.first_circuit(str(task.start_kind)))
        if not shrinks:
            task.primitives += tuple(
                gate for gate in GATES[:2] if gate.name in {n.op for n in task.start.nodes}
            )
    return task


def _check_depth(task: CircuitTask, shrinks: bool) -> None:
    if task.depth_first and not shrinks:
        raise InputError(
            "--minimize depth needs the default search; with this one, bound it with --max-depth"
        )
    widest = max(gate.arity for gate in task.primitives)
    least = least_depth(task.table, widest) if task.max_depth is not None else -math.inf
    if task.max_depth is not None and task.max_depth < least:
        cause = f"an output depends on more inputs than {task.max_depth} levels of these gates can reach"
        raise InputError(f"--max-depth must be at least {least}: {cause}")


def _choose_start(task: CircuitTask, source: Circuit | None, options: Options) -> None:
    start, named = options.start, task.spec.family
    if start is None:
        if source is not None and source.net is not None:
            task.start_kind, task.netlist, task.netlist_file = "file", source.net, options.file
    elif start in _STARTS:
        if start == "textbook" and (named is None or named.design is None):
            raise InputError("this problem has no textbook circuit; use --start decompose")
        task.start_kind = start
    elif os.path.exists(start):
        task.start_kind, task.netlist, task.netlist_file = "file", start_netlist(task.spec, start), start
    else:
        raise InputError(
            f"--start takes a netlist file, and there is none; {unknown('start', start, _STARTS)}"
        )

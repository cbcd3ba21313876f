"""Sets up an annealer: the rows, the gates' costs and the memory that the kernels work in."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from operator import or_
from typing import Any

import numpy as np

from gpforge.kernels import Array, Rng
from gpforge_plugins.circuits.network import blocks
from gpforge_plugins.circuits.network.gate_set import GateSet
from gpforge_plugins.circuits.network.network import MASKS, Network, with_inverted
from gpforge_plugins.circuits.network.recipes import FIRST_STEP, arity
from gpforge_plugins.circuits.network.truth_table import TruthTable, unpack
from gpforge_plugins.circuits.search.annealing import Annealer, Schedule, begin, copy_out
from gpforge_plugins.circuits.search.divisors import Divisors
from gpforge_plugins.circuits.search.dont_cares import Pivot
from gpforge_plugins.circuits.search.graph import ALWAYS_READ, UNMAKEABLE, GateCosts, Graph
from gpforge_plugins.circuits.search.resubstitution import Proposal
from gpforge_plugins.circuits.search.sampling import Sample
from gpforge_plugins.circuits.search.tuning import TUNING

_MEMORY = 320 << 20
"""The most that one annealer's columns may take."""
_LONGEST_RECIPE = 12
_HEADROOM = 4 * (FIRST_STEP + _LONGEST_RECIPE)


def costs_of(gates: GateSet) -> GateCosts:
    recipes = np.zeros((256, _LONGEST_RECIPE, 4), np.int32)
    lengths, prices = np.zeros(256, np.int32), np.full(256, UNMAKEABLE, np.int32)
    for table in range(256):
        if recipe := gates.recipes.get(table):
            recipes[table, : len(recipe)] = recipe
            lengths[table], prices[table] = len(recipe), sum(gates.cost(step[0]) for step in recipe)
    flips = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    return GateCosts(
        masks=MASKS,
        costs=np.array([gates.cost(table) for table in range(256)], np.int32),
        prices=prices,
        recipes=recipes,
        lengths=lengths,
        inverted=np.array(
            [[with_inverted(table, *flip) for flip in flips] for table in range(256)], np.int32
        ),
        free_inverters=gates.free_inverters,
        has_xor=gates.has_xor,
        has_mux=any(arity(table) == 3 for table in gates.by_table),
    )


class Rows:
    """The rows that matter, shuffled so that the first block is a fair sample, and repeated to fill blocks."""

    def __init__(self, table: TruthTable, rows: Array | None = None) -> None:
        """All that matter, unless `rows` says which."""
        if rows is None:
            rows = np.flatnonzero(unpack(reduce(or_, table.cares) or 1, table.rows))
            rows = np.random.default_rng(0).permutation(rows)
        self.table, self.blocks = table, -(-len(rows) // blocks.ROWS)
        self.rows = np.resize(rows, self.blocks * blocks.ROWS)
        # An odd number of blocks between columns keeps their first blocks from sharing cache sets.
        self.words = (self.blocks | 1) * blocks.WORDS
        self.inputs = self._pack([self.rows >> number & 1 for number in range(table.inputs)])
        self.cares = self.columns(table.cares)

    @property
    def is_long(self) -> bool:
        """Whether it pays to anneal on a sample."""
        return self.blocks >= TUNING.sampled_blocks

    @cached_property
    def ones(self) -> Array:
        return self.columns(self.table.ones)

    def _pack(self, bits: Sequence[Array]) -> Array:
        packed = blocks.aligned(len(bits), self.words)
        for column, values in zip(packed, bits):
            column[: len(self.rows) // 64] = np.packbits(values.astype(bool), bitorder="little").view(
                np.int64
            )
        return packed

    def columns(self, columns: Sequence[int]) -> Array:
        distinct = list(dict.fromkeys(columns))
        packed = self._pack([unpack(column, self.table.rows)[self.rows] for column in distinct])
        result = blocks.aligned(len(columns), self.words)
        result[:] = packed[[distinct.index(column) for column in columns]]
        return result

    def ceiling(self, net: Network) -> int:
        """How many nodes an annealer from this net may hold; 0 if the net itself does not fit in memory."""
        nodes, room = net.inputs + len(net), _MEMORY // (16 * self.words) - _HEADROOM
        return min(nodes + len(net) + 30, room) if nodes < room else 0


def start_annealer(
    rng: Rng, library: GateCosts, rows: Rows, cares: Array, net: Network, schedule: Schedule
) -> Annealer:
    first, capacity = net.inputs + 1, schedule.ceiling + _HEADROOM

    def ints(*shape: int) -> Array:
        return np.zeros(shape, np.int32)

    graph = Graph(
        library=library,
        inputs=net.inputs,
        column=rows.blocks * blocks.BYTES,
        values=blocks.aligned(capacity + 1, rows.words),
        flipped=blocks.aligned(capacity + 1, rows.words),
        cares=cares,
        gates=ints(capacity + 1, 4),
        outputs=net.outputs.astype(np.int32),
        output_count=len(net.outputs),
        tails=ints(len(net.outputs)),
        order=np.arange(1, capacity + 1, dtype=np.int32),
        count=net.inputs + len(net),
        size=0,
        readers=ints(capacity + 1),
        levels=ints(capacity + 1),
        spare=np.arange(capacity, 0, -1, dtype=np.int32),
        spare_count=capacity - net.inputs - len(net),
        stack=ints(capacity + 4),
    )
    graph.values[1:first], graph.readers[:first] = rows.inputs, ALWAYS_READ
    graph.gates[first : first + len(net)] = net.gates
    pivot = Pivot(
        in_cone=ints(capacity + 1),
        cone=ints(capacity),
        heights=ints(capacity + 1),
        targets=blocks.aligned(6, rows.words),
    )
    divisors = Divisors(
        unate=ints(2, capacity),
        counts=np.zeros(2, np.int64),
        equal=ints(capacity),
        hashes=np.zeros(capacity, np.int64),
        links=ints(capacity),
        buckets=ints(8 << capacity.bit_length()),
    )
    annealer = Annealer(
        rng=rng,
        graph=graph,
        pivot=pivot,
        divisors=divisors,
        proposal=Proposal(gates=ints(3, 4)),
        schedule=schedule,
        best_gates=ints(capacity, 4),
        best_outputs=ints(len(net.outputs)),
        operands=ints(FIRST_STEP + _LONGEST_RECIPE),
        numbers=ints(capacity + 1),
    )
    begin(annealer)
    return annealer


def new_sample(rows: Rows, schedule: Schedule) -> Sample:
    """The first rows, which are a random sample. The schedule says how large the circuit may grow."""
    return Sample(
        inputs=rows.inputs,
        ones=rows.ones,
        cares=rows.cares,
        column=rows.blocks * blocks.BYTES,
        picks=np.arange(min(rows.blocks // 2, TUNING.sample_blocks) * blocks.ROWS),
        gates=np.zeros((schedule.ceiling + _HEADROOM, 4), np.int32),
        outputs=np.zeros(len(rows.cares), np.int32),
    )


def start_on_sample(
    rng: Rng, library: GateCosts, rows: Rows, sample: Sample, net: Network, schedule: Schedule
) -> Annealer:
    """An annealer that has room for the whole sample, and uses the blocks that counterexamples have reached."""
    own = Rows(rows.table, rows.rows[sample.picks])
    annealer = start_annealer(rng, library, own, own.cares, net, schedule)
    used = -(-(TUNING.random_rows + sample.counterexamples) // blocks.ROWS)
    annealer.graph.column = min(used, own.blocks) * blocks.BYTES
    return annealer


def best_net(annealer: Annealer) -> Network:
    return Network(
        annealer.graph.inputs,
        annealer.best_gates[: annealer.schedule.best_count].copy(),
        annealer.best_outputs.copy(),
    )


def annealer_state(annealer: Annealer) -> dict[str, Any]:
    """The annealer's course depends on the order of its gates and not on their numbers, so this is enough."""
    gates, outputs, best = (
        np.zeros_like(annealer.best_gates),
        np.zeros_like(annealer.best_outputs),
        best_net(annealer),
    )
    count = copy_out(annealer, gates, outputs)
    state = {
        "gates": gates[:count],
        "outputs": outputs,
        "best_gates": best.gates,
        "best_outputs": best.outputs,
    }
    return state | annealer.schedule.state()


def resume_annealer(
    start: Callable[[Network, Schedule], Annealer], inputs: int, state: Mapping[str, Any]
) -> Annealer:
    """The annealer that `annealer_state` saved. `start` sets one up for a circuit."""
    schedule = Schedule(moves=0, hot=0.0, cold=0.0, ceiling=0, max_depth=0)
    saved = {name: state[name] for name in schedule.state()}
    schedule.restore(saved)
    annealer = start(Network(inputs, state["gates"], state["outputs"]), schedule)
    schedule.restore(saved)
    annealer.best_gates[: schedule.best_count], annealer.best_outputs[:] = (
        state["best_gates"],
        state["best_outputs"],
    )
    return annealer

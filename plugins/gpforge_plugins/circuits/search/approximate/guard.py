"""Checks an annealer's circuit on many rows, and keeps the last one that passed.

Moves come in phases. In a *free* phase they are checked together, at its end. If that fails, the annealer goes back,
and the rows that showed the fault join its working rows. With a bound on a mean, free moves keep the outputs as they
are, and alternate with phases of *priced* moves, each of which is checked by itself.
"""

import math

from gpforge.kernels import Array, Rng, Struct, below, inline, kernel, uniform
from gpforge_plugins.circuits.approximation.meter import (
    ABSOLUTE,
    BOUND,
    MEANS,
    SIZE,
    Meter,
    any_row,
    nth_tile,
    scan,
    simulate_tile,
)
from gpforge_plugins.circuits.approximation.rows import TILE, RowSet, copy_row, tile_address
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, load, spread, store
from gpforge_plugins.circuits.search.approximate.tuning import MOVES
from gpforge_plugins.circuits.windows.netlist import WIDTH

_TIE = 1e-6


class Snapshot(Struct):
    """A Netlist's arrays, of which `count` gates are in use, and its scores."""

    gates: Array
    outputs: Array
    count: int = 0
    size: float = 0.0
    late: float = 0.0
    """By how much it misses its bound on depth or delay."""
    load: float = 0.0
    """The greatest ratio of a mean to its limit."""
    strain: float = 0.0
    """The average of those ratios, which is what a circuit pays for."""


class Course(Struct):
    """Where a trial stands. This is all that a checkpoint needs of the guard, besides the rows."""

    total: int
    """The work that the trial may take."""
    hot: float
    pressure: float
    """The size that is worth a unit of strain, at the start."""
    wall: float = 1.0
    """The most load that the result may have."""
    fine: float = math.inf
    """The size that a unit of load beyond the wall costs, at the start. Going through can lead to another valley."""
    work: int = 0
    moves: int = 0
    stride: float = 30_000.0
    """The work of a free phase."""


class Guard(Struct):
    """The rows, the limits and the snapshots of one trial."""

    rng: Rng
    course: Course
    meter: Meter
    working: RowSet
    """One tile, on which moves are made."""
    typical: RowSet
    """The rows that means are taken over."""
    extreme: RowSet
    """With `has_extreme`, more rows on which the worst error is checked."""
    has_extreme: bool
    weights: Array
    """By port, and then for the rate: 1 over the limit of its mean, or 0."""
    limited: int
    """How many of those are not 0."""
    loads: Array
    """(2, ports + 1): each mean over its limit, for the safe circuit and for the last that was assessed."""
    candidate: Snapshot
    safe: Snapshot
    best: Snapshot
    improved: bool = False
    priced: bool = False
    """Whether this is a phase of priced moves."""
    check_work: int = 30_000
    planes: Array
    """Room for the errors with the pivot flipped, and then for the rows' prices."""
    gains: Array
    """A column for each port, and one for the rate: the rows whose price is negative."""
    care: Array
    """Three columns: the pivot's care set, the rows of it where the pivot should flip, and room for another."""
    masks: Array
    """(levels, words): random bits, of which one in 2**level is set."""


@kernel
def copy_snapshot(source: Snapshot, target: Snapshot) -> None:
    """Overwrite the target."""
    for gate in range(source.count):
        for field in range(WIDTH):
            target.gates[gate, field] = source.gates[gate, field]
    for k in range(len(source.outputs)):
        target.outputs[k] = source.outputs[k]
    target.count, target.size, target.late = source.count, source.size, source.late
    target.load, target.strain = source.load, source.strain


@inline
def progress(guard: Guard) -> float:
    """From 0 at the start of the trial to 1 at its end."""
    return min(guard.course.work / guard.course.total, 1.0)


@inline
def heat(guard: Guard) -> float:
    """The heat or the temperature of the moment."""
    return guard.course.hot * (1 + (MOVES.cooling - 1) * progress(guard))


@inline
def pressure(guard: Guard) -> float:
    """The size that is worth a unit of strain, at the moment."""
    return guard.course.pressure * (1 + (MOVES.easing - 1) * progress(guard))


@inline
def begin_phase(guard: Guard) -> int:
    """Return the work at which the phase ends."""
    guard.priced = guard.limited > 0 and not guard.priced
    return guard.course.work + int(MOVES.phase * guard.check_work if guard.priced else guard.course.stride)


@inline
def beats_best(guard: Guard, size: float, late: float) -> bool:
    """Whether a circuit of this size would be the best so far, if it passed."""
    return late < guard.best.late - _TIE or (late <= guard.best.late + _TIE and size < guard.best.size - _TIE)


@kernel
def _keeps_bound(guard: Guard, circuit: Snapshot, rows: RowSet, depth: int) -> bool:
    meter, start = guard.meter, below(guard.rng, 1 << 20)
    scan(meter, circuit.gates[: circuit.count], circuit.outputs, rows, depth, start)
    for at in range(meter.failure_count):
        copy_row(rows, meter.failures[at], guard.working)
    return meter.failure_count == 0


@kernel
def assess(guard: Guard, circuit: Snapshot) -> bool:
    """Find a circuit's load and strain. False if it breaks the bound on the worst error."""
    if not _keeps_bound(guard, circuit, guard.typical, MEANS if guard.limited else BOUND):
        return False
    circuit.load = circuit.strain = 0.0
    for port in range(len(guard.weights)):
        ratio = guard.meter.sums[ABSOLUTE, port] / guard.typical.total * guard.weights[port]
        guard.loads[1, port] = ratio
        circuit.load, circuit.strain = (
            max(circuit.load, ratio),
            circuit.strain + ratio / max(guard.limited, 1),
        )
    return not guard.has_extreme or _keeps_bound(guard, circuit, guard.extreme, BOUND)


@kernel
def _learn_differences(guard: Guard) -> None:
    """Rows on which the candidate and the safe circuit differ join the working rows."""
    meter, rows, old, new = guard.meter, guard.typical, guard.safe, guard.candidate
    start, learnt, differs = below(guard.rng, 1 << 20), 0, column_of(guard.care, 2)
    for step in range(start, start + len(rows.columns)):
        tile = nth_tile(rows, step)
        simulate_tile(meter, old.gates[: old.count], old.outputs, rows, tile)
        for plane in range(rows.outputs):
            for at in range(0, SIZE, BYTES):
                value = load(meter.sources[plane] + at) ^ spread(meter.flips[plane])
                store(column_of(guard.planes, plane) + at, value)
        simulate_tile(meter, new.gates[: new.count], new.outputs, rows, tile)
        for at in range(0, SIZE, BYTES):
            changed = spread(0)
            for plane in range(rows.outputs):
                value = load(meter.sources[plane] + at) ^ spread(meter.flips[plane])
                changed = changed | (value ^ load(column_of(guard.planes, plane) + at))
            store(differs + at, changed)
        row = any_row(differs, below(guard.rng, TILE))
        if row >= 0:
            copy_row(rows, TILE * tile + row, guard.working)
            learnt += 1
            if learnt == MOVES.lessons:
                return


@inline
def affordable(guard: Guard, load: float, strain: float, allowance: float) -> bool:
    """Whether the safe circuit may come to this load and strain, for so much size."""
    course, change = guard.course, pressure(guard) * (strain - guard.safe.strain)
    beyond = max(load, course.wall) - max(guard.safe.load, course.wall)
    if course.fine == math.inf:
        return beyond <= 0 and change <= allowance
    return change + course.fine * MOVES.hardening ** progress(guard) * beyond <= allowance


@kernel
def review(guard: Guard, allowance: float) -> bool:
    """Check the candidate. If it passes, it becomes the safe circuit; if not, the annealer must go back to that."""
    meter, course, candidate, best = guard.meter, guard.course, guard.candidate, guard.best
    meter.work = 0
    passed = assess(guard, candidate)
    if passed:
        guard.check_work = meter.work
        passed = affordable(guard, candidate.load, candidate.strain, allowance)
        if not passed and not guard.priced:
            _learn_differences(guard)
    course.work += meter.work + 10 * candidate.count
    if not guard.priced:
        stride = course.stride * (MOVES.stretch[1] if passed else MOVES.stretch[0])
        course.stride = min(max(stride, 0.1 * guard.check_work), MOVES.phase * guard.check_work + 100_000)
    if passed:
        copy_snapshot(candidate, guard.safe)
        for port in range(len(guard.weights)):
            guard.loads[0, port] = guard.loads[1, port]
        ties = abs(candidate.size - best.size) + abs(candidate.late - best.late) <= _TIE
        is_better = beats_best(guard, candidate.size, candidate.late) or (
            ties and candidate.strain <= best.strain
        )
        if is_better and candidate.load <= max(course.wall, best.load):
            copy_snapshot(candidate, best)
            guard.improved = True
    return passed


@inline
def tolerance(guard: Guard, temperature: float) -> float:
    """How much worse the Metropolis rule lets the next move be."""
    return -temperature * math.log(1.0 - uniform(guard.rng))


@inline
def copy_inputs(guard: Guard, values: Array) -> None:
    """Put the working rows in a graph's columns."""
    for number in range(guard.working.inputs):
        for at in range(0, SIZE, BYTES):
            store(column_of(values, 1 + number) + at, load(tile_address(guard.working, 0, number) + at))


@inline
def point_at_outputs(guard: Guard, values: Array, outputs: Array, in_cone: Array, shift: int) -> None:
    """Have the meter read a graph's outputs; those in the pivot's cone `shift` bytes further on."""
    meter = guard.meter
    for plane in range(len(meter.places)):
        literal = outputs[meter.places[plane]]
        meter.sources[plane] = column_of(values, literal >> 1) + (shift & -in_cone[literal >> 1])
        meter.flips[plane] = -(literal & 1)

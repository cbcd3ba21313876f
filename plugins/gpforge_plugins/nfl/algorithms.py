"""The four black-box algorithms, each with an archive of the distinct points that it has visited.

A run moves to the first mutation that is new and no worse. After `tries` failures it jumps to a random
new point. Its result is the best value that it visited. Many runs advance together, a proposal each.
"""

import numpy as np

from gpforge.kernels import (
    Array,
    Rng,
    Struct,
    doubles,
    inline,
    kernel,
    pointer,
    prefer_wide_vectors,
    random_bits,
)
from gpforge_plugins.formulas.evaluate.machine import TILE, Machine, aligned, execute_active, is_finite

_SIGMAS, _FLIP_CHANCES = {"A1": 0.001, "A2": 0.01}, {"A3": 0.3, "A4": 0.1}
_LARGEST_CODE = 2**32 - 1
_POOL_BITS = 15
_POOL = 1 << _POOL_BITS


class BlackBox(Struct):
    """How one algorithm mutates."""

    is_binary: bool
    changes: Array
    """Steps for the real encoding, or masks of bits to flip. Each mutation draws one."""


def black_box(name: str, random: np.random.Generator) -> BlackBox:
    """The algorithm A1, A2, A3 or A4."""
    if name in _SIGMAS:
        return BlackBox(is_binary=False, changes=random.normal(0, _SIGMAS[name], _POOL))
    masks = (random.random((_POOL, 32)) < _FLIP_CHANCES[name]) @ 2.0 ** np.arange(32)
    return BlackBox(is_binary=True, changes=masks)


class Runs(Struct):
    """Up to TILE runs of one algorithm."""

    rng: Rng
    machine: Machine
    steps: int
    tries: int
    archives: Array
    """For each run, its visited points: 32-bit reals, or 32-bit codes."""
    visited: Array
    """For each run, the size of its archive."""
    alive: Array
    """The numbers of the unfinished runs. The arrays below have an entry for each, in this order."""
    points: Array
    """The current point."""
    values: Array
    """The function's value there."""
    failures: Array
    """The mutations rejected since the last move."""
    bits: Array
    """The random bits behind the proposal."""
    proposals: Array
    """The point to try next."""
    x: Array
    """(1, TILE): the proposals as arguments in [0, 1]."""
    hopeful: Array
    """The entries whose proposal will be taken if it is new."""


def runs(runner: Machine, steps: int, tries: int) -> Runs:
    """Room for runs that each visit `steps` points."""
    counts = {name: np.zeros(TILE, np.int64) for name in ("visited", "failures", "alive", "bits", "hopeful")}
    reals = {name: np.zeros(TILE) for name in ("points", "values", "proposals")}
    reals |= {"archives": aligned(TILE, -(-steps // 8) * 8), "x": aligned(1, TILE)}
    return Runs(rng=Rng(position=0), machine=runner, steps=steps, tries=tries, **counts, **reals)


@kernel
def _propose(batch: Runs, box: BlackBox, count: int) -> None:
    """Give each unfinished run a mutation of its point, or after too many failures a random point."""
    prefer_wide_vectors()
    bits, points, failures = pointer(batch.bits), pointer(batch.points), pointer(batch.failures)
    proposals, x, changes, tries = (
        pointer(batch.proposals),
        pointer(batch.x),
        pointer(box.changes),
        batch.tries,
    )
    for at in range(count):
        bits[at] = random_bits(batch.rng) & _LARGEST_CODE
        proposals[at] = changes[bits[at] >> (32 - _POOL_BITS)]
    for at in range(count * box.is_binary):
        mutated = np.int64(points[at]) ^ np.int64(proposals[at])
        proposals[at] = float(bits[at] if failures[at] >= tries else mutated)
        x[at] = proposals[at] / _LARGEST_CODE
    for at in range(count * (not box.is_binary)):
        moved, jumped = points[at] + proposals[at], bits[at] / _LARGEST_CODE
        moved = 0.0 if moved < 0.0 else 1.0 if moved > 1.0 else moved
        x[at] = proposals[at] = np.float32(jumped if failures[at] >= tries else moved)


@inline
def _is_new(batch: Runs, run: int, point: float) -> bool:
    archive, seen = pointer(batch.archives[run]), 0
    for at in range(batch.visited[run]):
        seen += archive[at] == point
    return seen == 0


@kernel
def _move(batch: Runs, address: int, count: int, results: Array) -> bool:
    """Take the proposals that earn it, given the address of their values. Return whether a run has finished."""
    prefer_wide_vectors()
    found, values, failures = doubles(address), pointer(batch.values), pointer(batch.failures)
    points, proposals, hopeful = pointer(batch.points), pointer(batch.proposals), pointer(batch.hopeful)
    earns, tries, hopefuls, has_finished = pointer(batch.bits), batch.tries, 0, False
    for at in range(count):
        failures[at] += 1
        earns[at] = ((found[at] <= values[at]) | (failures[at] > tries)) & (proposals[at] != points[at])
    for at in range(count):
        hopeful[hopefuls] = at
        hopefuls += earns[at]
    for number in range(hopefuls):
        at = hopeful[number]
        run, point = batch.alive[at], proposals[at]
        if _is_new(batch, run, point):
            batch.archives[run, batch.visited[run]] = point
            batch.visited[run] += 1
            points[at], values[at], failures[at], results[run] = (
                point,
                found[at],
                0,
                min(results[run], found[at]),
            )
            has_finished |= batch.visited[run] == batch.steps
    return has_finished


@inline
def _drop_finished(batch: Runs, count: int) -> int:
    alive, points, values = pointer(batch.alive), pointer(batch.points), pointer(batch.values)
    failures, visited, left = pointer(batch.failures), pointer(batch.visited), 0
    for at in range(count):
        alive[left], points[left], values[left], failures[left] = (
            alive[at],
            points[at],
            values[at],
            failures[at],
        )
        left += visited[alive[left]] < batch.steps
    return left


@kernel
def minimise(batch: Runs, box: BlackBox, code: Array, row: int, seed: int, results: Array) -> bool:
    """Fill in the results of up to TILE runs on the active code. False if the function is ever not finite."""
    prefer_wide_vectors()
    batch.rng.position, count = seed, len(results)
    for run in range(count):
        batch.alive[run], batch.visited[run], batch.failures[run], results[run] = run, 0, batch.tries, np.inf
        batch.points[run] = -1.0
    while count:
        _propose(batch, box, count)
        execute_active(batch.machine, code, batch.x, 0, count)
        if not is_finite(batch.machine.where[row], count):
            return False
        if _move(batch, batch.machine.where[row], count, results):
            count = _drop_finished(batch, count)
    return True

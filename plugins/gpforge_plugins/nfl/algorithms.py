"""The four black-box algorithms, each with an archive of the distinct points that it has visited.

A run moves to the first mutation that is new and no worse. After `tries` failures it jumps to a random
new point. Its result is the best value that it visited. Many runs advance together, a proposal each.
"""

import numpy as np

from gpforge.kernels import Array, Rng, Struct, below, doubles, inline, kernel, random_bits
from gpforge_plugins.formulas.evaluate.machine import TILE, Machine, aligned, execute_active, is_finite

_SIGMAS, _FLIP_CHANCES = {"A1": 0.001, "A2": 0.01}, {"A3": 0.3, "A4": 0.1}
_LARGEST_CODE = 2**32 - 1
_POOL = 1 << 15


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
    failures: Array
    """For each run, the mutations rejected since its last move."""
    values: Array
    """For each run, the function's value at its current point."""
    proposals: Array
    """For each unfinished run, the point that it tries next."""
    alive: Array
    """The numbers of the unfinished runs."""
    x: Array
    """(1, TILE): the proposals as arguments in [0, 1]."""


def runs(runner: Machine, steps: int, tries: int) -> Runs:
    """Room for runs that each visit `steps` points."""
    counts = {name: np.zeros(TILE, np.int64) for name in ("visited", "failures", "alive")}
    reals = {name: np.zeros(TILE) for name in ("values", "proposals")}
    reals |= {"archives": aligned(TILE, -(-steps // 8) * 8), "x": aligned(1, TILE)}
    return Runs(rng=Rng(position=0), machine=runner, steps=steps, tries=tries, **counts, **reals)


@inline
def _propose(batch: Runs, box: BlackBox, run: int) -> float:
    if batch.failures[run] >= batch.tries:
        code = random_bits(batch.rng) & _LARGEST_CODE
        return float(code) if box.is_binary else float(np.float32(code / _LARGEST_CODE))
    current, change = batch.archives[run, batch.visited[run] - 1], box.changes[below(batch.rng, _POOL)]
    if box.is_binary:
        return float(np.int64(current) ^ np.int64(change))
    return float(np.float32(min(max(current + change, 0.0), 1.0)))


@inline
def _is_new(batch: Runs, run: int, point: float) -> bool:
    seen = False
    for at in range(batch.visited[run]):
        seen |= batch.archives[run, at] == point
    return not seen


@kernel
def minimise(batch: Runs, box: BlackBox, code: Array, row: int, seed: int, results: Array) -> bool:
    """Fill in the results of up to TILE runs on the active code. False if the function is ever not finite."""
    batch.rng.position, count = seed, len(results)
    for run in range(count):
        batch.alive[run], batch.visited[run], batch.failures[run], results[run] = run, 0, batch.tries, np.inf
    while count:
        for at in range(count):
            batch.proposals[at] = _propose(batch, box, batch.alive[at])
            batch.x[0, at] = batch.proposals[at] / _LARGEST_CODE if box.is_binary else batch.proposals[at]
        execute_active(batch.machine, code, batch.x, 0, count)
        if not is_finite(batch.machine.where[row], count):
            return False
        values, left = doubles(batch.machine.where[row]), 0
        for at in range(count):
            run, point, value = batch.alive[at], batch.proposals[at], values[at]
            batch.failures[run] += 1
            if (value <= batch.values[run] or batch.failures[run] > batch.tries) and _is_new(
                batch, run, point
            ):
                batch.archives[run, batch.visited[run]], batch.values[run] = point, value
                batch.visited[run] += 1
                batch.failures[run], results[run] = 0, min(results[run], value)
            batch.alive[left] = run
            left += batch.visited[run] < batch.steps
        count = left
    return True

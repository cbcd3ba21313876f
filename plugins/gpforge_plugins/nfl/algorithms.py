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
    is_binary: bool
    changes: Array
    """Steps for the real encoding, or masks of bits to flip. Each mutation draws one."""


def black_box(name: str, random: np.random.Generator) -> BlackBox:
    if name in _SIGMAS:
        return BlackBox(is_binary=False, changes=random.normal(0, _SIGMAS[name], _POOL))
    return BlackBox(
        is_binary=True, changes=(random.random((_POOL, 32)) < _FLIP_CHANCES[name]) @ 2.0 ** np.arange(32)
    )


class Runs(Struct):
    rng: Rng
    machine: Machine
    steps: int
    tries: int
    archives: Array
    """For each run, its visited points: 32-bit reals, or 32-bit codes."""
    visited: Array
    failures: Array
    values: Array
    proposals: Array
    alive: Array
    x: Array


def runs(runner: Machine, steps: int, tries: int) -> Runs:
    counts = {name: np.zeros(TILE, np.int64) for name in ("visited", "failures", "alive")}
    reals = {
        "values": np.zeros(TILE),
        "proposals": np.zeros(TILE),
        "archives": aligned(TILE, -(-steps // 8) * 8),
    }
    return Runs(
        rng=Rng(position=0), machine=runner, steps=steps, tries=tries, x=aligned(1, TILE), **counts, **reals
    )


@inline
def _propose(r: Runs, box: BlackBox, run: int) -> float:
    if r.failures[run] >= r.tries:
        code = random_bits(r.rng) & _LARGEST_CODE
        return float(code) if box.is_binary else float(np.float32(code / _LARGEST_CODE))
    current, change = r.archives[run, r.visited[run] - 1], box.changes[below(r.rng, _POOL)]
    if box.is_binary:
        return float(np.int64(current) ^ np.int64(change))
    return float(np.float32(min(max(current + change, 0.0), 1.0)))


@inline
def _is_new(r: Runs, run: int, point: float) -> bool:
    seen = False
    for at in range(r.visited[run]):
        seen |= r.archives[run, at] == point
    return not seen


@kernel
def minimise(r: Runs, box: BlackBox, code: Array, row: int, seed: int, results: Array) -> bool:
    """Fill in the results of up to TILE runs on the active code. False if the function is ever not finite."""
    r.rng.position, count = seed, len(results)
    for run in range(count):
        r.alive[run], r.visited[run], r.failures[run], results[run] = run, 0, r.tries, np.inf
    while count:
        for lane in range(count):
            r.proposals[lane] = _propose(r, box, r.alive[lane])
            r.x[0, lane] = r.proposals[lane] / _LARGEST_CODE if box.is_binary else r.proposals[lane]
        execute_active(r.machine, code, r.x, 0, count)
        if not is_finite(r.machine.where[row], count):
            return False
        values, left = doubles(r.machine.where[row]), 0
        for lane in range(count):
            run = r.alive[lane]
            r.failures[run] += 1
            if (values[lane] <= r.values[run] or r.failures[run] > r.tries) and _is_new(
                r, run, r.proposals[lane]
            ):
                r.archives[run, r.visited[run]], r.values[run] = r.proposals[lane], values[lane]
                r.visited[run], r.failures[run], results[run] = (
                    r.visited[run] + 1,
                    0,
                    min(results[run], values[lane]),
                )
            r.alive[left] = run
            left += r.visited[run] < r.steps
        count = left
    return True

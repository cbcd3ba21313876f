"""Scores every instruction of a program against the targets, a tile of rows at a time.

Errors only grow from tile to tile. So once an instruction's error has passed the cutoff it is no
longer scored, and once no instruction that is still scored reads it, it is no longer run.
"""

import math
from collections.abc import Sequence

import numpy as np

from gpforge.kernels import (
    FREE,
    OP,
    A,
    Array,
    Bound,
    Struct,
    address_of,
    bind_score,
    doubles,
    fault,
    inline,
    kernel,
    mark_active,
    prefer_wide_vectors,
)
from gpforge.plugin import Primitive
from gpforge_plugins.formulas.evaluate.machine import Machine, execute, is_finite, machine, padded
from gpforge_plugins.formulas.tables.losses import ABSOLUTE, NEAREST, SQUARED

_FIRST_TILE, _TILE = 32, 512
"""Tiles double from the one to the other, since most instructions fall out at once."""


class Cases(Struct):
    """The rows to score on: `x` is (inputs, rows), and `wanted` is (outputs, rows)."""

    machine: Machine
    x: Array
    wanted: Array
    weights: Array
    """(1, rows). They sum to 1 over all outputs, so that the error is a mean."""
    rows: int
    loss: int
    top_class: float
    errors: Array
    """(outputs, capacity); infinite once an instruction is out of the running for an output."""


@kernel(reorder_sums=True)
def _tile_error(c: Cases, address: int, k: int, start: int, count: int) -> float:
    """Not finite if any value is not."""
    prefer_wide_vectors()
    values, weights = doubles(address), doubles(address_of(c.weights) + 8 * start)
    wanted, total = doubles(address_of(c.wanted) + 8 * (k * c.wanted.shape[1] + start)), 0.0
    if c.loss == SQUARED:
        for i in range(count):
            total += weights[i] * (values[i] - wanted[i]) ** 2
    elif c.loss == ABSOLUTE:
        for i in range(count):
            total += weights[i] * abs(values[i] - wanted[i])
    elif c.loss == NEAREST:
        top = c.top_class
        for i in range(count):
            high = (values[i] > wanted[i] + 0.5) & (wanted[i] < top)
            low = (values[i] <= wanted[i] - 0.5) & (wanted[i] > 0.0)
            total += (weights[i] if high | low else 0.0) + 0.0 * values[i]
    else:
        for i in range(count):
            softplus = max(values[i], 0.0) + math.log1p(math.exp(-abs(values[i])))
            total += weights[i] * (softplus - wanted[i] * values[i])
    return total


@inline
def _retire(c: Cases, code: Array) -> bool:
    """Keep running only what a scored instruction needs. Return whether every output still has one."""
    active, errors = c.machine.active, c.errors
    for row in range(len(code)):
        active[row] = 0
    for k in range(len(errors)):
        left = 0
        for row in range(len(code)):
            left += errors[k, row] < np.inf
            active[row] |= errors[k, row] < np.inf
        if left == 0:
            return False
    for row in range(len(code) - 1, 0, -1):
        if active[row] and code[row, OP] >= 0:
            for argument in range(c.machine.arities[code[row, OP]]):
                active[code[row, A + argument]] = 1
    return True


@inline
def _choose(c: Cases, rows: int, outputs: Array) -> float:
    """Each output in turn takes the best instruction that is still free."""
    total, errors = 0.0, c.errors
    for k in range(len(outputs)):
        best = 0
        for row in range(rows):
            best = row if errors[k, row] < errors[k, best] else best
        total += errors[k, best]
        for other in range(k + 1, len(outputs) * (outputs[k] == FREE and rows >= len(outputs))):
            errors[other, best] = np.inf
        outputs[k] = best
    return total


@kernel
def score(code: Array, outputs: Array, cutoff: float, c: Cases) -> float:
    """The error of the best instructions for the outputs that are FREE, which it writes to `outputs`."""
    m, errors = c.machine, c.errors
    mark_active(code, outputs, m.arities, m.active)
    for k in range(len(outputs)):
        for row in range(len(code)):
            errors[k, row] = 0.0 if outputs[k] == FREE or outputs[k] == row else np.inf
    start, tile = 0, _FIRST_TILE
    while start < c.rows:
        count, dropped = min(tile, c.rows - start), False
        for row in range(len(code)):
            if not m.active[row]:
                continue
            address, checked = execute(m, code, row, c.x, start, count), False
            for k in range(len(outputs)):
                if errors[k, row] < np.inf:
                    error = errors[k, row] + _tile_error(c, address, k, start, count)
                    checked |= error < np.inf
                    dropped |= not error <= cutoff
                    errors[k, row] = error if error <= cutoff else np.inf
            if not checked and code[row, OP] >= 0 and not is_finite(address, count):
                return fault(outputs, row)
        if dropped and not _retire(c, code):
            return np.inf
        start, tile = start + count, min(2 * tile, _TILE)
    return _choose(c, len(code), outputs)


class Prepared:
    """Rows laid out for the kernel, once for all islands."""

    def __init__(self, x: Array, wanted: Array, weights: Array, loss: int, classes: int) -> None:
        self.arrays = {"x": padded(x), "wanted": padded(wanted)}
        self.arrays["weights"] = padded(weights[None] / (weights.sum() * len(wanted)))
        self.rows, self.loss, self.classes = len(weights), loss, classes

    def scorer(self, primitives: Sequence[Primitive], capacity: int) -> Bound:
        """A score kernel with memory of its own."""
        cases = Cases(
            machine=machine(primitives, capacity, _TILE),
            **self.arrays,
            rows=self.rows,
            loss=self.loss,
            top_class=self.classes - 1.0,
            errors=np.zeros((len(self.arrays["wanted"]), capacity)),
        )
        return bind_score(score, cases)

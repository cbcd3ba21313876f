"""What a representation knows of a task: the symbols that it may draw."""

from typing import TYPE_CHECKING

import numpy as np

from gpforge.kernels._code import INPUT, constant_at, put, put_constant
from gpforge.kernels._numba.jit import inline
from gpforge.kernels._numba.structs import Array, Struct
from gpforge.kernels._random import Rng, below, chance, gauss, uniform

if TYPE_CHECKING:
    from gpforge._tasks.task import Task

_COMMON = (1.0, 1.0, 1.0, 1.0, 2.0)
_PARTS = (1.0, 1.0, 2.0, 10.0, 100.0)
"""Half of the round constants are one of `_COMMON`, and the others a whole number over one of these."""


class Space(Struct):
    """The inputs, primitives and constants that a task's programs may use. Make one with `space_of`."""

    inputs: int
    outputs: int
    arities: Array
    """The arity of each opcode."""
    functions: Array
    """The opcodes that take arguments."""
    leaves: Array
    """The opcodes that take none, which count as terminals."""
    max_arity: int
    constant_rate: float
    """The share of random terminals that are constants."""
    pool: Array
    """The only constants allowed; if empty, any number is."""
    low: float
    high: float
    round_rate: float = 0.0
    """The chance that a new constant is rounded."""


def space_of(task: "Task") -> Space:
    """The symbols of a task, in the form that kernels read."""
    arities = np.array([primitive.arity for primitive in task.primitives], np.int64)
    constants = task.constants
    return Space(
        inputs=len(task.spec.inputs),
        outputs=len(task.spec.outputs),
        arities=arities,
        functions=np.flatnonzero(arities > 0),
        leaves=np.flatnonzero(arities == 0),
        max_arity=int(arities.max()),
        constant_rate=constants.rate if constants else 0.0,
        pool=np.array(constants.pool if constants else (), np.float64),
        low=constants.low if constants else 0.0,
        high=constants.high if constants else 0.0,
        round_rate=constants.round_rate if constants else 0.0,
    )


@inline
def random_function(rng: Rng, space: Space) -> int:
    """The opcode of a random primitive that takes arguments."""
    return space.functions[below(rng, len(space.functions))]


@inline
def _perhaps_rounded(rng: Rng, space: Space, value: float) -> float:
    """Random steps never land on the round numbers that most exact formulas have."""
    if space.round_rate == 0.0 or not chance(rng, space.round_rate):
        return value
    if chance(rng, 0.5):
        return _COMMON[below(rng, len(_COMMON))]
    parts = _PARTS[below(rng, len(_PARTS))]
    return np.rint(value * parts) / parts + 0.0


@inline
def _random_constant(rng: Rng, space: Space) -> float:
    if len(space.pool):
        return space.pool[below(rng, len(space.pool))]
    return _perhaps_rounded(rng, space, space.low + (space.high - space.low) * uniform(rng))


@inline
def put_random_terminal(rng: Rng, space: Space, code: Array, row: int) -> None:
    """Make the row an input, a constant or a primitive without arguments."""
    if space.constant_rate > 0.0 and chance(rng, space.constant_rate):
        put_constant(code, row, _random_constant(rng, space))
        return
    choice = below(rng, space.inputs + len(space.leaves))
    if choice < space.inputs:
        put(code, row, INPUT, choice, 0, 0)
    else:
        put(code, row, space.leaves[choice - space.inputs], 0, 0, 0)


@inline
def nudge_constant(rng: Rng, space: Space, code: Array, row: int) -> None:
    """Move the constant in this row by a step of random scale, or draw another from the pool."""
    if len(space.pool):
        put_constant(code, row, _random_constant(rng, space))
        return
    value = constant_at(code, row)
    moved = value + (abs(value) + 0.01) * gauss(rng) * 10.0 ** (-3.0 * uniform(rng))
    moved = _perhaps_rounded(rng, space, moved)
    put_constant(code, row, moved if np.isfinite(moved) else value)

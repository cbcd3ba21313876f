"""Stack-based GP: a terminal is pushed, and a function that lacks arguments does nothing."""

import numpy as np

from gpforge.kernels import (
    FREE,
    OP,
    A,
    Array,
    B,
    Encoding,
    Rng,
    Space,
    Struct,
    below,
    chance,
    encoding,
    inline,
    kernel,
    put,
    put_random_terminal,
    random_function,
    space_of,
)
from gpforge.plugin import InputError, Options, Task


class Machine(Struct):
    space: Space
    stack: Array


@inline
def _draw(rng: Rng, genome: Array, at: int, m: Machine) -> None:
    if at and chance(rng, 0.5):
        put(genome, at, random_function(rng, m.space), 0, 0, 0)
    else:
        put_random_terminal(rng, m.space, genome, at)


@kernel
def create(rng: Rng, genome: Array, m: Machine) -> None:
    for at in range(len(genome)):
        _draw(rng, genome, at, m)


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, m: Machine) -> None:
    cut = below(rng, len(mother))
    for at in range(len(mother)):
        one, other = (mother, father) if at < cut else (father, mother)
        put(daughter, at, one[at, OP], one[at, A], one[at, B], 0)
        put(son, at, other[at, OP], other[at, A], other[at, B], 0)


@kernel
def mutate(rng: Rng, genome: Array, m: Machine) -> None:
    for _ in range(1 + below(rng, 3)):
        _draw(rng, genome, below(rng, len(genome)), m)


@kernel
def decode(genome: Array, code: Array, outputs: Array, m: Machine) -> int:
    """Every value that was ever on the stack is a candidate output."""
    rows, height = 0, 0
    for at in range(len(genome)):
        arity = m.space.arities[genome[at, OP]] if genome[at, OP] >= 0 else 0
        if arity <= height:
            put(code, rows, genome[at, OP], genome[at, A], genome[at, B], 0)
            height -= arity
            for position in range(arity):
                code[rows, A + position] = m.stack[height + position]
            m.stack[height] = rows
            rows, height = rows + 1, height + 1
    for k in range(len(outputs)):
        outputs[k] = FREE
    return rows


def build(task: Task, options: Options) -> Encoding:
    if task.recurrent:
        raise InputError("stack has no registers to carry values from one round to the next")
    machine = Machine(space=space_of(task), stack=np.zeros(options.genes, np.int32))
    shape = (options.genes, 4)
    return encoding(
        machine, shape=shape, capacity=options.genes, create=create, cross=cross, mutate=mutate, decode=decode
    )

"""Operators that all fixed-length genomes share. A gene is one row of the genome."""

import math

from gpforge.kernels import (
    OP,
    Array,
    Rng,
    Space,
    Struct,
    below,
    inline,
    pointer,
    prefer_wide_vectors,
    random_bits,
    uniform,
    word_pointer,
)
from gpforge.plugin import InputError, Options, Task

UNIFORM, ONE_POINT, TWO_POINT, SEGMENTS = range(4)
_KINDS = {"uniform": UNIFORM, "one-point": ONE_POINT, "two-point": TWO_POINT, "segments": SEGMENTS}
_MEMORY_LIMIT = 1 << 26


class Variation(Struct):
    """How genomes are crossed and mutated."""

    crossover: int
    mutations: int
    rate: float
    """The chance for each symbol, or -1 to mutate by count."""


def variation(options: Options) -> Variation:
    """The variation that the options ask for."""
    rate = -1.0 if options.mutation_rate is None else options.mutation_rate
    kind = _KINDS[options.crossover] if "crossover" in options else UNIFORM
    return Variation(crossover=kind, mutations=options.mutations or 0, rate=rate)


def checked_shape(rows: int, columns: int) -> tuple[int, int]:
    """A genome's shape, if it is within the limit."""
    if rows * columns > _MEMORY_LIMIT:
        raise InputError(f"a genome would hold {rows * columns:,} numbers; the limit is {_MEMORY_LIMIT:,}")
    return rows, columns


def refuse_recurrence(name: str, task: Task) -> None:
    """Stop if the task feeds its outputs back to its inputs, which only registers can do."""
    if task.recurrent:
        raise InputError(f"{name} has no registers to carry values from one round to the next; use lgp")


@inline
def length_of(genome: Array) -> int:
    """The rows in use in a genome of variable length, which keeps that number in its last row."""
    return genome[len(genome) - 1, 0]


@inline
def arity_at(space: Space, genome: Array, row: int) -> int:
    """The number of arguments of the symbol in a row."""
    return space.arities[genome[row, OP]] if genome[row, OP] >= 0 else 0


@inline
def copy_rows(source: Array, start: int, target: Array, at: int, count: int) -> None:
    """Copy `count` rows between arrays of the same width."""
    width, old, new = source.shape[1], pointer(source), pointer(target)
    for i in range(count * width):
        new[at * width + i] = old[start * width + i]


@inline
def exchange(mother: Array, father: Array, daughter: Array, son: Array, start: int, stop: int) -> None:
    """Make the children copies of their parents, with the rows from `start` to `stop` swapped."""
    copy_rows(mother, 0, daughter, 0, len(mother))
    copy_rows(father, 0, son, 0, len(father))
    copy_rows(father, start, daughter, start, stop - start)
    copy_rows(mother, start, son, start, stop - start)


@inline
def blend(mother: Array, father: Array, daughter: Array, son: Array, first: int, choices: int) -> None:
    """For up to 64 rows from `first`, give the daughter the father's row where `choices` has a one."""
    rows = min(64, len(mother) - first)
    if mother.shape[1] == 4:  # Two words to a row, which vectorises.
        prefer_wide_vectors()
        a, b, x, y = word_pointer(mother), word_pointer(father), word_pointer(daughter), word_pointer(son)
        for i in range(2 * rows):
            at = 2 * first + i
            one, other = a[at], b[at]
            swap = (one ^ other) & -((choices >> (i >> 1)) & 1)
            x[at], y[at] = one ^ swap, other ^ swap
        return
    for row in range(first, first + rows):
        for column in range(mother.shape[1]):
            swap = (mother[row, column] ^ father[row, column]) & -((choices >> (row - first)) & 1)
            daughter[row, column], son[row, column] = mother[row, column] ^ swap, father[row, column] ^ swap


@inline
def cross_strings(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, kind: int) -> None:
    """Uniform, one-point or two-point crossover of whole rows."""
    rows = len(mother)
    if kind == UNIFORM:
        for first in range(0, rows, 64):
            blend(mother, father, daughter, son, first, random_bits(rng))
        return
    one = 1 + below(rng, rows - 1)
    other = rows if kind == ONE_POINT else 1 + below(rng, rows)
    exchange(mother, father, daughter, son, min(one, other), max(one, other))


@inline
def next_site(rng: Rng, how: Variation, symbols: int, done: int, last: int) -> int:
    """The next symbol to mutate, or -1 when there are no more. Begin with done = 0 and last = -1."""
    if how.rate < 0.0:
        return below(rng, symbols) if done < how.mutations and symbols > 0 else -1
    gap = math.log(1.0 - uniform(rng)) / math.log1p(-how.rate)
    return last + 1 + int(gap) if how.rate > 0.0 and last + 1 + gap < symbols else -1

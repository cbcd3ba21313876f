"""Gene expression programming (thesis, section 2.3). A genome has one symbol a row, gene after gene.

An individual that raises an exception gets the worst fitness.
"""

import numpy as np

from gpforge.kernels import (
    A,
    Array,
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
from gpforge.plugin import InputError, Options, Task, find_primitives
from gpforge_plugins.representations.strings import (
    ONE_POINT,
    TWO_POINT,
    Variation,
    arity_at,
    checked_shape,
    copy_rows,
    cross_strings,
    exchange,
    next_site,
    refuse_recurrence,
    variation,
)

_LONGEST_TRANSPOSON = 3


class Genes(Struct):
    """The layout of a chromosome."""

    space: Space
    variation: Variation
    head: int
    length: int
    """Symbols in a gene."""
    per_output: int
    """The genes that make one output."""
    link: int
    """The opcode that joins them."""
    transposition_rate: float
    buffer: Array
    """A spare genome, for transposition."""


@inline
def _draw(rng: Rng, genome: Array, at: int, gep: Genes) -> None:
    if at % gep.length < gep.head and chance(rng, 0.6):
        put(genome, at, random_function(rng, gep.space), 0, 0, 0)
    else:
        put_random_terminal(rng, gep.space, genome, at)


@kernel
def create(rng: Rng, genome: Array, gep: Genes) -> None:
    """Fill a genome at random."""
    for at in range(len(genome)):
        _draw(rng, genome, at, gep)


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, gep: Genes) -> None:
    """One-point, two-point or gene recombination, in Ferreira's usual proportions of 3 : 3 : 1."""
    kind = below(rng, 7)
    if kind == 0:
        first = gep.length * below(rng, len(mother) // gep.length)
        exchange(mother, father, daughter, son, first, first + gep.length)
    else:
        cross_strings(rng, mother, father, daughter, son, ONE_POINT if kind < 4 else TWO_POINT)


@kernel
def _insert(genome: Array, start: int, count: int, at: int, stop: int, gep: Genes) -> None:
    """Insert a copy of some rows at `at`. What is pushed past `stop` is lost."""
    count = min(count, stop - at, len(genome) - start)
    copy_rows(genome, start, gep.buffer, 0, count)
    copy_rows(genome, at, gep.buffer, count, stop - at - count)
    copy_rows(gep.buffer, 0, genome, at, stop - at)


@kernel
def mutate(rng: Rng, genome: Array, gep: Genes) -> None:
    """Point mutation, and then transposition of an insertion sequence, to the root, and of a gene."""
    done, site, count = 0, next_site(rng, gep.variation, len(genome), 0, -1), len(genome) // gep.length
    while site >= 0:
        _draw(rng, genome, site, gep)
        done += 1
        site = next_site(rng, gep.variation, len(genome), done, site)
    if chance(rng, gep.transposition_rate) and gep.head > 1:
        gene, size = gep.length * below(rng, count), 1 + below(rng, _LONGEST_TRANSPOSON)
        _insert(
            genome, below(rng, len(genome)), size, gene + 1 + below(rng, gep.head - 1), gene + gep.head, gep
        )
    if chance(rng, gep.transposition_rate):
        gene = gep.length * below(rng, count)
        for at in range(gene + below(rng, gep.head), gene + gep.head):
            if arity_at(gep.space, genome, at):
                _insert(genome, at, 1 + below(rng, _LONGEST_TRANSPOSON), gene, gene + gep.head, gep)
                break
    if chance(rng, gep.transposition_rate):
        gene = below(rng, count)
        first = gene - gene % gep.per_output
        _insert(genome, gene * gep.length, gep.length, first * gep.length, (gene + 1) * gep.length, gep)


@inline
def _decode_gene(genome: Array, first: int, code: Array, row: int, gep: Genes) -> int:
    """Breadth first, so written backwards. Return the new number of rows; the gene's root is the last."""
    used, at = 1, 0
    while at < used:
        used += arity_at(gep.space, genome, first + at)
        at += 1
    last, child = row + used - 1, 1
    for at in range(used):
        copy_rows(genome, first + at, code, last - at, 1)
        for position in range(arity_at(gep.space, genome, first + at)):
            code[last - at, A + position] = last - child
            child += 1
    return last + 1


@kernel
def decode(genome: Array, code: Array, outputs: Array, gep: Genes) -> int:
    """Decode each gene, and link those of an output from left to right."""
    rows = 0
    for gene in range(len(genome) // gep.length):
        rows, k = _decode_gene(genome, gene * gep.length, code, rows, gep), gene // gep.per_output
        if gene % gep.per_output:
            put(code, rows, gep.link, outputs[k], rows - 1, 0)
            rows += 1
        outputs[k] = rows - 1
    return rows


def _link(task: Task, options: Options) -> int:
    binary = [primitive.name for primitive in task.primitives if primitive.arity == 2]
    name = find_primitives(task.spec.value_type, options.link)[0].name if options.link else "add"
    if (options.link and name not in binary) or (options.genes > 1 and not binary):
        raise InputError(
            f"--link must be a function of two arguments that the run uses: {', '.join(binary) or 'it has none'}"
        )
    names = [primitive.name for primitive in task.primitives]
    return names.index(name if name in binary else binary[0]) if binary else 0


def build(task: Task, options: Options) -> Encoding:
    """The encoding for a task."""
    refuse_recurrence("gep", task)
    space = space_of(task)
    length, count = options.head + (space.max_arity - 1) * options.head + 1, options.genes * space.outputs
    shape = checked_shape(count * length, 4)
    genes = Genes(
        space=space,
        variation=variation(options),
        head=options.head,
        length=length,
        per_output=options.genes,
        link=_link(task, options),
        transposition_rate=options.transposition_rate,
        buffer=np.zeros(shape, np.int32),
    )
    return encoding(
        genes,
        shape=shape,
        capacity=count * (length + 1),
        create=create,
        cross=cross,
        mutate=mutate,
        decode=decode,
    )

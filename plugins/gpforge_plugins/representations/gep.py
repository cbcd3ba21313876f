"""Gene expression programming (thesis, section 2.3). A genome has one symbol a row, gene after gene.

An individual that raises an exception gets the worst fitness.
"""

import numpy as np

from gpforge.kernels import (
    OP,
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
    space: Space
    variation: Variation
    head: int
    length: int
    """Symbols in a gene."""
    per_output: int
    link: int
    transposition_rate: float
    buffer: Array


@inline
def _draw(rng: Rng, genome: Array, at: int, g: Genes) -> None:
    if at % g.length < g.head and chance(rng, 0.6):
        put(genome, at, random_function(rng, g.space), 0, 0, 0)
    else:
        put_random_terminal(rng, g.space, genome, at)


@inline
def _arity(g: Genes, genome: Array, at: int) -> int:
    return g.space.arities[genome[at, OP]] if genome[at, OP] >= 0 else 0


@kernel
def create(rng: Rng, genome: Array, g: Genes) -> None:
    for at in range(len(genome)):
        _draw(rng, genome, at, g)


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, g: Genes) -> None:
    """One-point, two-point or gene recombination, in Ferreira's usual proportions of 3 : 3 : 1."""
    kind = below(rng, 7)
    if kind == 0:
        first = g.length * below(rng, len(mother) // g.length)
        exchange(mother, father, daughter, son, first, first + g.length)
    else:
        cross_strings(rng, mother, father, daughter, son, ONE_POINT if kind < 4 else TWO_POINT)


@kernel
def _insert(genome: Array, start: int, count: int, at: int, stop: int, g: Genes) -> None:
    """Insert a copy of some rows at `at`. What is pushed past `stop` is lost."""
    count = min(count, stop - at, len(genome) - start)
    copy_rows(genome, start, g.buffer, 0, count)
    copy_rows(genome, at, g.buffer, count, stop - at - count)
    copy_rows(g.buffer, 0, genome, at, stop - at)


@kernel
def mutate(rng: Rng, genome: Array, g: Genes) -> None:
    """Point mutation, and then transposition of an insertion sequence, to the root, and of a gene."""
    done, site, count = 0, next_site(rng, g.variation, len(genome), 0, -1), len(genome) // g.length
    while site >= 0:
        _draw(rng, genome, site, g)
        done += 1
        site = next_site(rng, g.variation, len(genome), done, site)
    if chance(rng, g.transposition_rate) and g.head > 1:
        gene, size = g.length * below(rng, count), 1 + below(rng, _LONGEST_TRANSPOSON)
        _insert(genome, below(rng, len(genome)), size, gene + 1 + below(rng, g.head - 1), gene + g.head, g)
    if chance(rng, g.transposition_rate):
        gene = g.length * below(rng, count)
        for at in range(gene + below(rng, g.head), gene + g.head):
            if _arity(g, genome, at):
                _insert(genome, at, 1 + below(rng, _LONGEST_TRANSPOSON), gene, gene + g.head, g)
                break
    if chance(rng, g.transposition_rate):
        gene = below(rng, count)
        first = gene - gene % g.per_output
        _insert(genome, gene * g.length, g.length, first * g.length, (gene + 1) * g.length, g)


@inline
def _decode_gene(genome: Array, first: int, code: Array, row: int, g: Genes) -> int:
    """Breadth first, so written backwards. Return the new number of rows; the gene's root is the last."""
    used, at = 1, 0
    while at < used:
        used += _arity(g, genome, first + at)
        at += 1
    last, child = row + used - 1, 1
    for at in range(used):
        copy_rows(genome, first + at, code, last - at, 1)
        for position in range(_arity(g, genome, first + at)):
            code[last - at, A + position] = last - child
            child += 1
    return last + 1


@kernel
def decode(genome: Array, code: Array, outputs: Array, g: Genes) -> int:
    rows = 0
    for gene in range(len(genome) // g.length):
        rows, k = _decode_gene(genome, gene * g.length, code, rows, g), gene // g.per_output
        if gene % g.per_output:
            put(code, rows, g.link, outputs[k], rows - 1, 0)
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

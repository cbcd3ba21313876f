"""Infix form genetic programming (thesis, chapter 7). A genome is a column of integers.

Where a value must begin, the choices are the terminals, an open parenthesis, and then each function of one
argument with its own parenthesis; the thesis has no rule for those. After a value, the choices are the
operators, and then a closing parenthesis if one is open.
"""

import struct

import numpy as np

from gpforge.kernels import CONSTANT, FREE, INPUT, Array, C, Encoding, Rng, Struct, below, encoding, kernel
from gpforge.plugin import InputError, Options, Task
from gpforge_plugins.representations.infix import BETWEEN, CALLED, CLOSE, OPEN, Parser, parse, parser, spell
from gpforge_plugins.representations.strings import (
    Variation,
    checked_shape,
    copy_rows,
    cross_strings,
    next_site,
    refuse_recurrence,
    variation,
)

_EXPONENTS = 4


class Infix(Struct):
    parser: Parser
    variation: Variation
    symbols: Array
    """Tokens: the terminals, the open parenthesis, the functions, the operators, the closing parenthesis."""
    terminals: int
    openers: int
    """How many of the symbols can begin a value."""


@kernel
def create(rng: Rng, genome: Array, x: Infix) -> None:
    for at in range(len(genome)):
        genome[at, 0] = below(rng, len(x.symbols))


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, x: Infix) -> None:
    cross_strings(rng, mother, father, daughter, son, x.variation.crossover)


@kernel
def mutate(rng: Rng, genome: Array, x: Infix) -> None:
    done, site = 0, next_site(rng, x.variation, len(genome), 0, -1)
    while site >= 0:
        genome[site, 0] = below(rng, len(x.symbols))
        done += 1
        site = next_site(rng, x.variation, len(genome), done, site)


@kernel
def decode(genome: Array, code: Array, outputs: Array, x: Infix) -> int:
    p, last, closer = x.parser, len(genome) - 1, len(x.symbols) - 1
    p.count, p.rows, unclosed, wants_value = 0, 0, 0, True
    for at in range(last):
        if wants_value:
            symbol = genome[at, 0] % x.openers
        else:
            symbol = x.openers + genome[at, 0] % (closer - x.openers + (unclosed > 0))
        spell(p, x.symbols, symbol, at)
        if x.terminals < symbol < x.openers:
            spell(p, x.symbols, x.terminals, at)
        unclosed += (x.terminals <= symbol < x.openers) - (symbol == closer)
        wants_value = x.terminals <= symbol < closer
    if wants_value:
        spell(p, x.symbols, genome[last, 0] % x.terminals, last)
    for _ in range(unclosed):
        spell(p, x.symbols, closer, last)
    parse(p, code)
    for k in range(len(outputs)):
        outputs[k] = FREE
    return p.rows


@kernel
def repair(rng: Rng, genome: Array, row: int, x: Infix) -> bool:
    """The subexpression that raised an exception becomes a terminal, and the genes after it move up."""
    p, last = x.parser, len(genome) - 1
    first, end = p.tokens[p.spans[row, 0], C], min(p.tokens[p.spans[row, 1], C] + 1, last)
    copy_rows(genome, end, genome, first + 1, last - end)
    genome[first, 0] = below(rng, x.terminals)
    for at in range(first + 1 + last - end, last):
        genome[at, 0] = below(rng, len(x.symbols))
    return True


def _constants(task: Task, options: Options) -> list[float]:
    if options.exponents is None and (task.constants is None or task.constants.pool):
        return list(task.constants.pool) if task.constants else []
    if task.spec.value_type not in ("real", "int"):
        raise InputError("--exponents does not apply here: this problem has no numbers")
    most = _EXPONENTS if options.exponents is None else options.exponents
    return [
        2.0**n
        for n in (range(-most, most + 1) if task.spec.value_type == "real" else range(min(most, 30) + 1))
    ]


def build(task: Task, options: Options) -> Encoding:
    refuse_recurrence("ifgp", task)
    by_arity = [
        [op for op, primitive in enumerate(task.primitives) if primitive.arity == n] for n in range(4)
    ]
    if by_arity[3] or not by_arity[2]:
        cause = (
            f"{task.primitives[by_arity[3][0]].name} takes three" if by_arity[3] else "there is none of two"
        )
        raise InputError(
            f"ifgp writes functions of two arguments between them and of one in front, and {cause}"
        )
    terminals: list[tuple[int, ...]] = [(INPUT, number, 0) for number in range(len(task.spec.inputs))]
    terminals += [
        (CONSTANT, *struct.unpack("<ii", struct.pack("<d", value))) for value in _constants(task, options)
    ]
    terminals += [(op, CALLED, 0) for op in by_arity[0]]
    openers = [*terminals, (OPEN, 0, 0), *((op, CALLED, 0) for op in by_arity[1])]
    symbols = [*openers, *((op, BETWEEN, 0) for op in by_arity[2]), (CLOSE, 0, 0)]
    genes = options.genes
    infix = Infix(
        parser=parser(task.primitives, 3 * genes, genes + 1),
        variation=variation(options),
        symbols=np.array(symbols, np.int32),
        terminals=len(terminals),
        openers=len(openers),
    )
    shape = checked_shape(genes, 1)
    return encoding(
        infix,
        shape=shape,
        capacity=genes + 1,
        create=create,
        cross=cross,
        mutate=mutate,
        decode=decode,
        repair=repair,
    )

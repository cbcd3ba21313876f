"""Infix form genetic programming (thesis, chapter 7). A genome is a column of integers.

Where a value must begin, the choices are the terminals, an open parenthesis, and then each function of one
argument with its own parenthesis; the thesis has no rule for those. After a value, the choices are the
operators, and then a closing parenthesis if one is open. If the task lists a function several times, to have it
drawn more often, the inputs and the parentheses are listed as often.
"""

import struct
from collections import Counter

import numpy as np

from gpforge.kernels import CONSTANT, FREE, INPUT, Array, C, Encoding, Rng, Struct, below, encoding, kernel
from gpforge.plugin import InputError, Options, Task
from gpforge_plugins.representations.infix import (
    BETWEEN,
    CALLED,
    CLOSE,
    OPEN,
    Parser,
    new_parser,
    parse,
    spell,
)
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
    """The symbols that genes choose from."""

    parser: Parser
    variation: Variation
    symbols: Array
    """Tokens: the terminals, the open parenthesis, the functions, the operators, the closing parenthesis."""
    terminals: int
    functions: int
    """Where the functions begin among the symbols."""
    openers: int
    """How many of the symbols can begin a value."""
    closers: int
    """How many of the last symbols are the closing parenthesis."""


@kernel
def create(rng: Rng, genome: Array, infix: Infix) -> None:
    """Fill a genome at random."""
    for at in range(len(genome)):
        genome[at, 0] = below(rng, len(infix.symbols))


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, infix: Infix) -> None:
    """Exchange genes."""
    cross_strings(rng, mother, father, daughter, son, infix.variation.crossover)


@kernel
def mutate(rng: Rng, genome: Array, infix: Infix) -> None:
    """Redraw genes."""
    done, site = 0, next_site(rng, infix.variation, len(genome), 0, -1)
    while site >= 0:
        genome[site, 0] = below(rng, len(infix.symbols))
        done += 1
        site = next_site(rng, infix.variation, len(genome), done, site)


@kernel
def decode(genome: Array, code: Array, outputs: Array, infix: Infix) -> int:
    """Spell the expression, complete it with a terminal and closing parentheses, and parse it."""
    parser, last, closer = infix.parser, len(genome) - 1, len(infix.symbols) - infix.closers
    parser.count, parser.rows, unclosed, wants_value = 0, 0, 0, True
    for at in range(last):
        if wants_value:
            symbol = genome[at, 0] % infix.openers
        else:
            choices = closer - infix.openers + infix.closers * (unclosed > 0)
            symbol = min(infix.openers + genome[at, 0] % choices, closer)
        spell(parser, infix.symbols, symbol, at)
        if infix.functions <= symbol < infix.openers:
            spell(parser, infix.symbols, infix.terminals, at)
        unclosed += (infix.terminals <= symbol < infix.openers) - (symbol == closer)
        wants_value = infix.terminals <= symbol < closer
    if wants_value:
        spell(parser, infix.symbols, genome[last, 0] % infix.terminals, last)
    for _ in range(unclosed):
        spell(parser, infix.symbols, closer, last)
    parse(parser, code)
    for k in range(len(outputs)):
        outputs[k] = FREE
    return parser.rows


@kernel
def repair(rng: Rng, genome: Array, row: int, infix: Infix) -> bool:
    """The subexpression that raised an exception becomes a terminal, and the genes after it move up."""
    parser, last = infix.parser, len(genome) - 1
    first, end = parser.tokens[parser.spans[row, 0], C], min(parser.tokens[parser.spans[row, 1], C] + 1, last)
    copy_rows(genome, end, genome, first + 1, last - end)
    genome[first, 0] = below(rng, infix.terminals)
    for at in range(first + 1 + last - end, last):
        genome[at, 0] = below(rng, len(infix.symbols))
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
    """The encoding for a task."""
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
    weight = max(Counter(primitive.name for primitive in task.primitives).values())
    terminals: list[tuple[int, ...]] = [
        (INPUT, n, 0) for _ in range(weight) for n in range(len(task.spec.inputs))
    ]
    terminals += [
        (CONSTANT, *struct.unpack("<ii", struct.pack("<d", value))) for value in _constants(task, options)
    ]
    terminals += [(op, CALLED, 0) for op in by_arity[0]]
    openers = [*terminals, *[(OPEN, 0, 0)] * weight, *((op, CALLED, 0) for op in by_arity[1])]
    symbols = [*openers, *((op, BETWEEN, 0) for op in by_arity[2]), *[(CLOSE, 0, 0)] * weight]
    genes = options.genes
    infix = Infix(
        parser=new_parser(task.primitives, 3 * genes, genes + 1),
        variation=variation(options),
        symbols=np.array(symbols, np.int32),
        terminals=len(terminals),
        functions=len(terminals) + weight,
        openers=len(openers),
        closers=weight,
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

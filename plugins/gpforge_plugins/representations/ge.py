"""Grammatical evolution (thesis, section 2.5).

Each output has a row of codons, with its length in the last column. The leftmost rule is expanded first,
and a rule with one production takes no codon.
"""

import numpy as np

from gpforge.kernels import Array, Encoding, Rng, Struct, below, encoding, inline, kernel
from gpforge.plugin import Options, Task
from gpforge_plugins.representations.grammar import Token, derived_grammar, read_grammar
from gpforge_plugins.representations.infix import INVALID, Parser, new_parser, parse, spell
from gpforge_plugins.representations.strings import (
    Variation,
    checked_shape,
    copy_rows,
    next_site,
    refuse_recurrence,
    variation,
)

_TOKENS_PER_CODON = 4
"""An expression that grows longer than this allows is invalid."""


class Mapper(Struct):
    """A grammar in flat arrays, and room to derive a sentence from it."""

    parser: Parser
    variation: Variation
    rules: Array
    """Where each rule's productions begin in `productions`, which says where their symbols begin."""
    productions: Array
    symbols: Array
    """A row of `tokens`, or -1 - r for rule r."""
    tokens: Array
    """(tokens, 3): the grammar's terminal symbols, as the parser takes them."""
    codon_values: int
    wraps: int
    stack: Array
    """The symbols that are still to be expanded, with the leftmost on top."""


@kernel
def create(rng: Rng, genome: Array, mapper: Mapper) -> None:
    """Fill a genome at random."""
    longest = genome.shape[1] - 1
    for codons in genome:
        for at in range(longest):
            codons[at] = below(rng, mapper.codon_values)
        codons[longest] = 1 + below(rng, longest)


@inline
def _join(front: Array, cut: int, back: Array, other_cut: int, child: Array) -> None:
    longest = len(child) - 1
    child[longest] = min(cut + back[longest] - other_cut, longest)
    for at in range(cut, child[longest]):
        child[at] = back[other_cut + at - cut]


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, mapper: Mapper) -> None:
    """One-point crossover of one output's codons, at a point of its own in each parent."""
    k, last = below(rng, len(mother)), mother.shape[1] - 1
    hers, his = below(rng, mother[k, last]), below(rng, father[k, last])
    copy_rows(mother, 0, daughter, 0, len(mother))
    copy_rows(father, 0, son, 0, len(father))
    _join(mother[k], hers, father[k], his, daughter[k])
    _join(father[k], his, mother[k], hers, son[k])


@kernel
def mutate(rng: Rng, genome: Array, mapper: Mapper) -> None:
    """Redraw codons."""
    last, sites = genome.shape[1] - 1, 0
    for k in range(len(genome)):
        sites += genome[k, last]
    done, site = 0, next_site(rng, mapper.variation, sites, 0, -1)
    while site >= 0:
        k, at = 0, site
        while at >= genome[k, last]:
            k, at = k + 1, at - genome[k, last]
        genome[k, at] = below(rng, mapper.codon_values)
        done += 1
        site = next_site(rng, mapper.variation, sites, done, site)


@inline
def _derive(codons: Array, mapper: Mapper) -> bool:
    """Spell the sentence; False if the codons, with their wraps, run out first."""
    stack, length, height, read = mapper.stack, codons[len(codons) - 1], 1, 0
    stack[0], mapper.parser.count = -1, 0
    while height:
        height -= 1
        if stack[height] >= 0:
            spell(mapper.parser, mapper.tokens, stack[height], 0)
            continue
        rule = -1 - stack[height]
        production, choices = mapper.rules[rule], mapper.rules[rule + 1] - mapper.rules[rule]
        if choices > 1:
            production += codons[read % length] % choices
            read += 1
        first, end = mapper.productions[production], mapper.productions[production + 1]
        spelt = mapper.parser.count + height + end - first
        if read > length * (1 + mapper.wraps) or spelt >= len(mapper.parser.tokens):
            return False
        for at in range(end - 1, first - 1, -1):
            stack[height] = mapper.symbols[at]
            height += 1
    return True


@kernel
def decode(genome: Array, code: Array, outputs: Array, mapper: Mapper) -> int:
    """Derive and parse a sentence for each output. Returns 0 if one is invalid."""
    mapper.parser.rows = 0
    for k in range(len(outputs)):
        outputs[k] = parse(mapper.parser, code) if _derive(genome[k], mapper) else INVALID
        if outputs[k] == INVALID:
            return 0
    return mapper.parser.rows


def build(task: Task, options: Options) -> Encoding:
    """The encoding for a task."""
    refuse_recurrence("ge", task)
    grammar = read_grammar(options.grammar, task) if options.grammar else derived_grammar(task)
    names, productions = list(grammar), [production for rule in grammar.values() for production in rule]
    tokens: dict[Token, int] = {}
    symbols = [
        -1 - names.index(part) if isinstance(part, str) else tokens.setdefault(part, len(tokens))
        for production in productions
        for part in production
    ]
    longest, outputs = _TOKENS_PER_CODON * options.genes + 50, len(task.spec.outputs)
    capacity = 2 * longest * outputs
    mapper = Mapper(
        parser=new_parser(task.primitives, longest, capacity),
        variation=variation(options),
        rules=np.cumsum([0, *map(len, grammar.values())]),
        productions=np.cumsum([0, *map(len, productions)]),
        symbols=np.array(symbols, np.int64),
        tokens=np.array(list(tokens), np.int32).reshape(-1, 3),
        codon_values=256 if max(map(len, grammar.values())) <= 256 else 1 << 24,
        wraps=options.wraps,
        stack=np.zeros(longest + 1, np.int64),
    )
    shape = checked_shape(outputs, options.genes + 1)
    return encoding(
        mapper, shape=shape, capacity=capacity, create=create, cross=cross, mutate=mutate, decode=decode
    )

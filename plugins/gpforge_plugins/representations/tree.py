"""Koza's genetic programming (thesis, section 2.1).

A genome lists each output's tree in prefix order, one node a row, and keeps its length in its last row.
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
from gpforge.plugin import InputError, Options, Task
from gpforge_plugins.representations.strings import (
    arity_at,
    checked_shape,
    copy_rows,
    length_of,
    refuse_recurrence,
)

_INNER_NODE_SHARE = 0.9
_MUTATION_DEPTH = 4


class Trees(Struct):
    """The limits on trees, and room to work on them."""

    space: Space
    max_depth: int
    initial_depth: int
    subtree_rate: float
    stack: Array
    """The levels of the nodes still to visit or, while decoding, the rows of finished subtrees."""
    levels: Array
    """Each node's level, as `_depth` last noted it."""
    fresh: Array
    """A genome that holds a newly grown subtree."""
    copy: Array
    """A genome that holds the parent while it is mutated."""


@inline
def _end_of(trees: Trees, genome: Array, at: int) -> int:
    """One past the last node of the subtree at a node."""
    open_places = 1
    while open_places:
        open_places += arity_at(trees.space, genome, at) - 1
        at += 1
    return at


@kernel
def _depth(trees: Trees, genome: Array, start: int, stop: int) -> int:
    """Note each node's level in the tree at `start`, up to `stop`, and return the deepest."""
    height, deepest = 1, 0
    trees.stack[0] = 1
    for at in range(start, stop):
        height -= 1
        level = trees.levels[at] = trees.stack[height]
        deepest = max(deepest, level)
        for _ in range(arity_at(trees.space, genome, at)):
            trees.stack[height] = level + 1
            height += 1
    return deepest


@kernel
def _grow(rng: Rng, trees: Trees, genome: Array, at: int, room: int, depth: int, full: bool) -> int:
    """Write a random tree of at most `room` nodes, and return where it ends."""
    space, height, stop = trees.space, 1, at + room
    terminals = space.inputs + len(space.leaves) + (space.constant_rate > 0)
    function_rate = min(max(len(space.functions) / (len(space.functions) + terminals), 0.3), 0.8)
    trees.stack[0] = 1
    while height:
        height -= 1
        level, op = trees.stack[height], random_function(rng, space)
        fits = at + 1 + height + space.arities[op] <= stop
        if level < depth and fits and (full or level == 1 or chance(rng, function_rate)):
            put(genome, at, op, 0, 0, 0)
            for _ in range(space.arities[op]):
                trees.stack[height] = level + 1
                height += 1
        else:
            put_random_terminal(rng, space, genome, at)
        at += 1
    return at


@kernel
def create(rng: Rng, genome: Array, trees: Trees) -> None:
    """Ramped half-and-half."""
    at = 0
    for _ in range(trees.space.outputs):
        depth = 2 + below(rng, trees.initial_depth - 1)
        at = _grow(rng, trees, genome, at, (len(genome) - 1) // trees.space.outputs, depth, chance(rng, 0.5))
    genome[len(genome) - 1, 0] = at


@kernel
def _pick(rng: Rng, trees: Trees, genome: Array, tree: int) -> tuple[int, int]:
    """A node of one tree, nine times in ten an inner one; and its level."""
    start = 0
    for _ in range(tree):
        start = _end_of(trees, genome, start)
    size, inner = _end_of(trees, genome, start) - start, chance(rng, _INNER_NODE_SHARE)
    at = start + below(rng, size)
    while size > 1 and (arity_at(trees.space, genome, at) > 0) != inner:
        at = start + below(rng, size)
    _depth(trees, genome, start, at + 1)
    return at, trees.levels[at]


@kernel
def _splice(trees: Trees, host: Array, at: int, level: int, donor: Array, start: int, child: Array) -> None:
    """The host with the donor's subtree at one node; or the host as it is, if that would pass a limit."""
    end, stop, length = _end_of(trees, host, at), _end_of(trees, donor, start), length_of(host)
    grown = length - (end - at) + (stop - start)
    if grown >= len(child) or level - 1 + _depth(trees, donor, start, stop) > trees.max_depth:
        end, stop, grown = at, start, length
    copy_rows(host, 0, child, 0, at)
    copy_rows(donor, start, child, at, stop - start)
    copy_rows(host, end, child, at + stop - start, length - end)
    child[len(child) - 1, 0] = grown


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, trees: Trees) -> None:
    """Subtree crossover, in one output's tree."""
    tree = below(rng, trees.space.outputs)
    (hers, her_level), (his, his_level) = _pick(rng, trees, mother, tree), _pick(rng, trees, father, tree)
    _splice(trees, mother, hers, her_level, father, his, daughter)
    _splice(trees, father, his, his_level, mother, hers, son)


@inline
def _replace(trees: Trees, genome: Array, at: int, level: int) -> None:
    """Put the subtree in `fresh` at a node."""
    copy_rows(genome, 0, trees.copy, 0, length_of(genome))
    trees.copy[len(genome) - 1, 0] = length_of(genome)
    _splice(trees, trees.copy, at, level, trees.fresh, 0, genome)


@kernel
def mutate(rng: Rng, genome: Array, trees: Trees) -> None:
    """Subtree mutation."""
    if chance(rng, trees.subtree_rate):
        at, level = _pick(rng, trees, genome, below(rng, trees.space.outputs))
        depth = 1 + below(rng, min(_MUTATION_DEPTH, trees.max_depth + 1 - level))
        _grow(rng, trees, trees.fresh, 0, len(genome) - 1, depth, False)
        _replace(trees, genome, at, level)


@kernel
def decode(genome: Array, code: Array, outputs: Array, trees: Trees) -> int:
    """Read backwards, prefix order puts arguments first."""
    length, height = length_of(genome), 0
    for row in range(length):
        at = length - 1 - row
        copy_rows(genome, at, code, row, 1)
        for position in range(arity_at(trees.space, genome, at)):
            height -= 1
            code[row, A + position] = trees.stack[height]
        trees.stack[height] = row
        height += 1
    for k in range(len(outputs)):
        outputs[k] = trees.stack[height - 1 - k]
    return length


@kernel
def repair(rng: Rng, genome: Array, row: int, trees: Trees) -> bool:
    """The subtree that raised an exception becomes a terminal."""
    put_random_terminal(rng, trees.space, trees.fresh, 0)
    _replace(trees, genome, length_of(genome) - 1 - row, 1)
    return True


def build(task: Task, options: Options) -> Encoding:
    """The encoding for a task."""
    refuse_recurrence("tree", task)
    space, nodes = space_of(task), options.genes
    if nodes < space.outputs:
        raise InputError(
            f"--genes must be at least {space.outputs}: it counts the nodes of all the outputs' trees"
        )
    shape = checked_shape(nodes + 1, 4)
    trees = Trees(
        space=space,
        max_depth=options.tree_depth,
        initial_depth=min(options.initial_depth, options.tree_depth),
        subtree_rate=options.subtree_rate,
        stack=np.zeros(nodes + 4, np.int32),
        levels=np.zeros(nodes + 1, np.int32),
        fresh=np.zeros(shape, np.int32),
        copy=np.zeros(shape, np.int32),
    )
    return encoding(
        trees,
        shape=shape,
        capacity=nodes,
        create=create,
        cross=cross,
        mutate=mutate,
        decode=decode,
        repair=repair,
    )

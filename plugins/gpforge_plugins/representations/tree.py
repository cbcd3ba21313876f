"""Koza's genetic programming (thesis, section 2.1).

A genome lists each output's tree in prefix order, one node a row, and keeps its length in its last row.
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
from gpforge.plugin import InputError, Options, Task
from gpforge_plugins.representations.strings import checked_shape, copy_rows, refuse_recurrence

_INNER_NODE_SHARE = 0.9
_MUTATION_DEPTH = 4


class Trees(Struct):
    space: Space
    max_depth: int
    initial_depth: int
    subtree_rate: float
    stack: Array
    levels: Array
    fresh: Array
    copy: Array


@inline
def _length(genome: Array) -> int:
    return genome[len(genome) - 1, 0]


@inline
def _arity(t: Trees, genome: Array, at: int) -> int:
    return t.space.arities[genome[at, OP]] if genome[at, OP] >= 0 else 0


@inline
def _end_of(t: Trees, genome: Array, at: int) -> int:
    """One past the last node of the subtree at a node."""
    open_places = 1
    while open_places:
        open_places += _arity(t, genome, at) - 1
        at += 1
    return at


@kernel
def _depth(t: Trees, genome: Array, start: int, stop: int) -> int:
    """Note each node's level in the tree at `start`, up to `stop`, and return the deepest."""
    height, deepest = 1, 0
    t.stack[0] = 1
    for at in range(start, stop):
        height -= 1
        level = t.levels[at] = t.stack[height]
        deepest = max(deepest, level)
        for _ in range(_arity(t, genome, at)):
            t.stack[height] = level + 1
            height += 1
    return deepest


@kernel
def _grow(rng: Rng, t: Trees, genome: Array, at: int, room: int, depth: int, full: bool) -> int:
    """Write a random tree of at most `room` nodes, and return where it ends."""
    space, height, stop = t.space, 1, at + room
    functions = len(space.functions) / (
        len(space.functions) + space.inputs + len(space.leaves) + (space.constant_rate > 0)
    )
    t.stack[0] = 1
    while height:
        height -= 1
        level, op = t.stack[height], random_function(rng, space)
        fits = at + 1 + height + space.arities[op] <= stop
        if level < depth and fits and (full or level == 1 or chance(rng, min(max(functions, 0.3), 0.8))):
            put(genome, at, op, 0, 0, 0)
            for _ in range(space.arities[op]):
                t.stack[height] = level + 1
                height += 1
        else:
            put_random_terminal(rng, space, genome, at)
        at += 1
    return at


@kernel
def create(rng: Rng, genome: Array, t: Trees) -> None:
    """Ramped half-and-half."""
    at = 0
    for _ in range(t.space.outputs):
        depth = 2 + below(rng, t.initial_depth - 1)
        at = _grow(rng, t, genome, at, (len(genome) - 1) // t.space.outputs, depth, chance(rng, 0.5))
    genome[len(genome) - 1, 0] = at


@kernel
def _pick(rng: Rng, t: Trees, genome: Array, tree: int) -> tuple[int, int]:
    """A node of one tree, nine times in ten an inner one; and its level."""
    start = 0
    for _ in range(tree):
        start = _end_of(t, genome, start)
    size, inner = _end_of(t, genome, start) - start, chance(rng, _INNER_NODE_SHARE)
    at = start + below(rng, size)
    while size > 1 and (_arity(t, genome, at) > 0) != inner:
        at = start + below(rng, size)
    _depth(t, genome, start, at + 1)
    return at, t.levels[at]


@kernel
def _splice(t: Trees, host: Array, at: int, level: int, donor: Array, start: int, child: Array) -> None:
    """The host with the donor's subtree at one node; or the host as it is, if that would pass a limit."""
    end, stop, length = _end_of(t, host, at), _end_of(t, donor, start), _length(host)
    grown = length - (end - at) + (stop - start)
    if grown >= len(child) or level - 1 + _depth(t, donor, start, stop) > t.max_depth:
        end, stop, grown = at, start, length
    copy_rows(host, 0, child, 0, at)
    copy_rows(donor, start, child, at, stop - start)
    copy_rows(host, end, child, at + stop - start, length - end)
    child[len(child) - 1, 0] = grown


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, t: Trees) -> None:
    tree = below(rng, t.space.outputs)
    (hers, her_level), (his, his_level) = _pick(rng, t, mother, tree), _pick(rng, t, father, tree)
    _splice(t, mother, hers, her_level, father, his, daughter)
    _splice(t, father, his, his_level, mother, hers, son)


@inline
def _replace(t: Trees, genome: Array, at: int, level: int) -> None:
    copy_rows(genome, 0, t.copy, 0, _length(genome))
    t.copy[len(genome) - 1, 0] = _length(genome)
    _splice(t, t.copy, at, level, t.fresh, 0, genome)


@kernel
def mutate(rng: Rng, genome: Array, t: Trees) -> None:
    if chance(rng, t.subtree_rate):
        at, level = _pick(rng, t, genome, below(rng, t.space.outputs))
        _grow(
            rng,
            t,
            t.fresh,
            0,
            len(genome) - 1,
            1 + below(rng, min(_MUTATION_DEPTH, t.max_depth + 1 - level)),
            False,
        )
        _replace(t, genome, at, level)


@kernel
def decode(genome: Array, code: Array, outputs: Array, t: Trees) -> int:
    """Read backwards, prefix order puts arguments first."""
    length, height = _length(genome), 0
    for row in range(length):
        at = length - 1 - row
        copy_rows(genome, at, code, row, 1)
        for position in range(_arity(t, genome, at)):
            height -= 1
            code[row, A + position] = t.stack[height]
        t.stack[height] = row
        height += 1
    for k in range(len(outputs)):
        outputs[k] = t.stack[height - 1 - k]
    return length


@kernel
def repair(rng: Rng, genome: Array, row: int, t: Trees) -> bool:
    put_random_terminal(rng, t.space, t.fresh, 0)
    _replace(t, genome, _length(genome) - 1 - row, 1)
    return True


def build(task: Task, options: Options) -> Encoding:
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

"""Cartesian genetic programming (thesis, section 2.2).

A genome's rows are the terminals, the nodes column by column, and then the outputs. A node is a row
(function, a, b, c) whose arguments are earlier rows, and an output's row has its source under A.
"""

import numpy as np

from gpforge.kernels import (
    INPUT,
    OP,
    A,
    Array,
    Encoding,
    Rng,
    Space,
    Struct,
    below,
    encoding,
    inline,
    kernel,
    mark_active,
    nudge_constant,
    put,
    put_constant,
    space_of,
)
from gpforge.plugin import Options, Task
from gpforge_plugins.representations.strings import (
    Variation,
    checked_shape,
    copy_rows,
    cross_strings,
    next_site,
    refuse_recurrence,
    variation,
)

_CONSTANTS = 4


class Grid(Struct):
    space: Space
    variation: Variation
    terminals: int
    """The inputs, and then any constants."""
    rows: int
    nodes: int
    levels_back: int
    active: Array
    moved: Array


@inline
def _source(rng: Rng, g: Grid, node: int) -> int:
    """A terminal, or a node of the columns within reach."""
    column = node // g.rows
    first = max(column - g.levels_back, 0) * g.rows
    choice = below(rng, g.terminals + column * g.rows - first)
    return choice if choice < g.terminals else choice + first


@inline
def _draw(rng: Rng, genome: Array, node: int, field: int, g: Grid) -> None:
    """Draw one gene. The outputs come after the last node, and may read any."""
    if node >= g.nodes:
        genome[g.terminals + node, A] = below(rng, g.terminals + g.nodes)
    else:
        genome[g.terminals + node, field] = (
            _source(rng, g, node) if field else below(rng, len(g.space.arities))
        )


@kernel
def create(rng: Rng, genome: Array, g: Grid) -> None:
    for row in range(len(genome)):
        put(genome, row, INPUT, row, 0, 0)
    for row in range(g.space.inputs, g.terminals):
        put_constant(genome, row, g.space.high)
        nudge_constant(rng, g.space, genome, row)
    for node in range(g.nodes + g.space.outputs):
        for field in range(4):
            _draw(rng, genome, node, field, g)


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, g: Grid) -> None:
    cross_strings(rng, mother, father, daughter, son, g.variation.crossover)


@kernel
def mutate(rng: Rng, genome: Array, g: Grid) -> None:
    fields = 1 + g.space.max_arity
    wiring = g.nodes * fields + g.space.outputs
    sites = wiring + g.terminals - g.space.inputs
    done, site = 0, next_site(rng, g.variation, sites, 0, -1)
    while site >= 0:
        if site >= wiring:
            nudge_constant(rng, g.space, genome, g.space.inputs + site - wiring)
        elif site >= g.nodes * fields:
            _draw(rng, genome, site - g.nodes * (fields - 1), A, g)
        else:
            _draw(rng, genome, site // fields, site % fields, g)
        done += 1
        site = next_site(rng, g.variation, sites, done, site)


@kernel
def decode(genome: Array, code: Array, outputs: Array, g: Grid) -> int:
    """Only the nodes that an output reaches."""
    used, length = g.terminals + g.nodes, 0
    for k in range(len(outputs)):
        outputs[k] = genome[used + k, A]
    mark_active(genome[:used], outputs, g.space.arities, g.active)
    for row in range(used):
        if g.active[row]:
            copy_rows(genome, row, code, length, 1)
            for position in range(3 * (genome[row, OP] >= 0)):
                is_read = position < g.space.arities[genome[row, OP]]
                code[length, A + position] = g.moved[genome[row, A + position]] if is_read else 0
            g.moved[row] = length
            length += 1
    for k in range(len(outputs)):
        outputs[k] = g.moved[outputs[k]]
    return length


def build(task: Task, options: Options) -> Encoding:
    refuse_recurrence("cgp", task)
    space, columns = space_of(task), options.columns or max(1, options.genes // options.rows)
    terminals = space.inputs + ((min(len(space.pool), 8) or _CONSTANTS) if task.constants else 0)
    size = terminals + options.rows * columns
    shape = checked_shape(size + space.outputs, 4)
    grid = Grid(
        space=space,
        variation=variation(options),
        terminals=terminals,
        rows=options.rows,
        nodes=options.rows * columns,
        levels_back=options.levels_back or columns,
        active=np.zeros(size, np.uint8),
        moved=np.zeros(size, np.int32),
    )
    return encoding(
        grid, shape=shape, capacity=size, create=create, cross=cross, mutate=mutate, decode=decode
    )

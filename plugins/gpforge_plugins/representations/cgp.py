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
    """The shape of the grid, and room for decoding."""

    space: Space
    variation: Variation
    terminals: int
    """The inputs, and then any constants."""
    rows: int
    nodes: int
    levels_back: int
    active: Array
    """For each row of the genome, whether an output reaches it."""
    moved: Array
    """For each active row of the genome, its row in the code."""


@inline
def _source(rng: Rng, grid: Grid, node: int) -> int:
    """A terminal, or a node of the columns within reach."""
    column = node // grid.rows
    first = max(column - grid.levels_back, 0) * grid.rows
    choice = below(rng, grid.terminals + column * grid.rows - first)
    return choice if choice < grid.terminals else choice + first


@inline
def _draw(rng: Rng, genome: Array, node: int, field: int, grid: Grid) -> None:
    """Draw one gene. The outputs come after the last node, and may read any."""
    if node >= grid.nodes:
        genome[grid.terminals + node, A] = below(rng, grid.terminals + grid.nodes)
    elif field == OP:
        genome[grid.terminals + node, OP] = below(rng, len(grid.space.arities))
    else:
        genome[grid.terminals + node, field] = _source(rng, grid, node)


@kernel
def create(rng: Rng, genome: Array, grid: Grid) -> None:
    """Fill a genome at random."""
    for row in range(len(genome)):
        put(genome, row, INPUT, row, 0, 0)
    for row in range(grid.space.inputs, grid.terminals):
        put_constant(genome, row, grid.space.high)
        nudge_constant(rng, grid.space, genome, row)
    for node in range(grid.nodes + grid.space.outputs):
        for field in range(4):
            _draw(rng, genome, node, field, grid)


@kernel
def cross(rng: Rng, mother: Array, father: Array, daughter: Array, son: Array, grid: Grid) -> None:
    """Exchange whole nodes."""
    cross_strings(rng, mother, father, daughter, son, grid.variation.crossover)


@kernel
def mutate(rng: Rng, genome: Array, grid: Grid) -> None:
    """Point mutation of functions, connections, outputs and constants."""
    fields = 1 + grid.space.max_arity
    wiring = grid.nodes * fields + grid.space.outputs
    sites = wiring + grid.terminals - grid.space.inputs
    done, site = 0, next_site(rng, grid.variation, sites, 0, -1)
    while site >= 0:
        if site >= wiring:
            nudge_constant(rng, grid.space, genome, grid.space.inputs + site - wiring)
        elif site >= grid.nodes * fields:
            _draw(rng, genome, site - grid.nodes * (fields - 1), A, grid)
        else:
            _draw(rng, genome, site // fields, site % fields, grid)
        done += 1
        site = next_site(rng, grid.variation, sites, done, site)


@kernel
def decode(genome: Array, code: Array, outputs: Array, grid: Grid) -> int:
    """Only the nodes that an output reaches."""
    used, length = grid.terminals + grid.nodes, 0
    for k in range(len(outputs)):
        outputs[k] = genome[used + k, A]
    mark_active(genome[:used], outputs, grid.space.arities, grid.active)
    for row in range(used):
        if grid.active[row]:
            copy_rows(genome, row, code, length, 1)
            for position in range(3 * (genome[row, OP] >= 0)):
                is_read = position < grid.space.arities[genome[row, OP]]
                code[length, A + position] = grid.moved[genome[row, A + position]] if is_read else 0
            grid.moved[row] = length
            length += 1
    for k in range(len(outputs)):
        outputs[k] = grid.moved[outputs[k]]
    return length


def build(task: Task, options: Options) -> Encoding:
    """The encoding for a task."""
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

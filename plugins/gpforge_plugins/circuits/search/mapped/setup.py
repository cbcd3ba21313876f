"""Sets up the annealing of mapped netlists: the cells that moves may build, and the kernels' memory."""

import numpy as np

from gpforge.kernels import Array, Rng
from gpforge_plugins.circuits.cells.library import INVERTER, Library
from gpforge_plugins.circuits.network.blocks import WORDS, aligned
from gpforge_plugins.circuits.search.mapped.graph import MappedGraph
from gpforge_plugins.circuits.search.mapped.proposals import Cells, MappedAnnealer
from gpforge_plugins.circuits.search.mapped.support import CLASSES, Support
from gpforge_plugins.circuits.search.mapped.trees import MOST_CELLS, Choice, find_trees
from gpforge_plugins.circuits.windows.circuit import Circuit, new_circuit
from gpforge_plugins.circuits.windows.netlist import PINS, zeros


def kind_of(cell: Array, output: Array | int = 0) -> Array:
    """The kind of a cell's output. The cell -1, which is the constant 1, has the kind 0."""
    return np.maximum(1 + 2 * cell + output, 0)


def cells_of(library: Library) -> Cells:
    """The cells of a library."""
    kinds = 1 + 2 * len(library.cells)
    tables, partners, stronger = np.zeros(kinds, np.uint64), np.full(kinds, -1), np.arange(kinds)
    weaker: dict[tuple[int, tuple[int, ...]], int] = {}
    drives = library.linear.slope[:, 0].sum(axis=1)
    for at in np.lexsort((-drives, library.cell_areas)).tolist():
        cell, kind = library.cells[at], 1 + 2 * at
        tables[kind : kind + len(cell.outputs)] = [cell.wide_table(pin) for pin in range(len(cell.outputs))]
        if len(cell.outputs) == 2:
            partners[kind : kind + 2] = kind + 1, kind
        else:
            stronger[weaker.get((len(cell.inputs), cell.tables), kind)] = kind
            weaker[len(cell.inputs), cell.tables] = kind
    choices = [
        Choice(1 + 2 * at, *function, library.cells[at].area) for function, at in library.smallest.items()
    ]
    return Cells(
        width=max(4, *(choice.arity for choice in choices)),
        luts=False,
        trees=find_trees(choices),
        tables=tables.view(np.int64),
        partners=partners,
        stronger=stronger,
        inverter=1 + 2 * library.smallest[1, INVERTER],
    )


def luts_of(width: int) -> Cells:
    """LUTs of so many inputs. They need no trees, but the field must have its type."""
    unused, trees = np.full(PINS + 1, -1), find_trees([Choice(1, 1, INVERTER, 1.0)])
    return Cells(
        width=width, luts=True, trees=trees, tables=unused, partners=unused, stronger=unused, inverter=1
    )


def mapped_annealer(
    rng: Rng, cells: Cells, window: Circuit, cares: Array, column: int, room: int
) -> MappedAnnealer:
    """An annealer for windows of up to `room` nodes. `cares` has a column of `column` bytes for each output."""
    words = cares.shape[1]
    graph = MappedGraph(
        circuit=window,
        column=column,
        values=aligned(room + 1, words),
        flipped=aligned(room + 1, words),
        cares=cares,
        care_set=aligned(1, words),
        stack=np.zeros(room + PINS, np.int64),
        **zeros("readers alive twins spare cone in_cone", room + 1, np.int32),
    )
    support, inner = (
        Support(signals=np.zeros(PINS + 1, np.int64), classes=aligned(CLASSES, max(words, WORDS)))
        for _ in range(2)
    )
    return MappedAnnealer(
        rng=rng,
        graph=graph,
        cells=cells,
        support=support,
        inner=inner,
        target=aligned(2, words),
        nearby=np.zeros(2 * PINS + 1, np.int64),
        operands=np.zeros(PINS + MOST_CELLS, np.int64),
        order=np.zeros(room + 1, np.int32),
        best=new_circuit(window.costs, room + 1, len(window.outputs)),
    )

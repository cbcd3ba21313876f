"""Sets of rows that errors are measured on, with the exact outputs of each row."""

from collections.abc import Sequence

import numpy as np

from gpforge.kernels import Array, Struct, address_of, inline, kernel, word_pointer
from gpforge_plugins.circuits.approximation.bounds import Number
from gpforge_plugins.circuits.network.blocks import ROWS, aligned
from gpforge_plugins.circuits.network.truth_table import input_columns, to_words

TILE = 4 * ROWS
"""The rows that a circuit is simulated on at a time, so that its signals stay in the cache."""
_WORDS = TILE // 64


class RowSet(Struct):
    """Rows in tiles. The outputs are in the order of the result ports' bits."""

    columns: Array
    """(tiles, columns, words): the inputs, the exact outputs and, with `has_cares`, where each is specified."""
    inputs: int
    outputs: int
    has_cares: bool
    weights: Array
    """For each row; or empty, if all weigh 1."""
    total: float
    """The sum of the weights."""
    cursor: int = 0
    """The row that the next counterexample replaces. Those before `first_free` are never replaced."""
    first_free: int = 0


def new_rows(inputs: Array, outputs: int, has_cares: bool, weights: Array | None = None) -> RowSet:
    """Rows with these columns of inputs, which fill whole tiles. The exact outputs are still to be filled in."""
    count, tiles = len(inputs) + outputs * (1 + has_cares), inputs.shape[1] // _WORDS
    columns = aligned(tiles * count, _WORDS).reshape(tiles, count, _WORDS)
    total = tiles * TILE if weights is None else weights.sum()
    padded = np.zeros(0) if weights is None else np.pad(weights, (0, tiles * TILE - len(weights)))
    rows = RowSet(
        columns=columns, inputs=len(inputs), outputs=outputs, has_cares=has_cares, weights=padded, total=total
    )
    put_columns(rows, 0, inputs)
    return rows


def put_columns(rows: RowSet, first: int, columns: Array) -> None:
    """Set the columns from `first` on."""
    rows.columns[:, first : first + len(columns)] = columns.reshape(len(columns), -1, _WORDS).swapaxes(0, 1)


def packed(bits: Array) -> Array:
    """Columns of 0 and 1 as words. The rows are repeated to fill whole tiles."""
    filled = bits[:, np.arange(-(-bits.shape[1] // TILE) * TILE) % bits.shape[1]]
    return np.ascontiguousarray(np.packbits(filled, axis=1, bitorder="little")).view(np.int64)


def unpacked(rows: RowSet, numbers: Array, count: int | None = None) -> Array:
    """The first `count` columns of some rows, by default the inputs, as 0 and 1."""
    words = rows.columns[numbers // TILE, : count or rows.inputs, numbers % TILE // 64]
    return (words.T >> numbers % 64 & 1).astype(np.uint8)


def every_row(inputs: int) -> Array:
    """The columns of all rows in order, repeated if they do not fill a tile."""
    words = np.arange(max(1 << inputs, TILE) // 64)
    lowest = to_words(input_columns(6), 1)[:, 0]
    return np.array([lowest[at] + 0 * words if at < 6 else -(words >> at - 6 & 1) for at in range(inputs)])


def uniform_rows(random: np.random.Generator, inputs: int, count: int) -> Array:
    """The columns of rows that are all equally likely."""
    return random.integers(-(1 << 63), 1 << 63, (inputs, count // 64))


def extreme_rows(random: np.random.Generator, operands: Sequence[Number], inputs: int, count: int) -> Array:
    """The columns of rows on which errors peak: operands nearly all 0 or all 1, or each other's complement."""
    bits = np.zeros((inputs, count), np.uint8)
    for earlier, operand in zip([None, *operands], operands):
        shape = (len(operand.places), count)
        own = random.random(shape, np.float32) < random.choice([0.04, 0.2, 0.5, 0.5, 0.8, 0.96], count)
        if earlier is not None and len(earlier.places) == shape[0]:
            own ^= (bits[list(earlier.places)] > 0) & (random.random(count) < 0.3)
        bits[list(operand.places)] = own
    return packed(bits)


@inline
def tile_address(rows: RowSet, tile: int, column: int) -> int:
    """Where a tile's part of a column is."""
    return address_of(rows.columns) + (tile * rows.columns.shape[1] + column) * (TILE // 8)


@kernel
def copy_row(source: RowSet, row: int, target: RowSet) -> None:
    """Put a row at the target's cursor, in place of its oldest counterexample."""
    count, place = source.columns.shape[1], target.cursor
    old, new = word_pointer(source.columns), word_pointer(target.columns)
    for column in range(count):
        bit = old[(row // TILE * count + column) * _WORDS + row % TILE // 64] >> (row & 63) & 1
        at = (place // TILE * count + column) * _WORDS + place % TILE // 64
        new[at] = new[at] & ~(1 << (place & 63)) | bit << (place & 63)
    target.cursor = place + 1 if place + 1 < len(target.columns) * TILE else target.first_free

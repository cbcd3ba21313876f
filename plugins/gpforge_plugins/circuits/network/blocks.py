"""Columns of truth-table rows, in blocks of 512 that a kernel handles as one value, with &, |, ^ and ~."""

from typing import Any

import numpy as np

from gpforge import kernels
from gpforge.kernels import Array

WORDS = kernels.BLOCK_WORDS
BYTES = 8 * WORDS
ROWS = 64 * WORDS
load, store, spread = kernels.load_block, kernels.store_block, kernels.block_of
is_empty, fold = kernels.block_is_empty, kernels.fold_block


def aligned(columns: int, words: int) -> Array:
    """Zeroed columns, each of which starts a cache line."""
    memory = np.zeros(columns * words + WORDS, np.int64)
    skip = -memory.ctypes.data % BYTES // 8
    return memory[skip : skip + columns * words].reshape(columns, words)


@kernels.inline
def column_of(columns: Array, number: int) -> int:
    """The address of a column."""
    return kernels.address_of(columns) + 8 * columns.shape[1] * number


@kernels.inline
def choose(select: Any, low: Any, high: Any) -> Any:
    """Bit by bit, `high` where `select` is 1, and else `low`."""
    return low ^ (select & (low ^ high))


@kernels.inline
def _of_two(table: int, a: Any, b: Any) -> Any:
    low = choose(a, spread(-(table & 1)), spread(-(table >> 1 & 1)))
    return choose(b, low, choose(a, spread(-(table >> 2 & 1)), spread(-(table >> 3 & 1))))


@kernels.inline
def _of_three(table: int, a: Any, b: Any, c: Any) -> Any:
    return choose(c, _of_two(table, a, b), _of_two(table >> 4, a, b))


@kernels.inline
def look_up_pair(table: int, out: int, a: int, b: int, size: int) -> None:
    """Compute `size` bytes of the column of a gate of two inputs. `out`, `a` and `b` are addresses."""
    for at in range(0, size, BYTES):
        store(out + at, _of_two(table, load(a + at), load(b + at)))


@kernels.inline
def look_up_columns(table: int, arity: int, out: int, sources: Any, size: int) -> None:
    """The same for a gate of up to six inputs. `sources` points to six addresses."""
    a, b, c, d = sources[0], sources[1], sources[2], sources[3]
    if arity <= 2:
        look_up_pair(table, out, a, b, size)
    elif arity == 3:
        for at in range(0, size, BYTES):
            store(out + at, _of_three(table, load(a + at), load(b + at), load(c + at)))
    else:
        for quarter in range(1 << (arity - 4)):
            part, e, f = table >> 16 * quarter, spread((quarter & 1) - 1), spread((quarter >> 1) - 1)
            for at in range(0, size, BYTES):
                x, y, z = load(a + at), load(b + at), load(c + at)
                value = choose(load(d + at), _of_three(part, x, y, z), _of_three(part >> 8, x, y, z))
                rows = (load(sources[4] + at) ^ e) & (load(sources[5] + at) ^ f)
                store(out + at, choose(rows, load(out + at), value))


def window_patterns(leaves: int) -> Array:
    """Columns for a window's leaves. For any n, the first n go through all their values in the first 2**n rows.

    Leaves that would be constant within a block are scrambled, so that the first block is a fair sample.
    """
    rows = np.arange(max(1 << leaves, ROWS))
    rows ^= np.random.default_rng(0).integers(0, 1 << leaves, ROWS)[rows % ROWS] & -ROWS
    patterns = aligned(leaves, (len(rows) // ROWS | 1) * WORDS)
    bits = rows >> np.arange(leaves)[:, None] & 1
    patterns[:, : len(rows) // 64] = np.packbits(bits, axis=1, bitorder="little").view(np.int64)
    return patterns


@kernels.inline
def fill_inputs(values: Array, patterns: Array, inputs: int) -> int:
    """Copy the patterns of a window's leaves to the columns from 1 on. Return the bytes in a column."""
    words = max((1 << inputs) // 64, WORDS)
    for leaf in range(inputs):
        for word in range(words):
            values[1 + leaf, word] = patterns[leaf, word]
    return 8 * words

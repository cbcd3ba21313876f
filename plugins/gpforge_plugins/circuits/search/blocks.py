"""Columns of truth-table rows, in blocks of 512 that a kernel handles as one value, with &, |, ^ and ~."""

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

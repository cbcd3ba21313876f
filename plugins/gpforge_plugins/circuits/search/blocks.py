"""Columns of truth-table rows, in blocks of 512 that a kernel handles as one value, with &, |, ^ and ~."""

from typing import Any

import numpy as np

from gpforge import kernels

WORDS = kernels.BLOCK_WORDS
BYTES = 8 * WORDS
ROWS = 64 * WORDS
load, store, spread = kernels.load_block, kernels.store_block, kernels.block_of
is_empty, fold = kernels.block_is_empty, kernels.fold_block


def aligned(columns: int, words: int) -> np.ndarray[Any, Any]:
    """Zeroed columns, each of which starts a cache line."""
    memory = np.zeros(columns * words + WORDS, np.int64)
    skip = -memory.ctypes.data % BYTES // 8
    return memory[skip : skip + columns * words].reshape(columns, words)

"""Bit-parallel scoring: a word holds 64 rows, and the error is the number of wrong output bits."""

from collections.abc import Sequence

import numpy as np

from gpforge.kernels import (
    FREE,
    OP,
    A,
    Array,
    B,
    Bound,
    C,
    Struct,
    bind_score,
    inline,
    kernel,
    pointer,
    popcount,
    prefer_wide_vectors,
)
from gpforge.plugin import Primitive
from gpforge_plugins.algorithms.memory import aligned_zeros
from gpforge_plugins.circuits.network.network import MASKS
from gpforge_plugins.circuits.network.truth_table import TruthTable, input_columns, to_words
from gpforge_plugins.primitives.gates import table_of

_TILE = 32
"""Words simulated at a time, so that all genes' values stay in the fastest cache."""
_ROW_BITS = 24
_GENE = (1 << _ROW_BITS) - 1
_TAKEN = 1 << 62


class Tables(Struct):
    inputs: Array
    """(inputs, words), like `ones` and `cares` for the outputs."""
    ones: Array
    cares: Array
    masks: Array
    """(1 + gates, 8): all ones where the gate has that product of its arguments. Row 0 passes an input on."""
    ternary: bool
    delays: Array
    """(gates, 2): each gate's arity, and the levels that it adds."""
    max_depth: int
    values: Array
    """(inputs + capacity, tile): the inputs, and then the genes."""
    errors: Array
    """(outputs, capacity)."""
    keys: Array
    """Each gene's number, plus _TAKEN once it is ruled out because an output has it."""
    taken: Array
    """Whether an output has the gene. A write to `keys` stalls the next vector that reads it, so that comes late."""
    levels: Array


@inline
def _of_two(masks: Array, at: int, a: int, b: int) -> int:
    return masks[at] ^ (masks[at + 1] & a) ^ (b & (masks[at + 2] ^ (masks[at + 3] & a)))


@inline
def _choose(tables: Tables, outputs: Array, k: int, best: int) -> int:
    """Give output k the gene in the low bits of `best`, and return the error in its high bits."""
    gene = best & _GENE
    outputs[k], pointer(tables.taken)[gene] = gene, 1
    return (best & (_TAKEN - 1)) >> _ROW_BITS


@inline
def _release(tables: Tables, outputs: Array, count: int) -> None:
    keys, taken = pointer(tables.keys), pointer(tables.taken)
    for k in range(count):
        keys[outputs[k]], taken[outputs[k]] = outputs[k], 0


@kernel
def score_one_word(code: Array, outputs: Array, cutoff: float, tables: Tables) -> float:
    """Up to six inputs and two-input gates."""
    prefer_wide_vectors()
    genes, first = len(code), len(tables.inputs)
    rows, masks, values, keys = (
        pointer(code),
        pointer(tables.masks),
        pointer(tables.values),
        pointer(tables.keys),
    )
    for gene in range(genes):
        op = rows[4 * gene + OP]
        a, b = values[rows[4 * gene + A] + (first if op >= 0 else 0)], values[first + rows[4 * gene + B]]
        values[first + gene] = _of_two(masks, 8 * op + 8, a, b)
    error = 0
    if outputs[0] != FREE:
        for k in range(len(outputs)):
            error += popcount((values[first + outputs[k]] ^ tables.ones[k, 0]) & tables.cares[k, 0])
        return float(error)
    k, ones, cares, taken = 0, pointer(tables.ones), pointer(tables.cares), pointer(tables.taken)
    while k < len(outputs):
        one, care, best = ones[k], cares[k], 2 * (_TAKEN - 1)
        for gene in range(genes):
            best = min(best, popcount((values[first + gene] ^ one) & care) << _ROW_BITS | keys[gene])
        if taken[best & _GENE] and best < _TAKEN:
            keys[best & _GENE] |= _TAKEN
            continue
        error += _choose(tables, outputs, k, best)
        k += 1
        if error > cutoff:
            break
    _release(tables, outputs, k)
    return float(error)


@inline
def _simulate_tile(code: Array, tables: Tables, start: int, words: int) -> None:
    first, tile, masks, values = (
        len(tables.inputs),
        tables.values.shape[1],
        pointer(tables.masks),
        pointer(tables.values),
    )
    for gene in range(len(code)):
        op, out = code[gene, OP], (first + gene) * tile
        a, b, c = (
            (first + code[gene, A]) * tile,
            (first + code[gene, B]) * tile,
            (first + code[gene, C]) * tile,
        )
        m0, m1, m2, m3 = masks[8 * op + 8], masks[8 * op + 9], masks[8 * op + 10], masks[8 * op + 11]
        if op < 0:
            source, at = pointer(tables.inputs), code[gene, A] * tables.inputs.shape[1] + start
            for w in range(words):
                values[out + w] = source[at + w]
        elif tables.ternary:
            m4, m5, m6, m7 = masks[8 * op + 12], masks[8 * op + 13], masks[8 * op + 14], masks[8 * op + 15]
            for w in range(words):
                x, y, z = values[a + w], values[b + w], values[c + w]
                values[out + w] = (
                    m0 ^ (z & m4) ^ (x & (m1 ^ (z & m5))) ^ (y & (m2 ^ (z & m6) ^ (x & (m3 ^ (z & m7)))))
                )
        else:
            for w in range(words):
                values[out + w] = m0 ^ (m1 & values[a + w]) ^ (values[b + w] & (m2 ^ (m3 & values[a + w])))


@inline
def _start_with_excess_depth(code: Array, tables: Tables) -> None:
    for gene in range(len(code)):
        op, level = code[gene, OP], 0
        if tables.max_depth >= 0 and op >= 0:
            for argument in range(tables.delays[op, 0]):
                level = max(level, tables.levels[code[gene, A + argument]] + tables.delays[op, 1])
        tables.levels[gene] = level
        for k in range(len(tables.errors)):
            tables.errors[k, gene] = max(level - tables.max_depth, 0) if tables.max_depth >= 0 else 0


@kernel
def score_tiles(code: Array, outputs: Array, cutoff: float, tables: Tables) -> float:
    prefer_wide_vectors()
    genes, first, tile, width = len(code), len(tables.inputs), tables.values.shape[1], tables.inputs.shape[1]
    values, ones, cares, free = (
        pointer(tables.values),
        pointer(tables.ones),
        pointer(tables.cares),
        outputs[0] == FREE,
    )
    _start_with_excess_depth(code, tables)
    for start in range(0, width, tile):
        _simulate_tile(code, tables, start, tile)
        at_least = 0
        for k in range(len(outputs)):
            least, row = _TAKEN, k * width + start
            for gene in range(0 if free else outputs[k], genes if free else outputs[k] + 1):
                wrong, at = tables.errors[k, gene], (first + gene) * tile
                for w in range(tile):
                    wrong += popcount((values[at + w] ^ ones[row + w]) & cares[row + w])
                tables.errors[k, gene], least = wrong, min(least, wrong)
            at_least += least
            if at_least > cutoff:
                return float(at_least)
    if not free:
        return float(at_least)
    error = 0
    for k in range(len(outputs)):
        best = 2 * (_TAKEN - 1)
        for gene in range(genes):
            best = min(best, tables.errors[k, gene] << _ROW_BITS | tables.keys[gene])
        error += _choose(tables, outputs, k, best)
        tables.keys[outputs[k]] |= _TAKEN
    _release(tables, outputs, len(outputs))
    return float(error)


def scorer(table: TruthTable, gates: Sequence[Primitive], capacity: int, max_depth: int | None) -> Bound:
    """With `max_depth`, each level too many counts as a wrong bit."""
    words = max(1, table.rows // 64)
    inputs = to_words(input_columns(table.inputs), words)
    values = aligned_zeros((table.inputs + capacity, min(words, _TILE)), np.int64, row=table.inputs)
    keys = aligned_zeros((capacity,), np.int64)
    keys[:] = range(capacity)
    values[: table.inputs, 0] = inputs[:, 0]
    tables = Tables(
        inputs=inputs,
        ones=to_words(table.ones, words),
        cares=to_words(table.cares, words),
        masks=MASKS[[0xAA, *map(table_of, gates)]],
        ternary=any(gate.arity == 3 for gate in gates),
        delays=np.array([(gate.arity, gate.cost > 0) for gate in gates]),
        max_depth=-1 if max_depth is None else max_depth,
        values=values,
        errors=np.zeros((len(table.ones), capacity), np.int64),
        keys=keys,
        taken=np.zeros(capacity, np.uint8),
        levels=np.zeros(capacity, np.int64),
    )
    simple = words == 1 and not tables.ternary and max_depth is None
    return bind_score(score_one_word if simple else score_tiles, tables)

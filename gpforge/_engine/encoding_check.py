"""Tries a representation's kernels before the engine trusts the indexes that they give."""

import numpy as np

from gpforge._tasks.task import Task
from gpforge.kernels import CONSTANT, FREE, INPUT, Array, Encoding, new_rng

_GUARD, _UNTOUCHED = 64, -123456789


def _guarded(rows: int, columns: int) -> tuple[Array, Array]:
    """An array, and the memory after it, which no kernel should touch."""
    memory = np.full((rows + _GUARD, columns), _UNTOUCHED, np.int32)
    memory[:rows] = 0
    return memory[:rows], memory[rows:]


def _code_fault(code: Array, outputs: Array, task: Task) -> str | None:
    for row, (op, *arguments) in enumerate(code.tolist()):
        if not CONSTANT <= op < len(task.primitives):
            return f"row {row} has the opcode {op}"
        if op == INPUT and not (0 <= arguments[0] < len(task.spec.inputs) and arguments[1:] == [0, 0]):
            return f"row {row} is an input with the fields {arguments}"
        if op >= 0 and not all(0 <= at < max(row, 1 - task.primitives[op].arity) for at in arguments):
            return f"row {row} reads the rows {arguments}, which do not all come before it"
    if not ((outputs == FREE).all() or ((outputs >= 0) & (outputs < len(code))).all()):
        return f"the outputs {outputs.tolist()} are neither all FREE nor all among the {len(code)} rows"
    return None


def encoding_fault(encoding: Encoding, task: Task, rounds: int, seed: int = 0) -> str | None:
    """What is wrong with the code that random genomes and their offspring decode to, if anything."""
    rng, valid = new_rng(seed, "check"), 0
    genomes, guards = zip(*(_guarded(*encoding.shape) for _ in range(4)))
    (code, code_guard), outputs = _guarded(encoding.capacity, 4), np.zeros(len(task.spec.outputs), np.int32)
    for turn in range(rounds):
        mother, father, *children = genomes[2:] + genomes[:2] if turn % 2 else genomes
        for parent in (mother, father) * (turn % 10 == 0):
            encoding.create(rng, parent)
        before = mother.copy(), father.copy()
        encoding.cross(rng, mother, father, *children)
        if not (np.array_equal(before[0], mother) and np.array_equal(before[1], father)):
            return "cross changed a parent"
        encoding.mutate(rng, children[0])
        for genome in (mother, *children):
            length = encoding.decode(genome, code, outputs)
            if not 0 <= length <= encoding.capacity or any(
                (guard != _UNTOUCHED).any() for guard in (*guards, code_guard)
            ):
                return "a kernel wrote past the end of a genome or of the code"
            if length and (fault := _code_fault(code[:length], outputs, task)):
                return fault
            valid += length > 0
        if length and code[length - 1, 0] >= 0:
            encoding.repair(rng, genome, length - 1)
    return None if valid else "no random genome decoded to a program"

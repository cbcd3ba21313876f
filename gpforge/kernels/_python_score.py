"""A score kernel that calls back into Python, for tasks that define only `Task.error`."""

import itertools
import math
import weakref
from collections.abc import Callable, Sequence

import numba
import numpy as np

from gpforge._model.program import Program
from gpforge._plugins.records import Primitive
from gpforge.kernels._code import FREE, from_code
from gpforge.kernels._numba.structs import Array, Bound, Struct
from gpforge.kernels._roles import bind_score

_REMEMBERED = 50_000
_scorers: "weakref.WeakValueDictionary[int, _Scorer]" = weakref.WeakValueDictionary()
_keys = itertools.count()


class _Handle(Struct):
    key: int


class _Scorer:
    def __init__(self, measure: Callable[[Program], float], primitives: Sequence[Primitive]) -> None:
        self.measure, self.primitives = measure, primitives
        self.known: dict[Program, float] = {}

    def error(self, program: Program) -> float:
        """Candidates share most of their subprograms with their parents, so errors are remembered."""
        program = program.pruned()
        if program not in self.known:
            if len(self.known) >= _REMEMBERED:
                self.known.clear()
            try:
                error = float(self.measure(program))
            except ArithmeticError:
                error = math.inf
            self.known[program] = math.inf if math.isnan(error) else error
        return self.known[program]

    def score(self, code: Array, outputs: Array) -> float:
        if outputs[0] != FREE:
            return self.error(from_code(code, outputs, self.primitives))
        chosen = [len(code) - 1] * len(outputs)
        whole = from_code(code, np.array(chosen), self.primitives)
        for k in range(len(chosen)):
            free = [row for row in range(len(code)) if row not in chosen[:k]] or chosen
            error, chosen[k] = min(
                (self.error(whole.with_outputs([*chosen[:k], row, *chosen[k + 1 :]])), row) for row in free
            )
        outputs[:] = chosen
        return error


def _call(key: int, code: Array, outputs: Array) -> tuple[float, Array]:
    return _scorers[key].score(code, outputs), outputs


@numba.njit
def _score(code: Array, outputs: Array, cutoff: float, handle: _Handle) -> float:
    key, rows, wanted = handle.key, code.copy(), outputs.copy()
    with numba.objmode(error="float64", chosen="int32[::1]"):
        error, chosen = _call(key, rows, wanted)
    for k in range(len(outputs)):
        outputs[k] = chosen[k]
    return error


def python_scorer(error: Callable[[Program], float], primitives: Sequence[Primitive]) -> Bound:
    """A score kernel that asks `error`."""
    handle, scorer = _Handle(key=next(_keys)), _Scorer(error, primitives)
    vars(handle)["owner"] = _scorers[handle.key] = scorer
    return bind_score(_score, handle)

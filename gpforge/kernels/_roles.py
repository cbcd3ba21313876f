"""The fixed signature of each kernel role."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numba import types

from gpforge._model.program import Program
from gpforge.kernels._numba.jit import compile_ahead, kernel
from gpforge.kernels._numba.structs import Array, Bound, BoundType, Struct
from gpforge.kernels._random import Rng

_RNG = vars(Rng(position=0))["_numba_type_"]
_ROWS = types.int32[:, ::1]
_LIST = types.int32[::1]

_SCORE = BoundType(types.float64, (_ROWS, _LIST, types.float64))
_CHANGE = BoundType(types.none, (_RNG, _ROWS))
_CROSS = BoundType(types.none, (_RNG, _ROWS, _ROWS, _ROWS, _ROWS))
_DECODE = BoundType(types.int64, (_ROWS, _ROWS, _LIST))
_REPAIR = BoundType(types.boolean, (_RNG, _ROWS, types.int64))


def bind_score(score: Callable[..., float], data: Struct) -> Bound:
    """Bind a kernel `score(code, outputs, cutoff, data) -> error`.

    Either every entry of `outputs` is a row of `code`, or every one is FREE and the kernel replaces it
    with the row that it chose. Lower errors are better. Once the error is sure to exceed `cutoff` the
    kernel may return any number above it. `return fault(outputs, row)` asks for a repair.
    """
    return Bound(score, _SCORE, data)


@dataclass(frozen=True)
class Encoding:
    """A representation's operators, ready for one task and one island. Made by `encoding`."""

    shape: tuple[int, int]
    capacity: int
    create: Bound
    cross: Bound
    mutate: Bound
    decode: Bound
    repair: Bound
    encode: Callable[[Program, Array], None] | None


@kernel
def _no_repair(rng: Rng, genome: Array, row: int, data: Struct) -> bool:
    return False


def encoding(
    data: Struct,
    *,
    shape: tuple[int, int],
    capacity: int,
    create: Callable[..., None],
    cross: Callable[..., None],
    mutate: Callable[..., None],
    decode: Callable[..., int],
    repair: Callable[..., Any] | None = None,
    encode: Callable[[Program, Array], None] | None = None,
) -> Encoding:
    """Bind a representation's kernels. A genome is an int32 array of `shape`; `data` comes last in each.

    - `create(rng, genome, data)` fills a genome at random.
    - `cross(rng, mother, father, daughter, son, data)` fills the last two from the first two.
    - `mutate(rng, genome, data)` changes a genome in place.
    - `decode(genome, code, outputs, data)` writes at most `capacity` rows and all the outputs, and
      returns the number of rows, or 0 for an invalid genome.
    - `repair(rng, genome, row, data)` changes what decoded to a faulty row, or returns False; the
      genome then gets the worst fitness, as it does without this kernel.
    - `encode(program, genome)`, in plain Python, writes a program into a random genome for `--start`.
    """
    operators: list[tuple[Any, BoundType]] = [(create, _CHANGE), (cross, _CROSS), (mutate, _CHANGE)]
    operators += [(decode, _DECODE), (repair or _no_repair, _REPAIR)]
    for function, role in operators:
        compile_ahead(function, role.with_data(data))
    made, crossed, mutated, decoded, repaired = (Bound(function, role, data) for function, role in operators)
    return Encoding(shape, capacity, made, crossed, mutated, decoded, repaired, encode)

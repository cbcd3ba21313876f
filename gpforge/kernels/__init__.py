"""The toolkit for compiled plugin code. Importing it imports Numba.

A *kernel* is a function compiled by `kernel`. Its last argument is a `Struct` that holds whatever
it needs; `bind` pairs the two, and the engine calls the pair through one fixed signature per role.
See docs/plugins.md.
"""

from gpforge.kernels._code import (
    CONSTANT,
    FREE,
    INPUT,
    OP,
    A,
    B,
    C,
    constant_at,
    fault,
    from_code,
    mark_active,
    put,
    put_constant,
    to_code,
)
from gpforge.kernels._numba.blocks import (
    BLOCK_WORDS,
    block_is_empty,
    block_of,
    fold_block,
    load_block,
    store_block,
)
from gpforge.kernels._numba.intrinsics import (
    address_of,
    apply_tile,
    as_float,
    as_int,
    doubles,
    multiply_add,
    pointer,
    popcount,
    prefer_wide_vectors,
    trailing_zeros,
    word_pointer,
)
from gpforge.kernels._numba.jit import inline, kernel
from gpforge.kernels._numba.structs import Array, Bound, Struct
from gpforge.kernels._random import Rng, below, chance, gauss, new_rng, random_bits, shuffle, uniform
from gpforge.kernels._roles import Encoding, bind_score, encoding
from gpforge.kernels._space import Space, nudge_constant, put_random_terminal, random_function, space_of
from gpforge.kernels._tiles import tile_kernel, tile_kernels

__all__ = [
    "BLOCK_WORDS",
    "CONSTANT",
    "FREE",
    "INPUT",
    "OP",
    "A",
    "Array",
    "B",
    "Bound",
    "C",
    "Encoding",
    "Rng",
    "Space",
    "Struct",
    "address_of",
    "apply_tile",
    "as_float",
    "as_int",
    "below",
    "bind_score",
    "block_is_empty",
    "block_of",
    "chance",
    "constant_at",
    "doubles",
    "encoding",
    "fault",
    "fold_block",
    "from_code",
    "gauss",
    "inline",
    "kernel",
    "load_block",
    "mark_active",
    "multiply_add",
    "new_rng",
    "nudge_constant",
    "pointer",
    "popcount",
    "prefer_wide_vectors",
    "put",
    "put_constant",
    "put_random_terminal",
    "random_bits",
    "random_function",
    "shuffle",
    "space_of",
    "store_block",
    "tile_kernel",
    "tile_kernels",
    "to_code",
    "trailing_zeros",
    "uniform",
    "word_pointer",
]

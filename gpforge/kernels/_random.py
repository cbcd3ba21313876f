"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014), one stream per `Rng`."""

import hashlib
import math

import numpy as np

from gpforge.kernels._numba.jit import inline
from gpforge.kernels._numba.structs import Array, Struct

_GOLDEN, _MIX_1, _MIX_2 = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


class Rng(Struct):
    """A stream of random numbers; `position` is its whole state. Make one with `new_rng`."""

    position: int


def new_rng(*key: int | str) -> Rng:
    """The stream that belongs to a key, such as a seed and an island's number."""
    digest = hashlib.sha256("/".join(map(str, key)).encode()).digest()
    return Rng(position=int.from_bytes(digest[:8], "little", signed=True))


@inline
def random_bits(rng: Rng) -> int:
    """Sixty-four random bits, as a signed integer."""
    z = np.uint64(rng.position) + _GOLDEN
    rng.position = int(np.int64(z))
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return int(np.int64(z ^ (z >> np.uint64(31))))


@inline
def below(rng: Rng, n: int) -> int:
    """An integer from 0 to n - 1, for n up to 2**31."""
    return ((random_bits(rng) & 0xFFFFFFFF) * n) >> 32


@inline
def uniform(rng: Rng) -> float:
    """A number in [0, 1)."""
    return (random_bits(rng) & 0x1FFFFFFFFFFFFF) * 2.0**-53


@inline
def chance(rng: Rng, probability: float) -> bool:
    """True with the given probability."""
    return uniform(rng) < probability


@inline
def gauss(rng: Rng) -> float:
    """A standard normal number, by Marsaglia's polar method."""
    while True:
        u, v = 2.0 * uniform(rng) - 1.0, 2.0 * uniform(rng) - 1.0
        radius = u * u + v * v
        if 0.0 < radius < 1.0:
            return u * math.sqrt(-2.0 * math.log(radius) / radius)


@inline
def shuffle(rng: Rng, items: Array, n: int) -> None:
    """Put the first n items in random order."""
    for i in range(n - 1, 0, -1):
        j = below(rng, i + 1)
        items[i], items[j] = items[j], items[i]

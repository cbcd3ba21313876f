"""Operators on tours. A tour is an int32 array of cities, and `dist` the (cities, cities) distances."""

import numpy as np

from gpforge.kernels import Array, Rng, Struct, below, inline, kernel, pointer, prefer_wide_vectors

_END_BITS = 12
_NO_END, _INHERITED = 1 << 28, 1 << 27
"""DPX takes the least of each city's rank, its end's number and these, all packed in 32 bits."""


@kernel
def tour_length(dist: Array, tour: Array) -> float:
    """The length of a closed tour."""
    n, cities, between = len(dist), pointer(tour), pointer(dist)
    total = between[cities[n - 1] * n + cities[0]]
    for at in range(n - 1):
        total += between[cities[at] * n + cities[at + 1]]
    return total


@kernel
def nearest_neighbour_tour(dist: Array, start: int, tour: Array) -> None:
    """Fill in the tour that always goes to the nearest unvisited city."""
    n = len(dist)
    for at in range(n):
        tour[at] = (start + at) % n
    for at in range(1, n):
        row, best = dist[tour[at - 1]], at
        for other in range(at + 1, n):
            best = other if row[tour[other]] < row[tour[best]] else best
        tour[at], tour[best] = tour[best], tour[at]


@inline
def _wrapped(at: int, n: int) -> int:
    """A position below 2n, brought back onto the tour."""
    return at - n if at >= n else at


@inline
def random_stretch(rng: Rng, n: int) -> tuple[int, int]:
    """The first position and the size of the stretch that a 2-exchange reverses."""
    return below(rng, n), 2 + below(rng, n - 3) if n > 3 else 0


@kernel
def two_exchange(rng: Rng, parent: Array, child: Array) -> None:
    """Break two edges and join the ends the other way, which reverses the stretch between them."""
    n, old, new = len(parent), pointer(parent), pointer(child)
    first, size = random_stretch(rng, n)
    for at in range(n):
        step = _wrapped(at - first + n, n)
        new[at] = old[_wrapped(first + size - 1 - step, n) if step < size else at]


class Pieces(Struct):
    """Room for DPX, on up to 2,048 cities. Piece k has the ends 2k and 2k + 1."""

    ranks: Array
    """(cities, padded cities): the rank of each distance within its row, above `_END_BITS` of zeros."""
    greedy: bool
    """Whether a child begins at city 0, and may also take an edge that one parent has."""
    before: Array
    """By city, as is `after`: its neighbours in the father."""
    after: Array
    ends: Array
    """By city: the end of an unused piece that it is, or `_NO_END`."""
    places: Array
    """By end: its position in the mother."""


def pieces(dist: Array, greedy: bool) -> Pieces:
    """Room to cross tours on these distances."""
    n, padded = len(dist), -(-len(dist) // 64) * 64
    ranks = np.zeros((n, padded), np.int32)
    for city, row in enumerate(dist):
        ranks[city, :n] = np.searchsorted(np.sort(row), row) << _END_BITS
    room = {name: np.zeros(2 * n + 2, np.int32) for name in ("before", "after", "places")}
    return Pieces(ranks=ranks, greedy=greedy, ends=np.full(padded, _NO_END, np.int32), **room)


@inline
def _cut(room: Pieces, mother: Array, father: Array) -> int:
    """Cut the mother where the father lacks her edge, and if greedy before city 0. Count the pieces."""
    n, hers, his, count = len(mother), pointer(mother), pointer(father), 0
    before, after, places = pointer(room.before), pointer(room.after), pointer(room.places)
    last, first = his[n - 1], 0 if room.greedy else -1
    for at in range(n):
        before[his[at]], after[last], last = last, his[at], his[at]
    last = hers[n - 1]
    for at in range(n):
        places[2 * count], city = at, hers[at]
        count += ((before[city] != last) & (after[city] != last)) | (city == first)
        last = city
    places[2 * count] = places[0]
    for piece in range(count):
        places[2 * piece + 1] = _wrapped(places[2 * piece + 2] + n - 1, n)
        _mark_ends(room, mother, piece, 2 * piece, 2 * piece + 1)
    return count


@inline
def _mark_ends(room: Pieces, mother: Array, piece: int, head: int, tail: int) -> None:
    ends, hers, places = pointer(room.ends), pointer(mother), pointer(room.places)
    ends[hers[places[2 * piece + 1]]] = tail
    ends[hers[places[2 * piece]]] = head


@inline
def _nearest_end(room: Pieces, mother: Array, at: int) -> int:
    """The end nearest to the mother's city at a position. Unless greedy, its neighbours in a parent come last."""
    n, hers, ends, width = len(mother), pointer(mother), pointer(room.ends), len(room.ends)
    last, least = hers[at], np.int32(_NO_END)
    one, two = hers[_wrapped(at + n - 1, n)], hers[_wrapped(at + 1, n)]
    three, four = pointer(room.before)[last], pointer(room.after)[last]
    ranks, inherited, city = (
        pointer(room.ranks[last]),
        np.int32(0 if room.greedy else _INHERITED),
        np.int32(0),
    )
    for other in range(width):
        is_neighbour = (city == one) | (city == two) | (city == three) | (city == four)
        key = np.int32(ranks[other] | ends[other] | (inherited if is_neighbour else np.int32(0)))
        least, city = min(least, key), np.int32(city + 1)
    return int(least & ((1 << _END_BITS) - 1))


@kernel
def dpx(room: Pieces, mother: Array, father: Array, child: Array) -> None:
    """Distance preserving crossover (Freisleben and Merz): keep the parents' common edges, and join the
    pieces, nearest first, by edges that neither has, where there is one."""
    prefer_wide_vectors()
    n, hers, new, places = len(mother), pointer(mother), pointer(child), pointer(room.places)
    count, length = _cut(room, mother, father), 0
    for at in range(n * (count == 0)):
        new[at] = hers[at]
    end = room.ends[0] if room.greedy else 0
    while count:
        piece, at, last, step = end >> 1, places[end], places[end ^ 1], n - 1 if end & 1 else 1
        new[length] = hers[at]
        while at != last:
            at, length = _wrapped(at + step, n), length + 1
            new[length] = hers[at]
        length, count = length + 1, count - 1
        _mark_ends(room, mother, count, 2 * piece, 2 * piece + 1)
        _mark_ends(room, mother, piece, _NO_END, _NO_END)
        places[2 * piece], places[2 * piece + 1] = places[2 * count], places[2 * count + 1]
        end = _nearest_end(room, mother, last)

"""Operators on tours, which are held as arrays of doubles like every other solution."""

import numpy as np

from gpforge.kernels import Array, Rng, below, inline, kernel


@kernel
def tour_length(dist: Array, tour: Array) -> float:
    """The length of a closed tour, by the (cities, cities) matrix `dist`."""
    n = len(dist)
    total = dist[int(tour[n - 1]), int(tour[0])]
    for at in range(n - 1):
        total += dist[int(tour[at]), int(tour[at + 1])]
    return total


@kernel
def nearest_neighbour_tour(dist: Array, start: int, tour: Array) -> None:
    """Fill in the tour that always goes to the nearest unvisited city."""
    n = len(dist)
    for at in range(n):
        tour[at] = (start + at) % n
    for at in range(1, n):
        row, best = dist[int(tour[at - 1])], at
        for other in range(at + 1, n):
            best = other if row[int(tour[other])] < row[int(tour[best])] else best
        tour[at], tour[best] = tour[best], tour[at]


@kernel
def two_exchange(rng: Rng, n: int, parent: Array, child: Array) -> None:
    """Break two edges and join the ends the other way, which reverses the stretch between them."""
    first, size = below(rng, n), 2 + below(rng, n - 3) if n > 3 else 0
    for at in range(n):
        child[at] = parent[at]
    for step in range(size):
        child[(first + step) % n] = parent[(first + size - 1 - step) % n]


@inline
def _adjacent(places: Array, n: int, a: int, b: int) -> bool:
    gap = abs(places[a] - places[b])
    return gap == 1 or gap == n - 1


@kernel
def dpx(dist: Array, mother: Array, father: Array, child: Array, work: Array) -> None:
    """Distance preserving crossover (Freisleben and Merz): keep the parents' common edges, and join the
    pieces greedily by edges that neither has, where there is one. `work` has six rows of n integers."""
    n, hers, his, starts, sizes, count = len(dist), work[0], work[1], work[2], work[3], 0
    heads, tails = work[4], work[5]
    for at in range(n):
        hers[int(mother[at])], his[int(father[at])] = at, at
    for at in range(n):
        child[at] = mother[at]
        if not _adjacent(his, n, int(mother[at - 1 if at else n - 1]), int(mother[at])):
            starts[count] = at
            count += 1
    for piece in range(count):
        sizes[piece] = (starts[piece + 1] if piece + 1 < count else starts[0] + n) - starts[piece]
        heads[piece], tails[piece] = mother[starts[piece]], mother[(starts[piece] + sizes[piece] - 1) % n]
    length, piece, backwards = 0, 0, False
    while count:
        for step in range(sizes[piece]):
            at = starts[piece] + (sizes[piece] - 1 - step if backwards else step)
            child[length + step] = mother[at - n if at >= n else at]
        length += sizes[piece]
        count -= 1
        starts[piece], sizes[piece] = starts[count], sizes[count]
        heads[piece], tails[piece] = heads[count], tails[count]
        last, nearest, was_inherited = int(child[length - 1]), np.inf, True
        away = dist[last]
        for end in range(2 * count):
            city = tails[end >> 1] if end & 1 else heads[end >> 1]
            if was_inherited or away[city] < nearest:
                inherited = _adjacent(hers, n, last, city) or _adjacent(his, n, last, city)
                if inherited < was_inherited or (inherited == was_inherited and away[city] < nearest):
                    piece, backwards, nearest, was_inherited = end >> 1, end & 1 == 1, away[city], inherited

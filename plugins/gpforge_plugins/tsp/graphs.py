"""Instances as kernels see them. Distances come from a matrix, or from coordinates as they are needed."""

import math
from collections.abc import Sequence

import numpy as np

from gpforge.kernels import Array, Struct, address_of, doubles, inline, kernel
from gpforge_plugins.tsp.tsplib import RULES, Instance

EXPLICIT, EXACT_2D, EUC_2D, CEIL_2D, ATT, GEO, MAN_2D, MAX_2D = range(len(RULES))
CITIES, RULE, OFFSET, SYMMETRIC = range(4)
_EARTH_RADIUS, _TSPLIB_PI = 6378.388, 3.141592


class Graphs(Struct):
    """Several instances in flat arrays."""

    numbers: Array
    """One graph after another: its (cities, 2) coordinates, or its (cities, cities) distances."""
    headers: Array
    """A row for each graph: CITIES, RULE, its OFFSET in `numbers`, and whether it is SYMMETRIC."""


def graphs_of(instances: Sequence[Instance]) -> Graphs:
    """Instances, packed for kernels."""
    parts = [_radians(each.numbers) if each.rule == "GEO" else each.numbers for each in instances]
    offsets = np.cumsum([0, *(part.size for part in parts)])
    headers = [
        (len(each), RULES.index(each.rule), offset, each.rule != "EXPLICIT" or np.array_equal(part, part.T))
        for each, part, offset in zip(instances, parts, offsets)
    ]
    return Graphs(
        numbers=np.concatenate([part.ravel() for part in parts]).astype(float),
        headers=np.array(headers, np.int64),
    )


def _radians(points: Array) -> Array:
    """TSPLIB writes 12 degrees 30 minutes as 12.30."""
    degrees = np.trunc(points)
    return _TSPLIB_PI * (degrees + 5.0 * (points - degrees) / 3.0) / 180.0


@inline
def _between(rule: int, x: float, y: float, u: float, v: float) -> float:
    """The distance from (x, y) to (u, v), by one of TSPLIB's rules."""
    square = (x - u) * (x - u) + (y - v) * (y - v)
    if rule in (EXACT_2D, EUC_2D):
        return math.sqrt(square) if rule == EXACT_2D else np.floor(math.sqrt(square) + 0.5)
    if rule in (CEIL_2D, ATT):
        return np.ceil(math.sqrt(square if rule == CEIL_2D else square / 10.0))
    if rule == GEO:
        q1, q2, q3 = math.cos(y - v), math.cos(x - u), math.cos(x + u)
        return np.floor(_EARTH_RADIUS * math.acos(min(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), 1.0)) + 1.0)
    return np.floor((abs(x - u) + abs(y - v) if rule == MAN_2D else max(abs(x - u), abs(y - v))) + 0.5)


@kernel
def distances(
    graphs: Graphs, number: int, city: int, others: Array, count: int, out: Array, inward: bool
) -> None:
    """From a city to the first `count` others; or with `inward`, from them to it."""
    n, rule = graphs.headers[number, CITIES], graphs.headers[number, RULE]
    numbers = doubles(address_of(graphs.numbers) + 8 * graphs.headers[number, OFFSET])
    if rule == EXPLICIT:
        first, step = (city, n) if inward else (city * n, 1)
        for at in range(count):
            out[at] = numbers[first + others[at] * step]
        return
    x, y = numbers[2 * city], numbers[2 * city + 1]
    for at in range(count):
        other = others[at]
        out[at] = _between(rule, x, y, numbers[2 * other], numbers[2 * other + 1]) * (other != city)


def row_of(graphs: Graphs, city: int, others: Array) -> Array:
    """For Python: the distances in the first graph from a city to others."""
    out = np.empty(len(others))
    distances(graphs, 0, city, np.ascontiguousarray(others, np.int32), len(others), out, False)
    return out


def matrix_of(instance: Instance) -> Array:
    """All the distances, as (cities, cities)."""
    graphs, cities = graphs_of([instance]), np.arange(len(instance))
    return np.array([row_of(graphs, city, cities) for city in range(len(instance))])


def length_of(instance: Instance, tour: Sequence[int]) -> float:
    """The length of a closed tour."""
    graphs = graphs_of([instance])
    return sum(float(row_of(graphs, a, np.array([b]))[0]) for a, b in zip(tour, [*tour[1:], tour[0]]))


def spanning_tree(instance: Instance) -> tuple[float, list[int]]:
    """The weight of a minimum spanning tree by Prim's method, and the tour that walks it depth first."""
    graphs, left = graphs_of([instance]), np.arange(1, len(instance), dtype=np.int32)
    nearest, parents = np.full(len(left), np.inf), np.zeros(len(left), int)
    children: list[list[int]] = [[] for _ in range(len(instance))]
    city, weight = 0, 0.0
    while len(left):
        row = row_of(graphs, city, left)
        parents[row < nearest], nearest = city, np.minimum(row, nearest)
        at = int(nearest.argmin())
        city, weight = int(left[at]), weight + float(nearest[at])
        children[parents[at]].append(city)
        for array in (left, nearest, parents):
            array[at] = array[-1]
        left, nearest, parents = left[:-1], nearest[:-1], parents[:-1]
    tour, pending = [], [0]
    while pending:
        tour.append(pending.pop())
        pending += children[tour[-1]][::-1]
    return weight, tour


def random_instance(random: np.random.Generator, cities: int, varied: bool) -> Instance:
    """Points in a square; with `varied`, also in oblongs and in clusters, as real cities lie."""
    points = random.random((cities, 2))
    if varied and random.random() < 0.35:
        centres = random.random((random.integers(3, 12), 2))
        points = centres[random.integers(len(centres), size=cities)]
        points += random.normal(0, random.uniform(0.04, 0.12), (cities, 2))
    return Instance("random", "EXACT_2D", 1000 * points * [random.uniform(1, 2) if varied else 1, 1])

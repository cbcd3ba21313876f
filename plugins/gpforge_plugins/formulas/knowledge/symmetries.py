"""Chooses among the values of a model's constants that give the very same curve."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.knowledge.projection import Projection
from gpforge_plugins.formulas.knowledge.starting import Sampler

_LONGEST_BLOCK = 4


def conventional(problem: Projection, sampler: Sampler, point: Array) -> Array:
    """The equivalent point that a person would expect.

    It is nearest any starting values. Otherwise it has the fewest negative constants, its phases within half a turn
    of 0, and its interchangeable terms in rising order of their first nonlinear constant, or of frequency.
    """
    point = sampler.wrapped(point[None])[0]
    loss, free = problem.solved(point[None])[1][0], problem.nonlinear

    def equivalents(points: Sequence[Array]) -> list[Array]:
        solved, found = problem.solved(sampler.wrapped(np.array([point, *points])))
        return list(solved[1:][np.abs(found[1:] - loss) <= 1e-9 * loss + 1e-26])

    phases = sampler.phases
    signed = [at for at in free if at not in phases]
    guesses = {
        at: sampler.guesses[c.name]
        for at, c in enumerate(problem.form.constants)
        if c.name in sampler.guesses
    }

    def oddness(values: Array) -> tuple[float, ...]:
        distance = sum(
            abs(values[at] - guess) / (abs(values[at]) + abs(guess) or 1) for at, guess in guesses.items()
        )
        sizes = [
            sampler.frequencies(values[None], at)[0] if at in sampler.waves else values[at] for at in signed
        ]
        negatives = [int((values[each] < 0).sum()) for each in (signed, problem.linear)]
        return (
            round(distance, 6),
            *negatives,
            *(float(f"{size:.6g}") for size in (*sizes, *np.abs(values[phases]))),
        )

    for _ in range(4 * len(free)):
        best = min(equivalents(list(_moves(point, free, phases))), key=oddness, default=point)
        if not oddness(best) < oddness(point):
            break
        point = best
    return point


def _moves(point: Array, free: Sequence[int], phases: Sequence[int]) -> Iterator[Array]:
    """Changes of sign, turns of phases, and exchanges of runs of constants."""

    def moved(places: Sequence[int], values: Array | float) -> Array:
        result = point.copy()
        result[list(places)] = values
        return result

    for places in (*itertools.combinations(free, 1), *itertools.combinations(free, 2)):
        yield moved(places, -point[list(places)])
    for at in phases:
        yield moved([at], point[at] + math.pi)
    for length, (i, j) in itertools.product(
        range(1, _LONGEST_BLOCK), itertools.combinations(range(len(free)), 2)
    ):
        if i + length <= j <= len(free) - length:
            first, second = free[i : i + length], free[j : j + length]
            yield moved([*first, *second], point[[*second, *first]])

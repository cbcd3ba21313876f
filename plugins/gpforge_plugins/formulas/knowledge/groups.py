"""Dimensionless groups of columns, after Buckingham's Pi theorem.

Any consistent formula with pure constants is a product of powers that has the target's dimension, times a function
of such groups. A product is given by its row of powers, one for each input.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from gpforge.plugin import Builder
from gpforge_plugins.files.arrays import Array

_MOST_SUBSETS = 3000
_LARGEST = 1e100


def simplest_products(dimensions: Array, x: Array) -> tuple[list[Array], list[Array]]:
    """The groups, and the products with the target's dimension, from which no input can be left out.

    `dimensions` has a row for each input, and last for the target. Products with a pole among the rows are left out.
    """
    groups, scales, target = [], [], len(dimensions) - 1
    for subset in _subsets(dimensions):
        _, strengths, directions = np.linalg.svd(
            np.vstack([dimensions[list(subset)].T, np.zeros(len(subset))])
        )
        null = directions[-1]
        if (strengths > 1e-9).sum() != len(subset) - 1 or np.abs(null).min() < 1e-9:
            continue
        fractions = [Fraction(each).limit_denominator(48) for each in (null / null[-1]).tolist()]
        powers = np.zeros(len(dimensions))
        powers[list(subset)] = np.array(fractions, float)
        if target in subset:
            scales += [-powers[:-1]] * is_regular(-powers[:-1], x)
        else:
            whole = np.round(powers[:-1] * math.lcm(*(each.denominator for each in fractions)))
            groups += [each for each in (whole, -whole) if is_regular(each, x)][:1]
    return groups, scales


def _subsets(dimensions: Array) -> Iterator[Sequence[int]]:
    """Sets of columns that may be just dependent: the smallest, and in a wide table also a basis with each other."""
    varied = np.flatnonzero(dimensions.any(axis=1)).tolist()
    yield from ([at] for at in range(len(dimensions)) if at not in varied)
    basis = independent(dimensions)
    sizes = range(2, len(basis) + 2)
    smallest = itertools.chain.from_iterable(itertools.combinations(varied, size) for size in sizes)
    subsets = dict.fromkeys(itertools.islice(smallest, _MOST_SUBSETS))
    for at in (at for at in varied if at not in basis):
        shares = np.linalg.lstsq(dimensions[basis].T, dimensions[at])[0]
        subsets[tuple(sorted([at, *(each for each, share in zip(basis, shares) if abs(share) > 1e-9)]))] = (
            None
        )
    yield from subsets


def independent(rows: Array) -> list[int]:
    """The places of the rows that are no combination of earlier ones."""
    chosen, left = [], np.array(rows, float)
    for at in range(len(left)):
        if (length := np.linalg.norm(left[at])) > 1e-9:
            chosen.append(at)
            left -= np.outer(left @ left[at], left[at]) / length**2
    return chosen


def product_values(powers: Array, x: Array) -> Array:
    """A product on (inputs, rows)."""
    with np.errstate(all="ignore"):
        return np.prod(x[powers != 0] ** powers[powers != 0, None], axis=0)


def is_regular(powers: Array, x: Array) -> bool:
    """Whether a product has no pole among the rows, and stays within range."""
    crosses_zero = (x.min(axis=1) <= 0) & (x.max(axis=1) >= 0)
    sizes = np.abs(product_values(powers, x))
    return not (crosses_zero & (powers < 0)).any() and bool(1 / _LARGEST < sizes.max() < _LARGEST)


def product_node(builder: Builder, powers: Array) -> int:
    """The node that computes a product."""
    node = builder.constant(1)
    for at in np.flatnonzero(powers).tolist():
        factor, power = builder.input(at), abs(powers[at])
        if power != 1:
            named = {2: "square", 0.5: "sqrt"}.get(power)
            factor = (
                builder.apply(named, factor)
                if named
                else builder.apply("pow", factor, builder.constant(power))
            )
        node = builder.apply("mul" if powers[at] > 0 else "div", node, factor)
    return node

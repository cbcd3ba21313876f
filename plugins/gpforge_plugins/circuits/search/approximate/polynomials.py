"""Writes an output as a weighted sum of its input bits and their products.

That fits adders and multipliers, and a user's own subtractor, squarer or multiply-accumulate.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.approximation.analysis import Analysis
from gpforge_plugins.circuits.approximation.bounds import Number
from gpforge_plugins.circuits.approximation.rows import packed, unpacked
from gpforge_plugins.circuits.network.adders import Term, digits
from gpforge_plugins.circuits.network.truth_table import Array

_TEST_ROWS, _MOST_TERMS = 200, 4000


class Polynomial(NamedTuple):
    """The sum of some terms and a constant. It is never further than `worst` from the one that it was cut from."""

    terms: list[Term]
    constant: int
    worst: int = 0


def _exact_values(analysis: Analysis, bits: Array) -> Iterator[list[int]]:
    """For each result, its value on each of these rows."""
    count = analysis.inputs + len(analysis.places)
    outputs = unpacked(analysis.rows(packed(bits)), np.arange(bits.shape[1]), count)[analysis.inputs :]
    for result in analysis.approximation.results:
        own, outputs = np.split(outputs, [len(result.places)])
        patterns = (int.from_bytes(row, "little") for row in np.packbits(own, 0, "little").T.copy())
        yield [(pattern - result.lowest & result.span) + result.lowest for pattern in patterns]


def find_polynomials(analysis: Analysis) -> dict[Number, Polynomial]:
    """The results that seem to be of degree 2 at most. Rows with up to two 1s give the terms, and others test them."""
    inputs = range(analysis.inputs)
    subsets = [(), *itertools.combinations(inputs, 1), *itertools.combinations(inputs, 2)]
    probes = np.zeros((len(inputs), len(subsets)), np.uint8)
    for row, subset in enumerate(subsets):
        probes[list(subset), row] = 1
    tests = np.random.default_rng(0).integers(0, 2, (len(inputs), _TEST_ROWS), np.uint8)
    found: dict[Number, Polynomial] = {}
    results = analysis.approximation.results
    for result, values, wanted in zip(
        results, _exact_values(analysis, probes), _exact_values(analysis, tests)
    ):
        constant, singles = values[0], [value - values[0] for value in values[1 : 1 + len(inputs)]]
        terms = [
            term
            for subset, value in zip(subsets, values)
            for term in digits(
                value - constant - sum(singles[at] for at in subset if len(subset) == 2), subset
            )
        ]
        if len(terms) <= _MOST_TERMS and all(term.column < len(result.places) for term in terms):
            sums = sum(product_of(tests, term).astype(object) * weight_of(term) for term in terms) + constant
            found |= {result: Polynomial(terms, constant)} if np.all(sums == np.array(wanted, object)) else {}
    return {result: polynomial for result, polynomial in found.items() if len(polynomial.terms) > 1}


def weight_of(term: Term) -> int:
    """What a term adds where its inputs are 1."""
    return (1 - 2 * term.negative) << term.column


def product_of(bits: Array, term: Term) -> Array:
    """The AND of a term's inputs, on some rows."""
    return bits[list(term.inputs)].min(axis=0)

"""Finds outputs that combine two operands as a cyclic group does, and builds them as a slide rule works.

Products and quotients modulo a prime, and sums modulo any number, are of this kind. Each operand is turned
into its discrete logarithm, the two are added modulo each prime power of the group's order, and the result is
looked up. An operand that fixes the result by itself, as 0 does in a product, is flagged instead.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.decompose.support import Function, output_classes, recoded
from gpforge_plugins.circuits.network.truth_table import Array, pack
from gpforge_plugins.circuits.network.xaig import Xaig

Build = Callable[[list[int], list[Function]], list[int]]
"""Makes functions of some signals, and returns their literals."""
_MOST_VALUES, _MOST_SPLITS, _FLAGGED = 128, 500, -1


class Logarithms(NamedTuple):
    """For each of the two operands, its variables and the logarithm of each of its values."""

    operands: tuple[list[int], list[int]]
    logarithms: tuple[Array, Array]
    order: int

    def build(
        self,
        xaig: Xaig,
        signals: Sequence[int],
        functions: Sequence[Function],
        random: np.random.Generator,
        make: Build,
    ) -> list[int]:
        """The functions' literals. The residues get codes drawn at random."""
        sides = [[signals[variable] for variable in operand] for operand in self.operands]
        a, b = (
            logs[_gathered(len(signals), operand)] for logs, operand in zip(self.logarithms, self.operands)
        )
        encoded, codes = list[int](), np.zeros_like(a)
        for modulus in _prime_powers(self.order):
            width, shift = (modulus - 1).bit_length(), random.integers(modulus)
            code = np.argsort(np.arange(modulus) * _unit(modulus, random) % modulus)
            if 1 << width != modulus and random.random() < 0.7:
                code = random.permutation(1 << width)[:modulus]
            parts = [
                make(side, _bits(code[(logs + shift) % modulus], width, logs != _FLAGGED))
                for side, logs in zip(sides, self.logarithms)
            ]
            x, y = np.indices((modulus, modulus)).reshape(2, -1)
            adder = _bits(code[(x + y) % modulus], width, x >= 0)
            codes |= code[(a + b + 2 * shift) % modulus] << len(encoded)
            encoded += make(parts[0] + parts[1], recoded(adder, code[x] | code[y] << width, 2 * width))
        flags = [
            make(side, _bits(logs == _FLAGGED, 1, logs >= _FLAGGED))[0]
            for side, logs in zip(sides, self.logarithms)
        ]
        flagged = (a == _FLAGGED) | (b == _FLAGGED)
        plain = recoded(
            [(on & ~pack(flagged), off & ~pack(flagged)) for on, off in functions], codes, len(encoded)
        )
        outputs = make(encoded, plain)
        flag = xaig.or_(*flags)
        return [
            xaig.mux(flag, int(bool(on & pack(flagged))), out) for (on, _), out in zip(functions, outputs)
        ]


def _bits(values: Array, width: int, care: Array) -> list[Function]:
    return [(pack(values >> at & care), pack(~values >> at & care)) for at in range(width)]


def _unit(modulus: int, random: np.random.Generator) -> int:
    return random.choice(np.flatnonzero(np.gcd(np.arange(modulus), modulus) == 1))


def _prime_powers(number: int) -> Iterator[int]:
    for prime in range(2, number + 1):
        power = 1
        while number % prime == 0:
            number, power = number // prime, power * prime
        if power > 1:
            yield power


def _gathered(variables: int, operand: Sequence[int]) -> Array:
    """The value of an operand on each row."""
    rows = np.arange(1 << variables)
    return np.sum([(rows >> variable & 1) << at for at, variable in enumerate(operand)], axis=0)


def _splits(variables: int) -> Iterator[list[int]]:
    """Sets of variables that may be the first operand: the regular ones first, and then any half."""
    yield from (list(range(count)) for count in range(2, variables - 1))
    yield list(range(0, variables, 2))
    halves = itertools.combinations(range(1 - variables % 2, variables), variables // 2)
    yield from map(list, itertools.islice(halves, _MOST_SPLITS))


def _logarithms(grid: Array) -> tuple[Array, Array, int] | None:
    """Those of a table's rows and of its columns, and the order. The step from one row to another may generate all."""
    rows, columns = ((grid >= 0) & (grid != grid.max(axis, keepdims=True)) for axis in (1, 0))
    rows, columns = rows.any(1), columns.any(0)
    core = grid[rows][:, columns]
    if not core.size or core.min() < 0 or len(set(grid[~np.outer(rows, columns)].tolist()) - {-1}) > 1:
        return None
    first = core[0].tolist()
    order = len(set(first))
    for other in core[1:].tolist() if order > 4 and set(first) == set(core.flat) else ():
        step, powers = dict(zip(first, other)), first[:1]
        while len(powers) < order:
            powers.append(step[powers[-1]])
        if len(set(powers)) == order:
            logs = np.zeros(grid.max() + 1, np.int64)
            logs[powers] = np.arange(order)
            a, b = np.full(len(rows), _FLAGGED), np.full(len(columns), _FLAGGED)
            a[rows], b[columns] = logs[core[:, 0]], logs[core[0]]
            return (a, b, order) if ((a[rows, None] + b[columns]) % order == logs[core]).all() else None
    return None


def find_logarithms(functions: Sequence[Function], variables: int) -> Logarithms | None:
    """None if the variables cannot be divided into two such operands."""
    classes = output_classes(functions, variables, _MOST_VALUES) if 5 < variables <= 14 else None
    if classes is None or classes.max() < 4:
        return None
    cube = classes.reshape([2] * variables).T
    for one in _splits(variables):
        other = [variable for variable in range(variables) if variable not in one]
        if found := _logarithms(cube.transpose(one[::-1] + other[::-1]).reshape(1 << len(one), -1)):
            return Logarithms((one, other), found[:2], found[2])
    return None

"""First guesses in which a function of the target is a short sum: y = m * g(c1*t1 + c2*t2 + ...).

The function g is one whose inverse makes the fit linear, and m is the product of those inputs that only scale the
target. A term is a product of whole powers, times perhaps a difference of two inputs, its square, or a wave.
Terms are chosen by orthogonal least squares (Chen, Billings and Luo, 1989), and dropped again if they do not pay.
"""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gpforge.plugin import Builder, Program
from gpforge_plugins.files.arrays import Array


class _Tuning(NamedTuple):
    rows: int = 120
    """The rows on which terms are chosen."""
    inputs: int = 7
    """The most inputs that terms are made of."""
    terms: int = 40_000
    """The most terms that are compared; the products of the highest degrees give way."""
    steps: int = 5
    """The terms that are added to a sum before it is pruned."""
    rounds: int = 1
    """How often the best sum is grown and pruned again."""
    kept: int = 6
    """The most terms in a sum that is offered to the search."""
    term_price: float = 6.0
    """Nats for a term's constant, beside those for its form."""
    curved: float = 4.0
    """An input is no mere factor if its terms of second order in logarithms have a greater F statistic."""
    evidence: float = 10.0
    """The nats by which an inverse trigonometric function must win, to join the default functions."""


_TUNING = _Tuning()


class _Outer(NamedTuple):
    """A function g, by the primitives that spell it from the inside out."""

    steps: tuple[str, ...]
    inverse: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    """The derivative of `inverse`."""
    low: float = 0.0
    high: float = math.inf
    """The range of g."""


_PLAIN = (
    _Outer((), lambda y: y, np.ones_like, -math.inf),
    _Outer(("inverse",), np.reciprocal, lambda y: y**-2),
    _Outer(("sqrt",), np.square, lambda y: 2 * y),
    _Outer(("sqrt", "inverse"), lambda y: y**-2, lambda y: 2 * y**-3),
    _Outer(("exp",), np.log, np.reciprocal),
)
_ARCS = (
    _Outer(("asin",), np.sin, np.cos, -math.pi / 2, math.pi / 2),
    _Outer(("acos",), np.cos, np.sin, 0.0, math.pi),
    _Outer(("atan",), np.tan, lambda y: np.cos(y) ** -2, -math.pi / 2, math.pi / 2),
)
_NUMPY: dict[str, Callable[..., Array]] = {"sub": np.subtract, "mul": np.multiply, "div": np.divide}
_NUMPY |= {"square": np.square, "sin": np.sin, "cos": np.cos, "log": np.log}


class _Factor(NamedTuple):
    """Functions of one input, or of two that the first of `steps` joins. With no inputs it is 1."""

    inputs: tuple[int, ...]
    steps: tuple[str, ...]

    def values(self, x: Array) -> Array:
        arguments = [x[at] for at in self.inputs] or [np.ones(x.shape[1])]
        for step in self.steps:
            arguments = [_NUMPY[step](*arguments)]
        return arguments[0]

    def node(self, builder: Builder) -> int:
        arguments = list(map(builder.input, self.inputs))
        for step in self.steps:
            arguments = [builder.apply(step, *arguments)]
        return arguments[0]


def _factors(x: Array, inputs: Sequence[int], functions: Collection[str]) -> list[_Factor]:
    """An angle must vary by a radian or more, and by few turns. A difference is of inputs of like size."""
    sizes, arguments = np.abs(x).max(axis=1), [_Factor((at,), ()) for at in inputs]
    found = [_Factor((), ()), *(_Factor((at,), ("log",)) for at in inputs)]
    for pair in itertools.combinations(inputs, 2):
        arguments += [_Factor(pair, ("mul",)), _Factor(pair, ("div",)), _Factor(pair[::-1], ("div",))]
        if sizes[pair[0]] < 10 * sizes[pair[1]] < 100 * sizes[pair[0]]:
            arguments.append(_Factor(pair, ("sub",)))
            found += [_Factor(pair, ("sub",)), _Factor(pair, ("sub", "square"))]
    for argument in arguments:
        if 1 <= np.ptp(argument.values(x)) < 100:
            waves = ("sin",), ("cos",), ("sin", "square"), ("cos", "square")
            found += [_Factor(argument.inputs, argument.steps + wave) for wave in waves]
    return [each for each in found if set(each.steps) <= {*functions, "sub", "square"}]


@cache
def _exponents(inputs: int) -> Array:
    """(products, inputs), by degree: up to three inputs, each to a power from -2 to 2."""
    found = []
    for count in range(4):
        for places in itertools.combinations(range(inputs), count):
            for powers in itertools.product((1, -1, 2, -2), repeat=count):
                found.append([dict(zip(places, powers)).get(at, 0) for at in range(inputs)])
    exponents = np.array(found, float).reshape(len(found), inputs)
    return exponents[np.argsort(_degrees(exponents), kind="stable")]


def _degrees(exponents: Array) -> Array:
    """Each input counts 1, and a little more if its power is a second one or a negative one."""
    return ((exponents != 0) + 0.4 * (np.abs(exponents) > 1) + 0.3 * (exponents < 0)).sum(axis=1)


class _Sum(NamedTuple):
    """A fit, whose terms go by their numbers in `_Terms`."""

    nats: float
    outer: _Outer
    terms: list[int]
    coefficients: Array


class _Terms:
    """Every product times every factor, on some rows. The table of them all is never made."""

    def __init__(self, x: Array, inputs: Sequence[int], functions: Collection[str]) -> None:
        self.inputs = list(inputs)
        self.factors = [each for each in _factors(x, inputs, functions) if _is_usable(each.values(x))]
        exponents, columns = _exponents(len(inputs)), x[self.inputs]
        can_divide = (columns.min(axis=1) * columns.max(axis=1) > 0) & ("div" in functions)
        exponents = exponents[((exponents >= 0) | can_divide).all(axis=1)][
            : _TUNING.terms // len(self.factors)
        ]
        powers = np.array([1 / columns**2, 1 / columns, np.ones_like(columns), columns, columns**2])
        products = powers[exponents.astype(int) + 2, np.arange(len(inputs))].prod(axis=1)
        is_usable = _is_usable(products)
        self.exponents, self.products = exponents[is_usable], products[is_usable]
        self.values = np.array([each.values(x) for each in self.factors])
        choice = 1.5 + math.log(max(len(inputs), 1))
        own = [choice * len(each.inputs) + 1.5 * len(each.steps) for each in self.factors]
        self.prices = _TUNING.term_price + np.add.outer(choice * _degrees(self.exponents), own).ravel()

    def column(self, term: int) -> Array:
        product, factor = divmod(term, len(self.factors))
        return self.products[product] * self.values[factor]

    def _along(self, vector: Array) -> Array:
        return ((self.products * vector) @ self.values.T).ravel()

    def best_sum(
        self, y: Array, roots: Array, outer: _Outer, starts: Sequence[list[int]], steps: int
    ) -> _Sum | None:
        """The residuals are weighed as they would be felt in y, so that the nats of different g compare."""
        if (rows := (y > outer.low) & (y < outer.high)).mean() < 0.97:
            return None
        y = np.where(rows, y, np.median(y[rows]))
        slopes = np.abs(outer.slope(y))
        roots = roots * rows / np.maximum(slopes, np.quantile(slopes, 0.1))
        target = roots * outer.inverse(y)
        if not _is_usable(target):
            return None
        whole = (((self.products * roots) ** 2) @ (self.values**2).T).ravel()

        def grown(terms: list[int]) -> _Sum:
            return self._pruned(self._chosen(terms, target, roots, whole, steps), target, roots)

        best = min(map(grown, starts), key=lambda each: each.nats)
        for _ in range(_TUNING.rounds):
            best = min(best, grown(best.terms), key=lambda each: each.nats)
        return best._replace(outer=outer) if best.terms and math.isfinite(best.nats) else None

    def quadratic(self) -> list[int]:
        """The terms of a polynomial of the second degree, with squared differences in place of products."""
        is_plain = (self.exponents >= 0).all(axis=1) & (self.exponents.sum(axis=1) <= 2)
        squares = [at for at, each in enumerate(self.factors) if each.steps == ("sub", "square")]
        products = sorted(
            np.flatnonzero(is_plain).tolist(), key=lambda at: np.count_nonzero(self.exponents[at])
        )
        return [*squares, *(at * len(self.factors) for at in products)]

    def _chosen(self, first: list[int], target: Array, roots: Array, whole: Array, steps: int) -> list[int]:
        """Each step adds the term that shortens the description most, and its bare product, which centres it.

        `whole` has each weighted term's sum of squares.
        """
        norms, along, left = whole.copy(), self._along(roots * target), target.copy()
        chosen, basis, due = list[int](), np.zeros((0, len(target))), first
        for step in range(steps + 1):
            for term in due[: len(target) // 2 - len(chosen)]:
                direction = roots * self.column(term)
                for _ in range(2):
                    direction = direction - basis @ direction @ basis
                if (size := direction @ direction) > 1e-14 * whole[term]:
                    direction /= size**0.5
                    part, overlaps = direction @ left, self._along(roots * direction)
                    chosen, basis = [*chosen, term], np.vstack([basis, direction])
                    left -= part * direction
                    along -= part * overlaps
                    norms -= overlaps**2
            if step == steps or not left @ left > _floor(target):
                break
            gains = along**2 / (np.abs(norms) + 1e-13 * whole + 1e-300)
            leading = np.flatnonzero(~(gains < 0.7 * gains.max()))
            misfits = len(target) / 2 * np.log(np.maximum(1 - gains[leading] / (left @ left), 1e-6))
            term = int(leading[(misfits + self.prices[leading]).argmin()])
            due = [term, term - term % len(self.factors)]
        return chosen

    def _pruned(self, terms: list[int], target: Array, roots: Array) -> _Sum:
        """The shortest description that is met while the least useful term is dropped, again and again."""
        found = [_Sum(math.inf, _PLAIN[0], [], np.zeros(0))]
        design = roots * np.array(list(map(self.column, terms))).reshape(-1, len(roots))
        sizes, kept = np.linalg.norm(design, axis=1), np.arange(len(terms))
        solver, prices = np.linalg.pinv(design.T / sizes), self.prices[terms]
        while len(kept):
            coefficients = solver @ target
            squares = ((target - coefficients / sizes[kept] @ design[kept]) ** 2).sum() + _floor(target)
            if len(kept) <= _TUNING.kept:
                nats = len(target) / 2 * np.log(squares) + prices[kept].sum()
                found.append(_Sum(nats, _PLAIN[0], [terms[at] for at in kept], coefficients / sizes[kept]))
            norms = (solver**2).sum(axis=1)
            at = (len(target) / 2 * np.log1p(coefficients**2 / norms / squares) - prices[kept]).argmin()
            solver = np.delete(solver - np.outer(solver @ solver[at] / norms[at], solver[at]), at, axis=0)
            kept = np.delete(kept, at)
        return min(found, key=lambda each: each.nats)

    def node(self, builder: Builder, found: _Sum) -> int:
        total = None
        for term, coefficient in zip(found.terms, found.coefficients.tolist()):
            product, factor = divmod(term, len(self.factors))
            node = _times_powers(builder, builder.constant(coefficient), self.inputs, self.exponents[product])
            node = builder.apply("mul", node, self.factors[factor].node(builder)) if factor else node
            total = node if total is None else builder.apply("add", total, node)
        assert total is not None
        for step in found.outer.steps:
            is_inverse = step == "inverse"
            total = (
                builder.apply("div", builder.constant(1), total) if is_inverse else builder.apply(step, total)
            )
        return total


def _floor(target: Array) -> float:
    return 1e-20 * (target @ target)


def _is_usable(values: Array) -> Array:
    """Whether sums of squares of products of such values can be had."""
    largest = np.abs(values).max(axis=-1)
    return (largest > 1e-50) & (largest < 1e50)


def _times_powers(builder: Builder, node: int, inputs: Sequence[int], exponents: Array) -> int:
    for at, power in zip(inputs, exponents.tolist()):
        if power:
            factor = builder.input(at)
            if abs(power) in (0.5, 2):
                factor = builder.apply("square" if abs(power) == 2 else "sqrt", factor)
            elif abs(power) != 1:
                factor = builder.apply("pow", factor, builder.constant(abs(power)))
            node = builder.apply("mul" if power > 0 else "div", node, factor)
    return node


def _scaling(x: Array, y: Array) -> Array:
    """The exponent of each input that only scales y, which is 0 if it has no effect; NaN for the others."""
    exponents, inputs, rows = np.full(len(x), np.nan), np.flatnonzero(x.min(axis=1) > 0), y != 0
    if not 1 < len(inputs) <= 2 * _TUNING.inputs or rows.sum() < len(inputs) * (len(inputs) + 1) + 10:
        return exponents
    first, second = np.triu_indices(len(inputs))
    logs = np.log(x[inputs][:, rows])
    logs -= logs.mean(axis=1, keepdims=True)
    design, target = (
        np.vstack([logs, logs[first] * logs[second], np.ones(rows.sum())]),
        np.log(np.abs(y[rows])),
    )
    inverse = np.linalg.pinv(design @ design.T, hermitian=True)
    fitted = inverse @ (design @ target)
    variances = np.diag(inverse) * (np.mean((target - fitted @ design) ** 2) + 1e-20)
    scores, nearest = (fitted**2 / variances)[len(inputs) : -1], np.round(2 * fitted) / 2
    for n, at in enumerate(inputs):
        is_straight = scores[(first == n) | (second == n)].mean() < _TUNING.curved
        if is_straight and abs(fitted[n] - nearest[n]) < min(4 * variances[n] ** 0.5 + 1e-6, 0.2):
            exponents[at] = nearest[n]
    return exponents


def short_sums(
    x: Array, y: Array, weights: Array, functions: Collection[str], seed: int
) -> Iterator[Program]:
    """The likeliest two formulas for (inputs, rows) that these functions can spell, with and without m.

    The `seed` chooses the rows.
    """
    sign, scaling = math.copysign(1.0, np.median(y)), _scaling(x, y)
    rows = np.random.default_rng(seed).permutation(len(y))[: _TUNING.rows]
    x, y, roots = x[:, rows], y[rows], np.sqrt(weights[rows])
    outers = [each for each in (*_PLAIN, *_ARCS) if set(each.steps) <= set(functions)]
    frames = [scaling, np.full(len(x), np.nan)] if np.isfinite(scaling).any() else [scaling]
    for exponents in frames:
        if not 0 < len(inputs := np.flatnonzero(np.isnan(exponents)).tolist()) <= _TUNING.inputs:
            continue
        exponents, terms = np.nan_to_num(exponents), _Terms(x, inputs, functions)
        scale = sign * (x ** exponents[:, None]).prod(axis=0)
        sums = (
            terms.best_sum(y / scale, roots * np.abs(scale), outer, [[], terms.quadratic()], _TUNING.steps)
            for outer in outers
        )
        for found in sorted(filter(None, sums), key=lambda each: each.nats)[:2]:
            builder = Builder("real")
            whole = _times_powers(builder, terms.node(builder, found), range(len(x)), exponents)
            yield builder.finish([whole if sign > 0 else builder.apply("neg", whole)])


def inverse_trigonometry(x: Array, y: Array, functions: Collection[str]) -> list[str]:
    """Whichever of asin, acos and atan makes a far shorter sum of y than any other function does, if one does."""
    x, y = x[:, : _TUNING.rows], y[: _TUNING.rows]
    if len(x) > _TUNING.inputs or not (y.min() > -math.pi / 2 and y.max() < math.pi and np.ptp(y) > 0.2):
        return []
    with np.errstate(all="ignore"):
        terms = _Terms(x, range(len(x)), functions)
        sums = [terms.best_sum(y, np.ones(len(y)), outer, [[]], 3) for outer in (*_PLAIN, *_ARCS)]
    best = min(
        filter(None, sums),
        key=lambda each: each.nats + _TUNING.evidence * (each.outer in _ARCS),
        default=None,
    )
    return list(best.outer.steps) if best and best.outer in _ARCS else []

"""Rare regimes: the rows of a large table that a formula misses, and first guesses at a term for them.

A sample may hold none of those rows. Wild readings and heavy noise are far from the formula too, but they lie
anywhere, whereas the rows of a regime crowd together along some input. A stretch of heavier noise crowds too, but
there neighbours disagree. Only the rows of a regime are brought into a sample.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from gpforge.plugin import Builder, Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.search import families
from gpforge_plugins.formulas.tables.baseline import linear_program
from gpforge_plugins.formulas.tables.noise import Noise, shape
from gpforge_plugins.formulas.tables.rows import Rows


class _Tuning(NamedTuple):
    far: float = 4.5
    """A row is missed if it lies so many standard deviations from the formula."""
    missed: int = 3000
    reference: int = 4096
    """The most missed rows that are looked at, and the ordinary rows that they are compared with."""
    neighbours: int = 8
    """A missed row's crowd reaches so many others each way along an input, or one in a hundred of them."""
    denser: float = 8.0
    surprise: float = 12.0
    """Missed rows must be so many times as dense there as elsewhere, and that unlikely by chance, in nats."""
    compared: int = 400
    agreement: float = 0.68
    """Among so many rows of a crowd, this share must be on the same side of the formula as their neighbours."""
    rare: float = 0.01
    """A sample has enough rows of a regime that holds a greater share of the table."""
    paired: int = 8
    """With up to so many inputs, a crowd may also lie along the difference of two."""
    narrow: float = 0.35
    gates: int = 3
    """A regime is bounded in at most so many inputs, in each of which it spans less than that share of the rows."""


_TUNING = _Tuning()


def missed_rows(program: Program, noise: Noise, rows: Rows, output: int, unit_weight: float) -> Array:
    """The numbers of some rows that lie in a rare regime, which a formula of one output misses.

    The `noise` about it was estimated with weights in units of `unit_weight`.
    """
    with np.errstate(all="ignore"):
        values = run(program, rows.x)[0]
        allowed = (
            _TUNING.far * noise.scale * shape(values, noise.crossover) * np.sqrt(unit_weight / rows.weights)
        )
        residuals = rows.y[output] - values
        missed = np.flatnonzero(~(np.abs(residuals) < allowed))
    some = missed[: _TUNING.missed]
    if len(some) < 2:
        return some[:0]
    pairs = zip(*(_coordinates(x) for x in (rows.x[:, some], rows.x[:, : _TUNING.reference])))
    is_crowded = np.any([_is_crowded(*pair) for pair in pairs], axis=0)
    crowd, is_rare = some[is_crowded], is_crowded.mean() * len(missed) < _TUNING.rare * rows.size
    few = crowd[: _TUNING.compared]
    return crowd if is_rare and not _is_noise(rows.x[:, few], residuals[few] > 0) else crowd[:0]


def _is_noise(x: Array, is_above: Array) -> bool:
    """Whether rows lie on the other side of the formula from their nearest neighbours about as often as not."""
    if len(is_above) < _TUNING.neighbours:
        return False
    x = (x - x.mean(axis=1, keepdims=True)) / np.maximum(x.std(axis=1, keepdims=True), 1e-300)
    distances = (x**2).sum(axis=0) - 2 * x.T @ x
    np.fill_diagonal(distances, np.inf)
    return bool((is_above == is_above[distances.argmin(axis=1)]).mean() < _TUNING.agreement)


def _coordinates(x: Array) -> list[Array]:
    pairs = itertools.combinations(x if len(x) <= _TUNING.paired else (), 2)
    return [*x, *(a - b for a, b in pairs)]


def _is_crowded(missed: Array, reference: Array) -> Array:
    """Whether far more missed rows lie about each than its neighbourhood's share of all rows accounts for."""
    ordered, reference = np.sort(missed), np.sort(reference)
    place, is_crowded = np.searchsorted(ordered, missed), np.zeros(len(missed), bool)
    reach = max(_TUNING.neighbours, len(missed) // 100)
    for step in (0, -reach, reach):
        low, high = np.sort([missed, ordered.take(place + step, mode="clip")], axis=0)
        count, others = (
            np.searchsorted(each, high, "right") - np.searchsorted(each, low) for each in (ordered, reference)
        )
        count, others, share = (
            np.maximum(count - 1, 1e-9),
            others + 1,
            len(missed) / (len(missed) + len(reference)),
        )
        # Chernoff's bound on the chance that so many of the rows there would be missed ones.
        seen = count / (count + others)
        surprise = count * np.log(seen / share) + others * np.log((1 - seen) / (1 - share))
        is_dense = count / len(missed) > _TUNING.denser * others / len(reference)
        is_crowded |= is_dense & (surprise > _TUNING.surprise)
    return is_crowded


def gated(program: Program, regime: Rows, x: Array, output: int) -> Iterator[Program]:
    """The formula with something added, scaled or in its place, in a box about the regime. `x` has all rows."""
    values = run(program, regime.x)[0]
    residuals, weights = regime.y[output] - values, regime.weights / regime.weights.max()
    if not np.abs(residuals).max() < 1e100:
        return
    rough = sorted(_span(at, regime.x[at], x[at, : _TUNING.reference]) for at in range(len(x)))
    inputs = [each.input for each in rough[: _TUNING.gates] if each.share < _TUNING.narrow]
    spans = [_span(at, regime.x[at], x[at]) for at in inputs]
    ratio = (values * weights) @ residuals / ((values * weights) @ values or 1.0)
    changes = [
        *(("add", families.linear(regime.x, residuals, weights, False, most)) for most in (0, 1, 2)),
        ("scale", linear_program(np.array([[ratio]]))),
        *(
            ("replace", families.linear(regime.x, regime.y[output], weights, False, most))
            for most in (0, 1, 2)
        ),
        *(
            ("replace", each)
            for each in [*families.products(regime.x, regime.y[output], weights, False)][1:2]
        ),
    ]
    for count, is_sharp, (how, term) in itertools.product(range(len(spans)), (True, False), changes):
        builder = Builder("real")
        apply, one, whole = builder.apply, builder.constant(1), builder.include(program)[0]
        gate = reduce(partial(apply, "mul"), (span.gate(builder, is_sharp) for span in spans[: count + 1]))
        inside = apply("mul", gate, builder.include(term)[0])
        outside = apply("mul", whole, apply("sub", one, gate)) if how == "replace" else whole
        root = (
            apply("mul", whole, apply("add", one, inside))
            if how == "scale"
            else apply("add", outside, inside)
        )
        yield builder.finish([root])


class _Span(NamedTuple):
    """A regime's extent in one input."""

    share: float
    """Of all rows, within it."""
    input: int
    low: float
    high: float
    below: float
    above: float
    """The distances to the next values outside it; 0 where the regime reaches the end of the input's range."""
    is_indicator: bool

    def gate(self, builder: Builder, is_sharp: bool) -> int:
        """A node that is near 1 within the span, and near 0 elsewhere."""
        apply, constant, x = builder.apply, builder.constant, builder.input(self.input)
        width = self.high - self.low or min(filter(None, (self.below, self.above)), default=1.0)

        def scaled(middle: float, slope: float) -> int:
            return apply("mul", constant(slope), apply("sub", x, constant(middle)))

        def step(edge: float, gap: float) -> int:
            """A sharp one is complete, to the last digit, between the edge and the next value."""
            side = math.copysign(1.0, gap)
            middle, slope = (
                (edge - gap / 2, 40 / gap) if is_sharp else (edge + side * width / 4, side * 3 / width)
            )
            return apply("tanh", scaled(middle, slope))

        if self.is_indicator:
            return x if self.low else apply("sub", constant(1), x)
        if self.below and self.above and not is_sharp:
            peak = apply("square", scaled((self.low + self.high) / 2, 2.5 / width))
            return apply("sub", constant(1), apply("tanh", peak))
        sides = [step(edge, gap) for edge, gap in ((self.low, self.below), (self.high, -self.above)) if gap]
        return apply("mul", constant(0.5), apply("add", *[*sides, constant(1), constant(1)][:2]))


def _span(at: int, regime: Array, sample: Array) -> _Span:
    """A few stray rows do not widen it."""
    low, high = np.quantile(regime, [0.1, 0.9], method="nearest")
    inside = regime[np.abs(regime - (low + high) / 2) <= 0.75 * (high - low)]
    low, high = float(inside.min()), float(inside.max())
    below, above = (
        float(gaps.min()) if len(gaps) > 0.02 * len(sample) else 0.0
        for gaps in (low - sample[sample < low], sample[sample > high] - high)
    )
    is_indicator = low == high and bool(np.isin(np.append(sample, low), (0, 1)).all())
    return _Span(((sample >= low) & (sample <= high)).mean(), at, low, high, below, above, is_indicator)

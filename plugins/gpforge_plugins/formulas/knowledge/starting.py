"""Starting points for a model's constants, at the sizes that dimensional analysis suggests, and far around them."""

import math
from collections.abc import Mapping

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.knowledge.balance import Balance
from gpforge_plugins.formulas.tables.forms import Form


class Sampler:
    """Draws values for a form's constants.

    Each column counts as having a dimension of its own. So k in exp(-k*t) is drawn as the reciprocal of a time,
    and that time may be a value in the table, a share of their span, or something far from either.
    """

    def __init__(self, form: Form, x: Array, y: Array, limits: Array, guesses: Mapping[str, float]) -> None:
        self.form, self.columns, self.limits, self.guesses = form, np.vstack([x, y]), limits, guesses
        fixed = {at: each.value for at, each in enumerate(form.constants) if not each.is_fitted}
        self.powers = np.zeros((len(form.constants), form.inputs + 2))
        self.powers[form.fitted] = Balance(form.given(fixed)).constants
        factors, terms = _wave_constants(form)
        self.waves = {at: column for at in factors if (column := self._only_column(at)) is not None}
        """The constants that are the frequency or the period of a sine, each with the column along which it runs."""
        self.phases = [at for at in terms if np.isinf(limits[:, at]).all()]

    def wrapped(self, points: Array) -> Array:
        """The points with their phases within half a turn of 0, or of their starting values."""
        centres = np.array([self.guesses.get(self.form.constants[at].name, 0.0) for at in self.phases])
        points = points.copy()
        points[:, self.phases] -= math.tau * np.round((points[:, self.phases] - centres) / math.tau)
        return points

    def _only_column(self, at: int) -> int | None:
        powers = self.powers[at, :-1]
        return int(np.abs(powers).argmax()) if np.abs(powers).sum() == np.abs(powers).max() == 1 else None

    def frequencies(self, points: Array, at: int) -> Array:
        """For one of the `waves`, the radians in a unit of its column."""
        with np.errstate(all="ignore"):
            return (np.abs(points[:, at]) / math.exp(self.powers[at, -1])) ** -self.powers[at, self.waves[at]]

    def are_aliases(self, points: Array) -> Array:
        """Which points have a wave above the Nyquist frequency of evenly spaced rows, unless the user put it there."""
        found = np.zeros(len(points), bool)
        for at, column in self.waves.items():
            steps = np.diff(np.unique(self.columns[column]))
            is_open = self.form.constants[at].name not in self.guesses and np.isinf(self.limits[1, at])
            if is_open and len(steps) and np.abs((steps / steps.min() + 0.5) % 1 - 0.5).max() < 0.01:
                found |= self.frequencies(points, at) > math.pi / steps.min()
        return found

    @np.errstate(all="ignore")
    def draw(self, random: np.random.Generator, at: int, count: int) -> Array:
        """Values for one constant."""
        powers, (low, high) = self.powers[at], self.limits[:, at]
        if at in self.phases:
            return random.uniform(-math.pi, math.pi, count)
        values = np.full(count, np.exp(powers[-1]))
        for column in np.flatnonzero(powers[:-1]):
            lengths = _lengths(random, self.columns[column], count)
            values *= np.sign(lengths) * np.abs(lengths) ** powers[column]
        if not powers[:-1].any():
            values *= 10 ** random.uniform(-1, 1.2, count)
        decades = random.choice([0, 3, 8, 30], count, p=[0.72, 0.18, 0.06, 0.04])
        values *= 10 ** (decades * random.uniform(-1, 1, count)) * random.choice(
            [1, -1], count, p=[0.75, 0.25]
        )
        if (guess := self.guesses.get(self.form.constants[at].name)) is not None:
            near = guess * np.exp(random.normal(size=count) * 10 ** random.uniform(-2, 0, count))
            values = np.where(random.random(count) < 0.5, near, values)
        if math.isfinite(high - low):
            return np.where((values < low) | (values > high), random.uniform(low, high, count), values)
        return np.where(values < low, 2 * low - values, np.where(values > high, 2 * high - values, values))


def _lengths(random: np.random.Generator, column: Array, count: int) -> Array:
    """Quantities of one column's kind: places among its values or beyond them, widths, and wavelengths."""
    low, high, rows = column.min(), column.max(), len(column)
    span = (high - low) or abs(high) or 1.0
    widths = span * 10 ** random.uniform(-math.log10(rows), 1, count)
    kinds = [
        random.choice(column, count) + random.normal(size=count) * span / rows**2,
        random.uniform(low, high, count),
        np.where(random.random(count) < 0.5, low - widths, high + widths),
        widths,
        span / (math.pi * rows * random.random(count)),
    ]
    return np.choose(random.choice(len(kinds), count, p=[0.2, 0.15, 0.1, 0.4, 0.15]), kinds)


def _wave_constants(form: Form) -> tuple[list[int], list[int]]:
    """The fitted constants that are factors in the arguments of sines and cosines, and those that are only terms."""
    nodes, factors = form.program.nodes, set[int]()
    inside, elsewhere = set[int](), set(form.program.outputs)
    for at, (op, args, _) in reversed(list(enumerate(nodes))):
        if op in ("sin", "cos") or (at in inside and op in ("add", "sub", "neg", "mul", "div")):
            inside.update(args)
        if op not in ("sin", "cos") and (at in elsewhere or op not in ("add", "sub", "neg")):
            elsewhere.update(args)
        factors.update(args if at in inside and op in ("mul", "div") else ())

    def constants(places: set[int]) -> list[int]:
        return sorted(
            {nodes[at].value - form.inputs for at in places if nodes[at].op == "input"} & {*form.fitted}
        )

    return constants(factors), constants(inside - elsewhere)

"""How the rows scatter about a formula: by a fixed amount or in proportion, and which rows are outliers.

A row's standard deviation is `scale * hypot(value, crossover) / sqrt(weight)`. The noise is additive where the
value is far below the crossover, and proportional far above it. Each choice is made by description length.
"""

import math
from dataclasses import dataclass

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.tables.losses import SQUARED, exact_loss

_PROPORTIONAL_PRICE, _MIXED_PRICE = 1.0, 4.0
"""Nats, beside none for additive noise."""
_OUTLIER_PRICE = 5.0
"""Nats for an outlier's sign and magnitude, beside those that say which row it is."""
_ROWS_FOR_AN_OUTLIER = 6
"""At most one row in this many is an outlier."""
_CROSSOVERS = np.array([0.0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 0.99])
"""The quantiles of the target's magnitude that are tried as the crossover of mixed noise."""
_SCREENING_ROWS, _SHORTLIST, _UNLIKELY = 2000, 2, 12.0
"""In a large table, a model is tried on all rows only if it is among so many, and within so many nats, on these."""
_NEAR = 4.0
"""In a large table, a row within so many times the median residual is not tried as an outlier."""
_TAMED = 3.0
"""While the search runs, an outlier counts as a row this many standard deviations off."""


@dataclass(frozen=True)
class Noise:
    """The noise about one formula. `kind` is additive, proportional, mixed, given, or none for an exact fit."""

    kind: str
    crossover: float
    """Infinite unless the noise grows with the value."""
    scale: float
    outliers: Array
    """The numbers of the rows."""
    roots: Array
    """For each row, `scale` over its standard deviation: the square root of its weight in a fit."""
    nats: float
    """The negative log-likelihood of the rows, with the price of this model."""

    def fitting_roots(self) -> Array:
        """`roots`, with the outliers left out."""
        roots = self.roots.copy()
        roots[self.outliers] = 0.0
        return roots

    def searching_roots(self, residuals: Array) -> Array:
        """`roots`, with the outliers tamed. They still count, for a better formula may explain them."""
        roots, far = self.roots.copy(), self.outliers
        roots[far] = np.minimum(roots[far], _TAMED * self.scale / np.abs(residuals[far]))
        return roots


def shape(values: Array, crossover: float) -> Array:
    """How the standard deviation varies with the formula's values."""
    return np.hypot(values, crossover) if crossover < math.inf else np.ones_like(values)


class NoiseModels:
    """The models that `--noise` allows for one target, ready to be compared on any formula's values."""

    def __init__(self, y: Array, weights: Array, choice: str, has_outliers: bool = True) -> None:
        self.has_outliers = has_outliers
        self.y, self.choice, self.is_given = y, choice, choice == "given"
        self.unit_weight = 1.0 if self.is_given else float(weights.mean())
        self.roots = np.sqrt(weights / self.unit_weight)
        self.models = [("given" if self.is_given else "additive", math.inf, 0.0)]
        sizes = np.abs(y[y != 0])
        if len(sizes) and choice in ("auto", "proportional"):
            least = max(0.1 * sizes.min(), 1e-60 * sizes.max())  # It keeps a value of 0 from infinite weight.
            relative = [("proportional", least, _PROPORTIONAL_PRICE)]
            mixed = [
                ("mixed", max(a, least), _MIXED_PRICE) for a in np.unique(np.quantile(sizes, _CROSSOVERS))
            ]
            self.models = relative if choice == "proportional" else self.models + relative + mixed

    def best(self, values: Array, constants: int) -> Noise:
        """The model that describes the residuals most briefly. The formula has `constants` fitted numbers."""
        models = self.models
        if len(values) > 2 * _SCREENING_ROWS and len(models) > 2:
            nats = self._compared(models, values, constants, _SCREENING_ROWS)[1]
            likely = [at for at in np.argsort(nats)[:_SHORTLIST] if at and nats[at] < nats.min() + _UNLIKELY]
            models = [models[at] for at in (0, *likely)]
        return self._compared(models, values, constants, len(values))[0]

    def _compared(
        self, models: list[tuple[str, float, float]], values: Array, constants: int, rows: int
    ) -> tuple[Noise, Array]:
        """The best of these models on the first rows, and the nats of each."""
        y, values = self.y[:rows], values[:rows]
        residuals = y - values
        roots = np.array([self.roots[:rows] / shape(values, crossover) for _, crossover, _ in models])
        squares = roots * residuals
        np.square(squares, squares).sort(axis=1)
        floors = np.array([[exact_loss(each * y, SQUARED)] for each in roots])
        most = self.has_outliers * max(rows - constants, 0) // _ROWS_FOR_AN_OUTLIER
        is_far = squares[:, rows - most :] > _NEAR**2 * squares[:, rows // 2, None]
        dropped = np.arange((is_far.sum(axis=1).max() if rows >= _SCREENING_ROWS else most) + 1)
        totals = np.maximum(np.cumsum(squares, axis=1)[:, rows - 1 - dropped], floors * (rows - dropped))
        variances = np.maximum(totals / (rows - dropped), 1.0 * self.is_given)
        each = 0.5 * np.log(np.maximum(squares[:, rows - dropped[1:]], variances[:, 1:]))
        each += _OUTLIER_PRICE + np.log((rows + 1 - dropped[1:]) / dropped[1:])
        nats = 0.5 * ((rows - dropped) * np.log(math.tau * variances) + totals / variances)
        nats[:, 1:] += np.cumsum(each, axis=1)
        nats += (np.array([price for *_, price in models]) - np.log(roots).sum(axis=1))[:, None]
        is_exact = totals <= floors * (rows - dropped)
        nats[1:] += np.inf if is_exact[0, nats[0].argmin()] else 0.0
        nats[np.isnan(nats)] = np.inf
        at, count = np.unravel_index(nats.argmin(), nats.shape)
        kind = "none" if is_exact[at, count] and not self.is_given else models[at][0]
        outliers = np.argsort(-np.abs(roots[at] * residuals))[:count] if count else dropped[:0]
        noise = Noise(kind, models[at][1], variances[at, count] ** 0.5, outliers, roots[at], nats[at, count])
        return noise, nats.min(axis=1)

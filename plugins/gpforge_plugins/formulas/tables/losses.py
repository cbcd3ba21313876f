"""What is minimised, and how a formula's values become predictions."""

import numpy as np

from gpforge_plugins.files.arrays import Array

SQUARED, ABSOLUTE, LOGISTIC, NEAREST = range(4)


def wanted_values(y: Array, loss: int, classes: int) -> Array:
    """(outputs, rows). For log-odds, each class has an output, but two classes share one."""
    if loss != LOGISTIC:
        return y
    return (y == np.arange(classes)[1 if classes == 2 else 0 :, None]).astype(float)


def classes_of(values: Array, loss: int, classes: int) -> Array:
    """Ties and NaN go to the lower class, here as in the exports."""
    if loss == NEAREST:
        return (values[0, :, None] > np.arange(classes - 1) + 0.5).sum(axis=1)
    if classes == 2:
        return (values[0] > 0).astype(int)
    return np.where(np.isnan(values), -np.inf, values).argmax(axis=0)


def probabilities(values: Array) -> Array:
    """(classes, rows), from each class's log-odds against the rest."""
    odds = np.clip(np.vstack([-values, values]) if len(values) == 1 else values, -500, 500)
    each = 1 / (1 + np.exp(-odds))
    return each / each.sum(axis=0)


def row_losses(values: Array, wanted: Array, loss: int, classes: int) -> Array:
    """(outputs, rows), infinite where a value is not finite."""
    with np.errstate(all="ignore"):
        if loss == NEAREST:
            losses = (classes_of(values, loss, classes) != wanted).astype(float)
        elif loss == LOGISTIC:
            losses = np.logaddexp(0, values) - wanted * values
        else:
            losses = np.abs(values - wanted) ** (2 if loss == SQUARED else 1)
    return np.where(np.isfinite(values), losses, np.inf)


def exact_loss(wanted: Array, loss: int) -> float:
    """The mean loss at which a fit is exact but for rounding."""
    return (1e-10 * (float(np.abs(wanted).mean()) or 1.0)) ** (2 if loss == SQUARED else 1)

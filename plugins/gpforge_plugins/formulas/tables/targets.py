"""The thesis's regression targets, sampled at random points."""

import numpy as np

from gpforge.plugin import InputError, Options
from gpforge_plugins.formulas.tables.dataset import Dataset
from gpforge_plugins.formulas.tables.features import Feature
from gpforge_plugins.formulas.tables.layout import Layout
from gpforge_plugins.formulas.tables.rows import Rows

TARGETS = {
    "quartic": (lambda x: x**4 + x**3 + x**2 + x, "-1,1"),
    "sextic": (lambda x: x**6 - 2 * x**4 + x**2, "-1,1"),
    "sine1": (lambda x: np.sin(x**4 + x**2), "0,1"),
    "sine2": (lambda x: np.sin(x**4) + np.sin(x**2), "0,1"),
}
_TEST_POINTS = 200


def sample_target(options: Options) -> Dataset:
    """The named target at random points, with fresh points to test on."""
    function, interval = TARGETS[options.file]
    try:
        low, high = map(float, (options.interval or interval).split(","))
        if not -1e6 <= low < high <= 1e6:
            raise ValueError
    except ValueError:
        raise InputError(
            f"--interval takes two rising numbers such as -1,1, not {options.interval!r}"
        ) from None
    random = np.random.default_rng([options.seed, 1])
    points = [random.uniform(low, high, (1, count)) for count in (options.cases, 0, _TEST_POINTS)]
    train, validation, test = (
        Rows(x, function(x), np.ones(x.shape[1]), 1 + np.arange(x.shape[1])) for x in points
    )
    return Dataset([Feature("x")], ["y"], train, validation, test, Layout(["x", "y"]))

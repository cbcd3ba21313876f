"""The real formula, which the hardware is measured against, and the points at which to try it."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.files.arrays import Array

_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ("square", "sqrt", "cbrt", "exp", "log", "sin", "cos", "tan", "tanh")
    },
    **{name: getattr(np, name) for name in ("add", "abs", "pow", "asin", "acos", "atan")},
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "cube": lambda a: a * a * a,
    "gt": lambda a, b: (a > b).astype(float),
    "if": lambda a, b, c: np.where(a > 0, b, c),
}
_MOST_CORNERS = 256


def node_values(program: Program, columns: Array) -> list[Array]:
    """The value of each node, for (inputs, points)."""
    values: list[Array] = []
    with np.errstate(all="ignore"):
        for op, args, value in program.nodes:
            if op == "input":
                values.append(np.asarray(columns[value], float))
            elif not args:
                number = value if op == "constant" else program.primitives[op].evaluate()
                values.append(np.full(columns.shape[1], float(number)))
            else:
                function = _ON_ARRAYS.get(op) or np.vectorize(program.primitives[op].evaluate, [float])
                values.append(function(*(values[at] for at in args)))
    return values


def real_outputs(program: Program, columns: Array) -> Array:
    """(outputs, points), for (inputs, points)."""
    values = node_values(program, columns)
    return np.array([values[at] for at in program.outputs])


def trial_points(lows: Array, highs: Array, count: int) -> Array:
    """(inputs, points): the corners of a box, and `count` seeded points, of which some lie on or near its faces."""
    random, low, high = np.random.default_rng(0), lows[:, None], highs[:, None]
    free, shape = np.flatnonzero(lows < highs), (len(lows), count)
    if 1 << len(free) <= _MOST_CORNERS:
        is_high = np.zeros((len(lows), 1 << len(free)), bool)
        is_high[free] = np.array(list(itertools.product((False, True), repeat=len(free)))).T
    else:
        is_high = random.random((len(lows), _MOST_CORNERS)) < np.linspace(0, 1, _MOST_CORNERS)
    anchors = np.choose(random.integers(0, 3, shape), [low, high, np.clip(0.0, low, high)])
    anywhere = low + (high - low) * random.random(shape)
    nearness = np.where(random.random(shape) < 0.5, 0.0, 2.0 ** random.uniform(-16, 0, shape))
    is_special = random.random(shape) < np.linspace(-1, 1, count)
    inside = np.where(is_special, anchors + (anywhere - anchors) * nearness, anywhere)
    return np.hstack([np.where(is_high, high, low), np.clip(inside, low, high)])

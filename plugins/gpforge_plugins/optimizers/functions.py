"""The ten test functions, with the errata's corrections, computed for many runs side by side."""

import math
from typing import NamedTuple

from gpforge.kernels import doubles, inline, kernel, prefer_wide_vectors
from gpforge_plugins.formulas.evaluate.fast_math import exp, wave


class TestFunction(NamedTuple):
    """A function's name and domain."""

    name: str
    bound: float
    """The domain is from minus this to this, in each dimension."""


FUNCTIONS = (
    TestFunction("ellipsoid", 5),
    TestFunction("rastrigin", 5),
    TestFunction("ackley", 32),
    TestFunction("griewank", 500),
    TestFunction("schwefel", 500),
    TestFunction("sphere", 100),
    TestFunction("sum-product", 10),
    TestFunction("partial-sums", 100),
    TestFunction("largest", 100),
    TestFunction("rosenbrock", 30),
)
ELLIPSOID, RASTRIGIN, ACKLEY, GRIEWANK, SCHWEFEL, SPHERE, SUM_PRODUCT, PARTIAL_SUMS, LARGEST, ROSENBROCK = (
    range(10)
)


@inline
def _cos(x: float) -> float:
    return wave(x, 0.5)


@inline
def _accumulate(function: int, i: int, x: float, total: float, other: float) -> tuple[float, float]:
    """Take in coordinate i. `other` is the second thing that some of the functions carry along."""
    if function in (ELLIPSOID, SPHERE):
        return total + (i + 1.0 if function == ELLIPSOID else 1.0) * x * x, other
    if function == RASTRIGIN:
        return total + 10.0 + x * x - 10.0 * _cos(2.0 * math.pi * x), other
    if function == ACKLEY:
        return total + x * x, other + _cos(2.0 * math.pi * x)
    if function == GRIEWANK:
        return total + x * x / 4000.0, other * _cos(x / math.sqrt(i + 1.0))
    if function == SCHWEFEL:
        return total - x * wave(math.sqrt(abs(x)), 0.0), other
    if function == SUM_PRODUCT:
        return total + abs(x), other * abs(x)
    if function == PARTIAL_SUMS:
        return total + (other + x) ** 2, other + x
    if function == LARGEST:
        return total if total > abs(x) else abs(x), other
    return total + (i > 0) * (100.0 * (x - other * other) ** 2 + (1.0 - other) ** 2), x


@inline
def _sweep(function: int, points: int, dimensions: int, batch: int, out: int, scratch: int) -> None:
    x, totals, others = doubles(points), doubles(out), doubles(scratch)
    for run in range(batch):
        totals[run], others[run] = 0.0, 1.0 if function in (GRIEWANK, SUM_PRODUCT) else 0.0
    for i in range(dimensions):
        for run in range(batch):
            coordinate = x[i * batch + run]
            totals[run], others[run] = _accumulate(function, i, coordinate, totals[run], others[run])


@kernel
def evaluate(function: int, points: int, dimensions: int, batch: int, out: int, scratch: int) -> None:
    """`points` is the address of (dimensions, batch) coordinates; `out` and `scratch` hold `batch` numbers."""
    prefer_wide_vectors()
    # With the function a constant in each call, the compiler drops the branches and vectorises the loop.
    if function == RASTRIGIN:
        _sweep(RASTRIGIN, points, dimensions, batch, out, scratch)
    elif function == ACKLEY:
        _sweep(ACKLEY, points, dimensions, batch, out, scratch)
    elif function == GRIEWANK:
        _sweep(GRIEWANK, points, dimensions, batch, out, scratch)
    elif function == SPHERE:
        _sweep(SPHERE, points, dimensions, batch, out, scratch)
    else:
        _sweep(function, points, dimensions, batch, out, scratch)
    totals, others = doubles(out), doubles(scratch)
    for run in range(batch * (function == ACKLEY)):
        bowl, ripple = exp(-0.2 * math.sqrt(totals[run] / dimensions)), exp(others[run] / dimensions)
        totals[run] = 20.0 + math.e - 20.0 * bowl - ripple
    for run in range(batch * (function in (GRIEWANK, SUM_PRODUCT))):
        totals[run] += 1.0 - others[run] if function == GRIEWANK else others[run]

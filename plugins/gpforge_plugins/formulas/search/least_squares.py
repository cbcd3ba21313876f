"""Tunes a tree's constants by Levenberg-Marquardt, and says how well they are determined."""

import math

import numpy as np

from gpforge.kernels import Array, Struct, address_of, constant_at, doubles, inline, kernel, put_constant
from gpforge_plugins.formulas.search.columns import add_multiple, dot, dot4, fill
from gpforge_plugins.formulas.search.intervals import is_bounded
from gpforge_plugins.formulas.search.jacobian import (
    RESIDUAL,
    WORK,
    Lab,
    backward,
    column,
    forward,
    residuals,
    set_tile,
)
from gpforge_plugins.formulas.search.tree import is_parameter

_TILE = 256
_LEAST_DAMPING = 1e-13


class Tuner(Struct):
    lab: Lab
    count: int = 0
    rows: Array
    """The tree's row of each parameter."""
    normal: Array
    """J'J, in its lower triangle; and J'r in the row after it."""
    units: Array
    """What scales the diagonal of J'J to ones."""
    factor: Array
    """The Cholesky factor of the scaled, damped matrix."""
    step: Array
    saved: Array
    basis: Array
    """Orthonormal columns that span the Jacobian's."""


@kernel
def loss_of(lab: Lab) -> float:
    """Infinite if the formula may have a pole among the inputs."""
    if not is_bounded(lab.tree, lab.ranges, 0):
        return np.inf
    set_tile(lab, min(_TILE, lab.rows))
    total = 0.0
    for start in range(0, lab.rows, _TILE):
        forward(lab, 0, start, min(_TILE, lab.rows - start))
        total += residuals(lab, start, min(_TILE, lab.rows - start))
    return total


@inline
def _jacobian(f: Tuner, at: int) -> int:
    return f.lab.slope_at[f.rows[at]] if at < f.count else column(f.lab, RESIDUAL)


@kernel
def linearise(f: Tuner, whole: bool) -> float:
    """Form the normal equations, and return the loss. With `whole`, keep all values and slopes on all rows."""
    lab, normal, count = f.lab, f.normal, 0
    if not is_bounded(lab.tree, lab.ranges, 0):
        return np.inf
    for row in range(lab.tree.length):
        f.rows[count] = row
        count += is_parameter(lab.tree.code, row)
    f.count, total, tile = count, 0.0, lab.rows if whole else min(_TILE, lab.rows)
    for i in range(count + 1):
        fill(address_of(normal) + 8 * i * normal.shape[1], 0.0, i + 4)
    set_tile(lab, tile)
    for start in range(0, lab.rows, tile):
        n = min(tile, lab.rows - start)
        forward(lab, 0, start, n)
        total += residuals(lab, start, n)
        backward(lab, n, whole)
        for i in range(count + 1):
            for j in range(0, i + 1, 4):
                sums = dot4(
                    _jacobian(f, i),
                    _jacobian(f, j),
                    _jacobian(f, j + 1),
                    _jacobian(f, j + 2),
                    _jacobian(f, j + 3),
                    n,
                )
                for offset in range(4):
                    normal[i, j + offset] += sums[offset]
        lab.work += (count + 1) * (count + 5) * (n + 60) // 20
    for i in range(count):
        f.units[i] = 1.0 / math.sqrt(normal[i, i]) if 1e-280 < normal[i, i] < 1e280 else 0.0
    lab.work += 300 + 20 * lab.tree.length
    return total


@kernel
def factorise(f: Tuner, damping: float) -> None:
    factor = f.factor
    for i in range(f.count):
        for j in range(i + 1):
            total = (
                f.normal[i, j] * f.units[i] * f.units[j] if f.units[i] * f.units[j] > 0.0 else 1.0 * (i == j)
            )
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = math.sqrt(max(total, 0.0) + damping) if i == j else total / factor[j, j]
    f.lab.work += f.count**3 // 5


@kernel
def solve(f: Tuner) -> None:
    """Multiply `step` by the inverse of the matrix last factorised."""
    factor, step = f.factor, f.step
    for i in range(f.count):
        for k in range(i):
            step[i] -= factor[i, k] * step[k]
        step[i] /= factor[i, i]
    for i in range(f.count - 1, -1, -1):
        step[i] /= factor[i, i]
        for k in range(i):
            step[k] -= factor[i, k] * step[i]
    f.lab.work += f.count**2


@inline
def save(f: Tuner) -> None:
    for i in range(f.count):
        f.saved[i] = constant_at(f.lab.tree.code, f.rows[i])


@kernel
def move(f: Tuner, length: float) -> None:
    """Set the parameters to the saved ones, plus a multiple of `step`."""
    for i in range(f.count):
        put_constant(
            f.lab.tree.code, f.rows[i], f.saved[i] + (length * f.step[i] * f.units[i] if length else 0.0)
        )


@kernel
def tune(f: Tuner, steps: int, patience: float) -> float:
    """Take `steps` steps, and more while they pay well. Stop once one gains less than `patience` of the loss."""
    loss, damping, taken = linearise(f, False), 1e-6, 0
    while f.count and loss < np.inf and damping < 1e3:
        save(f)
        factorise(f, damping)
        promised = 0.0
        for i in range(f.count):
            f.step[i] = f.normal[f.count, i] * f.units[i] if f.units[i] else 0.0
        solve(f)
        for i in range(f.count):
            promised += f.step[i] * f.normal[f.count, i] * f.units[i] if f.units[i] else 0.0
        if not promised > patience * loss:
            break
        move(f, 1.0)
        trial = loss_of(f.lab)
        if not trial < loss:
            move(f, 0.0)
            damping = max(30.0 * damping, 1e-5)
            continue
        gain, loss, damping = 1.0 - trial / loss, trial, max(damping / 20.0, _LEAST_DAMPING)
        taken += 1
        if gain < patience or taken >= (5 * steps if gain > 0.2 else steps):
            break
        linearise(f, False)
    return loss


@inline
def basis_column(f: Tuner, at: int) -> int:
    return address_of(f.basis) + f.lab.stride * at


@kernel
def orthonormalise(f: Tuner) -> None:
    """Fill in `basis`, after `linearise` on the whole and `factorise`."""
    n = f.lab.rows
    for i in range(f.count):
        fill(basis_column(f, i), 0.0, n)
        if f.units[i] and f.factor[i, i] > 1e-4:
            add_multiple(basis_column(f, i), _jacobian(f, i), f.units[i] / f.factor[i, i], n)
            for k in range(i):
                add_multiple(basis_column(f, i), basis_column(f, k), -f.factor[i, k] / f.factor[i, i], n)
    f.lab.work += f.count * (f.count + 3) * (n + 30) // 12


@kernel(reorder_sums=True)
def optimism(f: Tuner) -> float:
    """How much higher the loss would be if each row were left out of its own fit, to first order (PRESS)."""
    n, leverage, residual = f.lab.rows, doubles(column(f.lab, WORK)), doubles(column(f.lab, RESIDUAL))
    fill(column(f.lab, WORK), 0.0, n)
    for at in range(f.count):
        basis = doubles(basis_column(f, at))
        for i in range(n):
            leverage[i] += basis[i] * basis[i]
    total = 0.0
    for i in range(n):
        free = 1.0 - leverage[i] if leverage[i] < 0.999 else 0.001
        total += residual[i] * residual[i] * (1.0 / (free * free) - 1.0)
    return total


@kernel
def gain_from(f: Tuner, feature: int) -> float:
    """The fall in the loss from one more parameter with this column, when all the others adjust (a score test)."""
    n, last = f.lab.rows, max(f.count - 1, 0)
    along, whole, _, _ = dot4(feature, column(f.lab, RESIDUAL), feature, feature, feature, n)
    novel = whole
    for at in range(0, f.count, 4):
        a, b, c = (
            basis_column(f, min(at + 1, last)),
            basis_column(f, min(at + 2, last)),
            basis_column(f, min(at + 3, last)),
        )
        parts = dot4(feature, basis_column(f, at), a, b, c, n)
        for offset in range(min(4, f.count - at)):
            novel -= parts[offset] * parts[offset]
            along -= parts[offset] * f.step[at + offset]
    f.lab.work += (f.count + 6) * (n + 40) // 8
    return along * along / novel if 1e-7 * whole < novel < np.inf else 0.0


@inline
def prepare_gains(f: Tuner) -> None:
    """Note what part of the residual the present parameters could still take."""
    for at in range(f.count):
        f.step[at] = dot(basis_column(f, at), column(f.lab, RESIDUAL), f.lab.rows)

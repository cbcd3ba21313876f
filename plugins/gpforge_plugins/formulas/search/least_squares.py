"""Tunes a tree's constants by Levenberg-Marquardt, and says how well they are determined."""

import math

import numpy as np

from gpforge.kernels import Array, Struct, address_of, constant_at, doubles, inline, kernel, put_constant
from gpforge_plugins.formulas.search import jacobian
from gpforge_plugins.formulas.search.columns import add_multiple, dot, dot4, fill
from gpforge_plugins.formulas.search.jacobian import RESIDUAL, TILE, Tape, column
from gpforge_plugins.formulas.search.poles import is_bounded
from gpforge_plugins.formulas.search.tree import is_exponent, is_parameter, normalise

_LEAST_DAMPING = 1e-13
RIDGE = 1e-11


class Fit(Struct):
    """The least-squares problem in a tree's `count` parameters."""

    tape: Tape
    count: int = 0
    is_current: int = 0
    """Whether no parameter has moved since the normal equations were formed."""
    hopeless: float = math.inf
    """Tuning gives up once the linearised problem promises no loss below this."""
    rows: Array
    """The tree's row of each parameter."""
    normal: Array
    """J'J, in its lower triangle; and J'r in the row after it."""
    units: Array
    """What scales the diagonal of J'J to ones."""
    factor: Array
    """The Cholesky factor of the scaled, damped matrix."""
    step: Array
    """A change of the parameters, in `units`."""
    saved: Array
    """The parameters that the change starts from."""
    priors: Array
    """The precision of a prior on each parameter, in `units`."""
    kept: Array
    """(rows, 4): room for a tree to go back to."""
    basis: Array
    """Orthonormal columns that span the Jacobian's."""


@kernel
def loss_of(tape: Tape) -> float:
    """Infinite if the formula may have a pole among the inputs."""
    if not is_bounded(tape):
        return np.inf
    jacobian.set_tile(tape, min(TILE, tape.rows))
    total = 0.0
    for start in range(0, tape.rows, TILE):
        jacobian.forward(tape, 0, start, min(TILE, tape.rows - start))
        total += jacobian.residuals(tape, start, min(TILE, tape.rows - start))
    return total


@kernel
def predict(tape: Tape, out: Array) -> None:
    """Write the tree's value on each row to `out`."""
    jacobian.set_tile(tape, min(TILE, tape.rows))
    for start in range(0, tape.rows, TILE):
        jacobian.forward(tape, 0, start, min(TILE, tape.rows - start))
        for i in range(min(TILE, tape.rows - start)):
            out[start + i] = doubles(tape.value_at[tape.tree.root])[i]


@inline
def _jacobian(fit: Fit, at: int) -> int:
    return fit.tape.slope_at[fit.rows[at]] if at < fit.count else column(fit.tape, RESIDUAL)


@kernel
def linearise(fit: Fit, whole: bool) -> float:
    """Form the normal equations, and return the loss. With `whole`, keep all values and slopes on all rows."""
    tape, normal, count = fit.tape, fit.normal, 0
    if not is_bounded(tape):
        return np.inf
    for row in range(tape.tree.length):
        fit.rows[count] = row
        count += is_parameter(tape.tree.code, row)
    fit.count, total, tile = count, 0.0, tape.rows if whole else min(TILE, tape.rows)
    for i in range(count + 1):
        fill(address_of(normal) + 8 * i * normal.shape[1], 0.0, i + 4)
    jacobian.set_tile(tape, tile)
    for start in range(0, tape.rows, tile):
        n = min(tile, tape.rows - start)
        jacobian.forward(tape, 0, start, n)
        total += jacobian.residuals(tape, start, n)
        jacobian.backward(tape, n, whole)
        for i in range(count + 1):
            for j in range(0, i + 1, 4):
                a, b, c = _jacobian(fit, j + 1), _jacobian(fit, j + 2), _jacobian(fit, j + 3)
                sums = dot4(_jacobian(fit, i), _jacobian(fit, j), a, b, c, n)
                for offset in range(4):
                    normal[i, j + offset] += sums[offset]
        tape.work += (count + 1) * (count + 5) * (n + 60) // 20
    for i in range(count):
        fit.units[i] = 1.0 / math.sqrt(normal[i, i]) if 1e-280 < normal[i, i] < 1e280 else 0.0
    tape.work, fit.is_current = tape.work + 300 + 20 * tape.tree.length, 1
    return total


@kernel
def factorise(fit: Fit, damping: float, with_priors: bool) -> None:
    """Take the Cholesky factor of the normal equations, with Marquardt's damping, and with `priors` if asked."""
    factor = fit.factor
    for i in range(fit.count):
        diagonal = damping + (fit.priors[i] if with_priors else 0.0)
        for j in range(i + 1):
            scale = fit.units[i] * fit.units[j]
            total = fit.normal[i, j] * fit.units[i] * fit.units[j] if scale > 0.0 else 1.0 * (i == j)
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = math.sqrt(max(total, 0.0) + diagonal) if i == j else total / factor[j, j]
    fit.tape.work += fit.count**3 // 5


@kernel
def solve(fit: Fit) -> None:
    """Multiply `step` by the inverse of the matrix last factorised."""
    factor, step = fit.factor, fit.step
    for i in range(fit.count):
        for k in range(i):
            step[i] -= factor[i, k] * step[k]
        step[i] /= factor[i, i]
    for i in range(fit.count - 1, -1, -1):
        step[i] /= factor[i, i]
        for k in range(i):
            step[k] -= factor[i, k] * step[i]
    fit.tape.work += fit.count**2


@inline
def save(fit: Fit) -> None:
    """Note the parameters' values, for `move`."""
    for i in range(fit.count):
        fit.saved[i] = constant_at(fit.tape.tree.code, fit.rows[i])


@kernel
def move(fit: Fit, length: float, by_factors: bool) -> bool:
    """Set the parameters to the saved ones, plus a multiple of `step`. Return whether any moved far.

    With `by_factors`, such a move is made in the logarithm. That follows the curved valley in which a scale
    makes up for an exponent, as in a*exp(-b/x).
    """
    tree, any_far, fit.is_current = fit.tape.tree, False, 0
    for i in range(fit.count):
        value, change = fit.saved[i], length * fit.step[i] * fit.units[i] if length else 0.0
        is_far = 0.3 * abs(value) < abs(change) < 200.0 * abs(value) and not is_exponent(tree, fit.rows[i])
        value = value * math.exp(change / value) if by_factors and is_far else value + change
        put_constant(tree.code, fit.rows[i], value)
        any_far |= is_far
    return any_far


@kernel
def tune(fit: Fit, steps: int, patience: float) -> float:
    """Take `steps` steps, and more while they pay well. Stop once one gains less than `patience` of the loss."""
    loss, damping, taken = linearise(fit, False), 1e-6, 0
    while fit.count and loss < np.inf and damping < 1e3:
        save(fit)
        factorise(fit, damping, False)
        promised = 0.0
        for i in range(fit.count):
            fit.step[i] = fit.normal[fit.count, i] * fit.units[i] if fit.units[i] else 0.0
        solve(fit)
        for i in range(fit.count):
            promised += fit.step[i] * fit.normal[fit.count, i] * fit.units[i] if fit.units[i] else 0.0
        if not promised > patience * loss or loss - promised > fit.hopeless:
            break
        is_far = move(fit, 1.0, False)
        trial = loss_of(fit.tape)
        if is_far and not trial < loss and (damping < 1e-5 or fit.count < 6):
            move(fit, 1.0, True)
            trial = loss_of(fit.tape)
        if not trial < loss:
            move(fit, 0.0, False)
            damping = max(30.0 * damping, 1e-5)
            continue
        gain, loss, damping = 1.0 - trial / loss, trial, max(damping / 20.0, _LEAST_DAMPING)
        taken += 1
        if gain < patience or taken >= (5 * steps if gain > 0.2 else steps):
            break
        linearise(fit, False)
    return loss


@kernel
def refit(fit: Fit, steps: int) -> float:
    """Normalise the tree after an edit, tune it, and return its loss."""
    return tune(fit, steps, fit.tape.settings.patience) if normalise(fit.tape.tree) else np.inf


@kernel
def inspect(fit: Fit, whole: bool) -> float:
    """Linearise and factorise at the present parameters, for the score and Wald tests. Return the loss."""
    loss = linearise(fit, whole)
    if loss < np.inf:
        factorise(fit, RIDGE, False)
    return loss


@inline
def basis_column(fit: Fit, at: int) -> int:
    """The address of one column of `basis`."""
    return address_of(fit.basis) + fit.tape.stride * at


@kernel
def orthonormalise(fit: Fit) -> None:
    """Fill in `basis`, after `linearise` on the whole and `factorise`."""
    n = fit.tape.rows
    for i in range(fit.count):
        fill(basis_column(fit, i), 0.0, n)
        if fit.units[i] and fit.factor[i, i] > 1e-4:
            add_multiple(basis_column(fit, i), _jacobian(fit, i), fit.units[i] / fit.factor[i, i], n)
            for k in range(i):
                share = -fit.factor[i, k] / fit.factor[i, i]
                add_multiple(basis_column(fit, i), basis_column(fit, k), share, n)
    fit.tape.work += fit.count * (fit.count + 3) * (n + 30) // 12


@kernel
def gain_from(fit: Fit, feature: int) -> float:
    """The fall in the loss from one more parameter with this column, when all the others adjust (a score test)."""
    n, last = fit.tape.rows, max(fit.count - 1, 0)
    along, whole, _, _ = dot4(feature, column(fit.tape, RESIDUAL), feature, feature, feature, n)
    novel = whole
    for at in range(0, fit.count, 4):
        a, b = basis_column(fit, min(at + 1, last)), basis_column(fit, min(at + 2, last))
        parts = dot4(feature, basis_column(fit, at), a, b, basis_column(fit, min(at + 3, last)), n)
        for offset in range(min(4, fit.count - at)):
            novel -= parts[offset] * parts[offset]
            along -= parts[offset] * fit.step[at + offset]
    fit.tape.work += (fit.count + 6) * (n + 40) // 8
    return along * along / novel if 1e-7 * whole < novel < np.inf else 0.0


@inline
def prepare_gains(fit: Fit) -> None:
    """Note what part of the residual the present parameters could still take."""
    for at in range(fit.count):
        fit.step[at] = dot(basis_column(fit, at), column(fit.tape, RESIDUAL), fit.tape.rows)

"""Least squares from many starting points at once, by variable projection.

The constants on which a formula depends linearly are solved for directly at every step, and Levenberg-Marquardt
moves only the others. See Golub and Pereyra, "The differentiation of pseudo-inverses and nonlinear least squares
problems whose variables separate" (1973); the Jacobian is Kaufman's simpler one (1975).
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.tables.forms import Form

_RIDGE = 1e-13
_LAST_STEPS = 20


class _Solved(NamedTuple):
    """Points whose linear constants are the best for the others. The first axis of each array is the point."""

    points: Array
    losses: Array
    residuals: Array
    basis: Array
    """(points, linear, rows): the weighted columns of the linear constants that are not at a bound, of length 1."""


def linear_constants(form: Form) -> list[int]:
    """Fitted constants in all of which together the form is linear. Earlier ones have first claim."""
    chosen: list[int] = []
    for at in form.fitted:
        if _degree(form, {form.inputs + each for each in (*chosen, at)}) <= 1:
            chosen.append(at)
    return chosen


def _degree(form: Form, inputs: Collection[int]) -> int:
    """The form's degree as a polynomial in some inputs; at least 2 if it is none."""
    degrees: list[int] = []
    for op, args, value in form.program.nodes:
        own = [degrees[at] for at in args] or [int(op == "input" and value in inputs)]
        if op in ("input", "add", "sub", "neg"):
            degrees.append(max(own))
        else:
            degrees.append(
                min(sum(own) if op == "mul" else own[0] + 2 * own[1] if op == "div" else 2 * max(own), 2)
            )
    return degrees[form.program.outputs[0]]


class Projection:
    """The weighted squared error of a form on some rows. A point is a value for each of its constants."""

    def __init__(self, form: Form, x: Array, y: Array, roots: Array, limits: Array) -> None:
        """`roots` are the square roots of the rows' weights, and `limits` the (2, constants) bounds."""
        self.form, self.x, self.y, self.limits = form, x, y, limits
        self.roots = roots / (np.abs(roots * y).max() or roots.max())
        self.linear = linear_constants(form)
        self.nonlinear = [at for at in form.fitted if at not in self.linear]

    def solved(self, points: Array) -> tuple[Array, Array]:
        """The points with their linear constants solved for, and their losses; infinite where a value is not finite."""
        return self._solve(points)[:2]

    @np.errstate(all="ignore")
    def _solve(self, points: Array) -> _Solved:
        points, (low, high) = points.clip(*self.limits), self.limits[:, self.linear]
        points[:, self.linear] = 0.0
        offset, basis = self.form.evaluate(self.x, points, self.linear)
        residuals, (basis, lengths) = self.roots * (self.y - offset), _normalised(basis * self.roots)
        is_valid = np.isfinite(residuals.sum(axis=1) + lengths.sum(axis=1))
        residuals[~is_valid], basis[~is_valid], lengths[~is_valid] = 0.0, 0.0, 1.0
        values = np.zeros_like(lengths)
        for _ in range(3 if np.isfinite([low, high]).any() else 2):
            # A further pass takes up what rounding left, and what the constants at their bounds cannot.
            wanted = values + _fit(basis, residuals[:, None], _RIDGE)[:, :, 0] / lengths
            change = wanted.clip(low, high) - values
            residuals -= ((change * lengths)[:, None] @ basis)[:, 0]
            basis[(wanted < low) | (wanted > high)], values = 0.0, wanted.clip(low, high)
        points[:, self.linear], losses = values, (residuals**2).sum(axis=1)
        is_valid &= np.isfinite(losses + points.sum(axis=1))
        return _Solved(points, np.where(is_valid, losses, np.inf), residuals, basis)

    @np.errstate(all="ignore")
    def descended(self, points: Array, steps: int, tolerance: float = 1e-7) -> tuple[Array, Array]:
        """As `solved`, after each point has taken `steps` steps, or one that gains under `tolerance` of its loss."""
        state, damping = self._solve(points), np.full(len(points), 1e-3)
        active = np.flatnonzero(np.isfinite(state.losses) & bool(self.nonlinear))
        for _ in range(steps):
            if not len(active):
                break
            now = _Solved(*(part[active] for part in state))
            trial = self._solve(self._stepped(now, damping[active]))
            is_better = trial.losses < now.losses
            for whole, part in zip(state, trial):
                whole[active[is_better]] = part[is_better]
            is_level = (np.abs(now.losses - trial.losses) <= tolerance * now.losses) & (
                damping[active] < 1e-4
            )
            damping[active] = np.where(is_better, damping[active] / 8, np.maximum(damping[active] * 6, 1e-12))
            active = active[
                ~is_level & (damping[active] < 1e4) & (state.losses[active] > 1e-30 * len(self.y))
            ]
        return state.points, state.losses

    def _stepped(self, now: _Solved, damping: Array) -> Array:
        slopes = self.form.evaluate(self.x, now.points, self.nonlinear)[1] * self.roots
        slopes[~np.isfinite(slopes)] = 0.0
        slopes, lengths = _normalised(slopes)
        slopes -= _fit(now.basis, slopes, _RIDGE).transpose(0, 2, 1) @ now.basis
        values, (low, high) = now.points[:, self.nonlinear], self.limits[:, self.nonlinear]
        pull = (slopes @ now.residuals[:, :, None])[:, :, 0]
        slopes[((values <= low) & (pull < 0)) | ((values >= high) & (pull > 0))] = 0.0
        points = now.points.copy()
        ridge = np.maximum(damping, 1e-15)[:, None, None]
        points[:, self.nonlinear] += _fit(slopes, now.residuals[:, None], ridge)[:, :, 0] / lengths
        return points

    @np.errstate(all="ignore")
    def polished(self, point: Array) -> Array:
        """A minimum to the last digits, by SciPy's trust-region method over all the constants."""
        from scipy.optimize import least_squares  # Slow to load.

        if not (free := self.form.fitted):
            return point

        def whole(values: Array) -> Array:
            result = point.copy()
            result[free] = values * units
            return result

        def residuals(values: Array) -> Array:
            return self.roots * (self.form.evaluate(self.x, whole(values)[None])[0][0] - self.y)

        def jacobian(values: Array) -> Array:
            return (self.form.at(whole(values)).jacobian(self.x)[1][free] * self.roots).T * units

        units = 1 / _normalised((self.form.at(point).jacobian(self.x)[1][free] * self.roots)[None])[1][0]
        start, exactly = point[free] / units, {"xtol": 1e-15, "ftol": 1e-15, "gtol": None, "max_nfev": 100}
        try:
            found = least_squares(residuals, start, jacobian, self.limits[:, free] / units, **exactly)
        except (
            ValueError,
            np.linalg.LinAlgError,
        ):  # It overflows beside this point.
            return point
        values, length = found.x if 2 * found.cost < (residuals(start) ** 2).sum() else start, np.inf
        loss, (low, high) = (residuals(values) ** 2).sum(), self.limits[:, free] / units
        for _ in range(
            _LAST_STEPS
        ):  # The loss no longer shows a gain, but Gauss-Newton's steps still converge.
            moved = values - np.linalg.lstsq(jacobian(values), residuals(values))[0]
            is_inside = ((low <= moved) & (moved <= high)).all() and np.linalg.norm(moved - values) < length
            if not (is_inside and (residuals(moved) ** 2).sum() <= loss * (1 + 1e-9)):
                break
            values, length = moved, float(np.linalg.norm(moved - values))
        return whole(values).clip(*self.limits)


def _normalised(columns: Array) -> tuple[Array, Array]:
    """(points, columns, rows) scaled to length 1, and their lengths. One that has vanished stays 0."""
    lengths = np.sqrt(np.einsum("pcr,pcr->pc", columns, columns))
    lengths[lengths < 1e-150] = 1.0
    return columns / lengths[:, :, None], lengths


def _fit(columns: Array, targets: Array, ridge: Array | float) -> Array:
    """(points, columns, targets): the coefficients of ridge regressions, with the rows on the last axis of both."""
    normal = columns @ columns.transpose(0, 2, 1) + ridge * np.eye(columns.shape[1])
    return np.linalg.solve(normal, columns @ targets.transpose(0, 2, 1))

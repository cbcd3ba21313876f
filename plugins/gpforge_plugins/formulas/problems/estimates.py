"""What is reported of one output's formula: its constants with their errors, the noise, and the outliers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.tables import losses, uncertainty
from gpforge_plugins.formulas.tables.forms import Form
from gpforge_plugins.formulas.tables.noise import Noise
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask
from gpforge_plugins.formulas.tables.uncertainty import Uncertainty

_MEDIAN_ERROR = 1.4826 * math.sqrt(math.pi / 2)
"""For normal noise, the median absolute residual times this is the noise that a fit of absolute errors feels."""
_LISTED = 8


@dataclass(frozen=True)
class Estimate:
    """One output's formula in its final form."""

    program: Program
    nats: float
    noise: Noise
    uncertainty: Uncertainty
    left_out: Array
    """Each row's prediction under leave-one-out cross-validation of the constants."""
    outliers: list[int]
    """Their lines in the file."""
    chi_squared: float
    """The weighted squares of the residuals, over the degrees of freedom."""

    def metrics(self) -> dict[str, Any]:
        """The noise, for programs: its standard deviation is hypot(additive, proportional * value)."""
        scale, crossover = self.uncertainty.scale, self.uncertainty.crossover
        additive = 0.0 if self.noise.kind == "proportional" else scale * (crossover or 1.0)
        found = {"noise": self.noise.kind, "noise_additive": additive, "outlier_lines": self.outliers}
        return found | {"noise_proportional": scale if crossover else 0.0}

    def facts(self) -> Iterator[tuple[str, str]]:
        """The same, for people."""
        additive, share = (self.metrics()[f"noise_{part}"] for part in ("additive", "proportional"))
        relative, scaled = f"{100 * share:.3g}% of the value", self.uncertainty.freedom is not None
        yield "noise", {
            "none": "none; the fit is exact",
            "additive": f"additive, with a standard deviation of {additive:.3g}",
            "proportional": f"proportional, {relative}",
            "mixed": f"a mix of additive, {additive:.3g}, and proportional, {relative}",
            "given": f"as given; the reduced chi-squared is {self.chi_squared:.3g}"
            + ", so the standard errors are scaled up" * scaled,
        }[self.noise.kind]  # fmt: skip
        if count := len(self.outliers):
            lines = ", ".join(map(str, self.outliers[:_LISTED])) + ", ..." * (count > _LISTED)
            yield "outliers", f"{count} left out of the fit, though not of the scores (line {lines})"


def estimate(
    task: FitTask,
    rows: Rows,
    output: int,
    program: Program,
    form: Form,
    noise: Noise,
    nats: float,
    is_named: bool,
) -> Estimate:
    """`program` is the formula as it will be shown, and `form` is the same with symbols for its constants.

    With `is_named`, the run keeps that form, for its names and units.
    """
    values, slopes = form.jacobian(rows.x)
    residuals, roots = uncertainty.linearised(values, task.wanted(rows)[output], task.loss == losses.LOGISTIC)
    roots = roots * noise.fitting_roots()
    root, leverage, is_determined = uncertainty.decompose(slopes * roots)
    freedom = max(rows.size - len(noise.outliers) - root.shape[1], 1)
    chi_squared = float(((roots * residuals) ** 2).sum() / freedom)
    agrees = noise.kind == "given" and chi_squared < 1 + 3 * math.sqrt(2 / freedom)
    is_known = agrees or task.loss == losses.LOGISTIC
    scale = 1.0 if is_known else math.sqrt(chi_squared)
    felt = _MEDIAN_ERROR * np.median(np.abs(roots * residuals)) if task.loss == losses.ABSOLUTE else scale
    errors = felt * np.hypot.reduce(root, axis=1, initial=0.0)
    is_fixed = [not each.is_fitted for each in form.constants]
    found = Uncertainty(
        form.values.tolist(),
        [
            0.0 if fixed else float(e) if known else None
            for e, known, fixed in zip(errors, is_determined, is_fixed)
        ],
        (felt * root).tolist(),
        scale / float(np.median(noise.roots)) if noise.kind == "given" else scale,
        float(noise.crossover) if noise.crossover < math.inf else None,
        None if is_known else freedom,
        form.to_json() if is_named else None,
    )
    left_out, lines = (
        uncertainty.left_out(values, residuals, leverage),
        sorted(rows.lines[noise.outliers].tolist()),
    )
    return Estimate(program, nats, noise, found, left_out, lines, chi_squared)

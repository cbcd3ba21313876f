"""Writes a formula that was found in coherent units in the units of the user's table."""

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.knowledge.units import ColumnUnits, rescaled
from gpforge_plugins.formulas.simplify.rewriting import as_in_a_textbook, tidy
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables.forms import Form, fitted_numbers

_CHECKED_ROWS = 200


def in_table_units(task: InformedTask, units: ColumnUnits, form: Form) -> Form:
    """Conversion factors merge with the constants. The numbers that stay put when those are nudged are exact."""
    program = _converted(task, units, form.numeric())
    nudged = form.at(form.values * (1 + 1e-4 / np.arange(2, 2 + len(form.constants))))
    exact = [node.value for node in _converted(task, units, nudged.numeric()).nodes if node.op == "constant"]
    own = [node.value for node in program.nodes if node.op == "constant"]
    return Form.of(program, form.inputs, fitted_numbers(program, own, exact))


def _converted(task: InformedTask, units: ColumnUnits, coherent: Program) -> Program:
    """Temperatures are shifted last, so that T + 273.15 stays whole unless it cancels."""
    x, positive = task.known.x[:, :_CHECKED_ROWS], task.coherent.positive(coherent)
    values, ones = run(rescaled(coherent, units.factors, units.zeros), x), np.ones_like(units.factors)

    def agrees(program: Program) -> bool:
        return bool(np.allclose(run(program, x), values, 1e-9, 1e-9 * np.abs(values).mean()))

    def acceptable(program: Program) -> bool:
        return agrees(rescaled(program, ones, units.zeros))

    scaled = rescaled(coherent, units.factors, 0 * units.zeros)
    if (units.factors != 1).any():
        scaled = as_in_a_textbook(tidy(scaled, positive, acceptable), positive, acceptable)
    if agrees(scaled):
        return scaled
    shifted = rescaled(scaled, ones, units.zeros)
    gathered = tidy(shifted, task.positive(shifted), agrees)
    is_simpler = formula_size(gathered) < formula_size(shifted) and len(fitted_numbers(gathered)) < len(
        fitted_numbers(shifted)
    )
    return gathered if is_simpler else shifted

"""The last fit of a formula's constants, which rounds them to simple numbers where the fit survives."""

import math
import struct

import numpy as np

from gpforge.codegen import closed_form
from gpforge.kernels import CONSTANT, OP, B, C
from gpforge.plugin import Program
from gpforge_plugins.formulas.search.least_squares import tune
from gpforge_plugins.formulas.search.tree import COS, FROZEN, POW, SIN, normalise
from gpforge_plugins.formulas.search.workspace import Workspace
from gpforge_plugins.formulas.simplify.rewriting import tidy, unwound
from gpforge_plugins.formulas.tables.losses import exact_loss
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_STEPS, _PATIENCE = 30, 1e-7
_LARGEST = 400


class Polisher:
    """Fits and rounds the constants of one output's formulas."""

    def __init__(self, task: FitTask, rows: Rows, output: int) -> None:
        self.space = Workspace(task, rows, _LARGEST, screens=False)
        self.floor = rows.size * exact_loss(task.wanted(rows)[output], task.loss)
        self.space.tape.output, self.space.tape.softness = output, self.floor / rows.size
        self.slack = 1 + min(4.0 / rows.size, 0.04)
        """Rounding may raise the loss by this factor, which is about two standard errors of a constant."""
        self.positive = (task.known.x.min(axis=1) > 0).tolist()

    def polish(self, program: Program) -> Program:
        """SymPy gathers like terms and powers after the first rounding, which may expose more to round."""
        first, loss = self._fit(program)
        if loss == math.inf:
            return program
        allowed = self.space.tree.operations.allowed
        plain = unwound(first, len(self.positive), bool(allowed[SIN] and allowed[COS]))
        second, other = self._fit(tidy(plain, self.positive, lambda _: True))
        return second if other <= max(loss * self.slack**2, self.floor) else first

    def _tune(self) -> float:
        loss = tune(self.space.fit, _STEPS, _PATIENCE)
        if loss < math.inf:
            self.space.tape.softness = 0.02 * max(loss, self.floor) / self.space.tape.rows
        return loss

    def _fit(self, program: Program) -> tuple[Program, float]:
        space, code = self.space, self.space.tree.code
        if not space.load(program):
            return program, math.inf
        rows = code[: space.tree.length]
        exponents = set(rows[rows[:, OP] == POW, B].tolist())
        constants = np.flatnonzero(rows[:, OP] == CONSTANT).tolist()
        if not space.tree.operations.allowed[POW]:  # Such a power only stands for a repeated product.
            rows[[row for row in constants if row in exponents], C] = FROZEN
            constants = [row for row in constants if row not in exponents]
        loss = min(self._tune(), self._tune())
        if loss == math.inf:
            return program, loss
        bar = max(loss * self.slack, self.floor)
        constants.sort(key=lambda row: (row not in exponents, _distance_to_whole(self._value(row))))
        for row in constants:
            for value in _simpler(self._value(row), row in exponents, bar == self.floor):
                before = rows.copy()
                rows[row, 1:] = *struct.unpack("<ii", struct.pack("<d", value)), FROZEN
                if (trial := tune(space.fit, 4, 1e-5)) <= bar:
                    loss = trial
                    break
                rows[:] = before
        rows[rows[:, OP] == CONSTANT, C] = 0
        return (space.current(), loss) if normalise(space.tree) else (program, math.inf)

    def _value(self, row: int) -> float:
        return struct.unpack("<d", self.space.tree.code[row, 1:3].tobytes())[0]


def _distance_to_whole(value: float) -> float:
    return abs(value - round(value)) / max(abs(value), 1e-300)


def _simpler(value: float, is_exponent: bool, is_exact: bool) -> list[float]:
    """What to try in a constant's place. In an exact fit it may be redundant, so 0 and 1 are tried."""
    found = closed_form(value, 1e-7 if is_exact else 1e-4)
    found = found if is_exact or (found and "sqrt" not in found[1] and not is_exponent) else None
    whole = [float(round(value))] * (_distance_to_whole(value) < 0.03)
    near, closed = [round(2 * value) / 2] if is_exponent else whole, [found[0]] if found else []
    unit = ([0.0] * (abs(value) < 1e-6) + [math.copysign(1.0, value)]) * (is_exact and not is_exponent)
    return list(dict.fromkeys([*unit, *closed * is_exact, *near, *closed]))

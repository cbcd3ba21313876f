"""Fits a formula together with the noise about it, and measures its description length."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from gpforge.codegen import closed_form
from gpforge.kernels import CONSTANT, OP, A, Array, B, C, new_rng
from gpforge.plugin import Program
from gpforge_plugins.formulas.search.description_length import misfit, prices
from gpforge_plugins.formulas.search.least_squares import inspect, tune
from gpforge_plugins.formulas.search.pruning import trim
from gpforge_plugins.formulas.search.regimes import missed_rows
from gpforge_plugins.formulas.search.tree import ADD, COS, FROZEN, POW, SIN, normalise
from gpforge_plugins.formulas.search.workspace import Workspace, constants_of
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.noise import Noise, NoiseModels
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_LARGEST = 400
_PRUNING_RETRIES = 6
_PRECISE = 1e-4
"""In noisy rows a constant becomes a closed form only if they fix it to this share. Else one lies near by chance."""


@dataclass(frozen=True)
class Judged:
    """A fitted tree, with its values on the rows."""

    code: Array
    size: int
    values: Array
    noise: Noise
    price: float
    """The nats for the formula; and below, for all but its fitted constants."""
    form_price: float

    @property
    def nats(self) -> float:
        """The description length."""
        return self.noise.nats + self.price

    @property
    def constants(self) -> list[float]:
        """Those that were fitted, and not fixed at a simple number."""
        return constants_of(self.code)[_free_rows(self.code)].tolist()


def _free_rows(code: Array) -> Array:
    return np.flatnonzero((code[:, OP] == CONSTANT) & (code[:, C] != FROZEN))


class Judge:
    """Judges the formulas of one output. Each method gives None for a formula with a pole among the inputs."""

    def __init__(self, task: FitTask, rows: Rows, output: int, max_size: int = _LARGEST) -> None:
        self.space, self.output = Workspace(task, rows, max_size, screens=False), output
        self.y = task.wanted(rows)[output]
        self.models = NoiseModels(self.y, rows.weights, task.noise)
        self.rng = new_rng(0, 0)

    def for_prediction(self, best: Judged) -> "Judge | None":
        """A judge of plain squared errors, if the noise was left to us and the best formula is too long for a law.

        Its residuals are then mostly its own errors, and weights would give away accuracy on the large values.
        """
        if best.noise.crossover == math.inf or best.price < self.space.tape.prior.longest_law:
            return None
        plain = copy.copy(self)
        plain.models = NoiseModels(self.y, self.space.rows.weights, "additive")
        return plain if self.models.choice == "auto" else None

    def missed(self, judged: Judged, rows: Rows) -> Array:
        """The numbers of some of these other rows, which lie in a rare regime that the formula misses."""
        program = self.space.program(judged.code)
        return missed_rows(program, judged.noise, rows, self.output, self.models.unit_weight)

    def read(self, program: Program, frozen: bool = True) -> Array | None:
        """A program's code; see `Workspace.load`."""
        return self.space.code() if self.space.load(program, frozen) else None

    def judge(self, code: Array | None, rounds: int, steps: int = 30) -> Judged | None:
        """Estimate the noise and fit the constants in turn, up to `rounds` times."""
        if code is None:
            return None
        self.space.put(code)
        if not normalise(self.space.tree):
            return None
        judged = self._as_it_stands()
        for _ in range(rounds):
            if judged is None:
                break
            tune(self.space.fit, steps, 1e-12 if steps > 10 else 1e-4)
            before, judged = judged, self._as_it_stands()
            if judged and abs(judged.nats - before.nats) < 0.02 and self.space.tape.loss != losses.ABSOLUTE:
                break
        return judged

    def _as_it_stands(self) -> Judged | None:
        """Also sets the weights to those of the noise that it finds."""
        space, tape, code = self.space, self.space.tape, self.space.code()
        with np.errstate(all="ignore"):
            values, count = space.values(), len(_free_rows(code))
            if not np.abs(values).max() < 1e120:
                return None
            if tape.loss == losses.SQUARED:
                noise = self.models.best(values, count)
            else:
                typical = max(float(np.abs(self.y - values).mean()), losses.exact_loss(self.y, tape.loss))
                scale, tape.softness = typical**0.5 if tape.loss == losses.ABSOLUTE else 1.0, 0.02 * typical
                noise = Noise("additive", math.inf, scale, np.zeros(0, int), self.models.roots, 0.0)
            space.aim(self.output, noise.fitting_roots())
        loss = inspect(space.fit, False)
        if tape.loss != losses.SQUARED:
            is_exact = loss <= tape.floor
            noise = replace(noise, nats=misfit(tape, loss), kind="none" if is_exact else noise.kind)
        if not math.isfinite(loss + noise.nats):
            return None
        return Judged(
            code, int(space.tree.sizes[space.tree.root]), values, noise, *prices(space.fit, noise.scale**2)
        )

    def pruned(self, judged: Judged) -> Judged:
        """With every constant that the rows cannot tell from 0, 1 or a simple exponent set to that."""
        thawed = judged.code.copy()
        thawed[(thawed[:, OP] == CONSTANT) & bool(self.space.tree.operations.allowed[POW]), C] = 0
        found = [judged]
        for code in [judged.code, thawed][: 1 + bool((thawed != judged.code).any())]:
            if self.judge(code, 1):
                loss = inspect(self.space.fit, False)
                trim(self.rng, self.space.fit, loss, 10**6, math.inf, 0.0, _PRUNING_RETRIES)
                found += filter(None, [self.judge(self.space.code(), 3)])
        return min(found, key=lambda each: each.nats)

    def rounded(self, judged: Judged) -> Judged:
        """With each constant that is very nearly a closed form set to that, if the rows cannot tell them apart."""
        is_exact, plausible = judged.noise.kind == "none", self.space.tape.prior.plausible
        exponents, code = judged.code[judged.code[:, OP] == POW, B].tolist(), judged.code.copy()
        phases = _phases(code)
        if self.judge(code, 0) is None:
            return judged
        tape, values = self.space.tape, constants_of(code)
        bar = misfit(tape, inspect(self.space.fit, False)) + (1e-6 if is_exact else plausible)

        def attempt(row: int, value: float) -> bool:
            trial = code.copy()
            trial[row, 1:] = *np.array([value]).view(np.int32), FROZEN
            self.space.put(trial)
            return misfit(tape, tune(self.space.fit, 4, 1e-5)) <= bar

        order = sorted(
            _free_rows(code), key=lambda r: (r not in exponents, _distance_to_whole(float(values[r])))
        )
        for row in order:
            own = float(constants_of(code)[row])
            simpler = _simpler(own, row in exponents, is_exact)
            if simpler and not is_exact and attempt(row, own * (1 + _PRECISE)):
                simpler = []
            quarters = [round(2 * own / math.pi) * math.pi / 2] * (row in phases)
            if any(attempt(row, value) for value in [*quarters, *simpler]):
                code = self.space.code()
        rounded = self.judge(code, 0) or judged  # The fit does not see what a constant does for the outliers.
        return rounded if rounded.noise.nats <= judged.noise.nats + 2 * plausible * len(order) else judged


def _phases(code: Array) -> set[int]:
    """The rows that are terms of a sine's or a cosine's argument."""
    found = set(code[np.isin(code[:, OP], (SIN, COS)), A].tolist())
    for row in reversed(range(len(code))):
        if row in found and code[row, OP] == ADD:
            found |= set(code[row, [A, B]].tolist())
    return found


def _distance_to_whole(value: float) -> float:
    return abs(value - round(value)) / max(abs(value), 1e-300)


def _simpler(value: float, is_exponent: bool, is_exact: bool) -> list[float]:
    """What to try in a constant's place. In an exact fit it may be redundant, so 0 and 1 are tried."""
    found = closed_form(value, 1e-7 if is_exact else _PRECISE)
    if not is_exact:
        return [found[0]] if found and len(found[1]) <= len("-4*pi/3") and abs(value) < 100 else []
    unit = [] if is_exponent else [0.0] * (abs(value) < 1e-6) + [math.copysign(1.0, value)]
    near = round(2 * value) / 2 if is_exponent else float(round(value))
    is_near = is_exponent or _distance_to_whole(value) < 0.03
    return list(dict.fromkeys([*unit, *(found or ())[:1], *[near] * is_near, float(f"{value:.7g}")]))

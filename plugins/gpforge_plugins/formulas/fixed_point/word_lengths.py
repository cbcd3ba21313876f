"""Chooses every word length: first on a linear model of the error, and then by trying shorter words one by one."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point.datapath import Datapath, DatapathBuilder, Knob
from gpforge_plugins.formulas.fixed_point.netlist import OutOfReach, signed_digits, truncation_error
from gpforge_plugins.formulas.fixed_point.operations import Operation
from gpforge_plugins.formulas.fixed_point.tuning import TUNING

_FACTORS = ("first", "second")
_COMPARED_BITS = {"product": 31, "sum": 22, "curve": 18}
"""The widths of the words that lead to a comparison. A sum that can be exact is as wide as a product."""


class Trial(NamedTuple):
    """A datapath, its settings, and its worst error as a share of the tolerance."""

    path: Datapath
    settings: Array
    load: float


class WordLengths:
    """Settings are an array, with a number for each of `knobs`."""

    def __init__(self, builder: DatapathBuilder) -> None:
        self.builder, self.ranges, self.outputs = builder, builder.ranges, builder.request.outputs
        self.operations = self.ranges.graph.operations
        self._reads = Counter(arg for each in self.operations for arg in set(each.args))
        self.knobs = [Knob(each, role) for each in self.operations for role in self._roles(each)]
        self._places = {knob: at for at, knob in enumerate(self.knobs)}
        self.steps = np.array([2 if each.curve and role == "inner" else 1 for each, role in self.knobs])
        """The settings to a bit."""
        self.whole_bits = np.array([self._whole_bits(self._subject(knob)) for knob in self.knobs])
        self._weights = np.array([self._weight(knob) for knob in self.knobs])
        self.lowest, self.highest = self._limits()
        self.fault = "it needs more digits than the formula has in double precision"

    def _is_fixed(self, operation: Operation) -> bool:
        inputs = self.builder.request.inputs
        return operation.kind == "input" and inputs[operation.expression.value].format is not None

    def _roles(self, operation: Operation) -> list[str]:
        if operation.kind == "product":
            sides = zip(_FACTORS, dict.fromkeys(operation.args))
            shortened = [role for role, arg in sides if self._reads[arg] > 1 or self._is_fixed(arg)]
            return ["result", *["inner"] * (not self.builder.request.whole_products), *shortened]
        if operation.kind in ("sum", "curve"):
            return ["result", "inner"]
        return ["result"] * (operation.kind == "input" and not self._is_fixed(operation))

    def _subject(self, knob: Knob) -> Operation:
        """The operation whose value is rounded."""
        return knob.operation.args[_FACTORS.index(knob.role)] if knob.role in _FACTORS else knob.operation

    def _whole_bits(self, operation: Operation) -> int:
        limits = self.ranges.limits[operation]
        return math.frexp(limits.magnitude)[1] + (limits.low < 0)

    def _weight(self, knob: Knob) -> float:
        """The error that a knob typically causes, in units of its last place."""
        if knob.role != "inner" or knob.operation.kind != "sum":
            return 0.5 if knob.role != "inner" else 1.0 if knob.operation.curve else truncation_error(10)
        digits = (
            min(len(signed_digits(own, abs(own) / 500)), 4) for own in knob.operation.expression.value[1:]
        )
        return max(sum(digits), 1) / 2

    def _limits(self) -> tuple[Array, Array]:
        """The least and the most of each setting."""
        lowest, highest = -self.whole_bits * self.steps, (52 - self.whole_bits) * self.steps
        compared = self.ranges.graph.before(
            each.args[0] for each in self.operations if each.kind in ("above", "test")
        )
        for at, knob in enumerate(self.knobs):
            operation = knob.operation
            if operation.kind == "input":
                span = self.ranges.limits[operation].width
                bits = TUNING.compared_bits if operation in compared else 2
                lowest[at] = bits - math.frexp(span)[1] + 1
                highest[at] = max(highest[at], lowest[at])
            elif operation in compared:
                is_short = operation.kind == "sum" and all(
                    own * 256 % 1 == 0 for own in operation.expression.value
                )
                bits = _COMPARED_BITS["product" if is_short else operation.kind]
                lowest[at] = (bits - self.whole_bits[at]) * self.steps[at]
        for operation, output in zip(self.ranges.graph.outputs, self.outputs):
            if output.format:
                at = self._places[Knob(operation, "result")]
                lowest[at] = highest[at] = output.format.fraction
        return lowest, highest

    def trial(self, settings: Array) -> Trial | None:
        """The datapath for these settings, unless it cannot be built."""
        try:
            path = self.builder.build(dict(zip(self.knobs, settings.tolist())))
        except OutOfReach as error:
            self.fault = str(error)
            return None
        pairs = zip(self.ranges.graph.outputs, self.outputs)
        return Trial(
            path, settings, max(float(path.errors[each].max()) / own.tolerance for each, own in pairs)
        )

    def _errors(self, settings: Array) -> Array:
        return self._weights * 2.0 ** (-settings / self.steps)

    def _sensitivities(self, settings: Array) -> Array:
        """(knobs, outputs * boxes): the share of the tolerance that a unit of error at each knob takes.

        The slopes are secants over the errors that `settings` would cause, so they are finite at a root's edge.
        """
        own = dict.fromkeys(self.operations, 0.0)
        for knob, error in zip(self.knobs, self._errors(settings)):
            own[knob.operation] += error * (knob.role in ("result", "inner"))
        errors, gains = dict[Operation, Array](), dict[Operation, list[Array]]()
        for each in self.operations:
            passed = self.ranges.passed_on(each, self.ranges.boxes, errors) if each.args else []
            gains[each] = [
                np.nan_to_num(part / errors[arg], posinf=1e100) for part, arg in zip(passed, each.args)
            ]
            least = own[each] or 2.0**-40 * self.ranges.limits[each].magnitude
            errors[each] = sum(passed, np.full_like(self.ranges.boxes[each].low, least))
        shape = len(self.outputs), len(errors[self.operations[0]])
        adjoints = {each: np.zeros(shape) for each in self.operations}
        for number, (each, output) in enumerate(zip(self.ranges.graph.outputs, self.outputs)):
            adjoints[each][number] = 1 / output.tolerance
        for each in reversed(self.operations):
            for arg, gain in zip(each.args, gains[each]):
                adjoints[arg] += adjoints[each] * gain

        def row(knob: Knob) -> Array:
            pairs = zip(knob.operation.args, gains[knob.operation])
            gain = sum(own for arg, own in pairs if arg is self._subject(knob))
            return (adjoints[knob.operation] * (gain if knob.role in _FACTORS else 1)).ravel()

        return np.nan_to_num(np.array([row(knob) for knob in self.knobs]), posinf=1e300)

    def _prices(self, settings: Array) -> Array:
        """The cost of one more bit at each knob."""
        widths = np.maximum(settings / self.steps + self.whole_bits, 1)

        def width(operation: Operation) -> float:
            at = self._places.get(Knob(operation, "result"))
            return 1.0 if operation.kind in ("above", "test") else 10.0 if at is None else widths[at]

        prices = np.ones(len(self.knobs))
        for at, (each, role) in enumerate(self.knobs):
            if role == "inner" and each.kind == "product":
                prices[at] = TUNING.row_cost * min(map(width, each.args))
            elif role == "inner":
                prices[at] = (
                    2 + 0.17 * widths[at] ** 2 if each.curve else 2 * TUNING.adder_cost * self._weights[at]
                )
            prices[at] += 1.5 * (each.kind == "input")
        for each in self.operations:
            for side, arg in enumerate(each.args):
                own = Knob(each, _FACTORS[arg is not each.args[0]])
                place = self._places.get(own, self._places.get(Knob(arg, "result")))
                if place is None:
                    continue
                if each.kind != "product":
                    prices[place] += 1
                elif (inner := self._places.get(Knob(each, "inner"))) is None:
                    prices[place] += TUNING.multiplier_cost * width(each.args[1 - side])
                else:  # A low bit reaches only the columns that are kept.
                    prices[place] += TUNING.row_cost * max(widths[inner] - widths[place] + 2, 2)
        return prices

    def _allocated(self, matrix: Array, prices: Array, budget: float) -> Array:
        """The cheapest settings within a budget, by the linear model. At the optimum, error is shared by price."""
        worst = matrix.max(axis=1)
        ideal = np.log2(np.maximum(worst * self._weights * prices.sum() / (prices * budget), 1e-300))
        settings = np.clip(np.floor(ideal - 2) * self.steps, self.lowest, self.highest).astype(int)
        halving = 1 - 2.0 ** (-1 / self.steps)
        while (loads := self._errors(settings) @ matrix).max() > budget:
            near = loads >= budget
            gains = matrix[:, near] @ loads[near] ** 2 * self._errors(settings) * halving
            gains = np.where(settings < self.highest, gains * self.steps / prices, 0)
            if not gains.max() > 0:
                break
            settings[gains.argmax()] += 1
        return settings

    def first_design(self) -> Trial:
        """The cheapest of a few designs by the linear model, whose budget is corrected by what each one achieves."""
        settings, budget = np.clip((20 - self.whole_bits) * self.steps, self.lowest, self.highest), 1.0
        found: list[Trial] = []
        for _ in range(3):
            settings = self._allocated(self._sensitivities(settings), self._prices(settings), budget)
        for attempt in range(10):
            trial = self.trial(settings)
            found += [trial] if trial and trial.load <= 1 else []
            if found and (attempt >= 2 or found[-1].load > 0.9):
                break
            budget *= np.clip(0.97 / trial.load, 1 / 16, 2) * 0.85**attempt if trial and trial.load else 0.25
            settings = self._allocated(self._sensitivities(settings), self._prices(settings), budget)
        if not found:
            raise OutOfReach(self.fault)
        return min(found, key=lambda trial: trial.path.cost)

    def polished(self, best: Trial) -> Trial:
        """Shorten words while the proof holds. Then lengthen cheap words, if that lets dear ones be shortened."""
        matrix, prices = self._sensitivities(best.settings), self._prices(best.settings) / self.steps
        trials = TUNING.polishing_work // len(self.operations)

        def moved(start: Trial, at: int, step: int) -> Trial | None:
            nonlocal trials
            settings = start.settings.copy()
            settings[at] += step
            if trials <= 0 or not self.lowest[at] <= settings[at] <= self.highest[at]:
                return None
            trials -= 1
            return self.trial(settings)

        def rises(settings: Array) -> Array:
            """What one step down at each knob adds to the load, by the linear model."""
            errors = self._errors(settings)
            loads, more = errors @ matrix, errors * (2.0 ** (1 / self.steps) - 1)
            return (loads + more[:, None] * matrix).max(axis=1) - loads.max()

        def shortened(start: Trial, spared: int = -1) -> Trial:
            added = rises(start.settings)
            for at in np.argsort(added / prices, kind="stable").tolist():
                while at != spared and start.load + added[at] * (0.5 if spared < 0 else 0.9) <= 1:
                    trial = moved(start, at, -1)
                    if not trial or trial.load > 1 or trial.path.cost > start.path.cost:
                        break
                    start, added = trial, rises(trial.settings)
            return start

        best = shortened(best)
        for at in np.argsort(-rises(best.settings) / prices, kind="stable").tolist():
            if (longer := moved(best, at, 1)) and longer.load < best.load:
                best = min(best, shortened(longer, at), key=lambda trial: trial.path.cost)
        return best

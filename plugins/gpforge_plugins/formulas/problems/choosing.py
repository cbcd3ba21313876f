"""The front for one output, and the choice among it by description length."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.knowledge.filling import Filled
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.search.description_length import discounted
from gpforge_plugins.formulas.search.judge import Judge, Judged
from gpforge_plugins.formulas.search.tree import COS, SIN
from gpforge_plugins.formulas.simplify.rewriting import tidy, unwound
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.baseline import linear_model, linear_program, shrunken_models
from gpforge_plugins.formulas.tables.rows import Rows

_Scored = TypeVar("_Scored", Judged, Filled)
_MOST_ENTRIES = 12
FINALISTS, WITHIN, _SMALL = 8, 15.0, 30
"""So many formulas within so many nats of the best are pruned again, unless they have over `_SMALL` nodes."""
_TOO_LONG = 40.0
"""The front ends where descriptions exceed the choice's by this, and by a tenth of a nat for each row."""
_MANY_ROWS = 5000
"""With more, judging is slow, so only the leaders and every third of the other candidates are judged."""
_CLEARLY = 10.0
"""The nats by which a fit of plain squared errors must beat a long, weighted one on its own terms."""
_FEW_ROWS, _FEW_INPUTS = 2000, 300
"""Within these, noise often makes a shrunken linear model the best classifier."""


class Chooser:
    """Judges the candidates for one output on all the rows that the result may depend on."""

    def __init__(self, task: InformedTask, rows: Rows, output: int) -> None:
        self.task, self.rows, self.output = task, rows, output
        self.judge = task.judge(rows, output)
        self.is_plain = False
        """Whether plain squared errors decided, though the noise grows with the value."""

    def program(self, judged: Judged) -> Program:
        """A judged tree as a Program."""
        return self.judge.space.program(judged.code)

    def cone(self, program: Program) -> Program:
        """The part of a program that computes this output."""
        return program.with_outputs([program.outputs[self.output]]).merged()

    def front(self, programs: Sequence[Program], max_size: int) -> tuple[list[Judged], Judged]:
        """Formulas by size, each likelier than those before; and the one with the shortest description."""
        cones = list(dict.fromkeys(map(self.cone, programs)))
        if self.rows.size > _MANY_ROWS:
            cones = list(dict.fromkeys([*cones[:4], *cones[::-3]]))
        found = _ranked(self.judge, cones)
        if plain := self.judge.for_prediction(found[0]):
            others, own = _ranked(plain, cones), plain.judge(found[0].code, 0)
            if others and own and others[0].nats < own.nats - _CLEARLY:
                self.judge, found, self.is_plain = plain, others, True
        judge = self.judge
        close = [each for each in found[1:FINALISTS] if each.nats < found[0].nats + WITHIN]
        finalists = [found[0], *(each for each in close if each.size <= _SMALL)]
        shrunken = min(self._shrunken((max_size - 2) // 3), key=lambda each: each.nats, default=None)
        polished = [
            *map(self._polished, finalists),
            *filter(None, [self.start(), self.autoregression(), shrunken]),
        ]
        chosen = min(
            (each for each in polished if each.size <= max_size),
            key=lambda each: each.nats,
            default=found[0],
        )
        front = thinned([*polished, *found], chosen, self.rows.size)
        kept = [each if each is shrunken else judge.judge(each.code, 2, 8) for each in front]
        return [*filter(None, kept)], chosen

    def start(self) -> Judged | None:
        """The user's formula, refitted. Its simple exponents change only if the rows call for that."""
        if self.task.start is None:
            return None
        codes = [self.judge.read(self.cone(self.task.start), frozen) for frozen in (True, False)]
        found = filter(None, (self.judge.judge(code, 6) for code in codes))
        best = min(found, key=lambda each: each.nats, default=None)
        return best and self.judge.rounded(best)

    def autoregression(self) -> Judged | None:
        """For a series, the linear model of all the inputs but the clock, which is the baseline."""
        data, rows = self.task.data, self.rows
        if not any(each.lag for each in data.features) or self.task.column_units:
            return None
        kept, coefficients = data.baseline_inputs(), np.zeros((1, 1 + len(rows.x)))
        fitted = linear_model(rows.x[kept], self.judge.y[None], rows.weights, False)
        coefficients[:, [0, *(1 + at for at in kept)]] = fitted
        return self.judge.judge(self.judge.read(linear_program(coefficients), False), 0)

    def _polished(self, judged: Judged) -> Judged:
        """SymPy gathers like terms and powers after the first rounding, which may expose more to round."""
        judge, allowed = self.judge, self.judge.space.tree.operations.allowed
        first = judge.rounded(judge.pruned(judge.judge(judged.code, 6) or judged))
        positive = self.task.positive(self.program(first))
        plain = unwound(self.program(first), len(positive), bool(allowed[SIN] and allowed[COS]))
        second = judge.judge(judge.read(tidy(plain, positive, self.task.keeps_units(plain))), 3)
        second = second and judge.rounded(judge.pruned(second))
        if second is None or second.noise.nats > first.noise.nats + max(first.price - second.price, 0) + 0.01:
            return first
        return replace(second, price=min(second.price, first.nats - second.noise.nats))

    def _shrunken(self, most: int) -> Iterator[Judged]:
        """Ridge models of the inputs; and of the same with the long upper tails drawn in.

        Their form and their misfit are priced as any formula's. Their constants share one magnitude.
        """
        rows, judge = self.rows, self.judge
        if self.task.loss != losses.LOGISTIC or rows.size > _FEW_ROWS or len(rows.x) > _FEW_INPUTS:
            return
        skewed = _skewed(self.task.known.x) if any(p.name == "sqrt" for p in self.task.primitives) else []
        prior = judge.space.tape.prior
        magnitudes = 2 * prior.constant + math.log(4)
        for rooted in [[], skewed] if skewed else [[]]:
            x = rows.x.copy()
            x[rooted] = np.sqrt(x[rooted])
            for coefficients, nats in shrunken_models(x, judge.y, rows.weights, most):
                if found := judge.judge(judge.read(linear_program(coefficients, rooted), False), 0):
                    yield replace(found, price=discounted(prior, found.form_price + magnitudes + nats))


def thinned(found: Sequence[_Scored], chosen: _Scored, rows: int) -> list[_Scored]:
    """Some formulas by size, each likelier than those before, and none hopelessly longer than the chosen one."""
    front: list[_Scored] = []
    for each in sorted(found, key=lambda each: (each.size, each.nats)):
        if not front or (each.size > front[-1].size and each.noise.nats < front[-1].noise.nats - 1):
            front.append(each)
    front = [each for each in front if chosen.noise.kind != "none" or each.size < chosen.size]
    front = [
        each for each in front if each.size < chosen.size or each.nats < chosen.nats + _TOO_LONG + rows / 10
    ]
    places = np.unique(np.linspace(0, len(front) - 1, min(len(front), _MOST_ENTRIES)).round().astype(int))
    return [front[at] for at in places]


def _ranked(judge: Judge, programs: Sequence[Program]) -> list[Judged]:
    found = (judge.judge(judge.read(program), 2, 3) for program in programs)
    return sorted(filter(None, found), key=lambda each: each.nats)


def _skewed(x: Array) -> list[int]:
    """The inputs that are never negative, take several values and have a long upper tail."""
    centred = x - x.mean(axis=1, keepdims=True)
    skewed = (x.min(axis=1) >= 0) & ((centred**3).mean(axis=1) > 0.5 * x.std(axis=1) ** 3)
    return [number for number in np.flatnonzero(skewed).tolist() if len(np.unique(x[number])) > 3]

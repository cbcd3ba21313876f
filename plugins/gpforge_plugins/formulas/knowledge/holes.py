"""Fits what is in a model's holes with the rest of the model, prices it, and simplifies it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from gpforge.codegen import closed_form
from gpforge.plugin import Builder, Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.knowledge.filling import Filled, Filling, part_of
from gpforge_plugins.formulas.knowledge.fitting import Fit, Fitter
from gpforge_plugins.formulas.knowledge.model import Model
from gpforge_plugins.formulas.knowledge.rounds import subtask
from gpforge_plugins.formulas.knowledge.settings import SETTINGS
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.search.judge import Judge
from gpforge_plugins.formulas.simplify.rewriting import as_in_a_textbook, behaves_like, tidy, unwound
from gpforge_plugins.formulas.tables.forms import Constant, Form, differentiate
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.uncertainty import decompose

_ANY_SCALE = 1.2345678
"""A part is priced as this multiple of itself, since the model around it may have the scale and the offset."""
_MOST_PRUNINGS = 12


def _unscaled(program: Program) -> Program:
    """A product without the number or the minus sign that it begins with."""
    builder, spine = Builder("real"), [program.outputs[0]]

    def copied(at: int) -> int:
        return builder.include(program.with_outputs([at]).pruned())[0]

    while program.nodes[spine[-1]].op in ("mul", "div", "neg"):
        spine.append(program.nodes[spine[-1]].args[0])
    first = spine.pop()
    node = builder.constant(1) if program.nodes[first].op == "constant" else copied(first)
    for op, args, _ in (program.nodes[at] for at in reversed(spine)):
        node = node if op == "neg" else builder.apply(op, node, copied(args[1]))
    return Form(builder.finish([node]), 1 + max(program.used_inputs(), default=0), ()).numeric()


def _simple_numbers(part: Form, at: int, is_exact: bool) -> list[float]:
    """What to try in a constant's place: 0, then 1 or a simple exponent, then in an exact fit a closed form."""
    nodes, value = part.program.nodes, part.constants[at].value
    is_exponent = any(
        op == "pow" and nodes[args[1]] == ("input", (), part.inputs + at) for op, args, _ in nodes
    )
    closed = closed_form(value, 1e-7) if is_exact else None
    return [0.0, round(2 * value) / 2 if is_exponent else math.copysign(1, value), *(closed or ())[:1]]


def _judge_of_forms(task: InformedTask, x: Array) -> Judge:
    """It prices forms over these arguments, and rejects those with poles among them. Its target means nothing."""
    ones = np.ones(x.shape[1])
    rows = Rows(x, np.cumsum(ones)[None], ones, ones)
    return Judge(subtask(task, rows), rows.take(slice(50)), 0)


class Filler(Fitter):
    """Fits fillings of a model's holes to some rows."""

    def __init__(self, task: InformedTask, model: Model, rows: Rows) -> None:
        super().__init__(task, model, rows)
        self.units = task.column_units
        self.arguments = [run(call.arguments, rows.x) for call in model.calls]
        self.seen = [
            np.hstack([each for each, call in zip(self.arguments, model.calls) if call.hole == hole])
            for hole in range(len(model.holes))
        ]
        """For each hole, the (arguments, rows) of all its calls."""
        self.judges = [_judge_of_forms(task, x) for x in self.seen]

    def constant(self) -> Filling:
        """A constant in every hole."""
        parts = [self.polynomial(hole, 1, 1.0) for hole in range(len(self.model.holes))]
        return Filling(tuple(each.value for each in self.model.named), tuple(parts), (False,) * len(parts))

    def polynomial(self, hole: int, terms: int, level: float) -> Form:
        """A polynomial of at most so many terms, in the arguments or their logarithms, that is now just `level`."""
        builder, x = Builder("real"), self.seen[hole]
        scaled = []
        for at, (low, high) in enumerate(zip(x.min(axis=1).tolist(), x.max(axis=1).tolist())):
            node = builder.input(at)
            if 0 < 8 * low < high:
                node, low, high = builder.apply("log", node), math.log(low), math.log(high)
            centred = builder.apply("sub", node, builder.constant((low + high) / 2))
            scaled.append(builder.apply("mul", builder.constant(2 / (high - low or 1)), centred))
        degree = max(n for n in range(terms) if math.comb(len(x) + n, n) <= terms)
        products = [
            each for n in range(degree + 1) for each in itertools.combinations_with_replacement(scaled, n)
        ]
        nodes = [
            reduce(lambda a, b: builder.apply("mul", a, b), [*factors, builder.input(len(x) + at)])
            for at, factors in enumerate(products)
        ]
        program = builder.finish([reduce(lambda a, b: builder.apply("add", a, b), nodes)])
        return Form(program, len(x), (Constant(level), *[Constant(0.0)] * (len(nodes) - 1)))

    def _form_price(self, hole: int, part: Form) -> float:
        builder, judge = Builder("real"), self.judges[hole]
        scaled = builder.apply("mul", builder.constant(_ANY_SCALE), builder.include(part.numeric())[0])
        judged = judge.judge(judge.read(builder.finish([scaled])), 0)
        return judged.form_price if judged else math.inf

    def fitted(self, filling: Filling, roots: Array, rounds: int = 2) -> Filled | None:
        """A filling with all the constants refitted; None if it then has a pole among the rows."""
        fit = self.settled(filling.form(self.model), roots, rounds)
        return None if fit is None else self.priced(filling, fit)

    def priced(self, filling: Filling, fit: Fit) -> Filled | None:
        """The filling at a fit's values. A rough part pays only for its constants, at twice the price."""
        filling, constants = filling.at(fit.form.values), self.constants_price(fit)
        real = [(hole, part) for hole, part in enumerate(filling.parts) if not filling.rough[hole]]
        nats = (
            fit.noise.nats
            + constants * (1 + any(filling.rough))
            + sum(self._form_price(*pair) for pair in real)
        )
        nats += self.units.price(fit.form) if self.units and not any(filling.rough) else 0.0
        return Filled(filling, fit, float(nats)) if math.isfinite(nats) else None

    def working_rows(self, filled: Filled, hole: int) -> Rows:
        """What one hole should give on each row, with its weight, if the model is linearised in the hole's value."""
        model, filling, noise = self.model, filled.filling, filled.noise
        parts = [filling.parts[call.hole] for call in model.calls]
        values = [part.evaluate(x, part.values[None])[0][0] for part, x in zip(parts, self.arguments)]
        calls = [at for at, call in enumerate(model.calls) if call.hole == hole]
        inputs = [*self.rows.x, *np.array(filling.named)[:, None], *values]
        by = [len(inputs) - len(values) + at for at in calls]
        slopes = differentiate(model.form.program, inputs, by)[1][0]
        residuals = self.y - filled.fit.values
        with np.errstate(all="ignore"):
            roots = np.nan_to_num(np.abs(slopes) * noise.searching_roots(residuals), posinf=0.0).ravel()
            wanted = (np.array(values)[calls] + residuals * slopes / (slopes**2).sum(axis=0)).reshape(1, -1)
        rows = Rows(
            self.seen[hole], wanted, (roots / (roots.max() or 1.0)) ** 2, np.tile(self.rows.lines, len(calls))
        )
        kept = (rows.weights > 1e-30) & (np.abs(wanted[0]) < 1e100)
        return (
            rows.take(kept)
            if kept.sum() > 1
            else rows._replace(y=np.ones_like(wanted), weights=roots * 0 + 1)
        )

    def pruned(self, filled: Filled) -> Filled:
        """With the parts' constants set to simple numbers, one at a time, while that shortens the description.

        That also takes out a scale or an offset that the model has already.
        """
        for _ in range(_MOST_PRUNINGS):
            roots = filled.noise.fitting_roots()
            trials = (self.fitted(each, roots, 1) for each in self._simpler(filled))
            if (better := next((each for each in trials if each and each.nats < filled.nats), None)) is None:
                break
            filled = better
        return filled

    def _simpler(self, filled: Filled) -> Iterator[Filling]:
        """Fillings with one constant fewer: first those without a term, and within each kind the likeliest first."""
        filling, form, noise = filled.filling, filled.fit.form, filled.noise
        root, _, is_determined = decompose(form.jacobian(self.rows.x)[1] * noise.fitting_roots())
        all_errors = np.where(is_determined, noise.scale * np.hypot.reduce(root, axis=1, initial=0.0), np.inf)
        errors, trials = iter(all_errors[len(filling.named) :]), []
        for hole, part in enumerate(filling.parts):
            for at, value, error in zip(itertools.count(), part.values.tolist(), errors):
                for kind, target in enumerate(_simple_numbers(part, at, noise.kind == "none")):
                    if (doubt := abs(value - target) / (error + 1e-7 * abs(value) + 1e-300)) < SETTINGS.doubt:
                        trials.append((kind, doubt, -hole, at, target))
        for _, _, hole, at, target in sorted(trials)[:_MOST_PRUNINGS] if not any(filling.rough) else ():
            judge, part = self.judges[-hole], filling.parts[-hole]
            if (code := judge.read(part.given({at: target}).numeric())) is not None:
                yield filling.with_part(-hole, part_of(judge.space.program(code), part.inputs))

    def tidied(self, filled: Filled) -> Filled:
        """With each part as a textbook would write it, and without a factor that the model has already."""
        for hole, x in enumerate(self.seen):
            program = filled.filling.parts[hole].numeric()
            positive = ((x.min(axis=1) > 0) & (not self.units)).tolist()
            acceptable = behaves_like(program, x.T[:30])
            program = tidy(unwound(program, len(x), False), positive, acceptable)
            program = as_in_a_textbook(program, positive, acceptable)
            for form, slack in {_unscaled(program): 0.02, program: 0.5}.items():
                filling = filled.filling.with_part(hole, part_of(form, len(x)))
                other = self.fitted(filling, filled.noise.fitting_roots())
                if other and other.noise.nats < filled.noise.nats + slack:
                    filled = other
                    break
        return filled

    def polished(self, filled: Filled) -> Filled:
        """Pruned and tidied. Its description is the shortest of those of the forms that it went through."""
        first = self.pruned(filled)
        second = self.pruned(self.tidied(first))
        last = self.tidied(second)
        return replace(last, nats=min(first.nats, second.nats, last.nats))

"""Runs an exported file on the corners, the stored rows and random words, against the real formula."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from gpforge.codegen import render
from gpforge.plugin import Export, Verdict
from gpforge_plugins.exporters import c, modules
from gpforge_plugins.exporters.modules import Bench, Pin
from gpforge_plugins.exporters.running import ExportFailed
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.text import read_text
from gpforge_plugins.formulas.fixed_point import verilog
from gpforge_plugins.formulas.fixed_point.c import word_type
from gpforge_plugins.formulas.fixed_point.design import nearest_words, values_of
from gpforge_plugins.formulas.fixed_point.header import Promise, promise_in, real_classes
from gpforge_plugins.formulas.fixed_point.reference import real_outputs, trial_points
from gpforge_plugins.formulas.fixed_point.request import describe_point, thresholds

_RANDOM_WORDS, _WORDS_OUT_OF_RANGE = 2000, 200
_EVERY_WORD = 1 << 13
"""If the ports together have no more words than this, all are tried."""


class _Vectors:
    """(inputs, vectors) words, with the stored rows first, and the real formula's (outputs, vectors) values."""

    def __init__(self, promise: Promise) -> None:
        request, formats, _ = self.promise = promise
        ends = np.array([own.ends for own in formats], np.int64).reshape(-1, 2)
        self.is_every_word = 1 << sum(own.bits for own in formats) <= _EVERY_WORD
        if self.is_every_word:
            shape = ends[:, 1] - ends[:, 0] + 1
            others = np.indices(shape.tolist()).reshape(len(ends), int(shape.prod())) + ends[:, :1]
        else:
            inside = nearest_words(trial_points(*request.box, _RANDOM_WORDS), formats)
            outside = trial_points(ends[:, 0] * 1.0, ends[:, 1] * 1.0, _WORDS_OUT_OF_RANGE)[
                :, -_WORDS_OUT_OF_RANGE:
            ]
            others = np.hstack([inside, ends, np.clip(outside.astype(np.int64), ends[:, :1], ends[:, 1:])])
        self.words = np.hstack([nearest_words(request.rows, formats), others])
        self.points = values_of(self.words, formats, request)
        self.values = real_outputs(request.program, self.points)

    def classes(self) -> Array:
        """(classes, vectors): whether scores within the tolerance could give each class."""
        request = self.promise.request
        tolerance = request.outputs[0].tolerance
        if len(self.values) > 1:
            return self.values >= self.values.max(axis=0) - 2 * tolerance
        edges = np.array([-np.inf, *thresholds(request), np.inf])[:, None]
        return (self.values + tolerance > edges[:-1]) & (self.values - tolerance <= edges[1:])

    def bench(self, text: str) -> Bench:
        request, formats, results = self.promise
        inputs = [Pin(each.name, own.bits, own.signed) for each, own in zip(request.inputs, formats)]
        outputs = [
            Pin(name, own.bits, own.signed, own.fraction, 0.0 if request.classes else each.tolerance)
            for (name, own), each in zip(results, request.outputs)
        ]
        if request.classes:
            wanted = [[np.flatnonzero(column).tolist()] for column in self.classes().T]
        else:
            wanted = self.values.T[:, :, None].tolist()
        return Bench.of(text, inputs, outputs, self.words.T.tolist(), wanted)

    def verdict(self, answers: Array, how: str) -> Verdict:
        """Judge (outputs, vectors) words."""
        request, _, results = self.promise
        count, stored = self.words.shape[1], request.rows.shape[1]
        kinds = "every input word" if self.is_every_word else "corners, random words"
        tried = f"{count:,} vectors ({kinds} and {stored:,} stored rows)"
        if request.classes:
            index = np.clip(answers[0], 0, len(request.classes) - 1)
            is_wrong = (~self.classes()[index, np.arange(count)] | (index != answers[0]))[None]
            found, wanted = answers, real_classes(request, self.points)[None]
            agreed = np.count_nonzero(answers[0, :stored] == real_classes(request, request.rows))
            outcome = (
                f"each class is the real model's, or within the scores' tolerance of {request.outputs[0].tolerance:g} "
                f"of it; it agrees on {agreed:,} of the {stored:,} stored rows"
            )
        else:
            found, wanted = np.ldexp(answers, [[-own.fraction] for _, own in results]), self.values
            errors = np.abs(found - wanted)
            is_wrong = ~(errors <= [[each.tolerance] for each in request.outputs])
            outcome = "; ".join(
                f"the worst error{f' of {each.name}' * (len(errors) > 1)} is {row.max():.3g}, "
                f"and the tolerance {each.tolerance:g}"
                for each, row in zip(request.outputs, errors)
            )
        for place, output in np.argwhere(is_wrong.T)[:1]:
            where = describe_point([each.name for each in request.inputs], self.points[:, place])
            ours, real = found[output, place], wanted[output, place]
            detail = f"{results[output][0]} is {ours:.9g}, and the formula's is {real:.9g}"
            wrong = f"{is_wrong.any(axis=0).sum():,} of {count:,} vectors are wrong"
            return Verdict(
                False,
                f"at {where or 'any input'}, {detail}; {wrong}" + f"; {outcome}" * (not request.classes),
                count,
            )
        return Verdict(True, f"{how} on {tried}; {outcome}", count)


def _verified(
    export: Export, file: Path, how: str, run: Callable[[str, _Vectors], list[list[int]]]
) -> Verdict:
    try:
        text = read_text(str(file))
        promise = promise_in(text, export)
        for name, own in (
            *zip((each.name for each in promise.request.inputs), promise.formats),
            *promise.results,
        ):
            stated = re.search(
                rf"^ *(?:localparam integer|#define) FRACTION_{name}\b[ =(]*(-?\d+)", text, re.MULTILINE
            )
            if int(stated[1] if stated else 0) != own.fraction:
                raise ExportFailed(f"FRACTION_{name} does not match the format {own} in its header")
        with np.errstate(all="ignore"):
            vectors = _Vectors(promise)
            answers = run(text, vectors)
            if [len(answer) for answer in answers] != [len(promise.results)] * vectors.words.shape[1]:
                raise ExportFailed("it did not answer each vector")
            return vectors.verdict(np.array(answers, np.int64).T, how)
    except ExportFailed as failure:
        return Verdict(False, str(failure))


def verify_verilog(export: Export, file: Path) -> Verdict:
    """Simulate the module through cocotb."""
    return _verified(
        export, file, "simulated in Icarus Verilog", lambda text, each: each.bench(text).answers(text)
    )


def verify_c(export: Export, file: Path) -> Verdict:
    """Compile the file and run it."""

    def run(text: str, vectors: _Vectors) -> list[list[int]]:
        request, formats, results = vectors.promise
        function = re.search(r"Entry point: ([A-Za-z]\w*)", text, re.ASCII)
        harness = render(
            "c/fixed_point_harness.c.j2",
            name=function[1] if function else "predict",
            type=word_type([*formats, *(own for _, own in results)]),
            inputs=len(export.spec.inputs),
            places=[each.number for each in request.inputs],
            outputs=len(results),
        )
        return c.integer_answers(text, harness, [[0, *row] for row in vectors.words.T.tolist()])

    return _verified(export, file, "compiled and ran", run)


def companions(export: Export, path: Path) -> dict[str, str]:
    """The cocotb bench, if --testbench asks for it."""
    if not export.options.testbench:
        return {}
    text = str(export.content or verilog.render(export))
    with np.errstate(all="ignore"):
        return modules.bench_beside(path, _Vectors(promise_in(text, export)).bench(text), export.spec.title)

"""The comment at the top of an export, which states its promise. `verify` reads the promise back from it."""

import re
import textwrap
from typing import NamedTuple

import numpy as np

from gpforge.plugin import Export
from gpforge_plugins.exporters.modules import opening
from gpforge_plugins.exporters.running import ExportFailed
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point.design import Design, nearest_words
from gpforge_plugins.formulas.fixed_point.reference import real_outputs
from gpforge_plugins.formulas.fixed_point.request import (
    Format,
    Input,
    Output,
    Request,
    compact,
    rounded,
    stored_rows,
)
from gpforge_plugins.formulas.tables import losses

_WIDTH = 105
_PORT = re.compile(
    r"^(?://| \*)   (?:input|output) +(\w+) +(U?Q-?\d+\.-?\d+) +(?:from (\S+) to (\S+)|(?:scores )?within (\S+))",
    re.MULTILINE | re.ASCII,
)


def real_classes(request: Request, points: Array) -> Array:
    """The class that the real model gives each of (inputs, points)."""
    loss = losses.NEAREST if request.rule == "nearest" else losses.LOGISTIC
    return losses.classes_of(real_outputs(request.program, points), loss, len(request.classes))


def header(export: Export, design: Design) -> list[str]:
    """The lines, which hold users' text."""
    notation = (
        "A word in the format Qm.n has m + n bits, of which one is the sign, and stands for its integer over "
        "2**n. UQm.n has no sign. Inputs saturate at the ends of their ranges."
    )
    classes = [f"  class {number} is {label}" for number, label in enumerate(design.request.classes)]
    return opening(export, _wrapped(notation), _ports(design), classes, _wrapped(_promise(design)))


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, break_on_hyphens=False)


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _ports(design: Design) -> list[str]:
    request = design.request
    rows = [
        ("input", each.name, str(own), f"from {_number(each.low)} to {_number(each.high)}", each.label)
        for each, own in zip(request.inputs, design.input_formats)
    ]
    for each, own in zip(request.outputs, design.output_formats):
        within = f"within {_number(each.tolerance)}"
        index = (request.class_port, str(own), f"scores {within}", "the index of the class")
        rows.append(("output", *(index if request.classes else (each.name, str(own), within, each.label))))
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [
        "  " + "  ".join(map(str.ljust, row[:4], widths)) + f"  {row[4]}" * (row[4] != row[1]) for row in rows
    ]


def _promise(design: Design) -> str:
    request = design.request
    subject = (
        "Each score" if request.classes else "The result" if len(request.outputs) == 1 else "Each result"
    )
    tolerances = ", ".join(dict.fromkeys(_number(each.tolerance) for each in request.outputs))

    def listed(errors: list[float]) -> str:
        limits = [min(rounded(error, True), each.tolerance) for error, each in zip(errors, request.outputs)]
        return ", ".join(map(_number, [max(limits)] if request.classes else limits))

    claim, worst = f"{subject} is within {tolerances} of the real formula", listed(list(design.worst))
    if design.is_exhaustive:
        text = f"{claim}: proved over every input word in range ({design.tried:,}), with a worst error of {worst}."
    elif design.blur is None:
        text = f"{claim}: proved by analysis for every input word in range, with a bound of {listed(design.bounds)}."
    else:
        near = (
            f"two sides are within {_number(rounded(design.blur, True))}"
            if design.blur
            else "outcome changes briefly"
        )
        text = (
            f"{claim} on {design.tried:,} input words, with a worst error of {worst}. This bound is only sampled: "
            f"a comparison may go the wrong way where its {near}."
        )
    if design.blur is None and any(each.format is None for each in request.inputs):
        fixed = " whose format was not fixed" * any(
            each.format and not each.is_indicator for each in request.inputs
        )
        jumps = any(node.op in ("gt", "if") for node in request.program.nodes)
        text += f" The tolerance also covers rounding a value to the nearest word of a port{fixed}"
        text += ", unless that changes a comparison." if jumps else "."
    if request.classes:
        (found,) = design.run(design.results, nearest_words(request.rows, design.input_formats))
        agreed = np.count_nonzero(found == real_classes(request, request.rows))
        text += f" The class agrees with the real model's on {agreed:,} of the {len(found):,} stored rows."
    return text


class Promise(NamedTuple):
    """What a file says of itself. Each of the request's inputs has its format."""

    request: Request
    formats: list[Format]
    results: list[tuple[str, Format]]
    """The output ports."""


def promise_in(text: str, export: Export) -> Promise:
    """The promise in an export's text. The option --tolerance replaces the file's own."""
    spec, used, lines = export.spec, export.model.used_inputs(), _PORT.findall(text)
    classes = list(spec.data.get("classes", ()))
    try:
        given, results = lines[: len(used)], lines[len(used) :]
        if len(results) != (1 if classes else len(spec.outputs)):
            raise ValueError
        inputs = [
            Input(at, name, "", float(low), float(high), Format.parse(own, 63), False)
            for at, (name, own, low, high, _) in zip(used, given)
        ]
        outputs = [
            Output(name, "", export.options.tolerance or float(most), Format.parse(own, 63))
            for name, own, *_, most in results
        ]
    except ValueError:
        raise ExportFailed(
            "its header does not list this formula's ports, with their formats and ranges"
        ) from None
    request = Request(
        compact(export.model), inputs, outputs, stored_rows(export), classes, spec.data.get("rule")
    )
    return Promise(
        request,
        [each.format for each in inputs if each.format],
        [(o.name, o.format) for o in outputs if o.format],
    )

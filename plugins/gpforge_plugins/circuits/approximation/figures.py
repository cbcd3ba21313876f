"""The report's pictures of an approximate circuit: the front, and a map of the error over the operands."""

from collections.abc import Sequence

import numpy as np

from gpforge.charts import Series, chart, heat_map
from gpforge.plugin import Figure, Solution
from gpforge_plugins.circuits.approximation.analysis import Analysis
from gpforge_plugins.circuits.approximation.bounds import Number
from gpforge_plugins.circuits.approximation.checks import differences
from gpforge_plugins.circuits.approximation.wording import LABELS, cost_of
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import Array, pack, unpack

_AXIS_BITS = 8
"""A map has a cell for each value of so many of an operand's highest bits."""
_MOST_MAPS = 4


def error_figures(analysis: Analysis, best: Solution, front: Sequence[Solution]) -> list[Figure]:
    """The front, if there is one, and a map for each of the widest results."""
    return [*([_front(analysis, best, front)] if len(front) > 1 else []), *_maps(analysis, best)]


def _front(analysis: Analysis, best: Solution, front: Sequence[Solution]) -> Figure:
    """An error of 0 has no place on a logarithmic axis, so the exact circuit is a level line."""
    name, bound = next(iter(analysis.approximation.bounds.given.items()))
    points = [(one.error, cost_of(one.metrics)[1]) for one in reversed(front)]
    (errors, sizes), unit = zip(*points), cost_of(best.metrics)[0]
    least, most = min(error for error in errors if error), max(errors)
    is_wide, end = most > 20 * least, bound if bound <= 4 * most else most
    series = [
        Series("", [*errors, end], [*sizes, sizes[-1]], "steps", 0),
        Series("picks", errors, sizes, "dots", 0),
    ]
    if not errors[0]:
        series.append(Series("exact", [least * is_wide, end], [sizes[0]] * 2, "line", 4))
    if end == bound:
        series.append(Series("bound", [bound] * 2, [min(sizes), max(sizes)], "line", 1))
    label = LABELS[name] + " (estimated)" * (best.metrics["estimated"] and name != "max_error")
    return Figure(f"The front: {unit} against error", chart(series, label, unit, log_x=is_wide))


def _axes(operands: Sequence[Number]) -> list[Number]:
    """The two widest operands. Without two that are buses, the halves of all input bits stand for them."""
    widest = sorted(operands, key=lambda operand: -len(operand.places))[:2]
    if len(widest) == 2 and (len(widest[1].places) > 1 or len(operands) == 2):
        return [operand for operand in operands if operand in widest]
    places = [place for operand in operands for place in operand.places]
    name, half = operands[0].name if len(operands) == 1 else "the inputs", len(places) // 2
    return [
        Number(f"the low {half} bits of {name}", tuple(places[:half]), False),
        Number(f"the other bits of {name}", tuple(places[half:]), False),
    ]


def _maps(analysis: Analysis, best: Solution) -> list[Figure]:
    axes, random = _axes(analysis.approximation.operands), np.random.default_rng(0)
    shown = [axis.places[-_AXIS_BITS:] for axis in axes]
    cells = np.indices([1 << len(places) for places in reversed(shown)])[::-1]
    bits: Array = random.integers(0, 2, (analysis.inputs, cells[0].size), np.uint8)
    for axis, places, steps in zip(axes, shown, cells):
        for at, place in enumerate(places):  # A signed axis begins at its negative end.
            bits[place] = (steps.ravel() >> at & 1) ^ (axis.signed and at == len(places) - 1)
    net = Network.from_program(best.program, analysis.inputs)
    columns = net.outputs_on([pack(column) for column in bits], (1 << bits.shape[1]) - 1)
    errors = differences(analysis, bits, np.array([unpack(column, bits.shape[1]) for column in columns]))
    ranges = [(axis.lowest, axis.lowest + axis.span) for axis in axes]
    sampled = ", with the other input bits at random" * (sum(map(len, shown)) < analysis.inputs)
    widest = sorted(zip(analysis.approximation.results, errors), key=lambda pair: -len(pair[0].places))
    return [
        Figure(
            f"The error of {result.name}{sampled}",
            heat_map(
                error.astype(float).reshape(cells[0].shape).tolist(), axes[0].name, axes[1].name, *ranges
            ),
        )
        for result, error in widest[:_MOST_MAPS]
    ]

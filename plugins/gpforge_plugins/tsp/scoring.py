"""Scores each instruction of a program as a heuristic, by the tours that it builds.

Tours are dear, so results are remembered by the formula's structure. Outside the preset a formula also
runs a race: it stops after a few graphs if it is far behind the error that it has to beat.
"""

import math
from collections.abc import Sequence

import numpy as np

from gpforge.kernels import (
    FREE,
    INPUT,
    OP,
    A,
    Array,
    B,
    Bound,
    Struct,
    bind_score,
    fault,
    inline,
    kernel,
    mark_active,
)
from gpforge.plugin import Primitive
from gpforge_plugins.formulas.evaluate.machine import note_structure
from gpforge_plugins.tsp.graphs import Graphs
from gpforge_plugins.tsp.terminals import LEFT, OF_THE_NEXT, PROD_1, PROD_2
from gpforge_plugins.tsp.touring import Builder, build_tour, builder, choose_formula

_STAGES = 13
"""Stage s ends after 2**s graphs."""
_MEMORY_BITS = 16
_MARGIN = 0.1
"""About two standard deviations of one tour's length over its graph's spanning tree."""
ALIKE, ADDED, SUBTRACTED, HALVED, DOUBLED, NONE = range(6)
"""How a primitive combines the units of its arguments."""
_UNIT_RULES = {"mul": ADDED, "div": SUBTRACTED, "pdiv": SUBTRACTED, "sqrt": HALVED, "square": DOUBLED}
_UNIT_RULES |= dict.fromkeys(("add", "sub", "min", "max", "neg", "abs"), ALIKE)


class Trials(Struct):
    builder: Builder
    graphs: Array
    """For each trial, its graph; likewise `starts`, and the `scales` that divide the lengths."""
    starts: Array
    scales: Array
    races: bool
    checks_units: bool
    unit_rules: Array
    units: Array
    """For each row, its power of length; NaN where it adds unlike things, and would depend on the map's scale."""
    reads: Array
    active: Array
    keys: Array
    means: Array
    """For each key, the mean after each stage; NaN beyond those run, and infinite for an exception."""


@inline
def _units(t: Trials, code: Array, row: int) -> float:
    op = code[row, OP]
    if op < 0:
        terminal = code[row, A] if op == INPUT else LEFT
        return 0.0 if terminal == LEFT else 1024.0 if terminal in (PROD_1, PROD_2) else 1.0
    rule, a = t.unit_rules[op], t.units[code[row, A]]
    b = t.units[code[row, B]] if t.builder.machine.arities[op] > 1 else a
    if rule in (ALIKE, NONE):
        return a if a == b and (rule == ALIKE or a == 0.0) else np.nan
    return a + b if rule == ADDED else a - b if rule == SUBTRACTED else a / 2 if rule == HALVED else 2 * a


@inline
def _describe(t: Trials, code: Array, row: int) -> None:
    op = code[row, OP]
    reads = (op == INPUT) << (code[row, A] & 31)
    for position in range(t.builder.machine.arities[op] if op >= 0 else 0):
        reads |= t.reads[code[row, A + position]]
    t.reads[row], t.units[row] = reads, _units(t, code, row)
    note_structure(t.builder.machine, code, row)


@kernel
def _mean_length(t: Trials, code: Array, row: int, cutoff: float) -> float:
    """The same whatever is remembered. Infinite if the formula drops out; NaN if it raises an exception."""
    b, total, key = t.builder, len(t.graphs), t.builder.machine.hashes[row]
    slot = key >> 20 & (len(t.keys) - 1)
    means, done, chosen = t.means[slot], 0, False
    for stage in range(_STAGES * (t.keys[slot] != key)):
        means[stage] = np.nan
    t.keys[slot] = key
    for stage in range(_STAGES):
        end = min(1 << stage, total)
        if np.isnan(means[stage]):
            if not chosen:
                choose_formula(b, code, row)
            chosen, b.all_finite, summed = True, True, means[stage - 1] * done if stage else 0.0
            for trial in range(done, end):
                summed += build_tour(b, code, t.graphs[trial], t.starts[trial]) / t.scales[trial]
            means[stage] = summed / end if b.all_finite else np.inf
        if means[stage] == np.inf or end == total:
            return np.nan if means[stage] == np.inf else means[stage]
        if means[stage] * end > cutoff * total or (
            t.races and means[stage] > cutoff + _MARGIN * math.sqrt(1 / end - 1 / total)
        ):
            break
        done = end
    return np.inf


@kernel
def score(code: Array, outputs: Array, cutoff: float, t: Trials) -> float:
    wanted, best = outputs[0], np.inf
    mark_active(code, outputs, t.builder.machine.arities, t.active)
    outputs[0] = max(wanted, 0)
    for row in range(len(code)):
        if not t.active[row]:
            continue
        _describe(t, code, row)
        if (
            wanted in (FREE, row)
            and t.reads[row] & OF_THE_NEXT
            and not (t.checks_units and np.isnan(t.units[row]))
        ):
            error = _mean_length(t, code, row, min(cutoff, best))
            if np.isnan(error):
                return fault(outputs, row)
            if error < best:
                best, outputs[0] = error, row
    return best


def scorer(
    graphs: Graphs, trials: Array, primitives: Sequence[Primitive], capacity: int, races: bool, units: bool
) -> Bound:
    """`trials` has a row (graph, first city, scale) for each tour to build."""
    data = Trials(
        builder=builder(graphs, primitives, capacity),
        graphs=trials[:, 0].astype(np.int64),
        starts=trials[:, 1].astype(np.int64),
        scales=trials[:, 2].copy(),
        races=races,
        checks_units=units,
        unit_rules=np.array([_UNIT_RULES.get(primitive.name, NONE) for primitive in primitives]),
        units=np.zeros(capacity),
        reads=np.zeros(capacity, np.int64),
        active=np.zeros(capacity, np.uint8),
        keys=np.zeros(1 << _MEMORY_BITS, np.int64),
        means=np.full((1 << _MEMORY_BITS, _STAGES), np.nan),
    )
    return bind_score(score, data)

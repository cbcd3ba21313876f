"""Scores each instruction of a program as a heuristic, by the tours that it builds.

Tours are costly, so results are cached by a hash of the formula's structure. Outside the preset formulas are
also raced: scoring stops after a few graphs if it is far behind the error that it has to beat.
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
from gpforge_plugins.tsp.touring import TourBuilder, build_tour, choose_formula, tour_builder

_STAGES = 13
"""Stage s ends after 2**s graphs."""
_CACHE_BITS = 16
_MARGIN = 0.1
"""About two standard deviations of one tour's length over its graph's spanning tree."""
ALIKE, ADDED, SUBTRACTED, HALVED, DOUBLED, NONE = range(6)
"""How a primitive combines the units of its arguments."""
_UNIT_RULES = {"mul": ADDED, "div": SUBTRACTED, "pdiv": SUBTRACTED, "sqrt": HALVED, "square": DOUBLED}
_UNIT_RULES |= dict.fromkeys(("add", "sub", "min", "max", "neg", "abs"), ALIKE)


class Trials(Struct):
    """The tours that score a formula, and a cache of the results."""

    builder: TourBuilder
    graphs: Array
    """For each trial, its graph; likewise `starts`, and the `scales` that divide the lengths."""
    starts: Array
    scales: Array
    races: bool
    checks_units: bool
    unit_rules: Array
    """By opcode: ALIKE, ADDED and so on."""
    units: Array
    """For each row, its power of length; NaN where it adds unlike things, and would depend on the map's scale."""
    reads: Array
    """For each row, a bit for each terminal that its formula reads."""
    active: Array
    """For each row, whether an output needs it."""
    keys: Array
    """The cache's hashes of formulas, indexed by some of their bits."""
    means: Array
    """For each key, the mean after each stage; NaN beyond those run, and infinite for an exception."""


@inline
def _units(trials: Trials, code: Array, row: int) -> float:
    """Dimensional analysis: the power of length of the formula at a row."""
    op = code[row, OP]
    if op < 0:
        terminal = code[row, A] if op == INPUT else LEFT
        return 0.0 if terminal == LEFT else 1024.0 if terminal in (PROD_1, PROD_2) else 1.0
    rule, a = trials.unit_rules[op], trials.units[code[row, A]]
    b = trials.units[code[row, B]] if trials.builder.machine.arities[op] > 1 else a
    if rule in (ALIKE, NONE):
        return a if a == b and (rule == ALIKE or a == 0.0) else np.nan
    return a + b if rule == ADDED else a - b if rule == SUBTRACTED else a / 2 if rule == HALVED else 2 * a


@inline
def _describe(trials: Trials, code: Array, row: int) -> None:
    """Note a row's terminals, units and hash."""
    op = code[row, OP]
    reads = (op == INPUT) << (code[row, A] & 31)
    for position in range(trials.builder.machine.arities[op] if op >= 0 else 0):
        reads |= trials.reads[code[row, A + position]]
    trials.reads[row], trials.units[row] = reads, _units(trials, code, row)
    note_structure(trials.builder.machine, code, row)


@kernel
def _mean_length(trials: Trials, code: Array, row: int, cutoff: float) -> float:
    """The mean scaled length, whatever is cached. Infinite if the formula is cut off; NaN if it raises an exception."""
    builder, total, key = trials.builder, len(trials.graphs), trials.builder.machine.hashes[row]
    slot = key >> 20 & (len(trials.keys) - 1)
    means, done, chosen = trials.means[slot], 0, False
    for stage in range(_STAGES * (trials.keys[slot] != key)):
        means[stage] = np.nan
    trials.keys[slot] = key
    for stage in range(_STAGES):
        end = min(1 << stage, total)
        if np.isnan(means[stage]):
            if not chosen:
                choose_formula(builder, code, row)
            chosen, builder.all_finite, summed = True, True, means[stage - 1] * done if stage else 0.0
            for trial in range(done, end):
                summed += (
                    build_tour(builder, code, trials.graphs[trial], trials.starts[trial])
                    / trials.scales[trial]
                )
            means[stage] = summed / end if builder.all_finite else np.inf
        if means[stage] == np.inf or end == total:
            return np.nan if means[stage] == np.inf else means[stage]
        is_behind = trials.races and means[stage] > cutoff + _MARGIN * math.sqrt(1 / end - 1 / total)
        if is_behind or means[stage] * end > cutoff * total:
            break
        done = end
    return np.inf


@kernel
def score(code: Array, outputs: Array, cutoff: float, trials: Trials) -> float:
    """The least mean length of any formula that looks at the next city; see `bind_score`."""
    wanted, best = outputs[0], np.inf
    mark_active(code, outputs, trials.builder.machine.arities, trials.active)
    outputs[0] = max(wanted, 0)
    for row in range(len(code)):
        if not trials.active[row]:
            continue
        _describe(trials, code, row)
        is_sound = not (trials.checks_units and np.isnan(trials.units[row]))
        if wanted in (FREE, row) and trials.reads[row] & OF_THE_NEXT and is_sound:
            error = _mean_length(trials, code, row, min(cutoff, best))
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
        builder=tour_builder(graphs, primitives, capacity),
        graphs=trials[:, 0].astype(np.int64),
        starts=trials[:, 1].astype(np.int64),
        scales=trials[:, 2].copy(),
        races=races,
        checks_units=units,
        unit_rules=np.array([_UNIT_RULES.get(primitive.name, NONE) for primitive in primitives]),
        units=np.zeros(capacity),
        reads=np.zeros(capacity, np.int64),
        active=np.zeros(capacity, np.uint8),
        keys=np.zeros(1 << _CACHE_BITS, np.int64),
        means=np.full((1 << _CACHE_BITS, _STAGES), np.nan),
    )
    return bind_score(score, data)

"""Finds the product of whole powers of the inputs that an edit asks for, by coordinate ascent on the exponents.

Laws are built from such products, as in m*g*h/(k*T), and a random subtree of that length is almost never the right one.
"""

import math

from gpforge.kernels import INPUT, Rng, below, inline, kernel
from gpforge_plugins.formulas.search.columns import dot4, product, quotient
from gpforge_plugins.formulas.search.jacobian import BASE, TRIAL, WORK, Tape, column, input_column
from gpforge_plugins.formulas.search.least_squares import Fit, gain_from
from gpforge_plugins.formulas.search.subtrees import NONE, settle
from gpforge_plugins.formulas.search.tree import INVERSE, MUL, POW, SQUARE, append, exact_number, node

ADDS = 0
"""In place of a column of slopes: the monomial is to be a new term, and to replace nothing."""


@kernel
def _merit(fit: Fit, slope: int, loss: float) -> float:
    """How much TRIAL explains: of the residual beside the present parameters, or of BASE beside `slope`."""
    tape, trial = fit.tape, column(fit.tape, TRIAL)
    if slope == ADDS:
        share = gain_from(fit, trial) / loss
    else:
        target = column(tape, BASE)
        gg, gt, gs, _ = dot4(trial, trial, target, slope, slope, tape.rows)
        ss, st, _, _ = dot4(slope, slope, target, target, target, tape.rows)
        spread = gg - gs * gs / ss
        share = (gt - gs * st / ss) ** 2 / (spread * (loss - st * st / ss)) if spread > 1e-9 * gg else 0.0
    tape.work += tape.rows + 100
    return -math.log1p(-min(share, 1.0 - 1e-12)) if share > 0.0 else 0.0


@inline
def _times(tape: Tape, out: int, number: int, step: int) -> None:
    """out = WORK times an input, or over it."""
    x = input_column(tape, number)
    if step > 0:
        product(out, column(tape, WORK), x, 1.0, tape.rows)
    else:
        quotient(out, column(tape, WORK), x, tape.rows)


@inline
def _may_step(tape: Tape, number: int, step: int) -> bool:
    low, high = tape.ranges.inputs[number, 0], tape.ranges.inputs[number, 1]
    has_one_sign, degree = low > 0.0 or high < 0.0, tape.exponents[number] + step
    most = 1 if tape.indicators[number] else 4 if low > 0.0 and tape.tree.operations.allowed[POW] else 2
    return abs(degree) <= most and (step > 0 or (has_one_sign and tape.tree.operations.allowed[INVERSE]))


@kernel
def _build(tape: Tape) -> int:
    tree, first, whole = tape.tree, tape.tree.length, NONE
    for number in range(len(tape.exponents)):
        degree = tape.exponents[number]
        if degree == 0:
            continue
        factor = append(tree, INPUT, number, 0, 0)
        if abs(degree) > 1 and tape.ranges.inputs[number, 0] > 0.0 and tree.operations.allowed[POW]:
            factor = node(tree, POW, factor, exact_number(tree, float(degree)))
        else:
            factor = node(tree, SQUARE, factor, 0) if abs(degree) == 2 else factor
            factor = node(tree, INVERSE, factor, 0) if degree < 0 else factor
        whole = factor if whole == NONE else node(tree, MUL, whole, factor)
    return NONE if whole == NONE else settle(tape, first)


@kernel
def best_monomial(rng: Rng, fit: Fit, slope: int, loss: float) -> int:
    """Add the rows of the monomial that the column WORK is best multiplied by, and return the last; or NONE.

    With `slope`, the product and a multiple of that column are to match BASE, whose sum of squares is `loss`.
    """
    tape, settings, inputs = fit.tape, fit.tape.settings, len(fit.tape.x)
    best, factors, number, idle = 0.0, 0, below(rng, inputs), 0
    for each in range(inputs):
        tape.exponents[each] = 0
    for _ in range(settings.climbs):
        step = 1 - 2 * below(rng, 2)
        for _ in range(2):
            step = -step
            if _may_step(tape, number, step) and (tape.exponents[number] or factors < settings.most_factors):
                _times(tape, column(tape, TRIAL), number, step)
                merit = _merit(fit, slope, loss)
                if merit > best * settings.worth_a_factor:
                    _times(tape, column(tape, WORK), number, step)
                    factors += (
                        1 if tape.exponents[number] == 0 else -1 if tape.exponents[number] == -step else 0
                    )
                    tape.exponents[number] += step
                    best, idle = merit, -1
                    break
        number, idle = (number + 1) % inputs, idle + 1
        if idle >= inputs:
            break
    return _build(tape)

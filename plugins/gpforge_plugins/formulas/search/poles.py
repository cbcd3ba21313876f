"""Decides whether a formula is free of poles, where plain interval arithmetic cannot.

That arithmetic takes the inputs to vary independently, each time they appear. So it cannot see that hot - cold is
always positive, or that a*a + b*b - 2*a*b*cos(c) is. In a short formula, the range of such a sum is taken from
the rows. So is the argument's range in a function such as asin, which the inputs' margins would take past its end.
"""

import numpy as np

from gpforge.kernels import INPUT, OP, A, doubles, inline, kernel
from gpforge_plugins.formulas.search.intervals import first_unbounded
from gpforge_plugins.formulas.search.jacobian import TILE, Tape, forward, set_tile
from gpforge_plugins.formulas.search.tree import ADD, INVERSE, LOG, POW, SQRT, TANH, Tree, first_row


@inline
def _has_several_inputs(tree: Tree, row: int) -> bool:
    count = 0
    for each in range(first_row(tree.code, row), row):
        count += tree.code[each, OP] == INPUT
    return count > 1


@kernel
def _observe(tape: Tape, row: int, is_sum: bool) -> bool:
    """Set a row's range to that of its values. A sum's is a little widened, and must have one sign."""
    tree, low, high, length = tape.tree, np.inf, -np.inf, tape.tree.length
    set_tile(tape, min(TILE, tape.rows))
    tree.length = row + 1
    for start in range(0, tape.rows, TILE):
        forward(tape, first_row(tree.code, row), start, min(TILE, tape.rows - start))
        values = doubles(tape.value_at[row])
        for i in range(min(TILE, tape.rows - start)):
            low, high = min(low, values[i]), max(high, values[i])
        if is_sum and low <= 0.0 <= high:
            break
    tree.length = length
    margin = 0.2 * is_sum
    tape.ranges.low[row], tape.ranges.high[row] = low - margin * abs(low), high + margin * abs(high)
    return low > 0.0 or high < 0.0 or not is_sum


@kernel
def is_bounded(tape: Tape) -> bool:
    """Work out the range of each row of a tree that is in order, and say whether all are finite."""
    tree, ranges = tape.tree, tape.ranges
    row, last, ranges.observed = first_unbounded(tree, ranges, 0), -1, 0
    while row > last and tree.length <= tape.settings.most_to_observe:
        argument, op = tree.code[row, A], tree.code[row, OP]
        is_sum = op in (INVERSE, LOG, POW, SQRT) and tree.code[argument, OP] == ADD
        is_other = op > TANH and tree.operations.arities[op] == 1
        if not (
            (is_other or (is_sum and _has_several_inputs(tree, argument)))
            and _observe(tape, argument, is_sum)
        ):
            break
        ranges.observed += 1
        row, last = first_unbounded(tree, ranges, row), row
    return row < 0

"""Shortens a formula by setting constants to simple numbers, where a Wald test says that they are not missed."""

import math

import numpy as np

from gpforge.kernels import OP, C, Rng, constant_at, gauss, inline, kernel, put_constant
from gpforge_plugins.formulas.search import least_squares
from gpforge_plugins.formulas.search.description_length import (
    exact_price,
    fitted_price,
    misfit,
    prices,
    variance_of,
)
from gpforge_plugins.formulas.search.jacobian import Tape
from gpforge_plugins.formulas.search.least_squares import Fit, inspect, loss_of, move, refit
from gpforge_plugins.formulas.search.tree import (
    ADD,
    FROZEN,
    MUL,
    POW,
    copy_code,
    is_exponent,
    measure,
    top_of_chain,
)


@inline
def _saving(tape: Tape, row: int, target: float, own: float) -> tuple[float, bool]:
    """The nats that go if this constant, whose price is `own`, becomes `target`; and whether nodes go too."""
    tree, parent = tape.tree, tape.tree.parents[row]
    if parent < 0:
        return 0.0, False
    op, joint = tree.code[parent, OP], tree.operations.prices[tree.code[parent, OP]]
    if target == 0.0 and (op == MUL or is_exponent(tree, row)):
        gone = parent if op == POW else top_of_chain(tree, parent)
        return tree.prices[gone] - tree.prices[row] + own + joint, True
    if target == (0.0 if op == ADD else 1.0) and (op <= MUL or is_exponent(tree, row)):
        return own + joint, True
    return 0.0 if target == 0.0 else own - exact_price(tape, row, target), False


@inline
def _variance_column(fit: Fit, at: int) -> float:
    for i in range(fit.count):
        fit.step[i] = i == at
    least_squares.solve(fit)
    return fit.step[at]


@kernel
def _set(fit: Fit, at: int, target: float) -> None:
    """Fix one parameter. The others stay, or make up for it by steps or by factors, whichever fits best."""
    least_squares.save(fit)
    tree, row, value, variance = fit.tape.tree, fit.rows[at], fit.saved[at], _variance_column(fit, at)
    per_unit = 1.0 / (variance * fit.units[at]) if fit.units[at] else 0.0
    as_ratio = target * value > 0.0 and not is_exponent(tree, row)
    lengths = (0.0, target - value, value * math.log(target / value) if as_ratio else target - value)
    best, lowest = 0, np.inf
    for attempt in range(4):
        way = best if attempt == 3 else attempt
        is_far = move(fit, lengths[way] * per_unit, way == 2)
        put_constant(tree.code, row, target)
        loss = loss_of(fit.tape) if attempt < 2 or (attempt == 2 and is_far) else np.inf
        best, lowest = (way, loss) if loss < lowest else (best, lowest)
    tree.code[row, C] = FROZEN


@kernel
def prune(rng: Rng, fit: Fit, loss: float, must_shrink: bool, noise: float, barred: int) -> int:
    """Fix the constant that is least missed for the nats that this saves. Return its number, or -1.

    That must shorten the description, unless `must_shrink` demands fewer nodes at any price. `barred` has a
    bit for each constant to leave alone. `prices` must have been called.
    """
    tape, best, chosen, wanted = fit.tape, np.inf if must_shrink else 1.0, -1, 0.0
    loss, variance = max(loss, tape.floor), variance_of(tape, loss)
    worth = 1.0 - tape.prior.discount * (tape.tree.prices[tape.tree.root] > tape.prior.long_formula)
    for at in range(fit.count):
        if barred >> (at % 63) & 1:
            continue
        row, inflation = fit.rows[at], _variance_column(fit, at)
        value = constant_at(tape.tree.code, row)
        spread = inflation * fit.units[at] ** 2 if fit.units[at] else np.inf
        own = fitted_price(tape, row, math.sqrt(spread * variance), variance)
        for parts in range(5 if is_exponent(tape.tree, row) else 2):
            target = 0.0 if parts == 0 else math.copysign(1.0, value)
            target = np.rint(value * parts) / parts if is_exponent(tape.tree, row) and parts else target
            saving, shrinks = _saving(tape, row, target, own)
            if saving <= 0.0 or (target == 0.0 and saving > own + 3.0 and inflation > 1e8):
                continue
            harm = misfit(tape, loss + (value - target) ** 2 / spread) - misfit(tape, loss)
            if shrinks or (harm < tape.prior.plausible and not must_shrink):
                merit = harm / (worth * saving) * (np.exp(noise * gauss(rng)) if must_shrink else 1.0)
                if merit < 1.0 and is_exponent(tape.tree, row) and not must_shrink:
                    merit = harm - saving  # Exponents go first: a scale means little until they are fixed.
                if merit < best:
                    best, chosen, wanted = merit, at, target
    if chosen >= 0:
        _set(fit, chosen, wanted)
    return chosen


@inline
def _recall(fit: Fit, length: int) -> None:
    tree = fit.tape.tree
    copy_code(fit.kept, tree.code, length)
    tree.length, tree.root = length, length - 1
    measure(tree)


@kernel
def trim(
    rng: Rng, fit: Fit, loss: float, limit: int, bar: float, per_node: float, retries: int
) -> tuple[float, float]:
    """Prune down to `limit` nodes, and on while the description shortens. Return the loss and the nats.

    The tree must just have been tuned or inspected.
    They are infinite if the formula has no hope of coming below `bar` at `per_node` nats a node. A pruning that
    fails is undone, and `retries` such failures are put up with.
    """
    tape, tree, settings = fit.tape, fit.tape.tree, fit.tape.settings
    kept, kept_loss, best, barred, last = 0, np.inf, np.inf, 0, 0
    for _ in range(len(tree.code)):
        size, nats = measure(tree), np.inf
        is_hopeful = kept > 0 or misfit(tape, loss) + per_node * min(size - settings.spare_nodes, limit) < bar
        if loss < np.inf and is_hopeful and (fit.is_current or inspect(fit, False) < np.inf):
            nats = misfit(tape, loss) + prices(fit, variance_of(tape, loss))[0]
        fits = size <= limit and fit.count < max(tape.rows, 2)
        if nats < best and fits:
            kept, kept_loss, best, barred = tree.length, loss, nats, 0
            copy_code(tree.code, fit.kept, kept)
        elif kept and retries:
            _recall(fit, kept)
            loss, fits, barred, retries = inspect(fit, False), True, barred | 1 << (last % 63), retries - 1
            prices(fit, variance_of(tape, loss))
        elif kept or nats == np.inf:
            break
        if nats > bar + settings.spare_nodes * per_node and nats < np.inf and fits:
            break
        last = prune(rng, fit, loss, not fits, settings.trim_noise, barred)
        if last < 0:
            break
        loss = refit(fit, settings.steps)
    if kept:
        _recall(fit, kept)
    return kept_loss, best

"""The edits that change a formula's shape. Each starts from a linearised tree, and leaves it to be normalised."""

import numpy as np

from gpforge.kernels import (
    CONSTANT,
    OP,
    A,
    Array,
    Rng,
    apply_tile,
    below,
    chance,
    inline,
    kernel,
    put_constant,
    uniform,
)
from gpforge_plugins.formulas.search import least_squares
from gpforge_plugins.formulas.search.columns import add_multiple, dot, dot4, fill, product
from gpforge_plugins.formulas.search.intervals import magnitude
from gpforge_plugins.formulas.search.jacobian import BASE, RESIDUAL, TRIAL, WORK, Tape, column
from gpforge_plugins.formulas.search.least_squares import Fit, gain_from
from gpforge_plugins.formulas.search.monomials import ADDS, best_monomial
from gpforge_plugins.formulas.search.subtrees import NONE, random_subtree, settle, transform
from gpforge_plugins.formulas.search.tree import (
    ADD,
    EXP,
    INVERSE,
    LOG,
    MUL,
    POW,
    SQRT,
    Tree,
    arity_of,
    copy_code,
    duplicate,
    first_row,
    measure,
    node,
    number,
    redirect,
)

PLUS, TIMES, POWER, SERIES = range(4)
"""A graft of g at v makes v + c*g, v*(1 + c*g) or the like, v*g**c, or 1/(1/v + c*g). With c = 0 it changes nothing."""


@inline
def _keep(tree: Tree, first: int) -> int:
    """Remember the rows from `first` on, in the upper half of the spare rows."""
    copy_code(tree.code[first:], tree.spare[len(tree.spare) // 2 :], tree.length - first)
    return tree.length


@inline
def _recall(tree: Tree, first: int, length: int) -> None:
    copy_code(tree.spare[len(tree.spare) // 2 :], tree.code[first:], length - first)
    tree.length = length


@kernel
def _attach(rng: Rng, tape: Tape, site: int, kind: int, g: int, c: float) -> None:
    tree = tape.tree
    v, allowed = duplicate(tree, site), tree.operations.allowed
    if kind == PLUS:
        redirect(tree, site, node(tree, ADD, v, node(tree, MUL, number(tree, c), g)))
    elif kind == SERIES:
        is_exp = tree.code[v, OP] == EXP
        negated = node(tree, MUL, number(tree, -1.0), tree.code[v, A]) if is_exp else v
        total = node(
            tree, ADD, node(tree, EXP if is_exp else INVERSE, negated, 0), node(tree, MUL, number(tree, c), g)
        )
        redirect(tree, site, node(tree, INVERSE, total, 0))
    elif kind == POWER and g == site:
        redirect(tree, site, node(tree, POW, v, number(tree, 1.0 + c)))
    elif kind == POWER:
        redirect(tree, site, node(tree, MUL, v, node(tree, POW, g, number(tree, c))))
    else:
        draw, change = uniform(rng), node(tree, MUL, number(tree, c), g)
        if draw < 0.2 and allowed[EXP]:
            factor = node(tree, EXP, change, 0)
        else:
            factor = node(tree, ADD, number(tree, 1.0), change)
            if allowed[SQRT] and chance(rng, tape.settings.root_factor_rate):
                factor = node(tree, SQRT, factor, 0)
            factor = node(tree, INVERSE, factor, 0) if draw > 0.65 and allowed[INVERSE] else factor
        redirect(tree, site, node(tree, MUL, v, factor))


@inline
def _gain(fit: Fit, kind: int, g: int) -> float:
    tape = fit.tape
    source = tape.value_at[g]
    if kind == POWER:
        if not tape.ranges.low[g] > 0.0:
            return 0.0
        apply_tile(tape.tree.operations.kernels[LOG], column(tape, WORK), source, source, source, tape.rows)
        source = column(tape, WORK)
    product(column(tape, TRIAL), column(tape, BASE), source, 1.0, tape.rows)
    return gain_from(fit, column(tape, TRIAL))


@kernel
def graft(rng: Rng, fit: Fit, donor: Array, sites: int, loss: float) -> bool:
    """Screen random grafts by their first-order gain for their size, and attach the best."""
    tape, tree, n = fit.tape, fit.tape.tree, fit.tape.rows
    own, best, chosen = tree.length, 0.0, (0, 0, 0, 0, 0.0)
    least_squares.prepare_gains(fit)
    for _ in range(sites):
        site = tree.root if chance(rng, tape.settings.root_rate) else below(rng, own)
        kind, parent = below(rng, 5) // 2, tree.parents[site]
        kind = PLUS if kind == POWER and not tree.operations.allowed[POW] else kind
        has_one_sign = tape.ranges.low[site] > 0.0 or tape.ranges.high[site] < 0.0
        if has_one_sign and tree.operations.allowed[INVERSE] and chance(rng, tape.settings.series_rate):
            kind = SERIES
        if tree.code[site, OP] == CONSTANT and parent >= 0 and tree.code[parent, OP] == POW:
            continue
        fill(column(tape, WORK), 1.0, n)
        if kind == SERIES:
            product(column(tape, WORK), tape.value_at[site], tape.value_at[site], 1.0, n)
        base = column(tape, WORK) if kind in (PLUS, SERIES) else tape.value_at[site]
        product(column(tape, BASE), tape.slope_at[site], base, 1.0, n)
        for attempt in range(tape.settings.sites):
            tree.length = own
            if attempt == 1 and kind != POWER and chance(rng, tape.settings.monomial_rate):
                fill(column(tape, WORK), 0.0, n)
                add_multiple(column(tape, WORK), column(tape, BASE), 1.0, n)
                g = best_monomial(rng, fit, ADDS, loss)
            elif attempt:
                g = random_subtree(rng, tape, donor)
            elif kind == POWER:  # The cheapest edits come first: an exponent, or else a bias or a scale.
                g = site
            else:
                g = settle(tape, number(tree, 1.0))
            gain = 0.0 if g == NONE else _gain(fit, kind, g)
            if gain > 0.0:
                measure(tree)
                nodes = 2.0 + kind % 2 + tree.sizes[g] * (attempt > 0)
                merit = -np.log1p(-min(gain / loss, 0.9999)) / nodes**tape.settings.thrift
                if merit > best:
                    tiny = 1e-6 if kind == POWER else 1e-6 / magnitude(tape.ranges, g)
                    tiny *= magnitude(tape.ranges, site) * 1e-3 + 1e-150 if kind == PLUS else 1.0
                    tiny /= magnitude(tape.ranges, site) if kind == SERIES else 1.0
                    best, chosen = merit, (site, kind, g, _keep(tree, own), tiny)
        tree.length = own
        measure(tree)
    if best == 0.0:
        return False
    _recall(tree, own, chosen[3])
    _attach(rng, tape, chosen[0], chosen[1], chosen[2], chosen[4])
    return True


@inline
def _rival(rng: Rng, tape: Tape, site: int, donor: Array) -> int:
    """Something to put in the site's place: made from it, from one of its parts, or new."""
    tree, draw = tape.tree, uniform(rng)
    if draw < 0.3:
        return random_subtree(rng, tape, donor)
    if draw < 0.6 and arity_of(tree, site):
        child = tree.code[site, A + below(rng, arity_of(tree, site))]
        if chance(rng, tape.settings.descendant_rate):
            child = site - 1 - below(rng, site - first_row(tree.code, site))
        return transform(rng, tape, child) if chance(rng, 0.8) else child
    same = settle(tape, duplicate(tree, site))
    if draw < 0.75:
        return transform(rng, tape, same)
    other = random_subtree(rng, tape, donor)
    return NONE if other == NONE else settle(tape, node(tree, MUL, same, other))


@inline
def _monomial_rival(rng: Rng, fit: Fit, site: int) -> int:
    """The monomial that would best take the site's place, or multiply it."""
    tape, slope, keeps = fit.tape, fit.tape.slope_at[site], chance(rng, 0.5)
    fill(column(tape, WORK), 1.0, tape.rows)
    product(column(tape, WORK), slope, tape.value_at[site] if keeps else column(tape, WORK), 1.0, tape.rows)
    g = best_monomial(rng, fit, slope, dot(column(tape, BASE), column(tape, BASE), tape.rows))
    if g == NONE or not keeps:
        return g
    return settle(tape, node(tape.tree, MUL, settle(tape, duplicate(tape.tree, site)), g))


@kernel
def substitute(rng: Rng, fit: Fit, donor: Array, tries: int) -> bool:
    """Replace a subtree v by a*g or a*g + b, for the g that fits best with all else held."""
    tape, tree, n = fit.tape, fit.tape.tree, fit.tape.rows
    own, site, best, chosen = tree.length, below(rng, tree.length), 0.0, (0, 0, 0.0, 0.0)
    slope, target, trial = tape.slope_at[site], column(tape, BASE), column(tape, TRIAL)
    shifted = chance(rng, tape.settings.offset_rate)
    product(target, slope, tape.value_at[site], 1.0, n)
    add_multiple(target, column(tape, RESIDUAL), 1.0, n)
    ss, st, _, _ = dot4(slope, slope, target, target, target, n)
    for attempt in range(tries):
        tree.length = own
        is_climb = attempt == 0 and chance(rng, tape.settings.monomial_rate)
        g = _monomial_rival(rng, fit, site) if is_climb else _rival(rng, tape, site, donor)
        if g == NONE:
            continue
        product(trial, slope, tape.value_at[g], 1.0, n)
        gg, gt, gs, _ = dot4(trial, trial, target, slope, slope, n)
        tape.work += n + 100
        spread, along = (gg - gs * gs / ss, gt - gs * st / ss) if shifted else (gg, gt)
        if spread > 1e-9 * gg and along * along / spread > best:
            a = along / spread
            best, chosen = along * a, (g, _keep(tree, own), a, (st - a * gs) / ss if shifted else 0.0)
    tree.length = own
    if not 0.0 < best < np.inf:
        return False
    _recall(tree, own, chosen[1])
    scaled = node(tree, MUL, number(tree, chosen[2]), chosen[0])
    redirect(tree, site, node(tree, ADD, scaled, number(tree, chosen[3])))
    return True


@kernel
def flatten(rng: Rng, fit: Fit) -> None:
    """Replace a random subtree by the constant that stands in for it best."""
    tape, tree = fit.tape, fit.tape.tree
    site = below(rng, tree.length)
    product(column(tape, TRIAL), tape.slope_at[site], tape.value_at[site], 1.0, tape.rows)
    slope = tape.slope_at[site]
    weight, total, _, _ = dot4(slope, slope, column(tape, TRIAL), slope, slope, tape.rows)
    put_constant(tree.code, site, total / weight if weight > 0.0 else 1.0)

"""The three edits. Each starts from a tree that has been linearised, and leaves it to be normalised."""

import numpy as np

from gpforge.kernels import (
    CONSTANT,
    OP,
    A,
    Array,
    B,
    Rng,
    apply_tile,
    below,
    chance,
    constant_at,
    gauss,
    inline,
    kernel,
    put_constant,
    uniform,
)
from gpforge_plugins.formulas.search.columns import add_multiple, dot4, fill, product
from gpforge_plugins.formulas.search.jacobian import BASE, RESIDUAL, TRIAL, WORK, Lab, column
from gpforge_plugins.formulas.search.least_squares import (
    Tuner,
    gain_from,
    loss_of,
    move,
    prepare_gains,
    save,
    solve,
)
from gpforge_plugins.formulas.search.subtrees import NONE, scion, settle, transform
from gpforge_plugins.formulas.search.tree import (
    ADD,
    EXP,
    INVERSE,
    LOG,
    MUL,
    POW,
    Tree,
    arity_of,
    copy_code,
    duplicate,
    measure,
    node,
    number,
    redirect,
    top_of_chain,
)

PLUS, TIMES, POWER = range(3)
"""A graft of g at v makes v + c*g, v*(1 + c*g) or the like, or v*g**c. With c = 0 it changes nothing."""
_SCIONS_AT_A_SITE = 6


@inline
def _keep(t: Tree, first: int) -> int:
    """Remember the rows from `first` on, in the upper half of the spare rows."""
    copy_code(t.code[first:], t.spare[len(t.spare) // 2 :], t.length - first)
    return t.length


@inline
def _recall(t: Tree, first: int, length: int) -> None:
    copy_code(t.spare[len(t.spare) // 2 :], t.code[first:], length - first)
    t.length = length


@kernel
def _attach(rng: Rng, t: Tree, site: int, kind: int, g: int, c: float) -> None:
    v, allowed = duplicate(t, site), t.operations.allowed
    if kind == PLUS:
        redirect(t, site, node(t, ADD, v, node(t, MUL, number(t, c), g)))
    elif kind == POWER and g == site:
        redirect(t, site, node(t, POW, v, number(t, 1.0 + c)))
    elif kind == POWER:
        redirect(t, site, node(t, MUL, v, node(t, POW, g, number(t, c))))
    else:
        draw, change = uniform(rng), node(t, MUL, number(t, c), g)
        if draw < 0.2 and allowed[EXP]:
            factor = node(t, EXP, change, 0)
        else:
            factor = node(t, ADD, number(t, 1.0), change)
            factor = node(t, INVERSE, factor, 0) if draw > 0.65 and allowed[INVERSE] else factor
        redirect(t, site, node(t, MUL, v, factor))


@inline
def _gain(f: Tuner, kind: int, g: int) -> float:
    lab = f.lab
    source = lab.value_at[g]
    if kind == POWER:
        if not lab.ranges.low[g] > 0.0:
            return 0.0
        apply_tile(lab.tree.operations.kernels[LOG], column(lab, WORK), source, source, source, lab.rows)
        source = column(lab, WORK)
    product(column(lab, TRIAL), column(lab, BASE), source, 1.0, lab.rows)
    return gain_from(f, column(lab, TRIAL))


@kernel
def graft(rng: Rng, f: Tuner, donor: Array, sites: int, loss: float, thrift: float) -> bool:
    """Screen random grafts by their first-order gain for their size, and attach the best."""
    lab, t, n = f.lab, f.lab.tree, f.lab.rows
    own, best, chosen = t.length, 0.0, (0, 0, 0, 0, 0.0)
    prepare_gains(f)
    for _ in range(sites):
        site, kind = t.root if chance(rng, 0.25) else below(rng, own), below(rng, 5) // 2
        kind = PLUS if kind == POWER and not t.operations.allowed[POW] else kind
        if t.code[site, OP] == CONSTANT and t.parents[site] >= 0 and t.code[t.parents[site], OP] == POW:
            continue
        fill(column(lab, WORK), 1.0, n)
        product(
            column(lab, BASE),
            lab.slope_at[site],
            column(lab, WORK) if kind == PLUS else lab.value_at[site],
            1.0,
            n,
        )
        for attempt in range(_SCIONS_AT_A_SITE):
            t.length = own
            if attempt:
                g = scion(rng, lab, donor)
            elif kind == POWER:  # The cheapest edits come first: an exponent, or else a bias or a scale.
                g = site
            else:
                g = settle(lab, number(t, 1.0))
            gain = 0.0 if g == NONE else _gain(f, kind, g)
            if gain > 0.0:
                measure(t)
                merit = (
                    -np.log1p(-min(gain / loss, 0.9999))
                    / (2.0 + kind % 2 + t.sizes[g] * (attempt > 0)) ** thrift
                )
                if merit > best:
                    tiny = (
                        1e-6 if kind == POWER else 1e-6 / max(abs(lab.ranges.low[g]), abs(lab.ranges.high[g]))
                    )
                    tiny *= (
                        max(abs(lab.ranges.low[site]), abs(lab.ranges.high[site])) * 1e-3 + 1e-150
                        if kind == PLUS
                        else 1.0
                    )
                    best, chosen = merit, (site, kind, g, _keep(t, own), tiny)
        t.length = own
        measure(t)
    if best == 0.0:
        return False
    _recall(t, own, chosen[3])
    _attach(rng, t, chosen[0], chosen[1], chosen[2], chosen[4])
    return True


@inline
def _rival(rng: Rng, lab: Lab, site: int, donor: Array) -> int:
    """Something to put in the site's place: made from it, from one of its arguments, or new."""
    t, draw = lab.tree, uniform(rng)
    if draw < 0.3:
        return scion(rng, lab, donor)
    if draw < 0.6 and arity_of(t, site):
        child = t.code[site, A + below(rng, arity_of(t, site))]
        return transform(rng, lab, child) if chance(rng, 0.8) else child
    same = settle(lab, duplicate(t, site))
    if draw < 0.75:
        return transform(rng, lab, same)
    other = scion(rng, lab, donor)
    return NONE if other == NONE else settle(lab, node(t, MUL, same, other))


@kernel
def substitute(rng: Rng, f: Tuner, donor: Array, tries: int) -> bool:
    """Replace a subtree v by a*g or a*g + b, for the g that fits best with all else held."""
    lab, t, n = f.lab, f.lab.tree, f.lab.rows
    own, site, best, chosen = t.length, below(rng, t.length), 0.0, (0, 0, 0.0, 0.0)
    slope, target, trial, shifted = (
        lab.slope_at[site],
        column(lab, BASE),
        column(lab, TRIAL),
        chance(rng, 0.4),
    )
    product(target, slope, lab.value_at[site], 1.0, n)
    add_multiple(target, column(lab, RESIDUAL), 1.0, n)
    ss, st, _, _ = dot4(slope, slope, target, target, target, n)
    for _ in range(tries):
        t.length = own
        g = _rival(rng, lab, site, donor)
        if g == NONE:
            continue
        product(trial, slope, lab.value_at[g], 1.0, n)
        gg, gt, gs, _ = dot4(trial, trial, target, slope, slope, n)
        lab.work += n + 100
        spread, along = (gg - gs * gs / ss, gt - gs * st / ss) if shifted else (gg, gt)
        if spread > 1e-9 * gg and along * along / spread > best:
            a = along / spread
            best, chosen = along * a, (g, _keep(t, own), a, (st - a * gs) / ss if shifted else 0.0)
    t.length = own
    if not 0.0 < best < np.inf:
        return False
    _recall(t, own, chosen[1])
    redirect(t, site, node(t, ADD, node(t, MUL, number(t, chosen[2]), chosen[0]), number(t, chosen[3])))
    return True


@kernel
def flatten(rng: Rng, f: Tuner) -> None:
    """Replace a random subtree by the constant that stands in for it best."""
    lab, t = f.lab, f.lab.tree
    site = below(rng, t.length)
    product(column(lab, TRIAL), lab.slope_at[site], lab.value_at[site], 1.0, lab.rows)
    slope = lab.slope_at[site]
    weight, total, _, _ = dot4(slope, slope, column(lab, TRIAL), slope, slope, lab.rows)
    put_constant(t.code, site, total / weight if weight > 0.0 else 1.0)


@inline
def _saving(t: Tree, row: int, target: float) -> int:
    """The nodes that go if this constant becomes 0 or 1."""
    parent = t.parents[row]
    op = t.code[parent, OP] if parent >= 0 else CONSTANT
    if op == POW and t.code[parent, B] == row:
        return 2 if target else t.sizes[parent]
    if op == MUL:
        return 1 if target else t.sizes[top_of_chain(t, parent)]
    return int(op == ADD and target == 0.0)


@inline
def _variance_column(f: Tuner, at: int) -> float:
    for i in range(f.count):
        f.step[i] = i == at
    solve(f)
    return f.step[at]


@kernel
def prune(rng: Rng, f: Tuner, loss: float, price: float, noise: float) -> bool:
    """Set to 0 or 1 the constant that is least missed for the nodes that this saves (a Wald test).

    It must cost less than `price` of the loss for each node. The other constants move to make up for it.
    """
    t, best, chosen, wanted = f.lab.tree, price, -1, 0.0
    for at in range(f.count):
        variance, value = _variance_column(f, at), constant_at(t.code, f.rows[at])
        for target in (0.0, 1.0):
            saving = _saving(t, f.rows[at], target)
            if saving == 0 or (target == 0.0 and saving > 1 and variance > 1e8):
                continue
            harm = ((value - target) / f.units[at]) ** 2 / variance if f.units[at] else 0.0
            merit = np.log1p(harm / loss) / saving * np.exp(noise * gauss(rng))
            if merit < best:
                best, chosen, wanted = merit, at, target
    if chosen < 0:
        return False
    save(f)
    variance, row = _variance_column(f, chosen), f.rows[chosen]
    put_constant(t.code, row, wanted)
    alone = loss_of(f.lab)
    move(f, (wanted - f.saved[chosen]) / (variance * f.units[chosen]) if f.units[chosen] else 0.0)
    put_constant(t.code, row, wanted)
    if not loss_of(f.lab) < alone:
        move(f, 0.0)
        put_constant(t.code, row, wanted)
    return True

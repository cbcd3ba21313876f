"""The population: walkers that each anneal one formula, and the best formula at each size."""

import math

import numpy as np

from gpforge.kernels import Array, Rng, Struct, below, chance, inline, kernel, uniform
from gpforge_plugins.formulas.search.edits import flatten, graft, prune, substitute
from gpforge_plugins.formulas.search.least_squares import (
    Tuner,
    factorise,
    linearise,
    optimism,
    orthonormalise,
    tune,
)
from gpforge_plugins.formulas.search.tree import Tree, copy_code, measure, normalise

_RIDGE = 1e-11


class Shelf(Struct):
    """Trees, each with its leave-one-out loss."""

    codes: Array
    lengths: Array
    losses: Array


class Flock(Struct):
    """All that is kept for one output."""

    walkers: Shelf
    scores: Array
    records: Array
    """Each walker's best score since it started; `stalls` counts its steps since then."""
    stalls: Array
    limits: Array
    heats: Array
    front: Shelf
    """By size."""
    seeds: Shelf
    floor: float
    """A loss this low is an exact fit."""
    typical: float
    turn: int = 0
    steps: int = 0
    exact_size: int = 0
    exact_since: int = 0


class Settings(Struct):
    max_size: int
    price: float
    """What a node adds to the logarithm of the loss."""
    sites: int = 6
    """The most places that a graft compares."""
    tries: int = 16
    """The most replacements that a substitution compares."""
    steps: int = 2
    """Of Levenberg-Marquardt, after an edit. They end sooner if one gains less than the share `patience`."""
    patience: float = 3e-3
    stall: int = 150
    """Edits without gain before a walker restarts; with the chance `fresh`, from a seed."""
    fresh: float = 0.2
    cool: float = 0.002
    """A walker's heat lies between this and `hot`."""
    hot: float = 0.05
    graft_share: float = 0.4
    substitute_share: float = 0.45
    thrift: float = 0.5
    """How much a scion's size counts against its gain."""


@inline
def _take(t: Tree, shelf: Shelf, slot: int) -> int:
    t.length, t.root = shelf.lengths[slot], shelf.lengths[slot] - 1
    copy_code(shelf.codes[slot], t.code, t.length)
    return measure(t)


@inline
def _store(t: Tree, shelf: Shelf, slot: int, loss: float) -> None:
    copy_code(t.code, shelf.codes[slot], t.length)
    shelf.lengths[slot], shelf.losses[slot] = t.length, loss


@kernel
def _inspect(f: Tuner) -> float:
    loss = linearise(f, True)
    if loss < np.inf:
        factorise(f, _RIDGE)
    return loss


@kernel
def _refit(f: Tuner, s: Settings, steps: int) -> float:
    return tune(f, steps, s.patience) if normalise(f.lab.tree) else np.inf


@kernel
def _restart(rng: Rng, t: Tree, flock: Flock, s: Settings, walker: int) -> None:
    """Begin again from a seed or from the front, with a new limit and heat."""
    limit = s.max_size if chance(rng, 0.5) else min(s.max_size, 12 + below(rng, s.max_size))
    limit = flock.exact_size or limit
    size = limit if chance(rng, 0.5) else 1 + below(rng, limit)
    best = 1
    for other in range(1, size + 1):
        best = other if flock.front.losses[other] < flock.front.losses[best] else best
    if flock.front.lengths[best] and (flock.exact_size or not chance(rng, s.fresh)):
        _take(t, flock.front, best)
    else:
        _take(t, flock.seeds, 0 if flock.front.lengths[1] == 0 else below(rng, len(flock.seeds.lengths)))
    _store(t, flock.walkers, walker, np.inf)
    flock.scores[walker], flock.records[walker], flock.stalls[walker] = np.inf, np.inf, 0
    flock.limits[walker], flock.heats[walker] = limit, s.cool * (s.hot / s.cool) ** uniform(rng)


@kernel
def _edit(rng: Rng, f: Tuner, flock: Flock, s: Settings, size: int, limit: int) -> float:
    """Make one random edit, and return the loss after tuning."""
    loss, draw, other = _inspect(f), uniform(rng), below(rng, len(flock.scores))
    donor = flock.walkers.codes[other, : max(flock.walkers.lengths[other], 1)]
    if loss == np.inf:
        return loss
    if draw < s.graft_share:
        if size > limit - 3 and chance(rng, 0.5) and prune(rng, f, loss, np.inf, 1.5):
            loss = _inspect(f) if _refit(f, s, 1) < np.inf else np.inf
        if loss == np.inf:
            return loss
        orthonormalise(f)
        changed = graft(rng, f, donor, 1 + below(rng, s.sites), loss, s.thrift)
    elif draw < s.graft_share + s.substitute_share:
        changed = substitute(rng, f, donor, 1 + below(rng, s.tries))
    elif chance(rng, 0.5):
        changed = prune(rng, f, loss, np.inf, 1.5)
    else:
        flatten(rng, f)
        changed = True
    return _refit(f, s, s.steps) if changed else np.inf


@kernel
def _trim(rng: Rng, f: Tuner, flock: Flock, s: Settings, loss: float, limit: int, bar: float) -> float:
    """Prune down to the limit, and on while that is worth it. Return the loss, or infinity if it is hopeless."""
    t = f.lab.tree
    for _ in range(len(t.code)):
        size = measure(t)
        if math.log(max(loss, flock.floor)) + s.price * min(size - 8, limit) > bar or _inspect(f) == np.inf:
            break
        price = np.inf if size > limit else 1.0 if loss < flock.floor else s.price
        if not prune(rng, f, max(loss, flock.floor), price, 0.3 * (size > limit)):
            return loss if size <= limit else np.inf
        loss = _refit(f, s, 2)
    return np.inf


@kernel
def step(rng: Rng, f: Tuner, flock: Flock, s: Settings) -> None:
    """Edit one walker's formula, and keep the result by the Metropolis rule."""
    t, walker = f.lab.tree, flock.turn
    flock.turn, flock.steps = (walker + 1) % len(flock.scores), flock.steps + 1
    if flock.walkers.lengths[walker] == 0 or flock.stalls[walker] > s.stall:
        _restart(rng, t, flock, s, walker)
    size, limit, is_new = (
        _take(t, flock.walkers, walker),
        flock.limits[walker],
        flock.scores[walker] == np.inf,
    )
    f.lab.softness = 0.1 * max(min(flock.walkers.losses[walker], flock.typical), flock.floor) / f.lab.rows
    bar = flock.scores[walker] - flock.heats[walker] * math.log(1.0 - uniform(rng))
    loss = _refit(f, s, 2 * s.steps) if is_new else _edit(rng, f, flock, s, size, limit)
    loss = _trim(rng, f, flock, s, loss, limit, bar) if loss < np.inf else loss
    flock.stalls[walker] += 1 + s.stall * is_new
    if loss == np.inf:
        return
    orthonormalise(f)
    size, loss = measure(t), max(loss + optimism(f), flock.floor)
    if loss < flock.front.losses[size]:
        _store(t, flock.front, size, loss)
        if loss == flock.floor and (size < flock.exact_size or not flock.exact_size):
            flock.exact_size, flock.exact_since = size, flock.steps
            for other in range(len(flock.scores)):
                flock.stalls[other] = s.stall + 1
    score = math.log(loss) + s.price * size
    if score < bar:
        _store(t, flock.walkers, walker, loss)
        flock.scores[walker] = score
        if score < flock.records[walker] - 0.003:
            flock.records[walker], flock.stalls[walker] = score, 0


@kernel
def work(rng: Rng, f: Tuner, flock: Flock, s: Settings, until: int) -> None:
    while f.lab.work < until:
        step(rng, f, flock, s)
        f.lab.work += 1000

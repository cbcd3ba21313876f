"""The population: members that each anneal one formula, and the best formula at each size."""

import math

import numpy as np

from gpforge.kernels import Array, Rng, Struct, below, chance, inline, kernel, uniform
from gpforge_plugins.formulas.search import least_squares
from gpforge_plugins.formulas.search.edits import flatten, graft, prune, substitute
from gpforge_plugins.formulas.search.least_squares import Fit, tune
from gpforge_plugins.formulas.search.settings import Settings
from gpforge_plugins.formulas.search.tree import Tree, copy_code, measure, normalise

_RIDGE = 1e-11


class Archive(Struct):
    """Trees, each with its leave-one-out loss."""

    codes: Array
    """(slots, rows, 4): each tree's code."""
    lengths: Array
    """The rows in use in each slot; 0 if it is empty."""
    losses: Array


class Population(Struct):
    """All that is kept for one output."""

    members: Archive
    scores: Array
    """For each member, the logarithm of its loss plus the price of its size."""
    records: Array
    """Each member's best score since it started; `stalls` counts its steps since then."""
    stalls: Array
    limits: Array
    """The most nodes that each member may have."""
    heats: Array
    """Each member's temperature."""
    front: Archive
    """The Pareto archive: the best tree of each size, in the slot of that number."""
    seeds: Archive
    """The formulas to start afresh from; the first is a constant."""
    floor: float
    """A loss this low is an exact fit."""
    typical: float
    """The absolute loss of a constant."""
    turn: int = 0
    steps: int = 0
    exact_size: int = 0
    """The size of the smallest exact fit, or 0; `exact_since` is the step that found it."""
    exact_since: int = 0


@inline
def _take(tree: Tree, archive: Archive, slot: int) -> int:
    tree.length, tree.root = archive.lengths[slot], archive.lengths[slot] - 1
    copy_code(archive.codes[slot], tree.code, tree.length)
    return measure(tree)


@inline
def _store(tree: Tree, archive: Archive, slot: int, loss: float) -> None:
    copy_code(tree.code, archive.codes[slot], tree.length)
    archive.lengths[slot], archive.losses[slot] = tree.length, loss


@kernel
def _inspect(fit: Fit) -> float:
    loss = least_squares.linearise(fit, True)
    if loss < np.inf:
        least_squares.factorise(fit, _RIDGE)
    return loss


@kernel
def _refit(fit: Fit, steps: int) -> float:
    return tune(fit, steps, fit.tape.settings.patience) if normalise(fit.tape.tree) else np.inf


@kernel
def _restart(rng: Rng, tree: Tree, pop: Population, settings: Settings, member: int) -> None:
    """Begin again from a seed or from the front, with a new limit and heat."""
    most = settings.max_size
    limit = most if chance(rng, 0.5) else min(most, 12 + below(rng, most))
    limit = pop.exact_size or limit
    size = limit if chance(rng, 0.5) else 1 + below(rng, limit)
    best = 1
    for other in range(1, size + 1):
        best = other if pop.front.losses[other] < pop.front.losses[best] else best
    if pop.front.lengths[best] and (pop.exact_size or not chance(rng, settings.fresh_rate)):
        _take(tree, pop.front, best)
    else:
        _take(tree, pop.seeds, 0 if pop.front.lengths[1] == 0 else below(rng, len(pop.seeds.lengths)))
    _store(tree, pop.members, member, np.inf)
    pop.scores[member], pop.records[member], pop.stalls[member] = np.inf, np.inf, 0
    pop.limits[member] = limit
    pop.heats[member] = settings.cool * (settings.hot / settings.cool) ** uniform(rng)


@kernel
def _edit(rng: Rng, fit: Fit, pop: Population, size: int, limit: int) -> float:
    """Make one random edit, and return the loss after tuning."""
    settings, loss, draw, other = fit.tape.settings, _inspect(fit), uniform(rng), below(rng, len(pop.scores))
    donor = pop.members.codes[other, : max(pop.members.lengths[other], 1)]
    if loss == np.inf:
        return loss
    if draw < settings.graft_rate:
        if size > limit - 3 and chance(rng, 0.5) and prune(rng, fit, loss, np.inf, settings.prune_noise):
            loss = _inspect(fit) if _refit(fit, 1) < np.inf else np.inf
        if loss == np.inf:
            return loss
        least_squares.orthonormalise(fit)
        changed = graft(rng, fit, donor, 1 + below(rng, settings.sites), loss)
    elif draw < settings.graft_rate + settings.substitute_rate:
        changed = substitute(rng, fit, donor, 1 + below(rng, settings.tries))
    elif chance(rng, 0.5):
        changed = prune(rng, fit, loss, np.inf, settings.prune_noise)
    else:
        flatten(rng, fit)
        changed = True
    return _refit(fit, settings.steps) if changed else np.inf


@kernel
def _trim(rng: Rng, fit: Fit, pop: Population, loss: float, limit: int, bar: float) -> float:
    """Prune down to the limit, and on while that is worth it. Return the loss, or infinity if it is hopeless."""
    tree, settings = fit.tape.tree, fit.tape.settings
    for _ in range(len(tree.code)):
        size = measure(tree)
        best_case = math.log(max(loss, pop.floor)) + settings.price * min(size - 8, limit)
        if best_case > bar or _inspect(fit) == np.inf:
            break
        price = np.inf if size > limit else 1.0 if loss < pop.floor else settings.price
        if not prune(rng, fit, max(loss, pop.floor), price, 0.3 * (size > limit)):
            return loss if size <= limit else np.inf
        loss = _refit(fit, 2)
    return np.inf


@kernel
def step(rng: Rng, fit: Fit, pop: Population) -> None:
    """Edit one member's formula, and keep the result by the Metropolis rule."""
    tree, settings, member = fit.tape.tree, fit.tape.settings, pop.turn
    pop.turn, pop.steps = (member + 1) % len(pop.scores), pop.steps + 1
    if pop.members.lengths[member] == 0 or pop.stalls[member] > settings.stall:
        _restart(rng, tree, pop, settings, member)
    size, limit, is_new = _take(tree, pop.members, member), pop.limits[member], pop.scores[member] == np.inf
    fit.tape.softness = 0.1 * max(min(pop.members.losses[member], pop.typical), pop.floor) / fit.tape.rows
    bar = pop.scores[member] - pop.heats[member] * math.log(1.0 - uniform(rng))
    loss = _refit(fit, 2 * settings.steps) if is_new else _edit(rng, fit, pop, size, limit)
    loss = _trim(rng, fit, pop, loss, limit, bar) if loss < np.inf else loss
    pop.stalls[member] += 1 + settings.stall * is_new
    if loss == np.inf:
        return
    least_squares.orthonormalise(fit)
    size, loss = measure(tree), max(loss + least_squares.optimism(fit), pop.floor)
    if loss < pop.front.losses[size]:
        _store(tree, pop.front, size, loss)
        if loss == pop.floor and (size < pop.exact_size or not pop.exact_size):
            pop.exact_size, pop.exact_since = size, pop.steps
            for other in range(len(pop.scores)):
                pop.stalls[other] = settings.stall + 1
    score = math.log(loss) + settings.price * size
    if score < bar:
        _store(tree, pop.members, member, loss)
        pop.scores[member] = score
        if score < pop.records[member] - settings.least_gain:
            pop.records[member], pop.stalls[member] = score, 0


@kernel
def work(rng: Rng, fit: Fit, pop: Population, until: int) -> None:
    """Take steps until the tape's count of work reaches `until`."""
    while fit.tape.work < until:
        step(rng, fit, pop)
        fit.tape.work += 1000

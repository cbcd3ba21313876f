"""The population: members that each anneal one formula, and the best formula at each size."""

import math

import numpy as np

from gpforge.kernels import CONSTANT, OP, Array, C, Rng, Struct, below, chance, inline, kernel, uniform
from gpforge_plugins.formulas.search.description_length import misfit, prices, variance_of
from gpforge_plugins.formulas.search.edits import flatten, graft, substitute
from gpforge_plugins.formulas.search.least_squares import Fit, inspect, loss_of, orthonormalise, refit
from gpforge_plugins.formulas.search.pruning import prune, trim
from gpforge_plugins.formulas.search.settings import Settings
from gpforge_plugins.formulas.search.tree import POW, Tree, copy_code, measure


class Archive(Struct):
    """Trees, each with its loss and its description length."""

    codes: Array
    """(slots, rows, 4): each tree's code."""
    lengths: Array
    """The rows in use in each slot; 0 if it is empty."""
    losses: Array
    nats: Array


class Population(Struct):
    """All that is kept for one output."""

    members: Archive
    records: Array
    """Each member's fewest nats since it started; `stalls` counts its steps since then."""
    stalls: Array
    limits: Array
    """The most nodes that each member may have."""
    temperatures: Array
    samples: Array
    """(members, 2): the first of the rows that each works on, and their number; or 0 and 0 for all."""
    front: Archive
    """The Pareto archive: the best tree of each size, in the slot of that number."""
    seeds: Archive
    """The formulas to start afresh from."""
    turn: int = 0
    steps: int = 0
    exact_size: int = 0
    """The size of the smallest exact fit, or 0; `exact_since` is the step that found it."""
    exact_since: int = 0


def archive(slots: int, length: int) -> Archive:
    """An empty archive for trees of up to `length` rows."""
    codes, lengths = np.zeros((slots, length, 4), np.int32), np.zeros(slots, np.int64)
    return Archive(codes=codes, lengths=lengths, losses=np.full(slots, np.inf), nats=np.full(slots, np.inf))


@inline
def _take(tree: Tree, source: Archive, slot: int) -> int:
    tree.length, tree.root = source.lengths[slot], source.lengths[slot] - 1
    copy_code(source.codes[slot], tree.code, tree.length)
    return measure(tree)


@inline
def _store(tree: Tree, target: Archive, slot: int, loss: float, nats: float) -> None:
    copy_code(tree.code, target.codes[slot], tree.length)
    target.lengths[slot], target.losses[slot], target.nats[slot] = tree.length, loss, nats


@inline
def _short_rate(fit: Fit, pop: Population) -> float:
    settings, best = fit.tape.settings, 1
    for size in range(len(pop.front.nats)):
        best = size if pop.front.nats[size] < pop.front.nats[best] else best
    is_lawless = best > 4 * settings.short and pop.front.losses[best] > settings.unexplained * fit.tape.spread
    return min(settings.short_rate, settings.seldom_short_rate if is_lawless else 1.0)


@kernel
def _restart(rng: Rng, fit: Fit, pop: Population, member: int) -> None:
    """Begin again from a seed or from the front, with a new limit and temperature."""
    tree, settings, best = fit.tape.tree, fit.tape.settings, 1
    most = settings.max_size
    limit = most if chance(rng, 0.5) else min(most, 12 + below(rng, most))
    rows = fit.tape.rows
    if chance(rng, _short_rate(fit, pop)):
        limit = min(most, settings.short + below(rng, 2 * settings.short))
        drawn = settings.least_sample + below(rng, settings.most_sample - settings.least_sample)
        rows = drawn // 8 * 8 if 2 * drawn <= rows and chance(rng, settings.sample_rate) else rows
    pop.samples[member, 0] = below(rng, fit.tape.rows - rows + 1) // 8 * 8
    pop.samples[member, 1] = rows * (rows < fit.tape.rows)
    limit = pop.exact_size or limit
    for size in range(1, limit + 1):
        best = size if pop.front.nats[size] < pop.front.nats[best] else best
    if chance(rng, settings.nearby_rate):
        best = 1 + below(rng, min(limit, best + settings.nearby))
        while best > 1 and not pop.front.lengths[best]:
            best -= 1
    fresh_rate = settings.fresh_on_sample_rate if rows < fit.tape.rows else settings.fresh_rate
    if pop.front.lengths[best] and (pop.exact_size or not chance(rng, fresh_rate)):
        _take(tree, pop.front, best)
    else:
        seed = below(rng, len(pop.seeds.lengths))
        _take(tree, pop.seeds, seed if pop.seeds.lengths[seed] else 0)
    _store(tree, pop.members, member, np.inf, np.inf)
    pop.records[member], pop.stalls[member], pop.limits[member] = np.inf, 0, limit
    hot = settings.hot * max(rows, settings.few_rows)
    pop.temperatures[member] = settings.cool * (hot / settings.cool) ** uniform(rng)


@inline
def _thaw(tree: Tree) -> None:
    for row in range(tree.length * tree.operations.allowed[POW]):
        if tree.code[row, OP] == CONSTANT:
            tree.code[row, C] = 0


@inline
def _prune_at_random(rng: Rng, fit: Fit, loss: float) -> bool:
    prices(fit, variance_of(fit.tape, loss))
    return prune(rng, fit, loss, True, fit.tape.settings.prune_noise, 0) >= 0


@kernel
def _edit(rng: Rng, fit: Fit, pop: Population, size: int, limit: int) -> float:
    """Make one random edit, and return the loss after tuning."""
    settings: Settings = fit.tape.settings
    if chance(rng, settings.thaw_rate):
        _thaw(fit.tape.tree)
    loss, draw, other = inspect(fit, True), uniform(rng), below(rng, len(pop.records))
    donor = pop.members.codes[other, : pop.members.lengths[other]]
    if loss == np.inf:
        return loss
    before = loss
    if draw < settings.graft_rate:
        if size > limit - 3 and chance(rng, 0.5) and _prune_at_random(rng, fit, loss):
            loss = inspect(fit, True) if refit(fit, 1) < np.inf else np.inf
        if loss == np.inf:
            return loss
        orthonormalise(fit)
        changed = graft(rng, fit, donor, 1 + below(rng, settings.sites), loss)
    elif draw < settings.graft_rate + settings.substitute_rate:
        changed = substitute(rng, fit, donor, 1 + below(rng, settings.tries))
    elif chance(rng, 0.5):
        changed = _prune_at_random(rng, fit, loss)
    else:
        flatten(rng, fit)
        changed = True
    if not changed:
        return np.inf
    fit.hopeless = settings.hopeless * before if size > 3 * settings.short else np.inf
    loss = refit(fit, settings.steps)
    fit.hopeless = np.inf
    return loss


@kernel
def _offer(fit: Fit, pop: Population, loss: float, nats: float) -> None:
    """Keep the tree on the front if it is the best of its size."""
    size = measure(fit.tape.tree)
    if nats < np.inf and nats < pop.front.nats[size]:
        _store(fit.tape.tree, pop.front, size, loss, nats)
        has_rows_to_spare = size == 1 or 2 * fit.count < fit.tape.rows
        if loss <= fit.tape.floor and has_rows_to_spare and (size < pop.exact_size or not pop.exact_size):
            pop.exact_size, pop.exact_since = size, pop.steps
            for other in range(len(pop.stalls)):
                pop.stalls[other] = fit.tape.settings.stall + 1


@kernel
def admit(rng: Rng, fit: Fit, pop: Population) -> float:
    """Fit the tree as it stands, trim it and offer it to the front. Return its nats."""
    fit.tape.softness = 0.01 * math.sqrt(fit.tape.spread / fit.tape.rows)
    loss = refit(fit, 3 * fit.tape.settings.steps)
    loss, nats = trim(rng, fit, loss, fit.tape.settings.max_size, np.inf, 0.0, 0)
    _offer(fit, pop, loss, nats)
    return nats


@kernel
def _anneal(rng: Rng, fit: Fit, pop: Population, member: int) -> bool:
    """Edit one member's formula, and keep the result by the Metropolis rule. Return whether it is a record."""
    tape, settings, members = fit.tape, fit.tape.settings, pop.members
    size, limit = _take(tape.tree, members, member), pop.limits[member]
    is_new = members.nats[member] == np.inf
    typical = min(members.losses[member], math.sqrt(tape.spread * tape.rows))
    tape.softness = 0.1 * max(typical, tape.floor) / tape.rows
    bar = members.nats[member] - pop.temperatures[member] * math.log(1.0 - uniform(rng))
    loss = refit(fit, 2 * settings.steps) if is_new else _edit(rng, fit, pop, size, limit)
    pop.stalls[member] += 1 + settings.stall * is_new
    price = 0.0 if is_new else members.nats[member] - misfit(tape, members.losses[member])
    loss, nats = trim(rng, fit, loss, limit, bar, min(price / size, settings.node_price), 0)
    if not pop.samples[member, 1]:
        _offer(fit, pop, loss, nats)
    if not nats < bar:
        return False
    _store(tape.tree, members, member, loss, nats)
    if not nats < pop.records[member] - settings.least_gain * max(tape.rows, settings.few_rows):
        return False
    pop.records[member], pop.stalls[member] = nats, 0
    return True


@inline
def _anneal_on_sample(rng: Rng, fit: Fit, pop: Population, member: int) -> None:
    """Each record that holds up on all the rows is offered to the front."""
    tape = fit.tape
    rows, floor, spread, share = tape.rows, tape.floor, tape.spread, pop.samples[member, 1] / tape.rows
    tape.first, tape.rows = pop.samples[member, 0], pop.samples[member, 1]
    tape.floor, tape.spread = share * floor, share * spread
    is_record = _anneal(rng, fit, pop, member)
    tape.first, tape.rows, tape.floor, tape.spread = 0, rows, floor, spread
    if is_record:
        rival = np.inf
        for size in range(measure(tape.tree) + 1):
            rival = min(rival, pop.front.losses[size])
        if loss_of(tape) < tape.settings.near_the_front * max(rival, floor):
            admit(rng, fit, pop)


@kernel
def step(rng: Rng, fit: Fit, pop: Population) -> None:
    """Give the next member its turn."""
    settings, member = fit.tape.settings, pop.turn
    pop.turn = (member + 1) % len(pop.records)
    for each in range(len(pop.records)):  # An edit may borrow from any member, so none stays empty.
        if pop.members.lengths[each] == 0 or (each == member and pop.stalls[each] > settings.stall):
            _restart(rng, fit, pop, each)
    if pop.samples[member, 1]:
        for _ in range(settings.sample_steps):
            _anneal_on_sample(rng, fit, pop, member)
        pop.steps += settings.sample_steps
    else:
        _anneal(rng, fit, pop, member)
        pop.steps += 1


@kernel
def is_done(pop: Population, settings: Settings) -> bool:
    """Whether a fit is exact, and the search for a smaller one has had its time."""
    bloat = max(pop.exact_size - 3 * settings.short, 0)
    return pop.exact_size > 0 and pop.steps >= pop.exact_since + settings.steps_once_exact * (1 + bloat)


@kernel
def work(rng: Rng, fit: Fit, pop: Population, until: int) -> None:
    """Take steps until the tape's count of work reaches `until`, or the population is done."""
    while fit.tape.work < until and not is_done(pop, fit.tape.settings):
        step(rng, fit, pop)
        fit.tape.work += 1000

"""Scores Nim formulas by how often they break the rules for winning and losing positions.

Outside the preset, positions with fewer heaps come first, so that a formula can grow a heap at a time.
A formula with no violation in the start's game tree goes on to larger heaps. If it fails there its
error is between 0 and 1, and lower the further it got.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from gpforge.kernels import (
    FREE,
    OP,
    Array,
    B,
    Bound,
    Struct,
    bind_score,
    doubles,
    fault,
    inline,
    kernel,
    mark_active,
    popcount,
    trailing_zeros,
)
from gpforge.plugin import Candidate, Constants, InputError, Options, Outcome, Solution, Task, find_primitives
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.formulas.evaluate.machine import Machine, execute, execute_active, machine, padded, run
from gpforge_plugins.formulas.starts import apply_start
from gpforge_plugins.games import nim_rules as rules
from gpforge_plugins.games.nim_spec import NimSpec

_MOST_HEAPS, _MOST_SCORED = 8, 5000
_TILE = 128


class Game(Struct):
    """Nim's positions, of which the first `scored` are the start's game tree."""

    machine: Machine
    checker: Machine
    """Runs formulas on the larger heaps, so that `machine` keeps its values."""
    terminals: Array
    """(terminals, positions)."""
    moves: Array
    """(positions, moves): where each move leads, or -1."""
    scored: int
    parents: Array
    """For each scored position, a bit for each position that has a move to it."""
    stages: Array
    """The scored positions in groups, as bits. Once a group has a violation, all later ones count too."""
    zeros: Array
    """A bit for each scored position on which the formula is 0."""
    reached: Array
    """A bit for each scored position that has a move to one of those."""
    is_zero: Array
    settled: int = 0
    """Earlier formulas have been checked on this many positions, and `is_zero` has what the rules demanded
    of them there. The rules leave no choice, so the moves need not be looked at again."""
    divides: Array
    """By opcode: whether a second argument of 0 is an exception."""
    output: Array
    """One entry: the row of the formula that is being checked."""
    proves: bool


@inline
def _violations(game: Game, address: int) -> int:
    """The scored positions that break a rule, given the address of the formula's values."""
    values, zeros, reached, words = doubles(address), game.zeros, game.reached, len(game.zeros)
    for word in range(words):
        bits = 0
        for bit in range(min(64, game.scored - 64 * word)):
            bits |= int(values[64 * word + bit] == 0.0) << bit
        zeros[word], reached[word] = bits, 0
    for word in range(words):
        bits = zeros[word]
        while bits:
            for other in range(words):
                reached[other] |= game.parents[64 * word + trailing_zeros(bits), other]
            bits &= bits - 1
    sound = 0
    for stage in range(len(game.stages)):
        broken = 0
        for word in range(words):
            is_sound = zeros[word] ^ reached[word]
            sound += popcount(game.stages[stage, word] & is_sound)
            broken |= game.stages[stage, word] & ~is_sound
        if broken:
            break
    return game.scored - sound


@kernel
def _error_on_larger_heaps(game: Game, code: Array, row: int) -> float:
    """0 if the formula at a row is right on every position; else below 1, and lower the later it fails."""
    m, is_zero, total = game.checker, game.is_zero, len(game.moves)
    game.output[0] = row
    mark_active(code, game.output, m.arities, m.active)
    for start in range(0, total, _TILE):
        execute_active(m, code[: row + 1], game.terminals, start, min(_TILE, total - start))
        for at in range(start, min(start + _TILE, total)):
            if at == game.settled:
                escapes = False
                for following in game.moves[at]:
                    escapes |= following >= 0 and is_zero[following]
                is_zero[at], game.settled = not escapes, at + 1
            if (doubles(m.where[row])[at - start] == 0.0) != is_zero[at]:
                return 1.0 / math.log(3.0 + at)
    return 0.0


@inline
def _has_zero(address: int, count: int) -> bool:
    found = False
    for at in range(count):
        found |= doubles(address)[at] == 0.0
    return found


@kernel
def score(code: Array, outputs: Array, cutoff: float, game: Game) -> float:
    """The score kernel; see `bind_score`."""
    m, wanted, best = game.machine, outputs[0], np.inf
    mark_active(code, outputs, m.arities, m.active)
    for row in range(len(code)):
        if not m.active[row]:
            continue
        op = code[row, OP]
        if op >= 0 and game.divides[op] and _has_zero(m.where[code[row, B]], game.scored):
            return fault(outputs, row)
        address = execute(m, code, row, game.terminals, 0, game.scored)
        if wanted in (FREE, row) and best > 0.0:
            error = float(_violations(game, address))
            error = _error_on_larger_heaps(game, code, row) if error == 0.0 and game.proves else error
            if error < best:
                best, outputs[0] = error, row
    return best


def tree_violations(
    start: rules.Position, max_take: int | None, is_losing: Callable[[rules.Position], bool]
) -> int:
    """The count in the thesis's worked example: over the nodes of the game tree, with the heaps unsorted."""

    @cache
    def below(heaps: rules.Position) -> int:
        following = [after for _, _, after in rules.moves(heaps, max_take)]
        return (is_losing(heaps) == any(map(is_losing, following))) + sum(map(below, following))

    return below(start)


class Nim(Task):
    """The task of finding a formula that is 0 exactly on the losing positions."""

    spec: NimSpec
    goal = 0.0
    length = 25
    work = 100.0
    proves = True
    """Whether the search goes on until a formula also holds on larger heaps."""

    @property
    def positions(self) -> rules.Positions:
        """The table of positions, which a process builds once."""
        return rules.positions(tuple(self.spec.data["heaps"]), self.spec.data["max_take"])

    def scorer(self, capacity: int) -> Bound:
        table = self.positions
        words = -(-table.scored // 64)
        parents = np.zeros((table.scored, 64 * words), bool)
        sources, columns = np.nonzero(table.moves[: table.scored] >= 0)
        parents[table.moves[sources, columns], sources] = True
        stages = np.zeros((table.heaps.shape[1] + 1 if self.proves else 1, 64 * words), bool)
        heap_counts = np.count_nonzero(table.heaps[: table.scored], axis=1)
        stages[heap_counts * self.proves, np.arange(table.scored)] = True
        game = Game(
            machine=machine(self.primitives, capacity, table.scored),
            checker=machine(self.primitives, capacity, _TILE),
            terminals=padded(rules.terminals(table.heaps, self.spec.data["max_take"])),
            moves=table.moves,
            scored=table.scored,
            parents=np.packbits(parents, axis=1, bitorder="little").view(np.int64),
            stages=np.packbits(stages, axis=1, bitorder="little").view(np.int64),
            zeros=np.zeros(words, np.int64),
            reached=np.zeros(words, np.int64),
            is_zero=np.zeros(len(table.heaps), bool),
            divides=np.array([primitive.name in ("div", "mod") for primitive in self.primitives]),
            output=np.zeros(1, np.int32),
            proves=self.proves,
        )
        return bind_score(score, game)

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        program, table, data = candidates[0].program.merged(), self.positions, self.spec.data
        if not (candidates[0].given or candidates[0].provisional):
            program = self.spec.simplify(program)
        broken = table.violations(run(program, rules.terminals(table.heaps, data["max_take"]))[0] == 0)
        violations, failing = int(broken[: table.scored].sum()), table.heaps[broken]
        holds_to = int(failing[:, 0].min()) - 1 if len(failing) else table.largest
        metrics = {"violations": violations, "checked_up_to": table.largest, "holds_up_to": holds_to}
        if math.prod(size + 1 for size in data["heaps"]) <= 1000 and sum(data["heaps"]) <= 100:
            is_losing = self.spec.is_losing(program)
            metrics["tree_violations"] = tree_violations(tuple(data["heaps"]), data["max_take"], is_losing)
        checked = f"all {len(table.heaps):,} positions of {len(data['heaps'])} heaps up to {table.largest}"
        verdict = "it is right on each"
        if len(failing):
            verdict = f"it fails on {len(failing):,}, such as {tuple(failing[0].tolist())}"
        facts = [
            ("violations", f"{violations} in the {table.scored:,} positions of the game tree"),
            ("checked", f"{checked}; {verdict}"),
        ]
        error = violations or (1 / math.log(3 + int(broken.argmax())) if len(failing) and self.proves else 0)
        return Outcome(Solution(program, error, program.size(), metrics=metrics, facts=facts), error == 0)


def _heaps(options: Options) -> list[int]:
    text = options.heaps or ",".join([str(min(max(4, 2 + (options.max_take or 0)), 12))] * 4)
    words = text.replace(",", " ").split()
    are_sizes = all(word.isascii() and word.isdigit() and len(word) < 7 for word in words)
    if not are_sizes or not any(heaps := list(map(int, words))):
        raise InputError(f"--heaps takes sizes such as 3,4,5, not {text!r}")
    count, largest = len(heaps), max(heaps)
    if count > _MOST_HEAPS or largest > 1000 or not rules.is_affordable(count, largest, options.max_take):
        limit = f"{_MOST_HEAPS} heaps and 60,000 sorted positions"
        raise InputError(f"--heaps is past the limit of {limit}; small heaps are enough")
    return heaps


def load(options: Options) -> Nim:
    """The task that the options describe."""
    heaps, limit = _heaps(options), options.max_take
    inputs = [*(f"a{number}" for number in range(1, len(heaps) + 1)), "n", *["k"] * bool(limit)]
    title = f"A Nim player for {len(heaps)} heaps" + f", taking at most {limit}" * bool(limit)
    title += ": it moves to a position where the formula is 0, with the heaps sorted largest first"
    spec = NimSpec("nim", title, "int", inputs, ["value"], {"heaps": heaps, "max_take": limit})
    task = Nim(spec, find_primitives("int", options.functions or "add,sub,mul,div,mod,and,not,xor,or"))
    if (scored := task.positions.scored) > _MOST_SCORED:
        raise InputError(f"--heaps gives {scored:,} positions to score, and the limit is {_MOST_SCORED:,}")
    task.work = 40.0 + scored + scored**2 / 200
    apply_start(task, options, {f"a_{number}": f"a{number}" for number in range(1, len(heaps) + 1)})
    if options.preset == "thesis":
        sizes = {"population": 1000, "genes": 35} if limit else {"population": 100, "genes": 15}
        task.defaults, task.proves = {**sizes, "generations": 100, "mutations": 2, **PLAIN}, False
    else:
        task.constants = Constants(rate=0.15, pool=tuple(range(1, min(max(limit or 0, 2), 15) + 2)))
        task.defaults = {"population": 200, "terminals_first": True, "restart": 20_000, "polish": 8000}
        task.defaults |= {"evaluations": int(1.6e9 / task.work)}
    return task

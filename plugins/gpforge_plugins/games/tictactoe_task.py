"""Scores tic-tac-toe formulas by the games that they lose against every line of replies."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gpforge.kernels import (
    FREE,
    Array,
    Bound,
    Struct,
    bind_score,
    doubles,
    fault,
    inline,
    kernel,
    mark_active,
)
from gpforge.plugin import Candidate, Constants, Options, Outcome, Solution, Task, find_primitives
from gpforge_plugins.algorithms.plain import PLAIN
from gpforge_plugins.formulas.evaluate.machine import (
    Machine,
    execute,
    is_finite,
    machine,
    note_structure,
    padded,
)
from gpforge_plugins.formulas.starts import apply_start
from gpforge_plugins.games import tictactoe_rules as rules
from gpforge_plugins.games.tictactoe_spec import TicTacToeSpec, strategy

_END = -1
_CACHE_SIZE = 1 << 16


class GameTree(Struct):
    """A *position* has our player to move, and an *outcome* is a board after that move."""

    machine: Machine
    terminals: Array
    """(terminals, outcomes)."""
    outcomes: Array
    """For each position, its outcomes by square; rows end with _END."""
    penalties: Array
    """For each of those moves, the games lost at once, and any forced win let go."""
    replies: Array
    """For each outcome, the positions that the opponent can bring about."""
    openings: Array
    """The positions in which our player makes its first move."""
    stack: Array
    """The positions that are still to be played."""
    output: Array
    """One entry: the row of the formula that is being scored."""
    computed: Array
    """For each row of the code, whether it has been run."""
    keys: Array
    """The cache's hashes of formulas; `errors` and `limits` go with them."""
    errors: Array
    limits: Array
    """An error above its limit was cut short, and is only a lower bound."""


@inline
def _penalty(tree: GameTree, address: int, limit: float) -> float:
    """Play every line, given the address of the outcomes' scores. Stop once the penalties pass `limit`."""
    scores, stack, height, total = doubles(address), tree.stack, len(tree.openings), 0
    for at in range(height):
        stack[at] = tree.openings[at]
    while height and total <= limit:
        height -= 1
        choices, best, move = tree.outcomes[stack[height]], 0, 1
        top = scores[choices[0]]
        while choices[move] != _END:
            value = scores[choices[move]]
            best, top = (move, value) if value > top else (best, top)
            move += 1
        total += tree.penalties[stack[height], best]
        for position in tree.replies[choices[best]]:
            stack[height] = position
            height += position != _END
    return float(total)


@inline
def _error_at(tree: GameTree, code: Array, row: int, limit: float) -> float:
    """The error of the formula at a row, running only what has not been run yet; NaN if it is not finite."""
    m, count = tree.machine, len(tree.replies)
    tree.output[0] = row
    mark_active(code[: row + 1], tree.output, m.arities, m.active)
    for at in range(row + 1):
        if m.active[at] and not tree.computed[at]:
            execute(m, code, at, tree.terminals, 0, count)
            tree.computed[at] = True
    return _penalty(tree, m.where[row], limit) if is_finite(m.where[row], count) else np.nan


@kernel
def score(code: Array, outputs: Array, cutoff: float, tree: GameTree) -> float:
    """Most of a child's formulas are its parents', so errors are cached by a hash of their structure."""
    wanted, best = outputs[0], np.inf
    for row in range(len(code)):
        key, tree.computed[row] = note_structure(tree.machine, code, row), False
        if wanted not in (FREE, row):
            continue
        slot, limit = key >> 20 & (len(tree.keys) - 1), min(cutoff, best - 1)
        if tree.keys[slot] != key or tree.limits[slot] < tree.errors[slot] <= limit:
            tree.keys[slot], tree.limits[slot] = key, limit
            tree.errors[slot] = _error_at(tree, code, row, limit)
        if np.isnan(tree.errors[slot]):
            return fault(outputs, row)
        if tree.errors[slot] < best:
            best, outputs[0] = tree.errors[slot], row
    return best


@cache
def _tables(player: str, takes_wins: bool) -> tuple[Array, ...]:
    """The fixed arrays of a GameTree, in the order of its fields."""
    positions = {board: at for at, board in enumerate(rules.positions(player))}
    boards = list(dict.fromkeys(after for board in positions for _, after in rules.moves(board)))
    numbers = {board: at for at, board in enumerate(boards)}
    outcomes = np.full((len(positions), 10), _END, np.int32)
    penalties = np.zeros((len(positions), 9), np.int32)
    replies, lost = np.full((len(boards), 8), _END, np.int32), []
    for row, board in zip(replies, boards):
        following = [after for _, after in rules.moves(board)]
        row[: len(following)] = [positions.get(after, _END) for after in following]
        lost.append(sum(rules.winner(after) is not None for after in following))
    for board, at in positions.items():
        for move, (_, after) in enumerate(rules.moves(board)):
            missed = takes_wins and rules.outcome(board) == player != rules.outcome(after)
            outcomes[at, move], penalties[at, move] = numbers[after], lost[numbers[after]] + missed
    openings = np.array([at for board, at in positions.items() if board.count(".") >= 8])
    terminals = padded(np.array([rules.terminals(board) for board in boards]).T)
    return terminals, outcomes, penalties, replies, openings


class TicTacToe(Task):
    """The task of finding a formula whose player never loses."""

    goal = 0.0
    length = 35
    work = 250.0

    def scorer(self, capacity: int) -> Bound:
        data = self.spec.data
        terminals, outcomes, penalties, replies, openings = _tables(
            data["player"], data["objective"] == "win"
        )
        tree = GameTree(
            machine=machine(self.primitives, capacity, len(replies)),
            terminals=terminals,
            outcomes=outcomes,
            penalties=penalties,
            replies=replies,
            openings=openings,
            stack=np.zeros(64, np.int32),
            output=np.zeros(1, np.int32),
            computed=np.zeros(capacity, bool),
            keys=np.zeros(_CACHE_SIZE, np.int64),
            errors=np.zeros(_CACHE_SIZE),
            limits=np.zeros(_CACHE_SIZE),
        )
        return bind_score(score, tree)

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        program = candidates[0].program.merged()
        if not (candidates[0].given or candidates[0].provisional):
            program = self.spec.simplify(program)
        player = self.spec.data["player"]
        games = rules.tally(player, strategy(program, player))
        metrics = {name: games[name] for name in ("wins", "draws", "losses", "missed_wins")}
        error = games["losses"] + games["missed_wins"] * (self.spec.data["objective"] == "win")
        record = "{wins} won, {draws} drawn and {losses} lost, against every line of replies"
        facts = [
            ("games", record.format(**metrics)),
            ("forced wins", f"{games['missed_wins']} let go" if games["missed_wins"] else "all taken"),
        ]
        return Outcome(Solution(program, error, program.size(), metrics=metrics, facts=facts), error == 0)


def load(options: Options) -> TicTacToe:
    """The task that the options describe."""
    thesis, player = options.preset == "thesis", options.player.upper()
    counts = not thesis if options.line_counts is None else options.line_counts
    title = f"A tic-tac-toe player for {player}: it makes the move after which the board scores highest"
    inputs = [*rules.SQUARES, *rules.LINE_COUNTS * counts]
    spec = TicTacToeSpec(
        "tictactoe", title, "real", inputs, ["score"], {"player": player, "objective": options.objective}
    )
    # The second player needs exceptions to its rules, which a comparison makes easy to say.
    functions = "add,sub,mul" + (",div" if thesis else ",gt" if player == "O" else "")
    task = TicTacToe(spec, find_primitives("real", options.functions or functions))
    apply_start(task, options, {f"p_{square}": f"p{square}" for square in range(9)})
    if thesis:
        sizes = {"population": 50, "genes": 50, "generations": 50}
        task.defaults = {**sizes, "mutation_rate": 0.05, "crossover": "two-point", **PLAIN}
    else:
        task.constants = Constants(rate=0.1, pool=(2.0, 3.0, 10.0))
        task.defaults = {"population": 20, "genes": 45, "mutations": 3, "terminals_first": True}
        task.defaults |= {"evaluations": 5_000_000, "restart": 100_000, "polish": 20_000}
    return task

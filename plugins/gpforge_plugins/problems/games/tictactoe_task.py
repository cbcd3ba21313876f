"""Scores tic-tac-toe formulas by the games that they lose against every line of replies."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gpforge.kernels import FREE, OP, Array, Bound, Struct, bind_score, doubles, fault, inline, kernel, mark_active
from gpforge.plugin import Candidate, Constants, Options, Outcome, Solution, Task, find_primitives
from gpforge_plugins.formulas.machine import Machine, execute, is_finite, machine, padded
from gpforge_plugins.problems.games import tictactoe_rules as rules
from gpforge_plugins.problems.games.tictactoe_spec import TicTacToeSpec, strategy
from gpforge_plugins.problems.starts import apply_start
from gpforge_plugins.problems.thesis import PLAIN

_END = -1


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
    stack: Array


@inline
def _penalty(tree: GameTree, address: int, cutoff: float) -> float:
    scores, stack, height, total = doubles(address), tree.stack, len(tree.openings), 0
    for at in range(height):
        stack[at] = tree.openings[at]
    while height and total <= cutoff:
        height -= 1
        choices, best, move = tree.outcomes[stack[height]], 0, 1
        while choices[move] != _END:
            best = move if scores[choices[move]] > scores[choices[best]] else best
            move += 1
        total += tree.penalties[stack[height], best]
        for position in tree.replies[choices[best]]:
            stack[height] = position
            height += position != _END
    return float(total)


@kernel
def score(code: Array, outputs: Array, cutoff: float, tree: GameTree) -> float:
    m, count, wanted, best = tree.machine, len(tree.replies), outputs[0], np.inf
    mark_active(code, outputs, m.arities, m.active)
    for row in range(len(code)):
        if not m.active[row]:
            continue
        address = execute(m, code, row, tree.terminals, 0, count)
        if code[row, OP] >= 0 and not is_finite(address, count):
            return fault(outputs, row)
        error = _penalty(tree, address, min(cutoff, best)) if wanted in (FREE, row) else np.inf
        if error < best:
            best, outputs[0] = error, row
    return best


@cache
def _tables(player: str, takes_wins: bool) -> dict[str, Array]:
    positions = {board: at for at, board in enumerate(rules.positions(player))}
    boards = list(dict.fromkeys(after for board in positions for _, after in rules.moves(board)))
    numbers = {board: at for at, board in enumerate(boards)}
    outcomes, penalties = np.full((len(positions), 10), _END, np.int32), np.zeros((len(positions), 9), np.int32)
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
    return {"terminals": terminals, "outcomes": outcomes, "penalties": penalties, "replies": replies, "openings": openings}


class TicTacToe(Task):
    goal = 0.0
    length = 35
    work = 2000.0

    def scorer(self, capacity: int) -> Bound:
        tables = _tables(self.spec.data["player"], self.spec.data["objective"] == "win")
        runner = machine(self.primitives, capacity, len(tables["replies"]))
        return bind_score(score, GameTree(machine=runner, stack=np.zeros(64, np.int32), **tables))

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        program = candidates[0].program.merged()
        if not candidates[0].notes:
            program = self.spec.simplify(program)
        games = rules.tally(self.spec.data["player"], strategy(program))
        metrics = {name: games[name] for name in ("wins", "draws", "losses", "missed_wins")}
        error = games["losses"] + games["missed_wins"] * (self.spec.data["objective"] == "win")
        facts = [
            ("games", "{wins} won, {draws} drawn and {losses} lost, against every line of replies".format(**metrics)),
            ("forced wins", f"{games['missed_wins']} let go" if games["missed_wins"] else "all taken"),
        ]
        return Outcome(Solution(program, error, program.size(), metrics=metrics, facts=facts), error == 0)


def load(options: Options) -> TicTacToe:
    thesis, player = options.preset == "thesis", options.player.upper()
    counts = not thesis if options.line_counts is None else options.line_counts
    title = f"A tic-tac-toe player for {player}: it makes the move after which the board scores highest"
    inputs = [*rules.SQUARES, *rules.LINE_COUNTS * counts]
    spec = TicTacToeSpec("tictactoe", title, "real", inputs, ["score"], {"player": player, "objective": options.objective})
    task = TicTacToe(spec, find_primitives("real", options.functions or ("add,sub,mul,div" if thesis else "add,sub,mul")))
    apply_start(task, options, {f"p_{square}": f"p{square}" for square in range(9)})
    if thesis:
        sizes = {"population": 50, "genes": 50, "generations": 50}
        task.defaults = {**sizes, "mutation_rate": 0.05, "crossover": "two-point", **PLAIN}
    else:
        task.constants = Constants(rate=0.1, pool=(2.0, 3.0, 10.0))
        task.defaults = {"population": 100, "mutations": 3, "function_rate": 0.65, "evaluations": 1_200_000}
        task.defaults |= {"restart": 300, "polish": 30}
    return task

"""A tic-tac-toe player: what its exports must do, and a game against it."""

import math
from collections.abc import Callable
from functools import cache

from gpforge.plugin import Ask, Driver, Program, Specification, Verdict
from gpforge_plugins.exporters.drivers import built_in_driver
from gpforge_plugins.games import tictactoe_rules as rules


def strategy(program: Program, player: str) -> Callable[[str], int]:
    """The free square after which the score is highest, and the lowest square on a tie. NaN never wins."""

    @cache
    def score(after: str) -> float:
        (value,) = program.evaluate(rules.terminals(after))
        return -math.inf if math.isnan(value) else value

    def choose(board: str) -> int:
        free = (square for square in range(9) if board[square] == ".")
        return max(free, key=lambda square: score(board[:square] + player + board[square + 1 :]))

    return choose


class TicTacToeSpec(Specification):
    """`data` holds the player, X or O, and the objective."""

    def driver(self, language: str) -> Driver | None:
        return built_in_driver("tictactoe", language, "choose_move", "board score lines open_lines value")

    def _table(self, program: Program) -> dict[str, int]:
        choose = strategy(program, self.data["player"])
        return {board: choose(board) for board in rules.positions(self.data["player"])}

    def simplify(self, program: Program) -> Program:
        from gpforge_plugins.formulas.simplify.rewriting import simplify

        return simplify(program, len(self.inputs), lambda other: self._table(other) == self._table(program))

    def check(self, program: Program, ask: Ask) -> Verdict:
        expected = self._table(program)
        answers = ask([[".XO".index(mark) for mark in board] for board in expected])
        if len(answers) != len(expected):
            return Verdict(False, f"it answered on {len(answers)} of {len(expected)} boards")
        for (board, square), answer in zip(expected.items(), answers):
            if answer != [square]:
                return Verdict(
                    False, f"on the board {board} it plays {answer[0]:g}, and the model plays {square}"
                )
        exported = {board: int(answer[0]) for board, answer in zip(expected, answers)}
        games = rules.tally(self.data["player"], exported.__getitem__)
        missed = games["missed_wins"] * (self.data["objective"] == "win")
        record = f"{games['wins']} wins, {games['draws']} draws, {games['losses']} losses"
        message = (
            f"it moves as the model does on all {len(expected):,} boards; over the whole game tree: {record}"
        )
        message += f", {missed} forced wins missed" if missed else ""
        return Verdict(not games["losses"] and not missed, message, len(expected))

    def play(self, program: Program, ask: Callable[[str], str], say: Callable[[str], None]) -> None:
        board, choose, player = rules.EMPTY, strategy(program, self.data["player"]), self.data["player"]
        say(f"You are {'O' if player == 'X' else 'X'}. Give the number of a square, or q to stop.")
        while following := dict(rules.moves(board)):
            if rules.to_move(board) == player:
                say(f"I play {choose(board)}.")
                board = following[choose(board)]
                continue
            say(_picture(board))
            answer = ask("Your move: ").strip().lower()
            if answer in ("q", "quit"):
                return
            if answer in map(str, following):
                board = following[int(answer)]
            else:
                say(f"That is not a free square; choose from {', '.join(map(str, following))}.")
        say(_picture(board))
        say({None: "A draw.", player: "I win."}.get(rules.winner(board), "You win."))


def _picture(board: str) -> str:
    marks = [str(square) if mark == "." else mark for square, mark in enumerate(board)]
    return "\n" + "\n---+---+---\n".join(" " + " | ".join(marks[at : at + 3]) for at in (0, 3, 6)) + "\n"

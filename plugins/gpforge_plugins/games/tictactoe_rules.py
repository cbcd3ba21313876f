"""Tic-tac-toe. A board is nine characters, X, O or a dot, by rows."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache

EMPTY = "." * 9
LINES = ((0, 1, 2), (3, 4, 5), (6, 7, 8), (0, 3, 6), (1, 4, 7), (2, 5, 8), (0, 4, 8), (2, 4, 6))
SQUARES = tuple(f"p{square}" for square in range(9))
LINE_COUNTS = ("x1", "x2", "x3", "o1", "o2", "o3")
_VALUES = {"X": 5.0, "O": -5.0, ".": 2.0}


def to_move(board: str) -> str:
    """Whose turn it is. X begins."""
    return "X" if board.count(".") % 2 else "O"


@cache
def winner(board: str) -> str | None:
    """Who has three in a line, if anyone."""
    return next((board[a] for a, b, c in LINES if "." != board[a] == board[b] == board[c]), None)


def moves(board: str) -> Iterator[tuple[int, str]]:
    """Each legal square with the board that follows; none once the game is over."""
    for square in range(9 * (winner(board) is None)):
        if board[square] == ".":
            yield square, board[:square] + to_move(board) + board[square + 1 :]


@cache
def positions(player: str) -> tuple[str, ...]:
    """Every board that can arise on which the player has a move."""
    found, layer = [], [EMPTY]
    while layer:
        found += [board for board in layer if to_move(board) == player and any(moves(board))]
        layer = list(dict.fromkeys(after for board in layer for _, after in moves(board)))
    return tuple(found)


@cache
def outcome(board: str) -> str | None:
    """Who wins with best play on both sides."""
    results = {outcome(after) for _, after in moves(board)}
    if not results:
        return winner(board)
    return to_move(board) if to_move(board) in results else None if None in results else results.pop()


@cache
def terminals(board: str) -> tuple[float, ...]:
    """The values of SQUARES and then LINE_COUNTS."""
    lines = ["".join(board[square] for square in line) for line in LINES]
    counts = [
        sum(line.count(mark) == n == 3 - line.count(".") for line in lines)
        for mark in "XO"
        for n in (1, 2, 3)
    ]
    return (*(_VALUES[mark] for mark in board), *map(float, counts))


def tally(player: str, choose: Callable[[str], int]) -> Counter[str]:
    """Play against every line of replies. Count the games won, drawn and lost, and the forced wins let go."""
    counts, pending = Counter[str](), [EMPTY]
    while pending:
        board = pending.pop()
        following = dict(moves(board))
        if not following:
            counts["draws" if winner(board) is None else "wins" if winner(board) == player else "losses"] += 1
        elif to_move(board) != player:
            pending += following.values()
        else:
            pending.append(following[choose(board)])
            counts["missed_wins"] += outcome(board) == player != outcome(pending[-1])
    return counts

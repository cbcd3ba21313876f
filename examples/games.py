"""A tic-tac-toe player that never loses, and a Nim player that wins whenever it can."""

import gpforge

for game in ("tictactoe", "nim"):
    run = gpforge.evolve(game, seed=1)
    print(run)
    print(run.verify(run.export("python", main=True)))

"""A function on which small bit flips beat large ones."""

import gpforge

run = gpforge.evolve("nfl", better="A4", than="A3", generations=2, seed=1)
print(run)
print(run.verify(run.export("python")))

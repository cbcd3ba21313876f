"""A tour heuristic, trained briefly on random graphs and then used on a table of coordinates."""

from pathlib import Path

import gpforge

run = gpforge.evolve("tsp", graphs=40, cities=40, generations=10, seed=1)
print(run)
print(run.apply(Path(__file__).parent / "data" / "stops.csv"))
print(run.verify(run.export("c")))

"""Will it float? From a table with a text column to a Python classifier."""

from pathlib import Path

import gpforge

run = gpforge.evolve(
    "classification", file=Path(__file__).parent / "data" / "floats.csv", generations=60, seed=1
)
print(run)
print(run.verify(run.export("python")))

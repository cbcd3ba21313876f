"""The period of a pendulum, from a table of noisy measurements to a C function."""

from pathlib import Path

import gpforge

run = gpforge.evolve(
    "regression", file=Path(__file__).parent / "data" / "pendulum.csv", generations=60, seed=1
)
print(run)
print(run.verify(run.export("c")))

"""Fit a rate law that leaves the substrate's part open, keeping to the columns' units. The rows are made up."""

from pathlib import Path

import gpforge

table = Path(__file__).with_name("data") / "enzyme.csv"
model = "rate = A*exp(-E/temperature)*f(substrate)"
run = gpforge.evolve("regression", file=table, model=model, units=True, generations=2, seed=1)
print(run)
print(run.to_dict()["constants"]["E"])
print(run.verify(format="python"))

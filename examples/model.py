"""Fit a rate law whose dependence on temperature is left open, keeping to the columns' units. The rows are made up."""

from pathlib import Path

import gpforge

table = Path(__file__).with_name("data") / "enzyme.csv"
model = "rate = f(temperature)*substrate/(Km + substrate)"
run = gpforge.evolve("regression", file=table, model=model, units=True, generations=2, seed=1)
print(run)
print(run.to_dict()["constants"]["Km"])
print(run.verify(format="python"))

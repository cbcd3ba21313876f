"""An evolved evolutionary algorithm, exported as a Python function for any objective."""

import gpforge

run = gpforge.evolve("optimizer", inner_runs=16, inner_generations=40, generations=10, seed=1)
print(run)
print(run.verify(run.export("python", main=True)))

"""Candidates a second of `--representation tree` and DEAP, on the sextic with the same settings."""

import math
import operator
import random
import statistics
import time
from typing import Any

import numpy as np
from deap import algorithms, base, creator, gp, tools

import common
import gpforge

POPULATION, GENERATIONS, TOURNAMENT, CROSSOVER, MUTATION, DEPTH, NODES = 500, 30, 7, 0.9, 0.1, 17, 200
X = np.linspace(-1, 1, 50)
Y = X**6 - 2 * X**4 + X**2 + np.random.default_rng(1).normal(0, 0.01, len(X))
"""With noise, neither tool stops early."""
creator.create("Fitness", base.Fitness, weights=(-1.0,))
creator.create("Tree", gp.PrimitiveTree, fitness=creator.Fitness)


def deap_rate(seed: int) -> float:
    """Trees run on whole NumPy columns, which is DEAP's fastest way."""
    functions = gp.PrimitiveSet("main", 1)
    for function in (np.add, np.subtract, np.multiply, np.divide):
        functions.addPrimitive(function, 2)

    def error(tree: Any) -> tuple[float]:
        total = float(np.abs(gp.compile(tree, functions)(X) - Y).sum())
        return (total if math.isfinite(total) else math.inf,)

    box = base.Toolbox()
    box.register("evaluate", error)
    box.register("select", tools.selTournament, tournsize=TOURNAMENT)
    box.register("mate", gp.cxOnePoint)
    box.register("mutate", gp.mutUniform, expr=lambda pset, type_: gp.genGrow(pset, 0, 3), pset=functions)
    for name in ("mate", "mutate"):
        box.decorate(
            name, gp.staticLimit(operator.attrgetter("height"), DEPTH - 1), gp.staticLimit(len, NODES)
        )
    random.seed(seed)
    started = time.perf_counter()
    population = [creator.Tree(gp.genHalfAndHalf(functions, 1, 5)) for _ in range(POPULATION)]
    with np.errstate(all="ignore"):
        _, log = algorithms.eaSimple(population, box, CROSSOVER, MUTATION, GENERATIONS, verbose=False)
    return sum(log.select("nevals")) / (time.perf_counter() - started)


def our_rate(seed: int) -> float:
    run = gpforge.evolve(
        "regression",
        data={"x": X, "y": Y},
        functions="add,sub,mul,div",
        constants="none",
        loss="absolute",
        test_fraction=0,
        validation_fraction=0,
        representation="tree",
        genes=NODES,
        tree_depth=DEPTH,
        subtree_rate=MUTATION,
        algorithm="generational",
        population=POPULATION,
        generations=GENERATIONS,
        tournament=TOURNAMENT,
        crossover_rate=CROSSOVER,
        elite=0,
        restart=0,
        islands=1,
        seed=seed,
    )
    return run.evaluations / run.seconds


def main() -> None:
    ours, theirs = map(statistics.median, zip(*((our_rate(seed), deap_rate(seed)) for seed in range(1, 6))))
    common.print_table(
        ["gpforge", "DEAP", "ratio"], [[f"{ours:,.0f}", f"{theirs:,.0f}", round(ours / theirs)]]
    )


if __name__ == "__main__":
    main()

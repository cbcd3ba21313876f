"""Candidates a second of the plain algorithms, beside the same loop in C, Operon, gplearn and DEAP."""

import math
import operator
import platform
import random
import statistics
import subprocess
import time
from functools import cache, partial
from typing import Any

import gplearn.genetic
import numpy as np
import pyoperon.sklearn
from deap import algorithms, base, creator, gp, tools

import common
import gpforge
import page

POPULATION, TOURNAMENT, CROSSOVER, MUTATION, DEPTH, NODES = 500, 7, 0.9, 0.1, 17, 200
X = np.linspace(-1, 1, 50)
Y = X**6 - 2 * X**4 + X**2 + np.random.default_rng(1).normal(0, 0.01, len(X))
"""The sextic. With noise, neither tool stops early."""
ARITHMETIC = {
    "functions": "add,sub,mul,div",
    "constants": "none",
    "test_fraction": 0,
    "validation_fraction": 0,
}
LIMIT = common.HERE / "mep_limit.c"
creator.create("Fitness", base.Fitness, weights=(-1.0,))
creator.create("Tree", gp.PrimitiveTree, fitness=creator.Fitness)


def our_rate(problem: str, seconds: int, seed: int, jobs: int = 1, **options: Any) -> float:
    """Over the wall time of the whole call, with the kernels loaded."""
    gpforge.evolve(problem, generations=1, **options)
    started = time.perf_counter()
    run = gpforge.evolve(problem, time=seconds, seed=seed, islands=jobs, jobs=jobs, **options)
    return run.evaluations / (time.perf_counter() - started)


def mep_circuit(seconds: int, seed: int, jobs: int = 1) -> float:
    """With the settings of mep_limit.c."""
    settings = {"genes": 100, "population": 100, "crossover": "uniform", "mutations": 2, "restart": 500_000}
    return our_rate(
        "multiplier", seconds, seed, jobs, bits=3, representation="mep", gates="6,7,10", **settings
    )


def c_circuit(seconds: int, seed: int) -> float:
    program = common.new_folder() / "limit"
    wide = ["-mprefer-vector-width=512"] * (platform.machine() == "x86_64")
    subprocess.run(["cc", "-O3", "-march=native", *wide, LIMIT, "-o", program], check=True)
    return float(subprocess.check_output([program, str(seconds), str(seed)]).split()[0])


@cache
def building() -> tuple[Any, Any]:
    """The inputs and the first target of building1's training rows."""
    table = np.loadtxt(common.data("proben1", "building1.dt"), skiprows=7)[:2104]
    return np.asfortranarray(table[:, :14]), table[:, 14].copy()


def mep_table(seconds: int, seed: int) -> float:
    x, y = building()
    data = {f"x{number}": column for number, column in enumerate(x.T)} | {"y": y}
    settings = {"representation": "mep", "terminals_first": True, "genes": x.shape[1] + 25}
    return our_rate("regression", seconds, seed, data=data, **ARITHMETIC, **settings)


def operon_table(seconds: int, seed: int) -> float:
    model = pyoperon.sklearn.SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable",
        max_length=50,
        optimizer_iterations=0,
        generations=10**6,
        max_evaluations=2**31 - 1,
        max_time=seconds,
        n_threads=1,
        random_state=seed,
    )
    rows, started = building(), time.perf_counter()
    return model.fit(*rows).stats_["evaluation_count"] / (time.perf_counter() - started)


def gplearn_table(seconds: int, seed: int) -> float:
    model = gplearn.genetic.SymbolicRegressor(generations=0, random_state=seed)
    rows, started = building(), time.perf_counter()
    while time.perf_counter() < started + seconds:
        model.set_params(generations=model.generations + 1, warm_start=True).fit(*rows)
    return model.generations * model.population_size / (time.perf_counter() - started)


def our_tree(seconds: int, seed: int) -> float:
    trees = {"representation": "tree", "genes": NODES, "tree_depth": DEPTH, "subtree_rate": MUTATION}
    loop = {"algorithm": "generational", "population": POPULATION, "tournament": TOURNAMENT, "elite": 0}
    plain = {"crossover_rate": CROSSOVER, "loss": "absolute", "restart": 0, "size_penalty": 0.0}
    return our_rate(
        "regression", seconds, seed, data={"x": X, "y": Y}, **ARITHMETIC, **trees, **loop, **plain
    )


def deap_tree(seconds: int, seed: int) -> float:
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
    population, scored = [creator.Tree(gp.genHalfAndHalf(functions, 1, 5)) for _ in range(POPULATION)], 0
    while time.perf_counter() < started + seconds:
        with np.errstate(all="ignore"):
            population, log = algorithms.eaSimple(population, box, CROSSOVER, MUTATION, 1, verbose=False)
        scored += sum(log.select("nevals"))
    return scored / (time.perf_counter() - started)


LOOPS = {
    "MEP on the 3-bit multiplier": {
        "gpforge": mep_circuit,
        "gpforge on two cores": partial(mep_circuit, jobs=2),
        "the same loop in C": c_circuit,
    },
    "MEP on building1": {"gpforge": mep_table, "Operon": operon_table, "gplearn": gplearn_table},
    "trees on the sextic": {"gpforge": our_tree, "DEAP": deap_tree},
}


def rate(task: str, tool: str, seconds: int, seed: int, c_source: str) -> float:
    """The source is an argument so that the journal notices when it changes."""
    return LOOPS[task][tool](seconds, seed)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--seconds", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    cases, seeds = [(task, tool) for task in LOOPS for tool in LOOPS[task]], range(1, args.repeats + 1)
    jobs = {
        f"{case} {seed}": (*case, args.seconds, seed, LIMIT.read_text()) for seed in seeds for case in cases
    }
    results = common.measured(rate, jobs, args, alone=True)
    rates = {case: statistics.median(results[f"{case} {seed}"] for seed in seeds) for case in cases}
    rows = (
        [task, tool, int(float(f"{found:.3g}")), f"{found / rates[task, 'gpforge']:.3g}"]
        for (task, tool), found in rates.items()
    )
    caption = f"Each figure is the median of {args.repeats} runs of {args.seconds} s."
    page.publish(
        args, "speed", caption, common.table(["task", "tool", "candidates a second", "over gpforge's"], rows)
    )


if __name__ == "__main__":
    main()

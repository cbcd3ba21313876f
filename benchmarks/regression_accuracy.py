"""gpforge, Operon and gplearn on six tables: test error and size at equal time on one core."""

import argparse
import statistics
import time
import warnings
from functools import cache, partial
from typing import Any

import numpy as np
import sympy

import common
import gpforge
import laws

TABLES = ("airfoil.csv", "battery.csv", "chemical.csv", "concrete.csv", "nikuradse.csv", "yacht.txt")
SEARCH_SHARE = 0.85
"""Of gpforge's seconds, so that reading the table and finishing the front fit in the rest."""
Array = np.ndarray[Any, Any]


def split(table: str, seed: int) -> tuple[Array, Array]:
    is_csv = table.endswith(".csv")
    rows = np.loadtxt(
        common.data("regression", table), delimiter="," if is_csv else None, skiprows=int(is_csv)
    )
    rows = np.random.default_rng(seed).permutation(rows)
    return rows[: 3 * len(rows) // 4], rows[3 * len(rows) // 4 :]


def fit_gpforge(train: Array, test: Array, seconds: float, seed: int) -> tuple[Array, Any]:
    columns = {f"x{number}": column for number, column in enumerate(train.T)}
    run = gpforge.evolve(
        "regression", data=columns, test_fraction=0, time=SEARCH_SHARE * seconds, jobs=1, seed=seed
    )
    return run.predict(test[:, :-1]), run.formula


def standardised(train: Array, test: Array, centre: bool = True) -> tuple[Array, Array, Array, float, float]:
    """Without `centre` the inputs keep their signs, which powers and logarithms need."""
    mean, spread = train.mean(axis=0), train.std(axis=0)
    mean[:-1] *= centre
    train, test = (train - mean) / spread, (test - mean) / spread
    return (
        np.asfortranarray(train[:, :-1]),
        train[:, -1].copy(),
        np.asfortranarray(test[:, :-1]),
        mean[-1],
        spread[-1],
    )


def fit_operon(train: Array, test: Array, seconds: float, seed: int, rich: bool) -> tuple[Array, Any]:
    from pyoperon.sklearn import SymbolicRegressor

    x, y, new, mean, spread = standardised(train, test, not rich)
    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable,exp,log,sin,sqrt,square,tanh" + ",pow,cos" * rich,
        max_length=50,
        optimizer_iterations=10 if rich else 1,
        population_size=200,
        pool_size=200,
        generations=10**6,
        max_evaluations=2**31 - 1,
        max_time=round(seconds),
        model_selection_criterion="mean_squared_error",
        n_threads=1,
        random_state=seed,
    ).fit(x, y)
    text = model.get_model_string(model.model_, 12).replace("^", "**")
    return mean + spread * model.predict(new), text


def fit_gplearn(train: Array, test: Array, seconds: float, seed: int) -> tuple[Array, Any]:
    from gplearn.genetic import SymbolicRegressor

    x, y, new, mean, spread = standardised(train, test)
    functions = ("add", "sub", "mul", "div", "sqrt", "log", "sin", "cos")
    model = SymbolicRegressor(
        population_size=500, generations=0, function_set=functions, metric="mse", random_state=seed
    )
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        model.set_params(generations=model.generations + 1, warm_start=True).fit(x, y)
    forms = {"add": sympy.Add, "mul": sympy.Mul, "sub": lambda a, b: a - b, "div": lambda a, b: a / b}
    return mean + spread * model.predict(new), sympy.sympify(str(model._program), forms)


TOOLS = {
    "gpforge": fit_gpforge,
    "Operon": partial(fit_operon, rich=False),
    "Operon-rich": partial(fit_operon, rich=True),
    "gplearn": fit_gplearn,
}


@cache
def start_up() -> None:
    """Load gpforge's kernels and SymPy, once in each process."""
    gpforge.evolve("regression", data={"x": [1, 2, 3, 5], "y": [2, 1, 4, 3]}, generations=1, jobs=1)


def measure(table: str, tool: str, seed: int, seconds: float) -> list[float]:
    """Test RMSE, test R2, the nodes of the SymPy form, and the seconds on the clock."""
    warnings.simplefilter("ignore")
    start_up()
    (train, test), started = split(table, seed), time.perf_counter()
    predicted, formula = TOOLS[tool](train, test, seconds, seed)
    took = time.perf_counter() - started
    form = sympy.sympify(formula, {"tanh": sympy.Function("tanh")})  # SymPy's own can take minutes to build.
    nodes = sum(1 for _ in sympy.preorder_traversal(form))
    error = float(np.mean((predicted - test[:, -1]) ** 2)) if np.isfinite(predicted).all() else np.inf
    return [error**0.5, 1 - error / test[:, -1].var(), nodes, took]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--first-split", type=int, default=1)
    parser.add_argument("--peers", nargs="+", default=["Operon", "Operon-rich"], choices=list(TOOLS)[1:])
    args = laws.parse_with_budget(parser, counts_work=False)[0]
    seeds, tools = range(args.first_split, args.first_split + args.splits), ["gpforge", *args.peers]
    jobs = {f"{t} {tool} {s}": (t, tool, s, args.seconds) for s in seeds for t in TABLES for tool in tools}
    results = dict(laws.resumable(measure, jobs, args))
    medians = {
        (table, tool): np.median([results[f"{table} {tool} {seed}"] for seed in seeds], axis=0).tolist()
        for table in TABLES
        for tool in tools
    }
    header = ["table", *(f"{tool} {what}" for tool in tools for what in ("RMSE", "R2", "nodes", "seconds"))]
    common.print_table(
        header, ([t.split(".")[0], *(m for tool in tools for m in medians[t, tool])] for t in TABLES)
    )
    ours = [medians[table, "gpforge"] for table in TABLES]
    theirs = [min(medians[table, peer] for peer in args.peers) for table in TABLES]
    ratios = [own[0] / other[0] for own, other in zip(ours, theirs)]
    print(
        f"Beside the best peer on each table, gpforge's RMSE is lower on {sum(r < 1 for r in ratios)},",
        f"with a ratio of {common.geometric_mean(ratios):.3f}; the median sizes are",
        *(statistics.median(each[2] for each in side) for side in (ours, theirs)),
    )


if __name__ == "__main__":
    main()

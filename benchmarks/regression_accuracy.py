"""gpforge, Operon and gplearn on six tables: test error and size at equal time on one core."""

import argparse
import statistics
import time
import warnings
from typing import Any

import numpy as np
import sympy

import common
import gpforge

TABLES = ("airfoil.csv", "battery.csv", "chemical.csv", "concrete.csv", "nikuradse.csv", "yacht.txt")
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
    run = gpforge.evolve("regression", data=columns, test_fraction=0, time=seconds, jobs=1, seed=seed)
    return run.predict(test[:, :-1]), sympy.sympify(run.formula)


def standardised(train: Array, test: Array) -> tuple[Array, Array, Array, float, float]:
    mean, spread = train.mean(axis=0), train.std(axis=0)
    train, test = (train - mean) / spread, (test - mean) / spread
    return (
        np.asfortranarray(train[:, :-1]),
        train[:, -1].copy(),
        np.asfortranarray(test[:, :-1]),
        mean[-1],
        spread[-1],
    )


def fit_operon(train: Array, test: Array, seconds: float, seed: int) -> tuple[Array, Any]:
    from pyoperon.sklearn import SymbolicRegressor

    x, y, new, mean, spread = standardised(train, test)
    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable,exp,log,sin,sqrt,square,tanh",
        max_length=50,
        optimizer_iterations=1,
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
    return mean + spread * model.predict(new), sympy.sympify(text)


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


TOOLS = {"gpforge": fit_gpforge, "Operon": fit_operon, "gplearn": fit_gplearn}


def measure(table: str, tool: str, seed: int, seconds: float) -> tuple[float, float, int]:
    """Test RMSE, test R2, and the nodes of the SymPy form."""
    warnings.simplefilter("ignore")
    train, test = split(table, seed)
    predicted, formula = TOOLS[tool](train, test, seconds, seed)
    error = float(np.mean((predicted - test[:, -1]) ** 2)) if np.isfinite(predicted).all() else np.inf
    return error**0.5, 1 - error / test[:, -1].var(), sum(1 for _ in sympy.preorder_traversal(formula))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--splits", type=int, default=5)
    parser.add_argument("--first-split", type=int, default=1)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--tools", nargs="+", default=list(TOOLS), choices=list(TOOLS))
    args = parser.parse_args()
    seeds = range(args.first_split, args.first_split + args.splits)
    jobs = [(table, tool, seed, args.seconds) for table in TABLES for seed in seeds for tool in args.tools]
    results: dict[tuple[str, str], list[tuple[float, float, int]]] = {}
    for job, result in zip(jobs, common.in_processes(measure, jobs, args.processes)):
        results.setdefault(job[:2], []).append(result)
    medians = {key: [statistics.median(column) for column in zip(*runs)] for key, runs in results.items()}
    header = ["table", *(f"{tool} {what}" for tool in args.tools for what in ("RMSE", "R2", "nodes"))]
    common.print_table(
        header, ([t.split(".")[0], *(m for tool in args.tools for m in medians[t, tool])] for t in TABLES)
    )
    for tool in args.tools:
        runs = [run for table in TABLES for run in results[table, tool]]
        ratios = [medians[table, args.tools[0]][0] / medians[table, tool][0] for table in TABLES]
        print(
            f"{tool}: median size {statistics.median(run[2] for run in runs)},",
            f"lowest R2 {min(run[1] for run in runs):.3f};",
            f"{args.tools[0]}'s RMSE is lower on {sum(r < 1 for r in ratios)},",
            f"ratio {common.geometric_mean(ratios):.3f}",
        )


if __name__ == "__main__":
    main()

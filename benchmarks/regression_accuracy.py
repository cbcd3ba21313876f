"""gpforge and Operon on six tables: test error and size, at equal wall time on one core."""

import statistics
import time
import warnings
from typing import Any, NamedTuple

import numpy as np
import sympy
from pyoperon.sklearn import SymbolicRegressor

import common
import gpforge
import page

TABLES = {name: f"{name}.csv" for name in ("airfoil", "battery", "chemical", "concrete", "nikuradse")}
TABLES |= {"yacht": "yacht.txt"}
Array = np.ndarray[Any, Any]


class Score(NamedTuple):
    rmse: float
    """On the test rows."""
    nodes: float
    """Of the SymPy form."""
    wall: float


def split(table: str, seed: int) -> tuple[Array, Array]:
    is_csv = table.endswith(".csv")
    rows = np.loadtxt(
        common.data("regression", table), delimiter="," if is_csv else None, skiprows=int(is_csv)
    )
    rows = np.random.default_rng(seed).permutation(rows)
    return rows[: 3 * len(rows) // 4], rows[3 * len(rows) // 4 :]


def standardised(train: Array, test: Array, centre: bool) -> tuple[Array, Array, Array, float, float]:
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
    x, y, new, mean, spread = standardised(train, test, not rich)
    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable,exp,log,sin,sqrt,square,tanh" + ",pow,cos" * rich,
        max_length=50,
        optimizer_iterations=10 if rich else 1,
        population_size=200,
        pool_size=200,
        generations=10**6,
        max_evaluations=2**31 - 1,
        max_time=max(1, round(seconds)),
        model_selection_criterion="mean_squared_error",
        n_threads=1,
        random_state=seed,
    ).fit(x, y)
    text = model.get_model_string(model.model_, 12).replace("^", "**")
    return mean + spread * model.predict(new), text


def score(predicted: Array, formula: str, test: Array, wall: float) -> Score:
    form = sympy.sympify(formula, {"tanh": sympy.Function("tanh")})  # SymPy's own can take minutes to build.
    error = float(np.mean((predicted - test[:, -1]) ** 2)) if np.isfinite(predicted).all() else np.inf
    return Score(error**0.5, sum(1 for _ in sympy.preorder_traversal(form)), wall)


def ours(table: str, seed: int, seconds: float) -> Score:
    """The whole command, on a file of the training rows."""
    (train, test), file = split(table, seed), common.new_folder() / "train.csv"
    header = ",".join(f"x{number}" for number in range(train.shape[1]))
    np.savetxt(file, train, "%.17g", ",", header=header, comments="")
    options = ["--test-fraction", 0, "--time", seconds, "--jobs", 1, "--seed", seed]
    found = common.timed_search("regression", file, *options)
    warnings.simplefilter("ignore")
    return score(gpforge.load(found["run"]).predict(test[:, :-1]), found["formula"], test, found["wall"])


def operon(table: str, seed: int, seconds: float, rich: bool) -> Score:
    warnings.simplefilter("ignore")
    (train, test), started = split(table, seed), time.perf_counter()
    predicted, formula = fit_operon(train, test, seconds, seed, rich)
    return score(predicted, formula, test, time.perf_counter() - started)


def main() -> None:
    parser = common.parser(__doc__, f"tables, of {', '.join(TABLES)}")
    parser.add_argument("--seconds", type=float, default=8, help="gpforge's --time")
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--first-split", type=int, default=1)
    args = parser.parse_args()
    tables, seeds = common.chosen(TABLES, args), range(args.first_split, args.first_split + args.splits)
    cases = {f"{table} {seed}": (TABLES[table], seed) for table in tables for seed in seeds}
    results = {"gpforge": common.measured(ours, {k: (*v, args.seconds) for k, v in cases.items()}, args)}
    for setup in ("plain", "rich"):
        jobs = {k: (*v, Score(*results["gpforge"][k]).wall, setup == "rich") for k, v in cases.items()}
        results[setup] = common.measured(operon, jobs, args)

    def median(tool: str, table: str) -> Score:
        return Score(*np.median([results[tool][f"{table} {seed}"] for seed in seeds], axis=0).tolist())

    setups = {table: min(("plain", "rich"), key=lambda setup: median(setup, table)) for table in tables}
    pairs = {table: (median("gpforge", table), median(setups[table], table)) for table in tables}
    rows = (
        [table, *(cell for s in pair for cell in (s.rmse, s.nodes, f"{s.wall:.1f}")), setups[table]]
        for table, pair in pairs.items()
    )
    header = ["table", "gpforge's RMSE", "nodes", "seconds", "Operon's RMSE", "nodes", "seconds", "set-up"]
    ratios = {table: own.rmse / other.rmse for table, (own, other) in pairs.items()}
    sizes = [statistics.median(each.nodes for each in side) for side in zip(*pairs.values())]
    task = f"Test error of formulas for {len(tables)} real tables, in {args.seconds:g} s on one core"
    page.publish(
        args,
        "operon",
        f"gpforge searched for {args.seconds:g} s on one core. The figures are medians of {args.splits} splits.",
        common.table(header, rows),
        page.comparison(ratios, "gpforge's error over Operon's")
        + f" The median size is {sizes[0]:g} nodes, against Operon's {sizes[1]:g}.",
        headline=page.against(task, "Operon", "Test error of formulas, over Operon", ratios),
    )


if __name__ == "__main__":
    main()

"""Candidates a second of plain MEP, Operon and gplearn on building1; and how a run grows with its rows."""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import common
import gpforge

Array = np.ndarray[Any, Any]
INPUTS, ROWS = 14, 2104


def mep(x: Array, y: Array, seconds: int) -> float:
    run = gpforge.evolve(
        "regression",
        data={f"x{number}": column for number, column in enumerate(x.T)} | {"y": y},
        representation="mep",
        functions="add,sub,mul,div",
        constants="none",
        terminals_first=True,
        genes=INPUTS + 25,
        test_fraction=0,
        validation_fraction=0,
        islands=1,
        time=seconds,
        seed=1,
    )
    return run.evaluations / run.seconds


def operon(x: Array, y: Array, seconds: int) -> float:
    from pyoperon.sklearn import SymbolicRegressor

    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable",
        max_length=50,
        optimizer_iterations=0,
        generations=10**6,
        max_evaluations=2**31 - 1,
        max_time=seconds,
        n_threads=1,
        random_state=1,
    )
    started = time.perf_counter()
    model.fit(np.asfortranarray(x), y)
    return model.stats_["evaluation_count"] / (time.perf_counter() - started)


def gplearn(x: Array, y: Array, seconds: int) -> float:
    from gplearn.genetic import SymbolicRegressor

    model, started = SymbolicRegressor(generations=0, random_state=1), time.perf_counter()
    while time.perf_counter() < started + seconds:
        model.set_params(generations=model.generations + 1, warm_start=True).fit(x, y)
    return model.generations * model.population_size / (time.perf_counter() - started)


def speeds(seconds: int) -> Iterator[list[object]]:
    table = np.loadtxt(common.data("proben1", "building1.dt"), skiprows=7)[:ROWS]
    tools = {"gpforge": mep, "Operon": operon, "gplearn": gplearn}
    repeats = [
        [tool(table[:, :INPUTS], table[:, INPUTS].copy(), seconds) for tool in tools.values()]
        for _ in range(3)
    ]
    rates = list(map(statistics.median, zip(*repeats)))
    for name, rate in zip(tools, rates):
        yield [name, f"{rate:,.0f}", round(rates[0] / rate, 1)]


def scaling() -> Iterator[list[object]]:
    for rows in (10_000, 100_000, 1_000_000):
        x = np.random.default_rng(1).uniform(1, 5, (6, rows))
        table = np.vstack([x[:5], x[0] * x[1] + np.sin(x[2]) + 0.1 * x[5]]).T
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(Path(folder, "t.csv"), table, "%.6f", ",", header="a,b,c,d,e,y", comments="")
            for name, flags in (("default", []), ("plain MEP", ["--representation", "mep"])):
                arguments = ["evolve", "regression", "t.csv", "--time", 2, "--json", *flags]
                result, seconds, megabytes = common.command(*arguments, folder=folder)
                yield [f"{rows:,}", name, round(result["seconds"], 2), round(seconds, 1), round(megabytes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=4)
    common.print_table(
        ["tool", "candidates a second", "gpforge over it"], speeds(parser.parse_args().seconds)
    )
    common.print_table(["rows", "search", "seconds of search", "seconds in all", "MB"], scaling())


if __name__ == "__main__":
    main()

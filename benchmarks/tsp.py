"""A default TSP run, measured the thesis's way: unrounded distances, and the best of all starts."""

import argparse
import csv
import statistics

import common
import gpforge


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    with common.data("tsplib", "thesis_table.csv").open() as file:
        optima = {row["name"]: float(row["optimum"]) for row in csv.DictReader(file)}
    files = [common.data("tsplib", f"{name}.tsp") for name in optima]

    def measure(seed: int) -> list[object]:
        run = gpforge.evolve("tsp", test=files, unrounded=True, all_starts=True, seed=seed, jobs=2)
        errors = (
            statistics.mean(
                100 * (run.metrics[f"{name}.{kind}"] / optimum - 1) for name, optimum in optima.items()
            )
            for kind in ("length", "nearest_neighbour")
        )
        return [seed, *errors, run.seconds, run.spec.describe(run.program)[-1]]

    common.print_table(
        ["seed", "mean error %", "nearest neighbour %", "seconds", "formula"],
        map(measure, parser.parse_args().seeds),
    )


if __name__ == "__main__":
    main()

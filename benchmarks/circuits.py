"""Default circuit searches: the classic functions, random starts, and engineers' files."""

import argparse
import statistics
import tempfile
from collections.abc import Iterator

import common
import gpforge

CLASSICS = [
    *(("adder", {"bits": bits}) for bits in (2, 3, 4)),
    *(("multiplier", {"bits": bits}) for bits in (2, 3, 4)),
    *(("multiplexer", {"address_bits": bits}) for bits in (2, 3)),
    *(("knapsack", {"items": n, "target": k}) for n, k in ((4, 5), (5, 7), (6, 10), (7, 14))),
]
HARD_FROM_RANDOM = [("multiplier", {"bits": 3}), ("adder", {"bits": 4}), ("multiplexer", {"address_bits": 3})]
Rows = Iterator[list[object]]


def words(problem: str, options: dict[str, int]) -> str:
    return " ".join([problem, *(f"--{name.replace('_', '-')} {value}" for name, value in options.items())])


def classics() -> Rows:
    yield ["problem", "gates", "seconds", "gates with `--start decompose`", "seconds"]
    for problem, options in CLASSICS:
        row: list[object] = [f"`{words(problem, options)}`"]
        for start in (None, "decompose"):
            runs = [gpforge.evolve(problem, start=start, jobs=2, seed=seed, **options) for seed in (1, 2, 3)]
            row += [statistics.median(run.size for run in runs), round(max(run.seconds for run in runs), 1)]
        yield row


def random_starts() -> Rows:
    yield ["problem", "solved of 10", "median gates", "most seconds"]
    for problem, options in HARD_FROM_RANDOM:
        runs = [
            gpforge.evolve(problem, start="random", jobs=2, seed=seed, **options) for seed in range(1, 11)
        ]
        gates, seconds = statistics.median(run.size for run in runs), max(run.seconds for run in runs)
        yield [
            f"`{words(problem, options)}`",
            sum(bool(run.solved) for run in runs),
            gates,
            round(seconds, 1),
        ]


def files() -> Rows:
    """Whole commands; the seconds are those of `evolve` and `verify` together."""
    yield ["input", "start", "gates", "seconds", "MB"]
    paths = sorted([*common.data("pla").glob("*.pla"), *common.data("gbfs").iterdir()])
    inputs = {path.name: ["circuit", str(path)] for path in paths if path.name != "cps.pla"}  # 24 inputs
    inputs |= {f"8-bit {problem}": [problem, "--bits", "8"] for problem in ("adder", "multiplier")}
    for name, arguments in inputs.items():
        with tempfile.TemporaryDirectory() as folder:
            result, seconds, megabytes = common.command(
                "evolve", *arguments, "--seed", 1, "--json", folder=folder
            )
            seconds += common.command("verify", folder=folder)[1]
        yield [name, result["metrics"]["start_size"], result["size"], round(seconds), round(megabytes)]


def main() -> None:
    parts = {"classics": classics, "random": random_starts, "files": files}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=list(parts))
    rows = parts[parser.parse_args().part]()
    common.print_table(list(map(str, next(rows))), rows)


if __name__ == "__main__":
    main()

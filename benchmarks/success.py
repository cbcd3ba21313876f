"""What default runs reach on games, No Free Lunch, tours and optimisers, and how soon."""

import csv
import statistics
from functools import partial
from typing import Any

import common
import gpforge
import page


def solved(problem: str, seed: int, **options: Any) -> tuple[str, float]:
    """A run counts only if its exported C verifies."""
    run = gpforge.evolve(problem, seed=seed, jobs=2, **options)
    return "solved" if run.solved and run.verify(format="c").passed else "unsolved", run.seconds


def tours(seed: int) -> tuple[str, float]:
    """The mean error on TSPLIB, the thesis's way: with unrounded distances, and the best of all starts."""
    with common.data("tsplib", "thesis_table.csv").open() as file:
        optima = {row["name"]: float(row["optimum"]) for row in csv.DictReader(file)}
    files = [common.data("tsplib", f"{name}.tsp") for name in optima]
    run = gpforge.evolve("tsp", test=files, unrounded=True, all_starts=True, seed=seed, jobs=2)
    ours, nearest = (
        statistics.mean(run.metrics[f"{name}.{kind}"] / optimum - 1 for name, optimum in optima.items())
        for kind in ("length", "nearest_neighbour")
    )
    return f"{ours:.2%} above the optima, against nearest neighbour's {nearest:.2%}", run.seconds


def optimizer(seed: int) -> tuple[str, float]:
    run = gpforge.evolve("optimizer", seed=seed, jobs=2)
    wins = run.metrics["beats_ga"], run.metrics["beats_random"]
    return "beats the GA on {} functions, and random search on {}".format(*wins), run.seconds


RUNS = {
    "tictactoe": partial(solved, "tictactoe"),
    "tictactoe --player o": partial(solved, "tictactoe", player="o"),
    "nim": partial(solved, "nim"),
    "nim --max-take 2": partial(solved, "nim", max_take=2),
    "nfl --better A2 --than A1": partial(solved, "nfl", better="A2", than="A1"),
    "tsp": tours,
    "optimizer": optimizer,
}
GAMES = ("tictactoe", "nim")


def outcome(name: str, seed: int) -> tuple[str, float]:
    return RUNS[name](seed)


def main() -> None:
    parser = common.parser(__doc__, "runs, such as nim or 'tictactoe --player o'")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--game-seeds", type=int, default=3, help="games are quick, and have their own count")
    args = parser.parse_args()
    seeds = {
        name: range(1, 1 + (args.game_seeds if name.startswith(GAMES) else args.seeds))
        for name in common.chosen(RUNS, args)
    }
    results = common.measured(
        outcome, {f"{n} {s}": (n, s) for n in seeds for s in seeds[n]}, args, alone=True
    )
    rows = []
    for name in seeds:
        outcomes, seconds = zip(*(results[f"{name} {seed}"] for seed in seeds[name]))
        counts = "; ".join(
            f"{each} ({outcomes.count(each)} of {len(outcomes)})" for each in dict.fromkeys(outcomes)
        )
        rows.append([f"`{name}`", counts, f"{max(seconds):.1f}"])
    page.publish(
        args, "success", common.table(["run", "result, and of how many seeds", "most seconds"], rows)
    )


if __name__ == "__main__":
    main()

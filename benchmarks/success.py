"""How often default runs succeed, and how soon: games, each representation, optimisers and nfl."""

import argparse
import statistics
from typing import Any

import common
import gpforge

REPRESENTATIONS = ("mep", "tree", "cgp", "gep", "lgp", "mslgp", "ge", "ifgp")
PAIRS = (("A2", "A1"), ("A3", "A4"), ("A4", "A3"), ("A4", "A2"))
PARTS: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "games": [
        ("tictactoe", {}),
        ("tictactoe", {"player": "o"}),
        ("tictactoe", {"objective": "win"}),
        ("nim", {}),
        ("nim", {"max_take": 2}),
    ],
    "representations": [
        (problem, {**options, "representation": name})
        for problem, options in (("regression", {"file": "quartic"}), ("multiplier", {}))
        for name in REPRESENTATIONS
    ],
    "nfl": [("nfl", {"better": better, "than": than}) for better, than in PAIRS],
}


def measure(problem: str, options: dict[str, Any], seeds: int) -> list[object]:
    runs = [gpforge.evolve(problem, seed=seed, jobs=2, **options) for seed in range(1, seeds + 1)]
    solved = [run for run in runs if run.solved and run.verify(format="c").passed]
    words = runs[0].command.removeprefix("gpforge evolve ").replace(" --seed 1", "")
    seconds = [round(run.seconds, 1) for run in runs]
    return [f"`{words}`", f"{len(solved)} of {seeds}", statistics.median(seconds), max(seconds)]


def optimizer(seed: int) -> list[object]:
    run = gpforge.evolve("optimizer", seed=seed, jobs=2)
    return [seed, run.metrics["beats_ga"], run.metrics["beats_random"], round(run.seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[*PARTS, "optimizer"])
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    if args.part == "optimizer":
        header = ["seed", "functions won against the GA", "against random search", "seconds"]
        common.print_table(header, map(optimizer, range(1, args.seeds + 1)))
    else:
        header = ["run", "solved and verified", "median seconds", "most seconds"]
        common.print_table(header, (measure(*case, args.seeds) for case in PARTS[args.part]))


if __name__ == "__main__":
    main()

"""Gates and seconds of default searches on the classic functions, from gpforge's usual start and from another."""

import statistics

import common
import gpforge
import page

CLASSICS = [
    *(("adder", {"bits": bits}) for bits in (2, 4)),
    *(("multiplier", {"bits": bits}) for bits in (2, 3, 4)),
    *(("multiplexer", {"address_bits": bits}) for bits in (2, 3)),
    *(("knapsack", {"items": n, "target": k}) for n, k in ((5, 7), (7, 14))),
]


def search(problem: str, options: dict[str, int], start: str | None, seeds: int) -> list[object]:
    """The median gates, and the most seconds of search."""
    runs = [gpforge.evolve(problem, start=start, jobs=2, seed=seed + 1, **options) for seed in range(seeds)]
    gates = statistics.median(run.size for run in runs) if all(run.solved for run in runs) else "unsolved"
    return [gates, f"{max(run.seconds for run in runs):.1f}"]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--start", choices=("decompose", "random"), default="decompose")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="take only every Nth problem")
    args = parser.parse_args()
    problems = {
        " ".join([problem, *(f"--{k.replace('_', '-')} {v}" for k, v in options.items())]): (problem, options)
        for problem, options in CLASSICS[:: args.every]
    }
    usual, other = (
        common.measured(search, {k: (*v, start, args.seeds) for k, v in problems.items()}, args, alone=True)
        for start in (None, args.start)
    )
    header = ["problem", "gates", "seconds", f"gates with `--start {args.start}`", "seconds"]
    page.publish(args, "classics", common.table(header, ([f"`{k}`", *usual[k], *other[k]] for k in problems)))


if __name__ == "__main__":
    main()

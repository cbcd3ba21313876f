"""The two-input gates of the exact 8-bit multiplier after a minute, beside the textbook's."""

import approximate
import common
import design_suite as suite
import page

TEXTBOOK = 64 + 5 * 48 + 2 * 8
"""The partial products, the full adders and the half adders."""


def search(seconds: float, jobs: int, seed: int) -> suite.Result:
    found = common.timed_search("multiplier", "--bits", 8, "--time", seconds, "--jobs", jobs, "--seed", seed)
    gates = approximate.check(found["run"], "multiplier", "max_error", 0)
    return {"start": found["metrics"]["start_size"], "gates": gates, "wall": found["wall"]}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="gpforge's --time")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    jobs = {"8 bits": (args.seconds, args.jobs, args.seed)}
    (found,) = common.measured(search, jobs, args, alone=True).values()
    header = ["the textbook's gates", "gpforge's start", "gpforge's gates", "seconds"]
    row = [TEXTBOOK, found["start"], f"**{found['gates']}**", *suite.walls(found)]
    page.publish(args, "multiplier", suite.budget(args), common.table(header, [row]))


if __name__ == "__main__":
    main()
